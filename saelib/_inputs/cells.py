"""Poststratification cells: the people who share an area and every covariate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib._inputs import columns, formula, likeness
from saelib._inputs.units import Rows, Survey
from saelib._types import FloatArray, IntArray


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
            f"{some(distinct)}. Recode it, as in data[{values.name!r}] == {distinct[0]!r}."
            + otherwise
        )
    return values.to_numpy(dtype=float)


def covariates(right: Any, survey: Survey, population: Rows) -> pd.DataFrame:
    """The checked covariates of the respondents, and under them those of the population."""
    sample = survey.sample
    ours, theirs = (
        formula.covariates(right, rows.frame, np.ones(len(rows.frame), bool), name)
        for rows, name in [(sample, "data"), (population, "population")]
    )
    stacked = {name: _stacked(ours[name], theirs[name]) for name in ours}
    area = np.append(sample.area, population.area)
    table = pd.DataFrame(stacked, pd.RangeIndex(area.size))
    peopled = np.append(sample.size, population.size) > 0
    for name in formula.categorical(right, table):
        _same_levels(name, table[name], sample.area.size, peopled)
    if sample.area.size > population.size.sum() + 0.5:
        raise InputError(
            f"There are {sample.area.size:,} respondents but the population's counts sum to "
            f"{population.size.sum():,.6g}. The counts must be people, not shares or thousands."
        )
    return table.set_axis(survey.ids[area].rename("area"))


def cells(right: Any, survey: Survey, population: Rows, batches: Sequence[list[Any]] = ()) -> Cells:
    """Cells in an order that does not depend on the order of anyone's rows."""
    table, area = (
        covariates(right, survey, population),
        np.append(survey.sample.area, population.area),
    )
    codes = {
        ":".join(map(str, batch)): shared_groups(survey, batch, "effects")[0] for batch in batches
    }
    keys = [area, *codes.values(), *table.columns]
    cell = table.reset_index(drop=True).groupby(keys, observed=True).ngroup().to_numpy()
    first = np.unique(cell, return_index=True)[1]
    of_respondent, of_row = np.split(cell, [survey.sample.area.size])
    count = np.bincount(of_row, population.size, first.size).astype(float)
    design = formula.design(right, table.iloc[first])
    of_cell = {name: values[first] for name, values in codes.items()}
    return Cells(design, area[first], of_respondent, of_row, count, of_cell)


def shared_groups(survey: Survey, within: list[Any], role: str) -> tuple[IntArray, pd.Index]:
    """The group, by these columns, of each respondent and then each row of the population."""
    assert survey.population is not None
    keys = {}
    for name in within:
        ours, theirs = (
            columns.ids(columns.column(rows.frame, name, f"{role}, in {source}"))
            for rows, source in [(survey.sample, "data"), (survey.population, "population")]
        )
        columns.positions(
            ours,
            theirs.unique(),
            f"data's {name!r}",
            "population",
            "Spell each the same way in both.",
        )
        keys[name] = ours.append(theirs)
    pool, labels = pd.factorize(pd.MultiIndex.from_arrays(list(keys.values())), sort=True)
    return pool, labels.get_level_values(0) if len(keys) == 1 else labels


def overfull(cells: Cells, ids: pd.Index) -> list[str]:
    """A note if cells have more respondents than people, by more than rounding."""
    respondents, notes = cells.totals(), []
    absent = (respondents > 0) & (cells.count == 0)
    if absent.any():
        notes.append(
            f"{respondents[absent].sum():,.0f} respondents, in "
            f"{some(ids[np.unique(cells.area[absent])])}, "
            "have covariates that nobody in the population table has. They inform the model, but "
            "their answers are not counted as known. Numbers must be equal in both tables to match."
        )
    if (over := (respondents > cells.count + 0.5) & ~absent).any():
        notes.append(
            f"{over.sum():,} cells have more respondents than the population table has people, in "
            f"{some(ids[np.unique(cells.area[over])])}. Each keeps its count, at its respondents' "
            "own rate. If there are many, the two tables do not describe the same people."
        )
    return notes


def unlike(cells: Cells) -> list[str]:
    """Notes for a model that predicts cells without matching the respondents to them."""
    names = cells.design.names
    both = [
        likeness.Table(cells.design.matrix, cells.area, n) for n in (cells.totals(), cells.count)
    ]
    notes = likeness.out_of_range(names, *both)
    if flat := likeness.averaged(names, *both):
        notes.append(
            f"The population seems to hold means of {some(flat)}. That biases the estimates, "
            "unless the model is linear in them: give one row for each cell or person."
        )
    return notes


def groups(frame: pd.DataFrame, cell: IntArray, by: Any, size: int) -> tuple[IntArray, pd.Index]:
    """The group of each of ``size`` cells, and the groups' labels."""
    names = (
        []
        if by is None or (isinstance(by, list | tuple) and not len(by))
        else columns.names("by", by)
    )
    group = np.zeros(size, dtype=int)
    if not names:
        return group, pd.Index(["all"])
    for name in names:
        values = columns.column(frame, name, "by, in population")
        columns.refuse(values, values.isna(), "is missing", "Give every row a group.")
    grouped = frame.groupby(list(dict.fromkeys(names)), observed=True)
    of_row = grouped.ngroup().to_numpy()
    group[cell] = of_row
    if (group[cell] != of_row).any():
        raise InputError(
            f"by={by!r} divides cells that the model cannot tell apart. Group by the area, by "
            "covariates if the model has any, or by columns that these determine."
        )
    return group, grouped.size().index


def _stacked(ours: pd.Series, theirs: pd.Series) -> Any:
    if (ours.dtype == "category") != (theirs.dtype == "category"):
        raise InputError(
            f"Column {ours.name!r} holds categories in one of data and population and numbers in "
            "the other. Give it the same type in both."
        )
    if ours.dtype != "category":
        return np.append(ours, theirs)
    pair = [values.array.as_unordered().rename_categories(_label) for values in (ours, theirs)]
    return pd.api.types.union_categoricals(pair)


def _label(level: object) -> str:
    """One spelling for 1, 1.0 and "1"."""
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)


def _same_levels(name: str, values: pd.Series, respondents: int, peopled: np.ndarray) -> None:
    in_sample = np.arange(len(values)) < respondents
    levels = {"data": set(values[in_sample].unique())}
    levels["population"] = set(values[~in_sample & peopled].unique())
    for here, there in [("population", "data"), ("data", "population")]:
        if lone := levels[here] - levels[there]:
            raise InputError(
                f"Column {name!r} has the category {some(sorted(lone))} in {here} but not in "
                f"{there}. Spell it the same way in both, or merge it with another."
            )
