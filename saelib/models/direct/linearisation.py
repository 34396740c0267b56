"""The variance of each area's total under a design of strata and clusters.

An area is a domain: a cluster that has nobody in it still counts, with a total of zero. Most
clusters have nobody in most areas, so the tables of areas by clusters are sparse.
"""

import numpy as np
from scipy import sparse

from saelib._types import FloatArray, IntArray
from saelib.inference.survey_design import Stage, SurveyDesign


def variance_of_totals(
    scores: FloatArray, area: IntArray, areas: int, design: SurveyDesign
) -> FloatArray:
    """Each stage adds its variance, times the sampling fractions of the stages before it."""
    variance = np.zeros(areas)
    earlier_fractions = np.ones(design.stages[0].fraction.size)
    for stage in design.stages:
        factor = earlier_fractions * (1 - stage.fraction)
        variance += _variance_of_stage(scores, area, areas, stage, factor, design.lonely)
        earlier_fractions = (earlier_fractions * stage.fraction)[stage.stratum]
    return np.maximum(variance, 0)


def _variance_of_stage(
    scores: FloatArray, area: IntArray, areas: int, stage: Stage, factor: FloatArray, lonely: str
) -> FloatArray:
    """The sum over strata of factor × n / (n − 1) × Σ (z − z̄)², for n clusters with totals z."""
    n = stage.drawn
    z = by_cluster(scores, area, areas, stage)
    sums = by_stratum(z, stage)
    sums_of_squares = by_stratum(z.power(2), stage)
    multiplier = np.where(n > 1, factor * n / np.maximum(n - 1, 1), 0)
    variance = sums_of_squares @ multiplier - sums.power(2) @ (multiplier / n)
    if lonely not in ("adjust", "average") or not stage.is_lonely.any():
        return variance

    respondents = by_cluster(np.ones(area.size), area, areas, stage)
    is_present = by_stratum(respondents, stage).sign()
    if lonely == "average":
        strata = is_present.sum(axis=1)
        measured = is_present @ (1.0 - stage.is_lonely)
        return variance * strata / np.where(measured > 0, measured, np.nan)

    # Σ (z − centre)², multiplied out, where the centre is the mean of all the area's strata.
    centre = sums.sum(axis=1) / np.maximum(is_present @ n, 1)
    multiplier = factor * stage.is_lonely
    variance += sums_of_squares @ multiplier
    variance -= 2 * centre * (sums @ multiplier)
    variance += centre**2 * (is_present @ multiplier)
    return variance


def by_cluster(values: FloatArray, area: IntArray, areas: int, stage: Stage) -> sparse.csr_array:
    """The respondents' values, added up in a table of areas by clusters."""
    return sparse.csr_array((values, (area, stage.cluster)), shape=(areas, stage.stratum.size))


def by_stratum(table: sparse.csr_array, stage: Stage) -> sparse.csr_array:
    """A table of areas by clusters, added up into one of areas by strata."""
    entries = (table.data, stage.stratum[table.indices], table.indptr)
    strata = sparse.csr_array(entries, shape=(table.shape[0], stage.fraction.size), copy=True)
    strata.sum_duplicates()
    return strata


def clusters_and_strata(area: IntArray, areas: int, stage: Stage) -> tuple[IntArray, IntArray]:
    """How many of each have somebody in each area."""
    respondents = by_cluster(np.ones(area.size), area, areas, stage)
    clusters = np.diff(respondents.indptr)  # the entries in each row
    strata = np.diff(by_stratum(respondents, stage).indptr)
    return clusters.astype(int), strata.astype(int)
