"""A table of respondents, and the table of the population that they stand for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from saelib._errors import InputError
from saelib._types import BoolArray, FloatArray, IntArray
from saelib.inference.survey_design import SurveyDesign
from saelib.inputs import columns

_NOT_LISTED = (
    "The tables may cover different places, or use the boundaries of different years. If the ids "
    "are right, add those areas to the population, or drop their respondents."
)


@dataclass(frozen=True)
class Rows:
    """Rows that each belong to an area and have a size: a weight, or a count of people."""

    frame: pd.DataFrame
    area: IntArray
    """Position of each row's area in ``Survey.ids``."""
    size: FloatArray
    """Always positive."""
    size_column: str | None
    empty: pd.DataFrame
    """The rows whose size is zero, which count for nothing."""


@dataclass(frozen=True)
class Survey:
    """The respondents, and the population if there is one."""

    ids: pd.Index
    sample: Rows
    population: Rows | None
    design: SurveyDesign | None = None
    """Its strata and clusters, if the user has stated them."""

    def totals(self, rows: Rows, values: FloatArray | None = None) -> FloatArray:
        """Sum values, or count rows, within each area."""
        return np.bincount(rows.area, values, len(self.ids)).astype(float)

    @property
    def weights(self) -> FloatArray:
        """Each respondent's survey weight."""
        return self.sample.size

    @property
    def everyone(self) -> Rows:
        """The population, for the models that cannot do without one."""
        assert self.population is not None
        return self.population

    @cached_property
    def respondents(self) -> FloatArray:
        """The number in each area."""
        return self.totals(self.sample)

    @cached_property
    def people(self) -> FloatArray:
        """Each area's count in the population."""
        return self.totals(self.everyone, self.everyone.size)

    @property
    def people_in_sampled_areas(self) -> float:
        return float(self.people[self.respondents > 0].sum())

    @cached_property
    def is_listed(self) -> BoolArray:
        """For each area, whether it gets an estimate: all but those that a census leaves out."""
        if self.population is None:
            return np.ones(len(self.ids), bool)
        return self.people > 0

    def sorted_ids(self) -> pd.Index:
        return _ordered(self.ids[self.is_listed])

    def in_order_of(self, y: FloatArray) -> "Survey":
        """With the areas in an order set by their numbers, so that relabelling changes nothing."""
        sample = self.sample
        population = self.everyone
        weighted_total = self.totals(sample, y * self.weights)
        keys = [self.people, weighted_total, self.totals(sample, y), self.respondents]
        # In single precision, so that the order in which rows were added up cannot break a tie.
        order = np.lexsort([key.astype(np.float32) for key in keys])
        place = np.argsort(order)
        return replace(
            self,
            ids=self.ids[order],
            sample=replace(sample, area=place[sample.area]),
            population=replace(population, area=place[population.area]),
        )


def checked_survey(
    data: pd.DataFrame,
    area: str,
    weights: str | None,
    population: pd.DataFrame | None,
    count: str | None,
    *,
    may_list_some_areas: bool = False,
) -> Survey:
    """Both tables, checked. Unless ``may_list_some_areas``, the population has each sampled one."""
    frame = columns.table(data)
    weight = _sizes(frame, weights, "weights")
    sampled = columns.ids(columns.column(frame, area, "area"))
    if population is None:
        ids = _ordered(sampled)
        return Survey(ids, _rows(frame, ids.get_indexer(sampled), weight, weights), None)

    cells = columns.table(population, "population")
    cells.index = cells.index.rename("population row")
    listed = columns.ids(columns.column(cells, area, "area in population"))
    size = _sizes(cells, count, "count in population")
    ids = _ordered(listed)
    place = ids.get_indexer(listed)
    totals = pd.Series(np.bincount(place, size), ids.rename("area"), name=count)
    columns.refuse(totals, totals == 0, "sums to zero", "Drop the areas where nobody lives.")

    with_respondents = _ordered(sampled[weight > 0])
    if may_list_some_areas and _lists_some_areas(ids, with_respondents):
        ids = ids.append(with_respondents[~with_respondents.isin(ids)])
    columns.positions(with_respondents, ids, "data", "population", _NOT_LISTED)
    sample = _rows(frame, ids.get_indexer(sampled), weight, weights)
    return Survey(ids, sample, _rows(cells, place, size, count))


def _rows(frame: pd.DataFrame, area: IntArray, size: FloatArray, name: str | None) -> Rows:
    kept = size > 0
    if kept.all():
        return Rows(frame, area, size, name, empty=frame.iloc[:0])
    return Rows(frame[kept], area[kept], size[kept], name, empty=frame[~kept])


def _lists_some_areas(listed: pd.Index, sampled: pd.Index) -> bool:
    """Whether a census leaves sampled areas out, rather than having them under other ids.

    An area whose id has changed is missing from each table under one name, so it leaves about as
    many listed areas without respondents as sampled areas without people.
    """
    unlisted = sampled[~sampled.isin(listed)]
    unsampled = listed[~listed.isin(sampled)]
    if not 2 * len(unsampled) < len(unlisted) < len(sampled):
        return False
    is_misread = columns.bare(unlisted).isin(columns.bare(listed)).any()
    return not is_misread


def _sizes(frame: pd.DataFrame, name: str | None, role: str) -> FloatArray:
    if name is None:
        return np.ones(len(frame))
    values = columns.column(frame, name, role)
    size = columns.numbers(values, "Supply it, or put zero where a row should count for nothing.")
    columns.refuse(values, size < 0, "is negative", "It must be zero or more.")
    if not size.any():
        raise InputError(f"Column {name!r} is zero in every row.")
    return size


def _ordered(ids: pd.Index) -> pd.Index:
    distinct = ids.unique()
    return distinct.sort_values(key=(lambda x: x.map(str)) if distinct.dtype == object else None)
