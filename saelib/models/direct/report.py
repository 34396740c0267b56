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
from saelib.models.direct.smoothing import FEW_DF, Smoothed, smoothed
from saelib.models.direct.table import beside_direct, domains_of

_WELL_MEASURED = 20  # degrees of freedom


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
    diagnostics = {}
    variance = own.variance
    unit_variance = own.unit_variance
    if smooth:
        function = _variance_function(own, domains, is_total=estimator == "ht")
        variance = np.where(np.isnan(own.estimate), np.nan, function.variance)
        unit_variance = _pooled_unit_variance(own, domains, is_total=estimator == "ht")
        summary = summaries.of_normal(own.estimate, variance, level)
        notes += _of_the_smoothing(survey.ids, own, function)
        diagnostics = {
            "cluster_variance": function.cluster_variance,
            "respondent_variance": function.respondent_variance,
            "smoothing_df": function.df,
        }
    else:
        notes += _of_the_gaps(survey.ids, own, summary, domains)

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


def _variance_function(own: DomainEstimates, domains: Domains, is_total: bool) -> Smoothed:
    measured = np.count_nonzero(own.variance > 0)
    if measured < 2:
        raise InputError(
            "smooth=True needs at least 2 areas with a standard error of their own, and there are "
            f"{measured}. Such an area has two or more clusters whose answers differ."
        )
    return smoothed(own.raw_variance, domains, is_total)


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


def _of_the_gaps(
    ids: pd.Index, own: DomainEstimates, summary: Summary, domains: Domains
) -> list[str]:
    lacks_se = ~np.isnan(own.estimate) & ~own.has_variance
    is_one_cluster = lacks_se & (domains.clusters == 1)
    is_unbounded = lacks_se & ~is_one_cluster & np.isnan(own.raw_variance)
    lacks_interval = own.has_variance & np.isnan(summary.lower)
    none = "No standard error can be given for {}"
    remedy = "smooth=True gives every area one."
    return _notes(
        ids,
        (f"{none}: there is one cluster, or one respondent. {remedy}", is_one_cluster),
        (f"{none}: there are too few clusters. {remedy}", is_unbounded),
        (
            f"{none}: the answers of its clusters agree, or it has only one. {remedy}",
            lacks_se & ~is_one_cluster & ~is_unbounded,
        ),
        (
            "No interval can be given for {}: no two of its clusters share a stratum, so it has no "
            "degrees of freedom.",
            lacks_interval,
        ),
    )


def _of_the_smoothing(ids: pd.Index, own: DomainEstimates, function: Smoothed) -> list[str]:
    is_underrated = (own.df >= _WELL_MEASURED) & (own.variance > 4 * function.variance)
    notes = _notes(
        ids,
        (
            "Smoothing takes the answers to vary alike in every area, but it more than halves a "
            "well measured standard error in {}. Consider direct_se there.",
            is_underrated,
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
