"""The columns of replicate weights, and what the user says of how they were made."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib._types import FloatArray
from saelib.inference.survey_design import Replicates, Stage, SurveyDesign
from saelib.inputs import arguments, columns
from saelib.inputs.design import nested
from saelib.inputs.units import Rows

_KINDS = ("jackknife", "brr", "fay", "bootstrap", "sdr")
_ROWS_TO_JUDGE = 2000
_STEPS = 10 * np.pi  # in a factor of one; irrational, so that no simple factor lies on an edge


def checked_replicates(
    sample: Rows, replicates: Any, kind: str | None, scale: Any, rho: Any, center: str
) -> tuple[Replicates, list[str]]:
    """The replicates, and a note if they do not look like the kind that was stated."""
    arguments.one_of("replicate_center", center, ("estimate", "mean"))
    names = _names(sample, replicates)
    scales = _scales(len(names), kind, scale, rho)

    def weights(replicate: int) -> FloatArray:
        values = columns.column(sample.frame, names[replicate], "a replicate weight")
        return columns.numbers(values, "A row that a replicate leaves out has the weight zero.")

    notes = _judge(sample, names, scales, is_of_a_kind=kind is not None)
    return Replicates(weights, scales, center, keeps_every_cluster=kind in ("fay", "sdr")), notes


def with_implied_clusters(design: SurveyDesign, weights: FloatArray) -> SurveyDesign:
    """Respondents whom every replicate moves alike, to within about 3%, are taken for a cluster.

    Calibration or coarse rounding can hide a cluster, whose members then count separately.
    """
    replicates = design.replicates
    assert replicates is not None
    # Each respondent's pattern is boiled down to one number, by multipliers that share no ratio.
    multipliers = np.random.default_rng(0).uniform(1, 2, replicates.scale.size)
    to_steps = _STEPS / weights
    pattern = np.zeros(weights.size)
    for replicate in np.flatnonzero(replicates.scale).tolist():
        pattern += multipliers[replicate] * np.rint(replicates.weights(replicate) * to_steps)

    [stage] = design.stages
    stratum_of_row = stage.stratum[stage.cluster]
    cluster, stratum = nested(pd.factorize(pattern)[0], stratum_of_row)
    return replace(design, stages=(Stage(cluster, stratum, stage.fraction),))


def _names(sample: Rows, replicates: Any) -> list[Any]:
    if sample.size_column is None:
        raise InputError("replicates= needs weights=, the column of the full sample's weights.")
    names = columns.names("replicates", replicates)
    if len(names) < 2:
        raise InputError("replicates= takes a list of two or more columns, each named in full.")
    if sample.size_column in names:
        raise InputError(f"replicates= includes the full weight, {sample.size_column!r}. Drop it.")
    listed = pd.Index(names)
    if listed.has_duplicates:
        raise InputError(f"replicates= names {some(listed[listed.duplicated()])} twice.")
    return names


def _scales(count: int, kind: str | None, scale: Any, rho: Any) -> FloatArray:
    """What each replicate's squared deviation is multiplied by."""
    if (kind is None) == (scale is None):
        raise InputError(
            f"Say how the replicates were made, with either replicate_kind= ({some(_KINDS)}) or "
            "replicate_scale=. The survey's documentation gives it, and a wrong guess would "
            "change every standard error."
        )
    if (kind == "fay") != (rho is not None):
        raise InputError("replicate_kind='fay' and fay_rho= go together. Give both or neither.")
    if kind is None:
        return _stated_scales(count, scale)

    arguments.one_of("replicate_kind", kind, _KINDS)
    if kind == "fay":
        if isinstance(rho, bool) or not isinstance(rho, Real) or not 0 <= float(rho) < 1:
            raise InputError(f"fay_rho must be at least 0 and below 1, as 0.5 is, not {rho!r}.")
        return np.full(count, 1 / (count * (1 - float(rho)) ** 2))
    of_kind = {
        "jackknife": (count - 1) / count,
        "brr": 1 / count,
        "bootstrap": 1 / (count - 1),
        "sdr": 4 / count,
    }
    return np.full(count, of_kind[kind])


def _stated_scales(count: int, scale: Any) -> FloatArray:
    if np.ndim(scale) == 0:
        arguments.positive("replicate_scale", scale)
        return np.full(count, float(scale))
    if np.shape(scale) != (count,):
        raise InputError(
            f"replicate_scale has {np.size(scale)} numbers for {count} replicates. Give one "
            "number, or one for each column in the order of replicates=."
        )
    values = pd.Series(list(scale), pd.RangeIndex(count, name="position"), name="replicate_scale")
    scales = columns.numbers(values)
    columns.refuse(values, scales < 0, "is negative", "It must be zero or more.")
    if not scales.any():
        raise InputError("replicate_scale is zero for every replicate.")
    return scales


def _judge(sample: Rows, names: list[Any], scales: FloatArray, is_of_a_kind: bool) -> list[str]:
    """Whatever their kind, a row's replicate weights wᵣ average w, and Σ scale (wᵣ / w − 1)² ≈ 1.

    That sum is the relative variance of a total that has only this row in it. A finite
    population correction lowers it, and may well be part of a scale that the user has given.
    """
    step = max(len(sample.frame) // _ROWS_TO_JUDGE, 1)
    rows = sample.frame.iloc[::step]
    read = [columns.column(rows, name, "a replicate weight") for name in names]
    replicate_weights = np.array([columns.numbers(values, missing=None) for values in read])
    factors = replicate_weights / sample.size[::step]
    if np.isnan(factors).any():
        return []  # the gaps are refused when the whole column is read

    usual_factor = np.median(factors.mean(axis=0))
    if not 0.5 < usual_factor < 2:
        raise InputError(
            f"The replicate weights are typically {usual_factor:.3g} times column "
            f"{sample.size_column!r}, and should average about the same. If they are factors, "
            "multiply each by the weight. Otherwise see that they belong to that weight."
        )
    spread = np.median(scales @ (factors - 1) ** 2)
    least = 0.6 if is_of_a_kind else 0.1
    if least < spread < 1.4:
        return []
    return [
        f"The replicate weights vary {spread:.2g} times as much as is usual for the stated kind or "
        "scale, so the variances may be wrong by that factor. Check the survey's documentation. "
        "A stratified jackknife needs replicate_scale=, and Fay's method its own fay_rho=."
    ]
