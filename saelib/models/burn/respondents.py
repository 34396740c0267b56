"""A survey and its population as BURN needs them: cells, features, and who borrows from whom."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib._types import FloatArray
from saelib.inputs import agreement, arguments, columns
from saelib.inputs.cells import Cells, means_for_people, shared_groups, tabulate
from saelib.inputs.features import Features, from_numbers, from_text, no_features
from saelib.inputs.formula import ScaledDesign, parse, scaled
from saelib.inputs.graphs import Graph, graph
from saelib.inputs.units import Survey, checked_survey
from saelib.models.burn.basis import spatial_basis
from saelib.models.burn.donors import Groups, with_borrowed_patterns, with_own_patterns
from saelib.models.burn.options import BurnOptions
from saelib.models.burn.response import Response, checked_response

_MOST_AREAS = 5000  # for a spatial basis


@dataclass(frozen=True, kw_only=True)
class BurnSurvey:
    survey: Survey
    response: Response
    cells: Cells
    covariates: ScaledDesign
    design: FloatArray
    """For each cell, its covariates and then its area's spatial basis."""
    graph: Graph | None
    features: Features
    features_are_known: bool
    """For the population too, so that nobody needs a donor."""
    groups: Groups
    notes: list[str]


def burn_survey(
    formula: str,
    data: pd.DataFrame,
    area: str,
    weights: str | None,
    population: pd.DataFrame,
    count: str | None,
    neighbors: object,
    options: BurnOptions,
) -> BurnSurvey:
    feature_names = _feature_names(data, options)
    if neighbors is None and options.eigenvectors is not None:
        raise InputError("eigenvectors= needs neighbors=.")
    name, right = parse(formula)
    if name in feature_names:
        raise InputError(f"The response {name!r} cannot also be a feature.")
    if count in feature_names:
        raise InputError(f"{count!r} is the population's column of counts. Rename the feature.")
    survey = checked_survey(data, area, weights, columns.required(population), count)
    response = checked_response(survey.sample.frame, name, options.family, options.trials)
    survey = survey.in_order_of(response.observed[:, 0])

    cells = tabulate(right, survey)
    covariates = scaled(cells.design, cells.totals(), options.standardize)
    design = covariates.matrix
    area_map = None
    if neighbors is not None:
        area_map = graph(neighbors, survey.ids)
        design = np.hstack([design, _basis(area_map, options.eigenvectors)[cells.area]])

    are_known = _features_are_known(survey.everyone.frame, feature_names, options)
    features = _features(survey, feature_names, are_known, options)
    compared = cells.covariates
    donor_notes: list[str] = []
    if are_known:
        patterns = features.distinct.shape[0]
        groups = with_own_patterns(cells.of_population_row, features.of_population_row, patterns)
        if options.text is None:
            compared = compared + feature_names
    else:
        within = area if options.impute_within is None else options.impute_within
        groups, donor_notes = _borrowed(survey, cells, features, within, options.impute)

    return BurnSurvey(
        survey=survey,
        response=response,
        cells=cells,
        covariates=covariates,
        design=design,
        graph=area_map,
        features=features,
        features_are_known=are_known,
        groups=groups,
        notes=[
            *agreement.notes(survey, compared),
            *agreement.overfull(survey),
            *means_for_people(cells, survey.weights),
            *features.notes,
            *donor_notes,
        ],
    )


def _feature_names(data: pd.DataFrame, options: BurnOptions) -> list[Any]:
    if options.text is not None:
        return [columns.column(columns.table(data), options.text, "text").name]
    if options.features is not None:
        return columns.names("features", options.features)
    return []


def _basis(area_map: Graph, count: int | None) -> FloatArray:
    areas = area_map.links.shape[0]
    if areas > _MOST_AREAS:
        raise InputError(
            f"BURN's spatial basis is limited to {_MOST_AREAS:,} areas, and there are {areas:,}."
        )
    if count is None:
        count = min(25, areas // 2 + 1)
    arguments.whole_number("eigenvectors", count, 1, areas)
    return spatial_basis(area_map.links.toarray(), count)


def _features_are_known(population: pd.DataFrame, names: list[Any], options: BurnOptions) -> bool:
    """Whether the population's table has them all, and they are to be used."""
    absent = [name for name in names if name not in population]
    if options.asks_to_impute or (absent and absent == names):
        return False
    if absent:
        raise InputError(
            f"The population has some of the features, but not {some(absent)}. Add those, or pass "
            "impute='weight' to impute them all."
        )
    if options.bootstrap_donors:
        raise InputError(
            "The population has the features, so there are no donors to bootstrap. Drop "
            "bootstrap_donors, or pass impute='weight' to set the population's features aside."
        )
    return True


def _features(survey: Survey, names: list[Any], are_known: bool, options: BurnOptions) -> Features:
    tables = [survey.sample.frame]
    if are_known:
        tables.append(survey.everyone.frame)
    if options.text is not None:
        return from_text(tables, options.text, options.words, options.stop_words)
    if names:
        return from_numbers(tables, names, options.standardize)
    return no_features(tables)


def _borrowed(
    survey: Survey, cells: Cells, features: Features, within: Any, impute: str | None
) -> tuple[Groups, list[str]]:
    """Donors share the columns ``within``. There is a note if some people have none."""
    pools, labels = shared_groups(survey, columns.names("impute_within", within), "impute_within")
    donor_pool, pool = np.split(pools, [survey.weights.size])
    power = -1 if impute == "inverse_weight" else 1
    donor_weight = (survey.weights / survey.weights.mean()) ** power
    # So that the order of the table's rows cannot reach the bootstrap's draws.
    order = np.lexsort((survey.weights, features.of_respondent, donor_pool, survey.sample.area))
    groups = with_borrowed_patterns(
        cell=cells.of_population_row,
        pool=pool,
        donor_pool=donor_pool[order],
        donor_pattern=features.of_respondent[order],
        donor_weight=donor_weight[order],
        patterns=features.distinct.shape[0],
    )
    without_donors = np.setdiff1d(pool, donor_pool)
    if not without_donors.size:
        return groups, []
    return groups, [
        f"There is no respondent in {some(labels[without_donors])}, so the people there borrow "
        "their features from the whole sample."
    ]
