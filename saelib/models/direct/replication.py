"""The variance of each area's total or ratio, from replicate weights."""

from typing import NamedTuple

import numpy as np

from saelib._types import FloatArray, IntArray
from saelib.inference.survey_design import Replicates


class Replicated(NamedTuple):
    """One entry an area."""

    variance: FloatArray
    moved: IntArray
    """The replicates that change the estimate. A jackknife has one for each of its clusters."""
    empty: IntArray
    """The replicates that give it no weight, and so no ratio. They add nothing to its variance."""


def replicated(
    estimate: FloatArray,
    y: FloatArray,
    x: FloatArray | None,
    area: IntArray,
    replicates: Replicates,
) -> Replicated:
    """Estimate Σ w y / Σ w x, or Σ w y if there is no x, again under each replicate's weights."""
    areas = estimate.size
    scale = replicates.scale
    totals = np.empty((scale.size, areas))
    divisors = np.ones((scale.size, areas))
    for replicate in range(scale.size):
        w = replicates.weights(replicate)
        totals[replicate] = np.bincount(area, w * y, areas)
        if x is not None:
            divisors[replicate] = np.bincount(area, w * x, areas)

    is_empty = (divisors == 0) & (scale > 0)[:, None]
    is_used = (divisors != 0) & (scale > 0)[:, None]
    estimates = totals / np.where(is_used, divisors, 1)
    deviations = np.where(is_used, estimates - estimate, 0)
    largest = np.abs(deviations).max(axis=0)
    moved = np.sum(np.abs(deviations) > 1e-6 * largest, axis=0)

    if replicates.center == "mean":
        mean = deviations.sum(axis=0) / np.maximum(is_used.sum(axis=0), 1)
        deviations = np.where(is_used, deviations - mean, 0)
    return Replicated(scale @ deviations**2, moved, is_empty.sum(axis=0))
