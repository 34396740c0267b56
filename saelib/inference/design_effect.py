"""Powers for a pseudo-likelihood that make its curvature match its sampling variance."""

import numpy as np

from saelib._types import FloatArray, IntArray


def effective_weights(weights: FloatArray, y: FloatArray, group: IntArray) -> FloatArray:
    """The weights, scaled to add up to each group's effective sample size.

    That is Kish's, over a factor that is common to all groups: how much larger, within a group, the
    squared residuals are among the large weights. ``y`` has a column for each quantity.
    """
    squares = np.square(y - np.average(y, axis=0, weights=weights)).sum(axis=1)
    sums = [np.maximum(np.bincount(group, weights**k)[group], 1e-300) for k in (1, 2)]
    plain, heavy = (
        np.bincount(group)[group] * squares @ (weights**k / sums[k - 1]) for k in (1, 2)
    )
    factor = heavy / plain if plain > 1e-24 * np.square(y).sum() else 1.0
    return weights * sums[0] / sums[1] / factor


def of_the_others(weights: FloatArray, people: float) -> FloatArray:
    """How many of the unsampled each respondent stands for, whatever the weights' scale."""
    others = np.maximum(weights * people / weights.sum() - 1, 0)
    return others if others.sum() > 0.5 else weights
