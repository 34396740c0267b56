"""Poststratification cells: the people who share an area and every covariate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib._types import FloatArray, IntArray
from saelib.inputs import columns, formula, likeness, stacking
from saelib.inputs.units import Survey

_YES = {"yes", "y", "true", "t", "1", "1.0"}
_NO = {"no", "n", "false", "f", "0", "0.0"}


@dataclass(frozen=True)
class Cells:
    """Every cell that occurs in the sample or in the population."""

    design: formula.Design
    area: IntArray
    of_respondent: IntArray
    of_population_row: IntArray
    count: FloatArray
    batches: dict[str, IntArray]
    """Each cell's category in each batch of random effects."""
    covariates: list[Any]
    groupings: list[Any]
    """The columns that the formula reads, and those that make the batches."""

    def totals(self, values: FloatArray | None = None) -> FloatArray:
        """Sum values, or count respondents, within each cell."""
        return np.bincount(self.of_respondent, values, self.area.size).astype(float)


def binary(values: pd.Series, otherwise: str = "") -> FloatArray:
    """A yes-or-no response as zeros and ones."""
    columns.refuse(values, values.isna(), "is missing", "Drop those rows, and reweight the rest.")
    distinct = values.drop_duplicates().tolist()
    if not set(distinct) <= {0, 1}:
        if set(distinct) & set(columns.CENSUS_SENTINELS):
            columns.numbers(values)
        raise InputError(
            f"Column {values.name!r} must hold 0 and 1, or False and True, but holds "
            f"{some(distinct)}. {_recode(values.name, distinct)}{otherwise}"
        )
    return values.to_numpy(dtype=float)


def _recode(name: object, answers: list[Any]) -> str:
    """Advice that names the answer meaning yes only if there can be no doubt of it."""
    words = {str(answer).strip().lower(): answer for answer in answers}
    others = [word for word in words if word not in _NO]
    if len(words) == len(answers) and len(others) == 1 and others[0] in _YES:
        return f"Recode it, as in data[{name!r}] == {words[others[0]]!r}."
    advice = f"Recode it, as in data[{name!r}] == yes, where yes is the answer whose rate you want."
    if len(answers) > 2:
        advice += " First drop any refusals and don't-knows, or they will count as no."
    return advice


def tabulate(right: Any, survey: Survey, batches: Sequence[list[Any]] = ()) -> Cells:
    """The cells of a formula's right-hand side, in an order that does not depend on any rows'."""
    # Each of these runs over the respondents, and then over the rows of the population.
    terms, covariates = stacking.covariates(right, survey)
    area = np.append(survey.sample.area, survey.everyone.area)
    categories = {}
    for batch in batches:
        name = ":".join(map(str, batch))
        categories[name], _ = shared_groups(survey, batch, "effects")
    keys = [area, *categories.values(), *covariates.columns]
    cell = covariates.reset_index(drop=True).groupby(keys, observed=True).ngroup().to_numpy()

    _, first = np.unique(cell, return_index=True)  # one row that stands for each cell
    of_respondent, of_population_row = np.split(cell, [survey.sample.area.size])
    count = np.bincount(of_population_row, survey.everyone.size, first.size).astype(float)
    is_sampled = np.bincount(of_respondent, minlength=first.size) > 0
    values = terms.values(covariates.iloc[first])
    stacking.refuse_lone_categories(values, is_sampled, count > 0, survey.is_listed[area[first]])
    return Cells(
        design=formula.design(right, values, covariates.index[first]),
        area=area[first],
        of_respondent=of_respondent,
        of_population_row=of_population_row,
        count=count,
        batches={name: category[first] for name, category in categories.items()},
        covariates=terms.columns,
        groupings=[name for batch in batches for name in batch],
    )


def shared_groups(survey: Survey, within: list[Any], role: str) -> tuple[IntArray, pd.Index]:
    """The group, by these columns, of each respondent and then each row of the population."""
    population = survey.everyone
    keys = {}
    for name in within:
        in_sample = columns.column(survey.sample.frame, name, f"{role}, in data")
        in_population = columns.column(population.frame, name, f"{role}, in population")
        sampled = columns.ids(stacking.snapped(in_sample, in_population))
        listed = columns.ids(in_population)
        listed_as_empty = columns.ids(columns.column(population.empty, name, role).dropna())
        known = listed.unique().append(listed_as_empty).unique()
        remedy = "Spell each the same way in both."
        columns.positions(sampled, known, f"data's {name!r}", "population", remedy)
        keys[name] = sampled.append(listed)
    group, labels = pd.factorize(pd.MultiIndex.from_arrays(list(keys.values())), sort=True)
    if len(keys) == 1:
        labels = labels.get_level_values(0)
    return group, labels


def overfull(cells: Cells, ids: pd.Index) -> list[str]:
    """A note if cells have more respondents than people, by more than rounding."""
    respondents = cells.totals()
    notes = []
    absent = (respondents > 0) & (cells.count == 0)
    if absent.any():
        notes.append(
            f"{respondents[absent].sum():,.0f} respondents, in "
            f"{some(ids[np.unique(cells.area[absent])])}, "
            "have covariates that nobody in the population table has. They inform the model, but "
            "their answers are not counted as known. Numbers must be equal in both tables to match."
        )
    over = (respondents > cells.count + 0.5) & ~absent
    if over.any():
        notes.append(
            f"{over.sum():,} cells have more respondents than the population table has people, in "
            f"{some(ids[np.unique(cells.area[over])])}. Each keeps its count, at its respondents' "
            "own rate. If there are many, the two tables do not describe the same people."
        )
    return notes


def means_for_people(cells: Cells, weights: FloatArray) -> list[str]:
    """A note for a model that predicts cells without matching the respondents to them."""
    averaged = []
    for name, values in zip(cells.design.names, cells.design.matrix.T, strict=True):
        population = likeness.Column(values, cells.area, cells.count)
        own = values[cells.of_respondent]
        sample = likeness.Column(own, cells.area[cells.of_respondent], weights)
        if likeness.holds_means(sample, population.where(cells.count > 0)):
            averaged.append(name)
    if not averaged:
        return []
    return [
        f"The population seems to hold means of {some(averaged)}. That biases the estimates, "
        "unless the model is linear in them: give one row for each cell or person."
    ]


def groups(frame: pd.DataFrame, cell: IntArray, by: Any, size: int) -> tuple[IntArray, pd.Index]:
    """The group of each of ``size`` cells, and the groups' labels.

    The rows of ``frame`` beyond those of ``cell`` hold nobody, and only add labels.
    """
    group = np.zeros(size, dtype=int)
    if by is None or (isinstance(by, list | tuple) and not by):
        return group, pd.Index(["all"])
    names = columns.names("by", by)
    keys = [columns.column(frame, name, "by, in population") for name in dict.fromkeys(names)]
    for key in keys:
        peopled = key.iloc[: cell.size]
        columns.refuse(peopled, peopled.isna(), "is missing", "Give every row a group.")
    grouped = frame.groupby(keys, observed=True)
    of_row = grouped.ngroup().to_numpy()[: cell.size].astype(int)
    group[cell] = of_row
    if (group[cell] != of_row).any():
        raise InputError(
            f"by={by!r} divides cells that the model cannot tell apart. Group by the area, by "
            "covariates if the model has any, or by columns that these determine."
        )
    return group, grouped.size().index
