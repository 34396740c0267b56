"""Setting up a model of a yes-or-no answer: what the three logistic models share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from saelib._types import FloatArray, IntArray
from saelib.inputs import arguments, cells, columns
from saelib.inputs.graphs import Graph, graph
from saelib.inputs.units import Rows, Survey, survey
from saelib.models.logistic import blocks
from saelib.models.logistic.posterior import Settings
from saelib.models.logistic.poststratify import Population


@dataclass(frozen=True)
class Problem:
    """A binary survey with its population. Its areas are in an order set by their numbers alone."""

    survey: Survey
    population: Rows
    y: FloatArray
    cells: cells.Cells
    settings: Settings
    rng: np.random.Generator
    graph: Graph | None


@dataclass(frozen=True)
class Plan:
    """One model's own part: what to fit, what to predict, and how to name its coefficients."""

    title: str
    successes: FloatArray
    trials: FloatArray
    blocks: list[blocks.Block]
    population: Population
    cell: IntArray
    names: list[str]
    restore: FloatArray
    """Takes the leading effects to the coefficients of the formula's own columns."""
    extra: dict[str, FloatArray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    why_slow: str = ""
    """A known cause, to be added if the chains do not converge."""


def problem(
    response: str,
    right: Any,
    data: pd.DataFrame,
    area: str,
    weights: str | None,
    population: pd.DataFrame,
    count: str | None,
    settings: Settings,
    neighbors: object = None,
    batches: Sequence[list[Any]] = (),
) -> Problem:
    found = survey(data, area, weights, columns.required(population), count)
    y = cells.binary(columns.column(found.sample.frame, response, "the response"))
    found = found.in_order_of(y)
    assert found.population is not None
    table = cells.cells(right, found, found.population, batches)
    rng = arguments.generator(settings.seed)
    area_map = None if neighbors is None else graph(neighbors, found.ids)
    return Problem(found, found.population, y, table, settings, rng, area_map)


def with_space(
    design: FloatArray, area: IntArray, given: Problem
) -> tuple[FloatArray, list[blocks.Block]]:
    """The design with a column for each area, and the spatial block, if there are neighbours."""
    if given.graph is None:
        return design, []
    ids = given.survey.ids
    arguments.few_effects(
        "A spatial effect", len(ids), "Leave it out, or fit each region by itself."
    )
    arguments.fits_in_memory("The design matrix", area.size, len(ids), "Use fewer cells.")
    block = blocks.car(given.graph.links.toarray(), given.settings.cauchy_scale)
    return np.hstack([design, np.eye(len(ids))[area]]), [block]


def with_batches(design: FloatArray, given: Problem) -> tuple[FloatArray, list[blocks.Block]]:
    """The design with a column for each category of each batch, and their blocks."""
    batches, found = given.cells.batches, []
    arguments.few_effects(
        "effects=", sum(int(x.max()) + 1 for x in batches.values()), "Is one an id?"
    )
    for name, category in batches.items():
        size, sampled = int(category.max()) + 1, np.unique(category[given.cells.of_respondent]).size
        arguments.fits_in_memory("The design matrix", category.size, size, "Use fewer cells.")
        design = np.hstack([design, np.eye(size)[category]])
        sd = blocks.half_cauchy(f"{name}_sd", given.settings.cauchy_scale, has_mean=sampled > 3)
        found.append(blocks.independent(size, sd))
    return design, found


def known_cells(given: Problem, design: FloatArray, shift: Any = None) -> Population:
    """Cells of known size."""
    table = given.cells
    known, others = table.totals(given.y) * counted(given), table.count - table.totals()
    return Population(design, table.area, known, np.maximum(others, 0), shift)


def counted(given: Problem) -> FloatArray:
    """What a respondent counts for: a cell with too many keeps its count, at their rate."""
    return np.minimum(given.cells.count / np.maximum(given.cells.totals(), 1), 1)
