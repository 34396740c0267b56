"""Direct estimates under a stated design: their table, and what to say of the gaps in it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib._types import BoolArray, FloatArray
from saelib.inference import summaries
from saelib.inference.summaries import Summary
from saelib.inputs.units import Survey
from saelib.models.direct.domains import DomainEstimates, Domains, means, ratios, totals
from saelib.models.direct.estimators import DirectEstimates
from saelib.models.direct.medians import medians
from saelib.models.direct.smoothing import FEW_DF, Smoothed, of_totals, smoothed
from saelib.models.direct.table import beside_direct, domains_of

_WELL_MEASURED = 20  # degrees of freedom
_LEAST_AREAS = 2  # to smooth from
_FEW_VALUES = 20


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

    notes = _of_the_design(survey.ids, own, domains)
    if estimator == "median":
        notes += _of_ties(y)
    diagnostics = {}
    variance = own.variance
    unit_variance = own.unit_variance
    if smooth:
        function = _variance_function(own, y, denominator, domains, estimator)
        variance = np.where((function.variance > 0) | domains.is_census, function.variance, np.nan)
        unit_variance = _pooled_unit_variance(own, domains, is_total=estimator == "ht")
        summary = summaries.of_normal(own.estimate, variance, level)
        notes += _of_the_smoothing(survey.ids, own, function, variance)
        diagnostics = {
            "cluster_variance": function.cluster_variance,
            "respondent_variance": function.respondent_variance,
            "smoothing_df": function.df,
        }
    else:
        notes += _of_the_gaps(survey.ids, own, summary, domains, estimator)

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
    if measured < _LEAST_AREAS:
        raise InputError(
            f"smooth=True needs at least {_LEAST_AREAS} areas with a standard error of their own, "
            f"and there are {measured}. Without it, the notes say why the others have none."
        )
    if estimator != "ht":
        return smoothed(own.raw_variance, domains, 1.0 if denominator is None else denominator)

    mean = means(y, domains)
    size = totals(np.ones(y.size), domains)
    size_variance = np.where(size.raw_variance > 1e-12 * domains.size**2, size.raw_variance, 0)
    mean_variance = np.where(mean.unit_variance > 0, mean.raw_variance, 0)
    return of_totals(smoothed(mean_variance, domains), mean.estimate, size_variance, domains.size)


def _pooled_unit_variance(own: DomainEstimates, domains: Domains, is_total: bool) -> FloatArray:
    """One s² for all the areas, so that an area whose answers all agree has a size too."""
    unit = domains.size**2 if is_total else np.ones(domains.areas)
    is_used = (domains.respondents > 1) & ~np.isnan(own.unit_variance)
    if not is_used.any():
        return np.full(domains.areas, np.nan)
    squares = (own.unit_variance / unit)[is_used]
    return unit * np.average(squares, weights=domains.respondents[is_used] - 1)


def _of_the_design(ids: pd.Index, own: DomainEstimates, domains: Domains) -> list[str]:
    is_undefined = np.isnan(own.estimate) & (domains.respondents > 0)
    is_understated = (domains.design.chance == 1) & (domains.weights > 1.5)
    return _notes(
        ids,
        ("The denominator adds up to zero in {}, so there is no ratio.", is_undefined),
        (
            "Some replicates give no weight to {}. They are left out, which can make those "
            "standard errors too small.",
            (own.empty_replicates > 0) & own.has_variance,
        ),
        (
            "By fpc=, some respondents in {} were certain to be taken, so they add no variance. "
            "But they stand for others. If they were drawn at a later stage, give its fpc too.",
            domains.sum(is_understated.astype(float)) > 0,
        ),
    )


def _of_ties(y: FloatArray) -> list[str]:
    values = np.unique(y).size
    if values > _FEW_VALUES or y.size < 3 * values:
        return []
    return [
        f"The answers take only {values} values, so a median moves in jumps and its standard error "
        "is unreliable. Consider the share at or below some value instead."
    ]


def _of_the_gaps(
    ids: pd.Index, own: DomainEstimates, summary: Summary, domains: Domains, estimator: str
) -> list[str]:
    lacks_se = ~np.isnan(own.estimate) & ~own.has_variance
    is_one_cluster = lacks_se & (domains.clusters == 1)
    lacks_interval = own.has_variance & np.isnan(summary.lower)

    if estimator == "median":
        cause = "the clusters are too few for Woodruff's interval, or the answers are tied"
    elif domains.design.lonely == "error" or domains.design.replicates is not None:
        cause = "the clusters all agree, or the design fixes the result"
    else:
        cause = "the clusters all agree, or each is alone in its stratum"
    can_smooth = np.count_nonzero(own.variance > 0) >= _LEAST_AREAS
    remedy = " smooth=True borrows one from the other areas." if can_smooth else ""
    none = "No standard error can be given for {}"
    return _notes(
        ids,
        (f"{none}: there is one cluster, or one respondent.{remedy}", is_one_cluster),
        (f"{none}: {cause}.{remedy}", lacks_se & ~is_one_cluster),
        (
            "No interval can be given for {}: no two of its clusters share a stratum, so it has no "
            "degrees of freedom.",
            lacks_interval,
        ),
    )


def _of_the_smoothing(
    ids: pd.Index, own: DomainEstimates, function: Smoothed, variance: FloatArray
) -> list[str]:
    is_underrated = (own.df >= _WELL_MEASURED) & (own.variance > 4 * variance)
    notes = _notes(
        ids,
        (
            "Smoothing takes the answers to vary alike in every area, but it more than halves a "
            "well measured standard error in {}. Consider direct_se there.",
            is_underrated,
        ),
        (
            "Even smoothing finds no variance for {}: no area's answers vary, and the design fixes "
            "the size.",
            np.isnan(variance) & ~np.isnan(own.estimate),
        ),
    )
    if function.df < FEW_DF:
        notes.append(
            f"The smoothed standard errors rest on only {function.df:.1f} degrees of freedom, so "
            "they may all be too large or too small."
        )
    return notes


def _notes(ids: pd.Index, *cases: tuple[str, BoolArray]) -> list[str]:
    """Each message that applies to some areas, with their ids in it."""
    return [message.format(some(ids[applies])) for message, applies in cases if applies.any()]
