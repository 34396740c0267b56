"""Totals, ratios and means by area, with their variances under a survey's design."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from saelib._types import BoolArray, FloatArray, IntArray
from saelib.inference.survey_design import SurveyDesign
from saelib.models.direct.linearisation import clusters_and_strata, variance_of_totals
from saelib.models.direct.replication import replicated


@dataclass(frozen=True)
class Domains:
    """The respondents' weights and areas, and the design that drew them."""

    weights: FloatArray
    area: IntArray
    areas: int
    design: SurveyDesign

    def sum(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.area, values, self.areas).astype(float)

    @cached_property
    def respondents(self) -> IntArray:
        return np.bincount(self.area, minlength=self.areas)

    @cached_property
    def size(self) -> FloatArray:
        """The sum of each area's weights, or missing if it has no respondent."""
        return np.where(self.respondents > 0, self.sum(self.weights), np.nan)

    @cached_property
    def clusters(self) -> IntArray:
        """The number that each area's respondents lie in."""
        clusters, _ = clusters_and_strata(self.area, self.areas, self.design.first_random_stage)
        return clusters

    @cached_property
    def df(self) -> IntArray:
        """The first stage's clusters less its strata, of those that have someone in the area."""
        clusters, strata = clusters_and_strata(self.area, self.areas, self.design.stages[0])
        return clusters - strata

    @cached_property
    def is_census(self) -> BoolArray:
        """Whether every respondent was certain to be taken, and stands for nobody else."""
        is_sampled = (self.design.chance < 1) | ~np.isclose(self.weights, 1)
        return (self.sum(is_sampled.astype(float)) == 0) & (self.respondents > 0)


@dataclass(frozen=True, kw_only=True)
class DomainEstimates:
    """One entry an area."""

    estimate: FloatArray
    raw_variance: FloatArray
    """As the formula gives it, even where that is a zero that means nothing."""
    has_variance: BoolArray
    df: IntArray
    unit_variance: FloatArray
    """Over n, this would be the variance in a simple random sample of the area's n respondents."""
    empty_replicates: IntArray

    @property
    def variance(self) -> FloatArray:
        return np.where(self.has_variance, self.raw_variance, np.nan)


def means(y: FloatArray, domains: Domains) -> DomainEstimates:
    """Hájek's Σ w y / Σ w."""
    return ratios(y, np.ones(y.size), domains)


def ratios(y: FloatArray, x: FloatArray, domains: Domains) -> DomainEstimates:
    """Σ w y / Σ w x. Its error is nearly the weighted total of (y − ratio × x) / Σ w x."""
    w, area = domains.weights, domains.area
    divisor = domains.sum(w * x)
    divisor[divisor == 0] = np.nan
    estimate = domains.sum(w * y) / divisor

    residuals = y - estimate[area] * x
    answers_differ = domains.sum(residuals**2) > 1e-24 * domains.sum(y**2)
    contribution = np.where(answers_differ[area], residuals / divisor[area], 0)
    # Under replicate weights that were rounded when stored, one cluster's variance is not quite 0.
    negligible = np.where(answers_differ, 1e-6 * domains.sum((w * contribution) ** 2), np.inf)
    return _with_variance(estimate, contribution, negligible, y, x, domains)


def totals(y: FloatArray, domains: Domains) -> DomainEstimates:
    """Horvitz and Thompson's Σ w y."""
    w = domains.weights
    estimate = np.where(domains.respondents > 0, domains.sum(w * y), np.nan)
    negligible = 1e-12 * domains.sum((w * y) ** 2)
    return _with_variance(estimate, y, negligible, y, None, domains)


def _with_variance(
    estimate: FloatArray,
    contribution: FloatArray,
    negligible: FloatArray,
    y: FloatArray,
    x: FloatArray | None,
    domains: Domains,
) -> DomainEstimates:
    """The estimate's error is that of Σ w × contribution. Replicates use y and x themselves."""
    area, design = domains.area, domains.design
    df = domains.df
    empty = np.zeros(domains.areas, int)
    if design.replicates is None:
        scores = domains.weights * contribution
        variance = variance_of_totals(scores, area, domains.areas, design)
    else:
        variance, empty = replicated(estimate, y, x, area, design.replicates)
        df = np.minimum(df, design.replicates.scale.size - 1)

    has_estimate = ~np.isnan(estimate)
    is_measured = (domains.clusters > 1) & (variance > negligible)
    return DomainEstimates(
        estimate=estimate,
        raw_variance=np.where(has_estimate, variance, np.nan),
        has_variance=has_estimate & (is_measured | domains.is_census),
        df=df,
        unit_variance=domains.size**2 * _variance_within(contribution, domains),
        empty_replicates=np.where(has_estimate, empty, 0),
    )


def _variance_within(values: FloatArray, domains: Domains) -> FloatArray:
    """Each area's s² = n / (n − 1) × Σ w (value − mean)² / Σ w."""
    w, n = domains.weights, domains.respondents
    mean = domains.sum(w * values) / domains.size
    mean_square = domains.sum(w * (values - mean[domains.area]) ** 2) / domains.size
    mean_square[mean_square < 1e-24 * mean**2] = 0
    return mean_square * n / np.maximum(n - 1, 1)
