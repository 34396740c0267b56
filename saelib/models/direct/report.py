"""Direct estimates under a stated design, from the choice of statistic to the table."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from saelib._errors import InputError
from saelib._types import FloatArray
from saelib.inference import summaries
from saelib.inference.summaries import Summary
from saelib.inputs.units import Survey
from saelib.models.direct import warnings
from saelib.models.direct.domains import DomainEstimates, Domains, means, ratios, totals
from saelib.models.direct.estimators import DirectEstimates
from saelib.models.direct.medians import medians
from saelib.models.direct.smoothing import LEAST_AREAS, Smoothed, of_totals, smoothed
from saelib.models.direct.table import beside_direct, domains_of


class Report(NamedTuple):
    estimates: pd.DataFrame
    notes: list[str]
    diagnostics: dict[str, float]


def under_design(
    survey: Survey,
    y: FloatArray,
    denominator: FloatArray | None,
    estimator: str,
    smooth: bool,
    level: float,
) -> Report:
    domains = domains_of(survey)
    if estimator == "median":
        own, lower, upper = medians(y, domains, level)
        summary = Summary(own.estimate, np.sqrt(own.variance), lower, upper)
    else:
        if estimator == "ht":
            own = totals(y, domains)
        else:
            own = means(y, domains) if denominator is None else ratios(y, denominator, domains)
        summary = summaries.of_t(own.estimate, own.variance, own.df, level)

    notes = warnings.of_the_design(survey.ids, own, domains)
    if estimator == "median":
        notes += warnings.of_ties(y)
    diagnostics = {}
    variance = own.variance
    unit_variance = own.unit_variance
    if smooth:
        function = _variance_function(own, y, denominator, domains, estimator)
        variance = np.where((function.variance > 0) | domains.is_census, function.variance, np.nan)
        unit_variance = _pooled_unit_variance(own, domains, is_total=estimator == "ht")
        summary = summaries.of_normal(own.estimate, variance, level)
        notes += warnings.of_the_smoothing(survey.ids, own, function, variance)
        diagnostics = {
            "cluster_variance": function.cluster_variance,
            "respondent_variance": function.respondent_variance,
            "smoothing_df": function.df,
        }
    else:
        notes += warnings.of_the_gaps(survey.ids, own, summary, domains, estimator)

    is_known = (variance > 0) & (unit_variance > 0)
    effective_size = np.where(is_known, unit_variance, np.nan) / np.where(is_known, variance, 1)
    people = survey.people if estimator == "ht" and survey.population is not None else 1
    estimates = beside_direct(
        survey,
        Summary(*(column / people for column in summary)),
        DirectEstimates(own.estimate / people, own.variance / people**2),
        df=own.df,
        design_effect=domains.respondents / effective_size,
        effective_size=effective_size,
    )
    return Report(estimates, notes, diagnostics)


def _variance_function(
    own: DomainEstimates,
    y: FloatArray,
    denominator: FloatArray | None,
    domains: Domains,
    estimator: str,
) -> Smoothed:
    measured = np.count_nonzero(own.variance > 0)
    if measured < LEAST_AREAS:
        raise InputError(
            f"smooth=True needs at least {LEAST_AREAS} areas with a standard error of their own, "
            f"and there are {measured}. Without it, the notes say why the others have none."
        )
    if estimator != "ht":
        return smoothed(own.raw_variance, domains, 1.0 if denominator is None else denominator)

    mean = means(y, domains)
    size = totals(np.ones(y.size), domains)
    size_variance = np.where(size.raw_variance > 1e-12 * domains.size**2, size.raw_variance, 0)
    mean_variance = mean.raw_variance * mean.has_variance  # which makes round-off zero
    return of_totals(smoothed(mean_variance, domains), mean.estimate, size_variance, domains.size)


def _pooled_unit_variance(own: DomainEstimates, domains: Domains, is_total: bool) -> FloatArray:
    """One s² for all the areas, so that an area whose answers all agree has a size too."""
    unit = domains.size**2 if is_total else np.ones(domains.areas)
    is_used = (domains.respondents > 1) & ~np.isnan(own.unit_variance)
    if not is_used.any():
        return np.full(domains.areas, np.nan)
    squares = (own.unit_variance / unit)[is_used]
    return unit * np.average(squares, weights=domains.respondents[is_used] - 1)
