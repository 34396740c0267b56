"""Signs that a population table's covariates are not of the same kind as the respondents'."""

from typing import NamedTuple

import numpy as np

from saelib._errors import some
from saelib._types import FloatArray, IntArray


class Table(NamedTuple):
    """Rows of a design matrix, each with its area and the people whom it stands for."""

    design: FloatArray
    area: IntArray
    people: FloatArray

    def within_areas(self) -> FloatArray:
        """Each column's variance about its areas' means."""
        totals = np.maximum(np.bincount(self.area, self.people), 1e-300)
        centred = (
            x - (np.bincount(self.area, self.people * x) / totals)[self.area] for x in self.design.T
        )
        return np.array([np.average(x**2, weights=self.people) for x in centred])


def averaged(names: list[str], sample: Table, population: Table) -> list[str]:
    """Columns that vary within areas among the respondents, but hardly in the population."""
    ours, theirs = sample.within_areas(), population.within_areas()
    varies = ours > 1e-18 * np.abs(sample.design).max(axis=0) ** 2
    # A rare category can be oversampled, so zeros and ones must not vary at all.
    indicator = np.isin(population.design, (0, 1)).all(axis=0)
    flat = varies & (theirs < np.where(indicator, 1e-18, ours / 5))
    return [name for name, is_flat in zip(names, flat, strict=True) if is_flat]


def out_of_range(names: list[str], sample: Table, population: Table) -> list[str]:
    """A note if the population's mean of a column is nowhere near the sample."""
    ours, theirs = (np.average(x.design, axis=0, weights=x.people) for x in (sample, population))
    reach = 2 * np.ptp(sample.design[sample.people > 0], axis=0) + 1e-9 * np.abs(theirs)
    if not (far := np.abs(theirs - ours) > reach).any():
        return []
    return [
        f"The population's {some(np.array(names)[far])} is far outside the sample's range. It "
        "must be in the same unit, and not a total."
    ]
