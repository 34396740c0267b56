"""A table of respondents, and the table of the population that they stand for."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib._inputs import columns
from saelib._types import FloatArray, IntArray


@dataclass(frozen=True)
class Rows:
    """Rows that each belong to an area and have a size: a weight, or a count of people."""

    frame: pd.DataFrame
    area: IntArray
    """Position of each row's area in ``Survey.ids``."""
    size: FloatArray


@dataclass(frozen=True)
class Survey:
    """Respondents with a positive weight, and the population if there is one."""

    ids: pd.Index
    sample: Rows
    population: Rows | None

    def totals(self, rows: Rows, values: FloatArray | None = None) -> FloatArray:
        """Sum values, or count rows, within each area."""
        return np.bincount(rows.area, values, len(self.ids)).astype(float)

    def sorted_ids(self) -> pd.Index:
        return _ordered(self.ids)

    def in_order_of(self, y: FloatArray) -> "Survey":
        """With the areas in an order set by their numbers, so that relabelling changes nothing."""
        ours, everyone = self.sample, self.population or self.sample
        keys = [(everyone, everyone.size), (ours, y * ours.size), (ours, y), (ours, None)]
        order = np.lexsort([self.totals(*key).astype(np.float32) for key in keys])
        place = np.argsort(order)
        sample = replace(self.sample, area=place[self.sample.area])
        people = self.population and replace(self.population, area=place[self.population.area])
        return Survey(self.ids[order], sample, people)

    def overfull(self) -> list[str]:
        """A note if an area has more respondents than people, by more than rounding."""
        people = self.population
        if people is None:
            return []
        over = self.totals(self.sample) > self.totals(people, people.size) + 0.5
        return [f"There are more respondents than people in {some(self.ids[over])}."] * bool(
            over.any()
        )

    def upside_down(self) -> list[str]:
        """A note if the weights are at most one, and their inverses add up to the population."""
        if self.population is None or not self.sample.size.min() < self.sample.size.max() <= 1:
            return []
        if not 2 / 3 < np.sum(1 / self.sample.size) / self.population.size.sum() < 3 / 2:
            return []
        return [
            "The weights look like inclusion probabilities, since their inverses add up to about "
            "the population. If they are, give one over them instead."
        ]

    def mismatches(self, population: Rows) -> list[str]:
        """Signs that the weights and the counts do not describe the same people."""
        counts, respondents = self.totals(population, population.size), self.totals(self.sample)
        notes = []
        if not counts[respondents > 0].sum() / 2 < self.sample.size.sum() < 2 * counts.sum():
            notes.append(
                f"The weights sum to {self.sample.size.sum():,.0f} and the counts to "
                f"{counts.sum():,.0f}. This method needs weights that are inverse probabilities, "
                "not rescaled ones."
            )
        return notes


def survey(
    data: pd.DataFrame,
    area: str,
    weights: str | None,
    population: pd.DataFrame | None,
    count: str | None,
) -> Survey:
    frame = columns.table(data)
    size = _sizes(frame, weights, "weights")
    sampled = columns.ids(columns.column(frame, area, "area"))
    used = size > 0
    if population is None:
        ids = _ordered(sampled)
        return Survey(ids, Rows(frame[used], ids.get_indexer(sampled[used]), size[used]), None)

    cells = columns.table(population, "population")
    cells.index = cells.index.rename("population row")
    listed = columns.ids(columns.column(cells, area, "area in population"))
    ids = _ordered(listed)
    people = Rows(cells, ids.get_indexer(listed), _sizes(cells, count, "count in population"))
    where = columns.positions(sampled[used], ids, "data", "population")
    found = Survey(ids, Rows(frame[used], where, size[used]), people)
    totals = pd.Series(found.totals(people, people.size), ids.rename("area"), name=count)
    columns.refuse(totals, totals == 0, "sums to zero", "Drop the areas where nobody lives.")
    return found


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
