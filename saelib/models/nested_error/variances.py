"""The nested-error model's two variances, by REML or ML."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from saelib._types import FloatArray
from saelib.inference.roots import best_root
from saelib.models.nested_error.sample import Sample


@dataclass(frozen=True)
class Variances:
    """τ² and σ². If they are estimates, they have a covariance and, to order 1/m, a bias."""

    area: float
    unit: float
    covariance: FloatArray = field(default_factory=lambda: np.zeros((2, 2)))
    bias: FloatArray = field(default_factory=lambda: np.zeros(2))

    def shrinkage(self, sizes: FloatArray) -> FloatArray:
        """γ, for a mean of this many respondents."""
        return sizes * self.area / (self.unit + sizes * self.area)

    def effect_mse(self, sizes: FloatArray) -> FloatArray:
        """g₁ + 2 g₃, less g₁'s share of the bias: the estimated MSE of a predicted area effect."""
        total = self.unit + sizes * self.area
        g1 = self.area * self.unit / total
        direction = np.array([self.unit, -self.area])  # in which γ changes
        g3 = sizes * (direction @ self.covariance @ direction) / total**3
        area_bias, unit_bias = self.bias
        bias_of_g1 = (area_bias * self.unit**2 + unit_bias * sizes * self.area**2) / total**2
        return np.maximum(g1 + g3 - bias_of_g1, 0) + g3


def estimate_variances(sample: Sample, method: str) -> Variances:
    """By "reml" or "ml": first λ = τ²/σ², and then σ² from the misfit there."""
    n = sample.sizes[sample.is_sampled]
    score = partial(sample.score, method=method)
    top = 4.0
    while score(top) > 0 and top < 1e15:
        top *= 16
    ratio = best_root(score, partial(sample.profile, method=method), 1 / n.max(), top)
    fit, misfit = sample.fit_at(ratio)
    unit = misfit / sample.degrees(method)

    # The slopes of log(σ² + nτ²) in τ² and in σ², and the information on those, when σ² = 1.
    slopes = np.stack([n, np.ones_like(n)]) / (1 + n * ratio)
    information = (slopes @ slopes.T + np.diag([0, np.sum(n - 1)])) / 2
    inverse = np.linalg.inv(information)
    bias = np.zeros(2)
    if method == "ml":  # which does not allow for what estimating β uses up
        leverage = slopes[0] * fit.variance_at(sample.x_bar[sample.is_sampled])
        within_leverage = fit.variance_at(sample.within[:, :-1]).sum()
        used_up = slopes @ leverage + [0, within_leverage]
        bias = -unit * inverse @ used_up / 2
    return Variances(ratio * unit, unit, unit**2 * inverse, bias)


def log_likelihood(sample: Sample, variances: Variances) -> float:
    """The ordinary log-likelihood at these variances and their best β, constant and all."""
    ratio = variances.area / variances.unit
    _, misfit = sample.fit_at(ratio)
    of_units = sample.y.size * np.log(2 * np.pi * variances.unit)
    of_areas = np.log1p(sample.sizes * ratio).sum()
    return float(-(of_units + of_areas + misfit / variances.unit) / 2)
