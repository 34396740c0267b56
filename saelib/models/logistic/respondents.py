"""A survey of a yes-or-no answer as cells, and the parts of a model of those cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from saelib._types import FloatArray, IntArray
from saelib.inputs import arguments, columns
from saelib.inputs.cells import Cells, binary, tabulate
from saelib.inputs.graphs import Graph, graph
from saelib.inputs.units import Survey, checked_survey
from saelib.models.logistic import blocks
from saelib.models.logistic.model import Model
from saelib.models.logistic.poststratify import Population


@dataclass(frozen=True)
class BinarySurvey:
    """The answers, with their population. The areas are in an order set by their numbers alone."""

    survey: Survey
    y: FloatArray
    cells: Cells
    graph: Graph | None

    @property
    def counted(self) -> FloatArray:
        """What a respondent counts for: a cell with too many keeps its count, at their rate."""
        return np.minimum(self.cells.count / np.maximum(self.cells.totals(), 1), 1)


def binary_survey(
    response: str,
    right: Any,
    data: pd.DataFrame,
    area: str,
    weights: str | None,
    population: pd.DataFrame,
    count: str | None,
    neighbors: object = None,
    batches: Sequence[list[Any]] = (),
) -> BinarySurvey:
    """Both tables, checked, for a formula whose right-hand side is ``right``."""
    survey = checked_survey(data, area, weights, columns.required(population), count)
    y = binary(columns.column(survey.sample.frame, response, "the response"))
    survey = survey.in_order_of(y)
    cells = tabulate(right, survey, batches)
    area_map = None if neighbors is None else graph(neighbors, survey.ids)
    return BinarySurvey(survey, y, cells, area_map)


def with_batches(
    design: FloatArray, cells: Cells, cauchy_scale: float
) -> tuple[FloatArray, list[blocks.Block]]:
    """The design with a column for each category of each batch, and their blocks."""
    sizes = {name: int(category.max()) + 1 for name, category in cells.batches.items()}
    arguments.few_effects("effects=", sum(sizes.values()), "Is one an id?")
    priors = []
    for name, category in cells.batches.items():
        size = sizes[name]
        arguments.fits_in_memory("The design matrix", category.size, size, "Use fewer cells.")
        design = np.hstack([design, np.eye(size)[category]])
        sampled_categories = np.unique(category[cells.of_respondent]).size
        sd = blocks.half_cauchy(f"{name}_sd", cauchy_scale, has_mean=sampled_categories > 3)
        priors.append(blocks.independent(size, sd))
    return design, priors


def with_space(
    design: FloatArray, area: IntArray, area_map: Graph | None, cauchy_scale: float
) -> tuple[FloatArray, list[blocks.Block]]:
    """The design with a column for each area, and the spatial block, if there are neighbours."""
    if area_map is None:
        return design, []
    areas = area_map.links.shape[0]
    arguments.few_effects("A spatial effect", areas, "Leave it out, or fit each region by itself.")
    arguments.fits_in_memory("The design matrix", area.size, areas, "Use fewer cells.")
    block = blocks.car(area_map.links.toarray(), cauchy_scale)
    return np.hstack([design, np.eye(areas)[area]]), [block]


def population_of_cells(
    answers: BinarySurvey, design: FloatArray, rng: np.random.Generator
) -> Population:
    """One row of the design for each cell, whose size is known."""
    cells = answers.cells
    return Population(
        design=design,
        cell=np.arange(cells.area.size),
        known=cells.totals(answers.y) * answers.counted,
        unsampled=np.maximum(cells.count - cells.totals(), 0),
        cell_area=cells.area,
        cell_count=cells.count,
        areas=len(answers.survey.ids),
        seed=int(rng.integers(2**63)),
    )


def model_of_sample(
    population: Population,
    successes: FloatArray,
    trials: FloatArray,
    priors: Sequence[blocks.Block],
    cauchy_scale: float,
    cauchy_on: str = "sd",
) -> Model:
    """The model of those rows of the population that have respondents."""
    prior = blocks.half_cauchy if cauchy_on == "sd" else blocks.half_cauchy_variance
    sampled = trials > 0
    return Model(
        successes=successes[sampled],
        trials=trials[sampled],
        design=population.design[sampled],
        area=population.area[sampled],
        areas=population.areas,
        blocks=tuple(priors),
        area_sd=prior("area_sd", cauchy_scale),
    )
