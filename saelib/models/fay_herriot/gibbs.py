"""The Gibbs sampler of Parker (2024), for the linear and the nonlinear Fay-Herriot model."""

from collections.abc import Iterator

import numpy as np

from saelib._types import FloatArray
from saelib.inference.priors import InverseGamma
from saelib.inference.regression import Areas, shrinkage
from saelib.inference.steps import draw_normal, draw_variance


def fay_herriot_gibbs(
    sample: Areas,
    area_prior: InverseGamma,
    node_prior: InverseGamma | float,
    rng: np.random.Generator,
) -> Iterator[tuple[FloatArray, FloatArray, float, float]]:
    """Yield (β, v, τ², κ²) for ever. A number for ``node_prior`` holds κ² at that value."""
    G, y, D = sample.design, sample.direct, sample.sampling_variance
    information = G.T @ (G / D[:, None])
    identity = np.eye(G.shape[1])
    tau2 = sample.spread
    kappa2 = tau2 if isinstance(node_prior, InverseGamma) else node_prior
    v = np.sqrt(tau2) * rng.standard_normal(y.size)
    while True:
        precision = information + identity / kappa2
        beta = draw_normal(precision, G.T @ ((y - v) / D), rng)

        gamma = shrinkage(D, tau2)
        v = gamma * (y - G @ beta) + np.sqrt(gamma * D) * rng.standard_normal(y.size)

        tau2 = draw_variance(area_prior, v, rng)
        if isinstance(node_prior, InverseGamma):
            kappa2 = draw_variance(node_prior, beta, rng)
        yield beta, v, tau2, kappa2
