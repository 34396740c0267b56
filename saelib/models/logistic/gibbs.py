"""The logistic posterior by Pólya-Gamma Gibbs sampling."""

from collections.abc import Iterator

import numpy as np

from saelib._types import FloatArray
from saelib.inference.chains import slice_step
from saelib.inference.polya_gamma import polya_gamma
from saelib.models.logistic.model import Conditional, Model, Quadratic


def logistic_gibbs(
    model: Model, rng: np.random.Generator
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Yield (effects, hypers) for ever.

    Given the Pólya-Gamma variables the log-likelihood is exactly a quadratic, so the hypers are
    updated with the effects integrated out. They are held as quantiles of their priors.
    """
    quantiles = rng.uniform(0.05, 0.5, len(model.hypers))
    effects = np.zeros(model.design.shape[1] + model.areas)
    while True:
        omega = polya_gamma(model.trials, model.log_odds(effects), rng)
        quadratic = Quadratic(model, model.successes - model.trials / 2, omega)
        for j in range(quantiles.size):
            quantiles[j] = _move(quadratic, quantiles, j, rng)
        values = model.values(quantiles)
        effects = Conditional(quadratic, values).effects(rng.standard_normal((1, effects.size)))[0]
        yield effects, values


def _move(quadratic: Quadratic, quantiles: FloatArray, j: int, rng: np.random.Generator) -> float:
    def log_marginal(u: float) -> float:
        moved = np.where(np.arange(quantiles.size) == j, u, quantiles)
        return Conditional(quadratic, quadratic.model.values(moved)).log_marginal

    return slice_step(log_marginal, quantiles[j], rng)
