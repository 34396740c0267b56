"""The respondents and the population under one design matrix, and what can be wrong with them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from saelib._errors import InputError
from saelib._types import FloatArray
from saelib.inputs import agreement, columns, formula, likeness, stacking
from saelib.inputs.factors import Factors
from saelib.inputs.units import Survey, checked_survey
from saelib.models.nested_error.sample import Census, Sample


@dataclass(frozen=True, kw_only=True)
class ContinuousSurvey:
    """A survey of a continuous answer, with its population."""

    survey: Survey
    response: pd.Series
    y: FloatArray
    design: FloatArray
    names: list[str]
    census: Census
    terms: Factors
    covariates: pd.DataFrame
    """Those of the respondents, and under them those of the population."""

    @property
    def people(self) -> FloatArray:
        """Each area's count, which is never below its respondents."""
        return np.maximum(self.census.people, self.survey.respondents)

    def notes(self) -> list[str]:
        return agreement.notes(self.survey, self.terms.columns) + agreement.overfull(self.survey)

    def sample(self, y: FloatArray, spare_areas: int) -> Sample:
        """For this form of the response, if it can tell the two variances apart."""
        sample = Sample(self.design, y, self.survey.sample.area, len(self.survey.ids))
        formula.refuse_collinear(sample.rows[:, :-1], self.names)

        lengths = np.append(np.linalg.norm(self.design, axis=0), np.linalg.norm(y) or 1)
        within = sample.within / lengths
        within_rank = np.linalg.matrix_rank(within[:, :-1], 1e-11)
        if np.linalg.matrix_rank(within, 1e-11) == within_rank:
            raise InputError(
                f"Within areas, nothing of {self.response.name!r} is left unexplained. The model "
                "needs areas with several respondents who differ. For a table of one row an area, "
                "use fay_herriot."
            )
        area_level_columns = len(self.names) - within_rank
        needed = area_level_columns + spare_areas
        sampled = sample.is_sampled.sum()
        if sampled < needed:
            raise InputError(
                f"This fit needs {needed} areas with respondents, and there are {sampled}. "
                "Each area-level covariate takes one, and 'bayes' two more than 'reml'."
            )
        return sample

    def averaged(self) -> list[str]:
        """The columns of the design for which the population seems to hold means."""
        listed = self.census.design[: self.survey.everyone.area.size]
        return [
            name
            for j, name in enumerate(self.names)
            if self._holds_means(self.design[:, j], listed[:, j])
        ]

    def not_linear_in_means(self) -> list[str]:
        """The terms whose means cannot be computed from the population's means of columns."""
        if self.terms.are_plain_numbers(self.covariates) or not self.averaged():
            return []
        in_sample = self.covariates.iloc[: self.y.size].reset_index(drop=True)
        in_population = self.covariates.iloc[self.y.size :]
        flattened = in_sample.copy()  # as the population's table would show these respondents
        for name in in_sample:
            sampled, listed = in_sample[name], in_population[name]
            by_area = sampled.groupby(self.survey.sample.area)
            if sampled.dtype.kind in "if":
                if self._holds_means(sampled.to_numpy(float), listed.to_numpy(float)):
                    flattened[name] = by_area.transform("mean")
            elif listed.groupby(self.survey.everyone.area).nunique().max() == 1:
                flattened[name] = by_area.transform("first")
        return self.terms.not_linear(in_sample, flattened)

    def _holds_means(self, in_sample: FloatArray, in_population: FloatArray) -> bool:
        sample, population = self.survey.sample, self.survey.everyone
        respondents = likeness.Column(in_sample, sample.area, sample.size)
        return likeness.holds_means(
            respondents.where(self.survey.is_listed[sample.area]),
            likeness.Column(in_population, population.area, population.size),
        )


def continuous_survey(
    model: str,
    data: pd.DataFrame,
    area: str,
    weights: str | None,
    population: pd.DataFrame,
    count: str | None,
) -> ContinuousSurvey:
    name, right = formula.parse(model)
    population = columns.required(population)
    survey = checked_survey(data, area, weights, population, count, may_list_some_areas=True)
    response = columns.column(survey.sample.frame, name, "the response")
    y = columns.numbers(response, "Drop those rows, and reweight the rest.")
    survey = survey.in_order_of(y)

    terms, covariates = stacking.covariates(right, survey)
    factors = terms.values(covariates)
    in_sample = np.arange(len(covariates)) < y.size
    is_listed = survey.is_listed[survey.ids.get_indexer(covariates.index)]
    stacking.refuse_lone_categories(factors, in_sample, ~in_sample, is_listed)
    design = formula.design(right, factors, covariates.index)
    of_sample, of_population = np.split(design.matrix, [y.size])
    return ContinuousSurvey(
        survey=survey,
        response=response,
        y=y,
        design=of_sample,
        names=design.names,
        census=_census(survey, of_sample, of_population),
        terms=terms,
        covariates=covariates,
    )


def _census(survey: Survey, of_sample: FloatArray, of_population: FloatArray) -> Census:
    """The population's rows. An area that it leaves out is predicted, and then not reported."""
    population = survey.everyone
    unlisted = ~survey.is_listed[survey.sample.area]
    if not unlisted.any():
        return Census(of_population, population.area, population.size)
    counts = np.full(unlisted.sum(), 2.0)  # any count above one will do
    return Census(
        design=np.vstack([of_population, of_sample[unlisted]]),
        area=np.append(population.area, survey.sample.area[unlisted]),
        count=np.append(population.size, counts),
    )
