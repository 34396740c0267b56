"""The logistic posterior by Pólya-Gamma Gibbs sampling."""

from collections.abc import Iterator

import numpy as np

from saelib._types import FloatArray
from saelib.inference.polya_gamma import polya_gamma
from saelib.inference.steps import slice_step
from saelib.models.logistic.model import Model
from saelib.models.logistic.quadratic import Conditional, Quadratic


def logistic_gibbs(
    model: Model, rng: np.random.Generator
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Yield (effects, hyperparameters) for ever.

    Given the Pólya-Gamma variables the log-likelihood is exactly a quadratic, so the
    hyperparameters are updated with the effects integrated out. They are held as quantiles of
    their priors, which makes those uniform.
    """
    quantiles = rng.uniform(0.05, 0.5, len(model.hypers))
    effects: FloatArray = np.zeros(model.effect_count)
    while True:
        omega = polya_gamma(model.trials, model.log_odds(effects), rng)
        quadratic = Quadratic(model, model.successes - model.trials / 2, omega)

        for j in range(quantiles.size):
            quantiles[j] = _draw_quantile(quadratic, quantiles, j, rng)
        hyperparameters = model.values(quantiles)

        noise = rng.standard_normal(model.effect_count)
        effects = Conditional(quadratic, hyperparameters).effects(noise)
        yield effects, hyperparameters


def _draw_quantile(
    quadratic: Quadratic, quantiles: FloatArray, j: int, rng: np.random.Generator
) -> float:
    def log_marginal(quantile: float) -> float:
        moved = quantiles.copy()
        moved[j] = quantile
        return float(Conditional(quadratic, quadratic.model.values(moved)).log_marginal)

    return slice_step(log_marginal, quantiles[j], rng)
