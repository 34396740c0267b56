"""The variance of each area's total or ratio, from replicate weights."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from saelib._types import FloatArray, IntArray
from saelib.inference.survey_design import Replicates


class Replicated(NamedTuple):
    """One entry an area."""

    variance: FloatArray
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
    add_up = _adding_up([y] if x is None else [y, x], area, areas)
    sums = np.array([add_up @ replicates.weights(replicate) for replicate in range(scale.size)])
    totals = sums[:, :areas]
    divisors = np.ones_like(totals) if x is None else sums[:, areas:]

    is_empty = (divisors == 0) & (scale > 0)[:, None]
    is_used = (divisors != 0) & (scale > 0)[:, None]
    estimates = totals / np.where(is_used, divisors, 1)
    deviations = np.where(is_used, estimates - estimate, 0)

    if replicates.center == "mean":
        mean = deviations.sum(axis=0) / np.maximum(is_used.sum(axis=0), 1)
        deviations = np.where(is_used, deviations - mean, 0)
    return Replicated(scale @ deviations**2, is_empty.sum(axis=0))


def _adding_up(variables: list[FloatArray], area: IntArray, areas: int) -> sparse.csc_array:
    """The matrix that turns weights into every area's weighted total of each variable in turn.

    It has a column for each respondent, so that a set of weights is read once and in order.
    """
    values = np.column_stack(variables)
    rows = area[:, None] + areas * np.arange(len(variables))
    starts = len(variables) * np.arange(area.size + 1)
    shape = (len(variables) * areas, area.size)
    return sparse.csc_array((values.ravel(), rows.ravel(), starts), shape=shape)
