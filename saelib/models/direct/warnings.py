"""What to say of direct estimates under a stated design."""

import numpy as np
import pandas as pd

from saelib._errors import some
from saelib._types import BoolArray, FloatArray
from saelib.inference.summaries import Summary
from saelib.models.direct.domains import DomainEstimates, Domains
from saelib.models.direct.smoothing import FEW_DF, LEAST_AREAS, Smoothed

_WELL_MEASURED = 20  # degrees of freedom
_FEW_VALUES = 20


def of_the_design(ids: pd.Index, own: DomainEstimates, domains: Domains) -> list[str]:
    """What the design leaves undefined, or may understate."""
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


def of_ties(y: FloatArray) -> list[str]:
    """Woodruff's interval needs answers that can lie anywhere."""
    values = np.unique(y).size
    if values > _FEW_VALUES or y.size < 3 * values:
        return []
    return [
        f"The answers take only {values} values, so a median moves in jumps and its standard error "
        "is unreliable. Consider the share at or below some value instead."
    ]


def of_the_gaps(
    ids: pd.Index, own: DomainEstimates, summary: Summary, domains: Domains, estimator: str
) -> list[str]:
    """Why some areas have no standard error, or no interval."""
    lacks_se = ~np.isnan(own.estimate) & ~own.has_variance
    is_one_cluster = lacks_se & (domains.clusters == 1)
    lacks_interval = own.has_variance & np.isnan(summary.lower)

    if estimator == "median":
        cause = "the clusters are too few for Woodruff's interval, or the answers are tied"
    elif domains.design.lonely == "error" or domains.design.replicates is not None:
        cause = "the clusters all agree, or the design fixes the result"
    else:
        cause = "the clusters all agree, or each is alone in its stratum"
    can_smooth = np.count_nonzero(own.variance > 0) >= LEAST_AREAS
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


def of_the_smoothing(
    ids: pd.Index, own: DomainEstimates, function: Smoothed, variance: FloatArray
) -> list[str]:
    """Where the variance function is in doubt."""
    is_underrated = (own.df >= _WELL_MEASURED) & (own.variance > 4 * variance)
    notes = _notes(
        ids,
        (
            "Smoothing takes the answers to vary alike in every area, but it more than halves a "
            "well measured standard error in {}. Consider direct_se there.",
            is_underrated,
        ),
        (
            "Even smoothing finds no variance for {}: the areas' answers show too little "
            "variation to learn from.",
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
