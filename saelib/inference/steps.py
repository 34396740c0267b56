"""The draws that Gibbs samplers are made of."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from saelib._errors import InputError
from saelib._types import FloatArray
from saelib.inference.priors import InverseGamma, updated


def draw_normal(precision: FloatArray, shift: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Draw from N(precision⁻¹ shift, precision⁻¹)."""
    try:
        lower = np.linalg.cholesky(precision)
    except np.linalg.LinAlgError:
        raise InputError(
            "The Gibbs sampler has run out of digits: the data fix some combinations of the "
            "coefficients far more precisely than others, as very small standard errors do. Use "
            "another method."
        ) from None
    mean = cho_solve((lower, True), shift, check_finite=False)
    noise = solve_triangular(lower.T, rng.standard_normal(shift.size), check_finite=False)
    return mean + noise


def draw_variance(prior: InverseGamma, effects: FloatArray, rng: np.random.Generator) -> float:
    """Draw s given effects from N(0, s)."""
    posterior = updated(prior, effects.size, float(effects @ effects))
    return float(posterior.scale / rng.gamma(posterior.shape))


def slice_step(
    log_density: Callable[[float], float], now: float, rng: np.random.Generator
) -> float:
    """Move within (0, 1): draw a height under the density, then a point where it is higher."""
    height = log_density(now) - rng.exponential()
    low, high = 0.0, 1.0
    while True:
        proposal = rng.uniform(low, high)
        if log_density(proposal) < height:  # a miss, which narrows the range towards `now`
            if proposal < now:
                low = proposal
            else:
                high = proposal
        else:
            return proposal
