"""What a model of respondents keeps, to estimate other groups of people than the areas."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from saelib._types import FloatArray, IntArray
from saelib.inference import summaries
from saelib.inputs import arguments, cells
from saelib.inputs.units import Rows
from saelib.results.tables import frame


@dataclass(frozen=True, kw_only=True)
class Poststratifier:
    """Summarises any grouping of the population's cells, which hold ``count`` people each."""

    group_means: Callable[[IntArray, int], FloatArray]
    """From each cell's group and the number of groups, draws (down) of the groups' means."""
    draws: int
    population: Rows
    cell_of_row: IntArray
    count: FloatArray
    level: float
    categories: pd.Index | None = None
    """If there are some, each group has a run of columns: one share for each."""

    def __call__(self, by: Any) -> pd.DataFrame:
        rows = pd.concat([self.population.frame, self.population.empty], ignore_index=True)
        group, labels = cells.groups(rows, self.cell_of_row, by, self.count.size)
        groups = len(labels)
        people = np.bincount(group, self.count, groups).astype(float)
        if self.categories is not None:
            labels = _each_with_each(labels, self.categories)
            people = people.repeat(len(self.categories))
        arguments.fits_in_memory("The draws", self.draws, len(labels), "Ask for fewer groups.")
        summary = summaries.of_draws(self.group_means(group, groups), self.level)
        return frame(summary, labels).assign(count=people)


def _each_with_each(labels: pd.Index, categories: pd.Index) -> pd.MultiIndex:
    unique_name = object()  # the categories may be named as one of the groupings is
    pairs = labels.to_frame().merge(categories.to_frame(name=unique_name), how="cross")
    return pd.MultiIndex.from_frame(pairs, names=[*labels.names, categories.name])
