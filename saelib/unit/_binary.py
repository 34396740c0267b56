"""Setting up a model of a yes-or-no answer: what the three logistic models share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from saelib._errors import InputError
from saelib._inputs import cells, columns, options
from saelib._inputs.formula import MOST_COLUMNS, Design
from saelib._inputs.graphs import adjacency
from saelib._inputs.units import Rows, Survey, survey
from saelib._types import FloatArray, IntArray, Seed
from saelib.engines import blocks
from saelib.engines.poststratify import Population


@dataclass(frozen=True)
class Settings:
    """The arguments that the models have in common, checked."""

    method: str
    level: float
    coefficient_variance: float
    cauchy_scale: float
    draws: int
    burn_in: int
    seed: Seed

    def __post_init__(self) -> None:
        options.one_of("method", self.method, ("bayes", "gibbs"))
        options.interval_level(self.level)
        options.positive("coefficient_variance", self.coefficient_variance)
        options.positive("cauchy_scale", self.cauchy_scale)
        options.two_chains(self.draws, self.burn_in)


@dataclass(frozen=True)
class Problem:
    """A binary survey with its population. Its areas are in an order set by their numbers alone."""

    survey: Survey
    population: Rows
    y: FloatArray
    cells: cells.Cells
    settings: Settings
    rng: np.random.Generator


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
) -> Problem:
    columns.table(population, "population")
    found = survey(data, area, weights, population, count)
    y = cells.binary(columns.column(found.sample.frame, response, "the response"))
    found = found.in_order_of(y)
    assert found.population is not None
    table = cells.cells(right, found, found.population)
    return Problem(found, found.population, y, table, settings, options.generator(settings.seed))


def scaled(
    design: Design, respondents: FloatArray, standardize: bool
) -> tuple[FloatArray, FloatArray]:
    """The design with numeric columns standardised over the sample, and the matrix used."""
    change = np.eye(len(design.names))
    for j, (name, values) in enumerate(zip(design.names, design.matrix.T, strict=True)):
        indicator = name == "Intercept" or ("[" in name and np.isin(values, (0, 1)).all())
        if indicator or not standardize:
            continue
        if np.ptp(values[respondents > 0]) == 0:
            raise InputError(f"{name!r} is the same for every respondent. Remove it.")
        mean = np.average(values, weights=respondents)
        change[j, j] = np.average((values - mean) ** 2, weights=respondents) ** -0.5
        if "Intercept" in design.names:
            change[design.names.index("Intercept"), j] = -mean * change[j, j]
    return design.matrix @ change, change


def with_space(
    design: FloatArray, area: IntArray, neighbors: object, given: Problem
) -> tuple[FloatArray, list[blocks.Block]]:
    """The design with a column for each area, and the spatial block, if there are neighbours."""
    if neighbors is None:
        return design, []
    ids = given.survey.ids
    if len(ids) > MOST_COLUMNS // 4:
        raise InputError(
            f"A spatial effect for respondents is limited to {MOST_COLUMNS // 4} areas, and there "
            f"are {len(ids):,}. Leave out neighbors, or fit each region by itself."
        )
    options.fits_in_memory("The design matrix", area.size, len(ids), "Use fewer cells.")
    block = blocks.car(adjacency(neighbors, ids).toarray(), given.settings.cauchy_scale)
    return np.hstack([design, np.eye(len(ids))[area]]), [block]


def known_cells(given: Problem, design: FloatArray, shift: Any = None) -> Population:
    """Cells of known size. One with too many respondents keeps its count, at their rate."""
    table = given.cells
    respondents = table.totals()
    known = table.totals(given.y) * np.minimum(table.count / np.maximum(respondents, 1), 1)
    return Population(design, table.area, known, np.maximum(table.count - respondents, 0), shift)
