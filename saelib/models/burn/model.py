"""One of BURN's regressions.

The linear predictor is Z ζ. The first few effects have a fixed prior variance, and the rest, the
hidden nodes' output weights, share an unknown one, κ².
"""

from dataclasses import dataclass

import numpy as np

from saelib._types import FloatArray
from saelib.inference.priors import InverseGamma
from saelib.inference.regression import weighted_gram

_VAGUE = InverseGamma(0.5, 1e-6)


@dataclass(frozen=True)
class Model:
    """One row for each group of respondents who are alike: S = Σ w̃ y, and T = Σ w̃ trials."""

    design: FloatArray
    successes: FloatArray
    trials: FloatArray
    fixed: int
    """The number of effects whose prior variance is ``coefficient_variance``."""
    coefficient_variance: float
    prior: InverseGamma
    """Of κ²."""
    squares: float | None = None
    """Σ w̃ y², which is given if the response is Gaussian."""
    noise_prior: InverseGamma = _VAGUE

    @property
    def is_gaussian(self) -> bool:
        return self.squares is not None

    def prior_precision(self, of_nodes: float) -> FloatArray:
        is_fixed = np.arange(self.design.shape[1]) < self.fixed
        return np.where(is_fixed, 1 / self.coefficient_variance, of_nodes)

    def precision(self, curvature: FloatArray, of_nodes: float) -> FloatArray:
        """Of ζ, where the log-likelihood has this curvature in each η and 1/κ² is ``of_nodes``."""
        return weighted_gram(self.design, curvature) + np.diag(self.prior_precision(of_nodes))

    def misfit(self, eta: FloatArray, eta_squared: FloatArray) -> float:
        """Σ w̃ (y − η)², for a Gaussian response."""
        assert self.squares is not None
        return float(self.squares - 2 * self.successes @ eta + self.trials @ eta_squared)
