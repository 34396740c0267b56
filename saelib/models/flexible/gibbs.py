"""The Gibbs sampler of Wanjoya, Torelli and Datta, completed for τ² and p."""

from collections.abc import Iterator

import numpy as np

from saelib._types import FloatArray
from saelib.inference.chains import slice_step
from saelib.inference.regression import Areas, regress
from saelib.models.fay_herriot.gibbs import draw_normal
from saelib.models.flexible.likelihood import weigh


def draw_area_variance(
    tau2: float, r: FloatArray, D: FloatArray, mean_D: float, rng: np.random.Generator
) -> float:
    """Update τ² given the residuals of the areas with an effect. Its prior makes u uniform."""

    def log_likelihood(u: float) -> float:
        V = mean_D * u / (1 - u) + D
        return -np.sum(np.log(V) + r**2 / V) / 2

    u = slice_step(log_likelihood, tau2 / (tau2 + mean_D), rng)
    return mean_D * u / (1 - u)


def flexible_gibbs(
    sample: Areas, fixed_p: float | None, rng: np.random.Generator
) -> Iterator[tuple[FloatArray, float, float]]:
    """Yield (β, τ², p) for ever, from a start drawn from the prior."""
    X, y, D = sample.design, sample.direct, sample.sampling_variance
    tau2, p = float(D.mean() * (1 / rng.random() - 1)), fixed_p or rng.random()
    beta = regress(sample, tau2).beta
    while True:
        delta = rng.random(y.size) < weigh(y - X @ beta, D, tau2, p)[1]
        weights = 1 / (delta * tau2 + D)
        beta = draw_normal(X.T @ (X * weights[:, None]), X.T @ (weights * y), rng)
        tau2 = draw_area_variance(tau2, (y - X @ beta)[delta], D[delta], float(D.mean()), rng)
        p = fixed_p or rng.beta(1 + delta.sum(), 1 + y.size - delta.sum())
        yield beta, tau2, p
