"""From draws of β, τ² and p to the posterior of each area."""

from dataclasses import dataclass

import numpy as np

from saelib._types import FloatArray
from saelib.inference import summaries
from saelib.inference.batches import batches
from saelib.inference.regression import Areas, shrinkage
from saelib.models.flexible.likelihood import predict


@dataclass(frozen=True)
class Draws:
    """Weighted draws of the parameters, one row a draw."""

    beta: FloatArray
    tau2: FloatArray
    p: FloatArray
    weights: FloatArray

    @property
    def effective(self) -> float:
        """The number of equally weighted draws that they are worth."""
        return float(1 / np.sum(self.weights**2))


def summarise_areas(
    draws: Draws, areas: Areas, level: float, rng: np.random.Generator
) -> tuple[summaries.Summary, FloatArray, FloatArray]:
    """Each area's θ, probability of an effect and shrinkage.

    Moments average the closed forms of `predict`. Only the intervals need θ itself to be drawn,
    and all areas share the random numbers for that.
    """
    uniform = rng.random(draws.p.shape)
    normal = rng.standard_normal(draws.p.shape)
    parts, probabilities, shrinkages = [], [], []
    for rows in batches(areas.direct.size, draws.weights.size):
        batch = areas[rows]
        best = predict(batch, draws.beta, draws.tau2, draws.p)
        mean = draws.weights @ best.estimate
        variance = draws.weights @ (best.variance + (best.estimate - mean) ** 2)

        D = batch.sampling_variance
        line = draws.beta @ batch.design.T
        v_mean = shrinkage(D, draws.tau2) * (batch.direct - line)
        v_sd = np.sqrt(draws.tau2 / (1 + draws.tau2 / D))
        delta = uniform < best.probability
        theta = line + delta * (v_mean + normal * v_sd)
        lower, upper = summaries.weighted_quantiles(theta, draws.weights, summaries.tails(level))

        parts.append(summaries.Summary(mean, np.sqrt(variance), lower, upper))
        probabilities.append(draws.weights @ best.probability)
        shrinkages.append(draws.weights @ best.shrinkage)
    return summaries.joined(parts), np.concatenate(probabilities), np.concatenate(shrinkages)
