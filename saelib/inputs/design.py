"""The columns that describe a survey's strata, clusters and sampling fractions."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib._types import FloatArray, IntArray
from saelib.inference.survey_design import Stage, SurveyDesign
from saelib.inputs import arguments, columns
from saelib.inputs.units import Survey

LONELY = ("error", "adjust", "average", "certainty", "remove")
_LONELY_CHOICES = (
    "Or pass lonely='adjust' to measure it from the whole sample's mean, which errs on the "
    "large side, lonely='average' to give it the other strata's average variance, or "
    "lonely='certainty' if it was certain to be taken and so adds none."
)


def checked_design(
    data: pd.DataFrame,
    weights: str | None,
    strata: str | None,
    cluster: Any,
    fpc: Any = None,
    lonely: str | None = None,
) -> SurveyDesign:
    """The stages of the design. ``lonely`` is None for a call that has no such argument.

    Rows of weight zero are not respondents, but their clusters were drawn, and so they count.
    """
    frame = columns.table(data)
    is_respondent = np.ones(len(frame), bool)
    if weights is not None:
        is_respondent = columns.numbers(columns.column(frame, weights, "weights")) > 0

    stratum_of_row = np.zeros(len(frame), int)
    parents = []
    if strata is not None:
        stratum_of_row = _codes(columns.column(frame, strata, "strata"))
        parents.append(strata)

    if cluster is not None:
        for name in columns.names("cluster", cluster):
            columns.column(frame, name, "cluster")  # a stage that adds nothing must still exist

    stages: list[Stage] = []
    for cluster_name, fpc_name in _stage_columns(cluster, fpc):
        label: IntArray = np.arange(len(frame))
        if cluster_name is not None:
            label = _codes(columns.column(frame, cluster_name, "cluster"))
        cluster_of_row, stratum = nested(label, stratum_of_row)
        drawn = np.bincount(stratum)
        if fpc_name is None:
            fraction: FloatArray = np.zeros(drawn.size)
        else:
            fraction = _fractions(columns.column(frame, fpc_name, "fpc"), stratum_of_row, drawn)

        stage = Stage(cluster_of_row[is_respondent], stratum, fraction)
        if lonely in ("error", None):
            in_lonely = stage.is_lonely[stratum_of_row]
            _refuse_lonely(frame[parents][in_lonely], len(stages), has_choices=lonely is not None)
        stages.append(stage)
        stratum_of_row = cluster_of_row
        parents.append(cluster_name)

    design = SurveyDesign(tuple(stages), lonely or "error")
    if weights is None and not np.allclose(design.chance, design.chance[0], atol=0):
        raise InputError(
            "By fpc=, the respondents had different chances of being drawn, so they need weights=. "
            "A weight is one over the product of a respondent's sampling fractions."
        )
    return design


def for_a_model(
    survey: Survey, data: pd.DataFrame, strata: str | None, cluster: Any, design_effect: bool
) -> Survey:
    """The survey with its design, if the user has stated one."""
    arguments.switches(design_effect=design_effect)
    if strata is None and cluster is None:
        return survey
    if not design_effect:
        raise InputError("strata= and cluster= change a model only with design_effect=True.")
    return replace(survey, design=checked_design(data, survey.sample.size_column, strata, cluster))


def _stage_columns(cluster: Any, fpc: Any) -> list[tuple[Any, Any]]:
    """The cluster column and the fpc column of each stage that adds to a variance.

    No cluster column means that each row was drawn by itself. No fpc means a draw with
    replacement, whose variance takes in that of every later stage.
    """
    clusters = [] if cluster is None else columns.names("cluster", cluster)
    if len(set(clusters)) < len(clusters):
        raise InputError("cluster= names a column twice. Name one for each stage.")
    if fpc is None:
        return [(clusters[0] if clusters else None, None)]

    fpcs = columns.names("fpc", fpc)
    if len(fpcs) - len(clusters) not in (0, 1):
        raise InputError(
            f"fpc= names {len(fpcs)} columns and cluster= names {len(clusters)}. Give both for "
            "every stage, though a last stage that drew the rows themselves needs no cluster. A "
            "stage that was drawn with replacement has a sampling fraction of zero."
        )
    return list(zip([*clusters, None], fpcs, strict=False))


def _codes(values: pd.Series) -> IntArray:
    """Numbered from zero. A stratum or a cluster may be as small as one row."""
    labels = columns.ids(values, are_areas=False)
    return pd.factorize(labels)[0]


def nested(label: IntArray, stratum_of_row: IntArray) -> tuple[IntArray, IntArray]:
    """Each row's cluster, and each cluster's stratum. One label in two strata is two clusters."""
    stratum = np.empty(label.max() + 1, int)
    stratum[label] = stratum_of_row
    if np.array_equal(stratum[label], stratum_of_row):
        return label, stratum
    return nested(pd.factorize(stratum_of_row * stratum.size + label)[0], stratum_of_row)


def _fractions(values: pd.Series, stratum: IntArray, drawn: IntArray) -> FloatArray:
    """Each stratum's sampling fraction, from a column of those or of its number of clusters."""
    fpc = columns.numbers(values, "Give every row the number of clusters that it was drawn from.")
    columns.refuse(values, fpc < 0, "is negative", "It is a count, or a sampling fraction.")
    usual = pd.Series(fpc).groupby(stratum).quantile(0.5, interpolation="lower").to_numpy()
    columns.refuse(
        values,
        ~np.isclose(fpc, usual[stratum], rtol=1e-6, atol=0),
        "differs from the rest of its stratum",
        "It must be the same for all that were drawn from one list: a stratum or, at a later "
        "stage, a cluster. Is strata= missing, or are the stages out of order?",
    )
    if usual.max() <= 1:
        return usual
    columns.refuse(
        values,
        (usual < drawn)[stratum],
        "is below the number of clusters that were sampled",
        "It must be the number in the population that they were drawn from or, in every row, "
        "the sampling fraction.",
    )
    return drawn / usual


def _refuse_lonely(rows: pd.DataFrame, stage: int, has_choices: bool) -> None:
    """``rows`` lie in strata that have one cluster, and hold the columns that name those."""
    if len(rows) == 0:
        return
    if rows.columns.empty:
        raise InputError("The whole sample is one cluster, so it says nothing of its own error.")
    distinct = rows.drop_duplicates().itertuples(index=False)
    names = [" / ".join(map(str, labels)) for labels in distinct]
    place = f"{' / '.join(map(str, rows.columns))} {some(names)} (rows {some(rows.index)})"
    if stage == 0:
        problem = f"Only one cluster was drawn in {place}, so its variance cannot be estimated."
        remedy = "Merge each such stratum with one like it."
    else:
        problem = f"At stage {stage + 1}, only one of several units was drawn in {place}."
        remedy = "Leave out fpc=, so that the first stage's variance takes in the rest."
    raise InputError(f"{problem} {remedy} {_LONELY_CHOICES if has_choices else ''}".strip())
