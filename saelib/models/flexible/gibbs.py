"""The Gibbs sampler of Wanjoya, Torelli and Datta, completed for τ² and p."""

from collections.abc import Iterator

import numpy as np

from saelib._types import FloatArray
from saelib.inference.regression import Areas, regress
from saelib.inference.steps import draw_normal, slice_step
from saelib.models.flexible.likelihood import weigh


def flexible_gibbs(
    sample: Areas, fixed_p: float | None, rng: np.random.Generator
) -> Iterator[tuple[FloatArray, float, float]]:
    """Yield (β, τ², p) for ever, from a start drawn from the prior."""
    X, y, D = sample.design, sample.direct, sample.sampling_variance
    mean_D = float(D.mean())
    tau2 = mean_D * (1 / rng.random() - 1)
    p = fixed_p or rng.random()
    beta = regress(sample, tau2).beta
    while True:
        p_hat = weigh(y - X @ beta, D, tau2, p).probability
        delta = rng.random(y.size) < p_hat

        weights = 1 / (delta * tau2 + D)
        beta = draw_normal(X.T @ (X * weights[:, None]), X.T @ (weights * y), rng)

        r = y - X @ beta
        tau2 = draw_area_variance(tau2, r[delta], D[delta], mean_D, rng)

        if fixed_p is None:
            with_effect = delta.sum()
            p = rng.beta(1 + with_effect, 1 + y.size - with_effect)
        yield beta, tau2, p


def draw_area_variance(
    tau2: float, r: FloatArray, D: FloatArray, mean_D: float, rng: np.random.Generator
) -> float:
    """Update τ² given the residuals of the areas with an effect.

    Its prior makes u = τ² / (τ² + D̄) uniform, so u's density is the likelihood.
    """

    def log_likelihood(u: float) -> float:
        V = mean_D * u / (1 - u) + D
        return -np.sum(np.log(V) + r**2 / V) / 2

    u = slice_step(log_likelihood, tau2 / (tau2 + mean_D), rng)
    return mean_D * u / (1 - u)
