"""What a fit keeps in order to poststratify."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from saelib._types import FloatArray, IntArray
from saelib.inference import summaries
from saelib.inputs import arguments, cells
from saelib.inputs.units import Rows
from saelib.results.fit import frame


@dataclass(frozen=True)
class Predictor:
    """Summarises any grouping of the population's cells, which hold ``count`` people each."""

    means: Callable[[IntArray, FloatArray], FloatArray]
    """From each cell's group and each group's people, draws (down) of the groups' means."""
    draws: int
    population: Rows
    cell_of_row: IntArray
    count: FloatArray
    level: float
    categories: pd.Index | None = None
    """If there are some, each group has a run of columns: one share for each."""

    def drawn(self, group: IntArray, groups: int) -> tuple[FloatArray, FloatArray]:
        width = 1 if self.categories is None else len(self.categories)
        arguments.fits_in_memory("The draws", self.draws, groups * width, "Ask for fewer groups.")
        count = np.bincount(group, self.count, groups).astype(float)
        return self.means(group, np.where(count > 0, count, np.nan)), count.repeat(width)

    def __call__(self, by: Any) -> pd.DataFrame:
        table = pd.concat([self.population.frame, self.population.empty], ignore_index=True)
        group, labels = cells.groups(table, self.cell_of_row, by, self.count.size)
        means, count = self.drawn(group, len(labels))
        if self.categories is not None:
            pairs = labels.to_frame().merge(self.categories.to_frame(name=object()), how="cross")
            labels = pd.MultiIndex.from_frame(pairs, names=[*labels.names, self.categories.name])
        return frame(summaries.of_draws(means, self.level), labels).assign(count=count)
