"""Setting up a nested-error model, and reporting its parameters."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from saelib._errors import InputError
from saelib._types import FloatArray
from saelib.inference import summaries
from saelib.inputs import agreement, columns, formula, likeness, stacking
from saelib.inputs.factors import Factors
from saelib.inputs.units import Survey, survey
from saelib.models.nested_error import eblup as nested
from saelib.models.nested_error.poverty import Census
from saelib.results.fit import frame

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
    terms: Factors
    covariates: pd.DataFrame
    """Those of the respondents, and under them those of the population."""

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

    def averaged(self) -> list[str]:
        """The columns of the design for which the population seems to hold means."""
        listed = self.census.design[: len(self.covariates) - self.y.size]
        return [
            name
            for name, ours, theirs in zip(self.names, self.design.T, listed.T, strict=True)
            if self._holds_means(ours, theirs)
        ]

    def not_linear_in_means(self) -> list[str]:
        """The terms whose means cannot be computed from the population's means of columns."""
        if not self.averaged():
            return []
        area = self.survey.sample.area
        ours = self.covariates.iloc[: self.y.size].reset_index(drop=True)
        theirs = self.covariates.iloc[self.y.size :]
        flattened = ours.copy()
        for name in ours:
            if ours[name].dtype.kind in "if":
                if self._holds_means(ours[name].to_numpy(float), theirs[name].to_numpy(float)):
                    flattened[name] = ours[name].groupby(area).transform("mean")
            elif theirs[name].groupby(self.census.area[: len(theirs)]).nunique().max() == 1:
                flattened[name] = ours[name].groupby(area).transform("first")
        return self.terms.not_linear(ours, flattened)

    def people(self) -> tuple[FloatArray, list[str]]:
        """Each area's count, which is never below its respondents, and any notes."""
        counts = np.bincount(self.census.area, self.census.count)
        respondents = self.survey.totals(self.survey.sample)
        notes = agreement.notes(self.survey, self.terms.columns) + agreement.overfull(self.survey)
        return np.maximum(counts, respondents), notes

    def _holds_means(self, ours: FloatArray, theirs: FloatArray) -> bool:
        sample, population = self.survey.sample, self.survey.population
        assert population is not None
        respondents = likeness.Column(pd.Series(ours), sample.area, sample.size)
        return likeness.holds_means(
            respondents.where(self.survey.is_listed[sample.area]),
            likeness.Column(pd.Series(theirs), population.area, population.size),
        )


def problem(
    model: str,
    data: pd.DataFrame,
    area: str,
    weights: str | None,
    population: pd.DataFrame,
    count: str | None,
) -> Problem:
    response, right = formula.parse(model)
    found = survey(
        data, area, weights, columns.required(population), count, may_list_some_areas=True
    )
    values = columns.column(found.sample.frame, response, "the response")
    y = columns.numbers(values, "Drop those rows, and reweight the rest.")
    found = found.in_order_of(y)
    terms, covariates = stacking.covariates(right, found)
    factors = terms.values(covariates)
    in_sample = np.arange(len(covariates)) < y.size
    is_listed = found.is_listed[found.ids.get_indexer(covariates.index)]
    stacking.refuse_lone_categories(factors, in_sample, ~in_sample, is_listed)
    design = formula.design(right, factors, covariates.index)
    ours, theirs = np.split(design.matrix, [y.size])
    census = _census(found, ours, theirs)
    return Problem(found, y, ours, census, design.names, values, terms, covariates)


def _census(found: Survey, ours: FloatArray, theirs: FloatArray) -> Census:
    """The population's rows. An area that it leaves out is predicted, and then not reported."""
    sample, population = found.sample, found.population
    assert population is not None
    unlisted = ~found.is_listed[sample.area]
    if not unlisted.any():
        return Census(theirs, population.area, population.size)
    return Census(
        np.vstack([theirs, ours[unlisted]]),
        np.append(population.area, sample.area[unlisted]),
        np.append(population.size, np.full(unlisted.sum(), 2.0)),  # any count above one will do
    )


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
