"""A generalised variance function: every area's variance, from two numbers that all areas share.

Suppose that an answer is its area's mean, plus its cluster's effect of variance a, plus its own of
variance b. If S is a cluster's share of the area's weight and s a respondent's, the weighted mean
has the variance::

    a Σ S² + b Σ s²

The two sums need only the weights, so an area with one cluster, or whose answers all agree, has
them too. A ratio Σ w y / Σ w x is a mean of y / x, with the weights w x.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from saelib._types import FloatArray
from saelib.inference.survey_design import Stage, SurveyDesign
from saelib.models.direct.domains import Domains
from saelib.models.direct.linearisation import by_cluster, variance_of_totals

LEAST_AREAS = 2
"""With a standard error of their own, for there to be anything to smooth."""
FEW_DF = 10
"""With fewer degrees of freedom, a smoothed variance is itself uncertain by nearly half."""
_MOST_STEPS = 200


class Smoothed(NamedTuple):
    variance: FloatArray
    """For each area that has a respondent."""
    cluster_variance: float
    respondent_variance: float
    df: float
    """The effective clusters, less one, summed over the areas that it was fitted to."""


def smoothed(raw_variance: FloatArray, domains: Domains, x: FloatArray | float = 1.0) -> Smoothed:
    """Fit a and b to the areas' own variances, zeros included, and predict every area's."""
    design = domains.design
    stage = design.first_random_stage
    divisor = domains.sum(domains.weights * x)
    share = domains.weights * x / np.where(divisor == 0, np.inf, divisor)[domains.area]
    cluster_share = _of_own_cluster(share, domains, stage)

    # Σ S² is written as Σ s S, so that both sums run over respondents.
    between = share * cluster_share * _correction(stage.chance, domains.weights)
    within = share**2 * _correction(design.chance, domains.weights)
    terms = np.column_stack([domains.sum(between), domains.sum(within)])

    seen = terms
    if design.replicates is None or design.replicates.keeps_every_cluster:
        visible = _visible(share, cluster_share, domains, stage)
        seen = np.column_stack([domains.sum(visible * between), domains.sum(visible * within)])

    concentration = domains.sum(share * cluster_share)
    has_two_clusters = (domains.clusters > 1) & (concentration < 1 - 1e-9)
    is_used = has_two_clusters & ~np.isnan(raw_variance) & (seen[:, 1] > 0)
    df = 1 / concentration[is_used] - 1
    has_clusters = bool((domains.clusters < domains.respondents)[is_used].any())
    coefficients = np.zeros(2)
    fitted = slice(0, 2) if has_clusters else slice(1, 2)
    if raw_variance[is_used].any():
        coefficients[fitted] = _regress(raw_variance[is_used], seen[is_used, fitted], df)

    variance = np.where(divisor != 0, terms @ coefficients, np.nan)
    return Smoothed(variance, coefficients[0], coefficients[1], df.sum())


def of_totals(
    function: Smoothed, mean: FloatArray, size_variance: FloatArray, size: FloatArray
) -> Smoothed:
    """A total is a size times a mean, and each is uncertain. The size's variance needs no answers.

    The square of an estimated mean is too large by that mean's variance, on average.
    """
    squared_mean = np.maximum(mean**2 - function.variance, 0)
    return function._replace(variance=size**2 * function.variance + squared_mean * size_variance)


def _correction(chance: FloatArray, weights: FloatArray) -> FloatArray:
    """The fpc. One who was certain at every stated stage, but stands for others, met one more."""
    return 1 - np.where(chance == 1, 1 / np.maximum(weights, 1), chance)


def _of_own_cluster(values: FloatArray, domains: Domains, stage: Stage) -> FloatArray:
    """For each respondent, the total over those who share their area and their cluster."""
    table = by_cluster(values, domains.area, domains.areas, stage)
    return table[domains.area, stage.cluster]


def _visible(
    share: FloatArray, cluster_share: FloatArray, domains: Domains, stage: Stage
) -> FloatArray:
    """How much of the variance of each respondent's cluster shows in the area's own estimate of it.

    A cluster pulls the area's mean towards itself, which hides part of its deviation. For an area
    that is a small part of a large stratum, what is left is 1 − 2 S + Σ S². That is zero for one
    cluster, and (k − 1) / k for k equal ones. The general form allows for the strata's own means.
    """
    stratum = stage.stratum[stage.cluster]
    strata = Stage(stratum, np.zeros(stage.fraction.size, int), np.zeros(1))
    n = stage.drawn[stratum]
    mean_share = _of_own_cluster(share, domains, strata) / n
    pull = (cluster_share - mean_share) * n / np.maximum(n - 1, 1)

    with_replacement = Stage(stage.cluster, stage.stratum, np.zeros(stage.fraction.size))
    spread = variance_of_totals(
        share, domains.area, domains.areas, SurveyDesign((with_replacement,))
    )
    visible = np.maximum(1 - 2 * pull + spread[domains.area], 0)
    is_left_out = (n == 1) & (domains.design.lonely in ("certainty", "remove"))
    return np.where(is_left_out, 0, visible)


def _regress(variance: FloatArray, terms: FloatArray, df: FloatArray) -> FloatArray:
    """Least squares with coefficients of zero or more, reweighted until it settles.

    A variance with mean μ and df degrees of freedom itself has a variance of about 2 μ² / df.
    """
    expected = terms.sum(axis=1)
    expected *= np.average(variance / expected, weights=df)
    for _ in range(_MOST_STEPS):
        weight = np.sqrt(df) / expected
        weighted_terms = terms * weight[:, None]
        unit = np.abs(weighted_terms).max()
        coefficients = nnls(weighted_terms / unit, variance * weight)[0] / unit
        fitted = terms @ coefficients
        if np.allclose(fitted, expected, rtol=1e-10, atol=0):
            break
        expected = (expected + fitted) / 2  # a half step, which cannot cycle or reach zero
    return coefficients
