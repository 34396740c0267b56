"""Powers for a pseudo-likelihood that make its curvature match its sampling variance."""

import numpy as np

from saelib._types import FloatArray, IntArray


def effective_weights(weights: FloatArray, y: FloatArray, group: IntArray) -> FloatArray:
    """The weights, scaled to add up to each group's effective sample size, (Σ w)² / (r Σ w²).

    That is Kish's, over a factor r that is common to all groups: how much larger, within a group,
    the squared residuals are among the large weights. ``y`` has a column for each quantity.
    """
    # Each of these three gives, for every respondent, a total over that respondent's group.
    respondents = np.bincount(group)[group]
    sum_w = np.maximum(np.bincount(group, weights)[group], 1e-300)
    sum_w2 = np.maximum(np.bincount(group, weights**2)[group], 1e-300)

    residuals = y - np.average(y, axis=0, weights=weights)
    squares = respondents * np.square(residuals).sum(axis=1)
    averaged_by_w = squares @ (weights / sum_w)
    averaged_by_w2 = squares @ (weights**2 / sum_w2)
    answers_differ = averaged_by_w > 1e-24 * np.square(y).sum()
    r = averaged_by_w2 / averaged_by_w if answers_differ else 1.0
    return weights * sum_w / sum_w2 / r


def of_the_others(weights: FloatArray, people: float) -> FloatArray:
    """How many of the unsampled each respondent stands for, whatever the weights' scale."""
    stands_for = weights * people / weights.sum()
    others = np.maximum(stands_for - 1, 0)
    is_a_census = others.sum() <= 0.5
    return weights if is_a_census else others
