"""The Gibbs sampler of Parker (2024), for the linear and the nonlinear Fay-Herriot model."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from saelib._errors import InputError
from saelib._types import FloatArray
from saelib.inference.priors import InverseGamma, draw_variance
from saelib.inference.regression import Areas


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
    noise = solve_triangular(lower.T, rng.standard_normal(shift.size), check_finite=False)
    return cho_solve((lower, True), shift, check_finite=False) + noise


def fay_herriot_gibbs(
    sample: Areas,
    area_prior: InverseGamma,
    node_prior: InverseGamma | float,
    rng: np.random.Generator,
) -> Iterator[tuple[FloatArray, FloatArray, float, float]]:
    """Yield (β, v, τ², κ²) for ever. A number for ``node_prior`` holds κ² at that value."""
    G, y, D = sample.design, sample.direct, sample.sampling_variance
    information = G.T @ (G / D[:, None])
    tau2 = sample.spread
    kappa2 = tau2 if isinstance(node_prior, InverseGamma) else node_prior
    v = np.sqrt(tau2) * rng.standard_normal(y.size)
    while True:
        beta = draw_normal(information + np.eye(G.shape[1]) / kappa2, G.T @ ((y - v) / D), rng)
        gamma = tau2 / (tau2 + D)
        v = gamma * (y - G @ beta) + np.sqrt(gamma * D) * rng.standard_normal(y.size)
        tau2 = draw_variance(area_prior, v, rng)
        if isinstance(node_prior, InverseGamma):
            kappa2 = draw_variance(node_prior, beta, rng)
        yield beta, v, tau2, kappa2
