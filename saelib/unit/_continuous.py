"""Setting up a nested-error model, and reporting its parameters."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from saelib._errors import InputError
from saelib._fit import frame
from saelib._inputs import cells, columns, formula, likeness
from saelib._inputs.units import Survey, survey
from saelib._types import FloatArray
from saelib.engines import nested, summaries
from saelib.engines.poverty import Census

ZERO_VARIANCE = (
    "The area variance is estimated at zero, so the areas differ only through their covariates."
)


@dataclass(frozen=True)
class Problem:
    """Respondents and population under one design matrix."""

    survey: Survey
    y: FloatArray
    design: FloatArray
    census: Census
    names: list[str]
    response: pd.Series

    def sample(self, y: FloatArray, spare: int) -> nested.Sample:
        """For this form of the response, if it can tell the two variances apart."""
        found = nested.Sample(self.design, y, self.survey.sample.area, len(self.survey.ids))
        sampled = found.sizes > 0
        rows = np.vstack([found.means[sampled], found.within])[:, :-1]
        formula.refuse_collinear(rows, self.names)
        scale = np.append(np.linalg.norm(self.design, axis=0), np.linalg.norm(y) or 1)
        ranks = [np.linalg.matrix_rank((found.within / scale)[:, :k], 1e-11) for k in (-1, None)]
        if ranks[0] == ranks[1]:
            raise InputError(
                f"Within areas, nothing of {self.response.name!r} is left unexplained. The model "
                "needs areas with several respondents who differ. For a table of one row an area, "
                "use fay_herriot."
            )
        if sampled.sum() < (least := len(self.names) - ranks[0] + spare):
            raise InputError(
                f"This fit needs {least} areas with respondents, and there are {sampled.sum()}. "
                "Each area-level covariate takes one, and 'bayes' two more than 'reml'."
            )
        return found

    @property
    def tables(self) -> tuple[list[str], likeness.Table, likeness.Table]:
        sample = likeness.Table(self.design, self.survey.sample.area, np.ones(self.y.size))
        census = self.census
        return self.names, sample, likeness.Table(census.design, census.area, census.count)

    def averaged(self) -> list[str]:
        return likeness.averaged(*self.tables)

    def people(self) -> tuple[FloatArray, list[str]]:
        """Each area's count, which is never below its respondents, and any notes."""
        found = self.survey
        counts, seen = np.bincount(self.census.area, self.census.count), found.totals(found.sample)
        notes = found.upside_down() + found.overfull() + likeness.out_of_range(*self.tables)
        return np.maximum(counts, seen), notes


def problem(
    model: str,
    data: pd.DataFrame,
    area: str,
    weights: str | None,
    population: pd.DataFrame,
    count: str | None,
) -> Problem:
    response, right = formula.parse(model)
    found = survey(data, area, weights, columns.required(population), count)
    values = columns.column(found.sample.frame, response, "the response")
    y = columns.numbers(values, "Drop those rows, and reweight the rest.")
    found = found.in_order_of(y)
    assert found.population is not None
    design = formula.design(right, cells.covariates(right, found, found.population))
    ours, theirs = np.split(design.matrix, [y.size])
    census = Census(theirs, found.population.area, found.population.size)
    return Problem(found, y, ours, census, design.names, values)


def parameters(
    found: nested.Prediction, given: nested.Variances, names: list[str], level: float
) -> pd.DataFrame:
    summary = summaries.of_normal(
        np.append(found.beta, [given.area, given.unit]),
        np.append(found.covariance.diagonal(), given.covariance.diagonal()),
        level,
    )
    summary.lower[-2:] = np.maximum(summary.lower[-2:], 0)
    return named(summary, names)


def named(summary: summaries.Summary, names: list[str]) -> pd.DataFrame:
    return frame(summary, [*names, "area_variance", "unit_variance"]).rename_axis("parameter")
