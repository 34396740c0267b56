"""The Hájek and Horvitz-Thompson estimators, and their variance by linearisation."""

from typing import NamedTuple

import numpy as np

from saelib._types import BoolArray, FloatArray, IntArray


class DirectEstimates(NamedTuple):
    """Missing for an area that has no respondent."""

    estimate: FloatArray
    variance: FloatArray
    """Missing also where the respondents say nothing of it."""


def domain_estimates(
    y: FloatArray, weights: FloatArray, area: IntArray, size: FloatArray, estimator: str
) -> DirectEstimates:
    """Each area's Σ w y / size, and its variance n / (n − 1) Σ (z − z̄)² over the whole sample.

    The size is the area's Σ w for Hájek, and its N or 1 for Horvitz-Thompson. z is a respondent's
    contribution to the estimate's error, and zero outside the area.
    """

    def total(values: FloatArray) -> FloatArray:
        return np.bincount(area, values, minlength=size.size).astype(float)

    n = y.size
    respondents = total(np.ones(n))
    size = np.where(respondents > 0, size, np.nan)
    estimate = total(weights * y) / size

    centred = y - estimate[area] if estimator == "hajek" else y
    z = weights * centred / size[area]
    squares = total(z**2) - total(z) ** 2 / n
    variance = np.maximum(squares, 0) * n / max(n - 1, 1)

    has_variance = answers_differ(y, area, size.size)
    if estimator == "ht":
        # A total of equal answers still varies with the number of respondents and their weights.
        is_head_count = np.ptp(y) == 0
        has_enough = is_head_count | (respondents > 1)
        has_variance |= has_enough & (squares > 1e-12 * total(z**2))
    return DirectEstimates(estimate, np.where(has_variance, variance, np.nan))


def answers_differ(y: FloatArray, area: IntArray, areas: int) -> BoolArray:
    """In each area, by more than rounding."""
    lowest = np.full(areas, np.nan)
    highest = np.full(areas, np.nan)
    np.fmin.at(lowest, area, y)
    np.fmax.at(highest, area, y)
    return highest - lowest > 1e-12 * np.abs(highest)
