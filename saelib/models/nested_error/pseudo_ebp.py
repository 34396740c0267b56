"""The pseudo empirical best predictor of poverty."""

import math
from numbers import Real

import numpy as np
import pandas as pd
from scipy import stats

from saelib._errors import InputError, some
from saelib._types import FloatArray, Seed
from saelib.inference import summaries
from saelib.inputs import arguments, columns
from saelib.models.direct.table import beside_direct, direct_estimates
from saelib.models.nested_error import poverty
from saelib.models.nested_error.eblup import Prediction
from saelib.models.nested_error.parameters import estimated_parameters, judge_variances
from saelib.models.nested_error.respondents import ContinuousSurvey, continuous_survey
from saelib.models.nested_error.sample import Sample
from saelib.results.fit import Fit
from saelib.results.notes import announced, labelled

_POWERS = {"rate": 0, "gap": 1}


def pseudo_ebp(
    formula: str,
    data: pd.DataFrame,
    *,
    area: str,
    line: float,
    population: pd.DataFrame,
    count: str | None = "count",
    weights: str | None = None,
    indicator: str = "rate",
    transform: str | None = "log",
    shift: float = 0.0,
    method: str = "reml",
    bootstrap: int = 200,
    level: float = 0.95,
    seed: Seed = None,
) -> Fit:
    """Each area's poverty rate or poverty gap, from a nested-error model of income.

    Everyone's chance of being poor is predicted from their covariates and their area's weighted
    mean, the respondents' too. That leans on the errors' being normal, so look at the residuals.
    The errors' variance is estimated without the weights, so the design must not favour large or
    small errors.

    Parameters
    ----------
    formula
        Income, in its own unit, and the covariates.
    line
        The poverty line, in the same unit.
    population
        The area, the covariates and a count, for every cell or person. Means will not do.
    data, area, count, weights
        As for :func:`nested_error`. Without weights this is the plain empirical best predictor.
    indicator
        ``"rate"`` is the share below the line. ``"gap"`` is the average shortfall as a share of
        the line, with zero for those who are not poor.
    transform, shift
        ``"log"`` models log(income + shift). ``None`` models income itself.
    method
        ``"reml"`` or ``"ml"``, for the two variances.
    bootstrap
        The number of surveys invented from the fitted model to estimate the MSE. They keep the
        weights but are not informative, and their respondents are not part of their population,
        which overstates the MSE if much of an area is sampled. With 0 there is no standard error.
    level, seed
        The probability of the intervals, which are normal ones cut at the limits. The seed.

    Returns
    -------
    Fit
        Its parameters are those of :func:`nested_error`, on the model's scale.

    Examples
    --------
    >>> import saelib
    >>> people = saelib.datasets.gridland()
    >>> fit = saelib.pseudo_ebp(
    ...     "income ~ schooling", people[::50], area="area", line=15_000,
    ...     population=people, count=None, bootstrap=20, seed=1,
    ... )
    >>> bool(fit.estimates["estimate"].corr(people.groupby("area")["poor"].mean()) > 0.8)
    True
    """
    arguments.one_of("indicator", indicator, _POWERS)
    arguments.one_of("transform", transform, ("log", None))
    arguments.one_of("method", method, ("reml", "ml"))
    arguments.positive("line", line)
    arguments.whole_number("bootstrap", bootstrap, 0)
    arguments.interval_level(level)
    is_in_range = isinstance(shift, Real) and -line < shift < math.inf
    if not is_in_range or (shift and not transform):
        raise InputError(f"shift goes with transform='log', and must exceed −line: not {shift!r}.")
    rng = arguments.generator(seed)

    incomes = continuous_survey(formula, data, area, weights, population, count)
    y = _logarithms(incomes, shift, line) if transform else incomes.y
    sample = incomes.sample(y, spare_areas=1)
    notes = _judge_tables(incomes, line)
    sample, w = _in_canonical_order(sample, incomes.survey.weights)

    h = poverty.Indicator(line, _POWERS[indicator], shift if transform else None)
    estimate, effects, variances = poverty.predict(sample, w, incomes.census, h, method)
    if bootstrap:
        mse = poverty.bootstrap_mse(sample, w, incomes.census, h, method, bootstrap, rng)
    else:
        mse = np.full(estimate.size, np.nan)

    summary = summaries.of_normal(estimate, mse, level)
    highest = 1 if indicator == "rate" else np.inf  # a negative income has a gap above one
    summary = summary._replace(
        lower=np.maximum(summary.lower, 0), upper=np.minimum(summary.upper, highest)
    )
    direct = direct_estimates(incomes.survey, h.of_incomes(incomes.y))
    notes += _judge_residuals(sample, effects) + judge_variances(variances)
    predictor = "EBP" if weights is None else "Pseudo-EBP"
    return Fit(
        model=labelled(f"{predictor} of the poverty {indicator}", data),
        estimates=beside_direct(incomes.survey, summary, direct, shrinkage=effects.shrinkage),
        parameters=estimated_parameters(effects, variances, incomes.names, level),
        level=level,
        diagnostics={"bootstrap": bootstrap},
        notes=announced(notes),
    )


def _logarithms(incomes: ContinuousSurvey, shift: float, line: float) -> FloatArray:
    income = incomes.y
    enough = max(-income.min(), 0) + max(float(np.median(income)), line) / 10
    remedy = f"It has no logarithm: pass a shift, such as shift={enough:.6g}, or more."
    columns.refuse(incomes.response, income + shift <= 0, "is too low", remedy)
    return np.log(income + shift)


def _judge_tables(incomes: ContinuousSurvey, line: float) -> list[str]:
    notes = incomes.notes()
    averaged = incomes.averaged()
    if averaged:
        refusal = (
            f"The population seems to hold means of {some(averaged)}, but poverty depends on how "
            "it is spread within an area. Give one row for each cell or person."
        )
        raise InputError(" ".join([*notes, refusal]))  # another unit can be the cause
    if not incomes.y.min() < line <= incomes.y.max():
        notes.append(f"Every respondent is on one side of the line, {line:,g}. Is its unit right?")
    return notes


def _in_canonical_order(sample: Sample, weights: FloatArray) -> tuple[Sample, FloatArray]:
    """So that the order of the table's rows cannot reach the bootstrap's draws."""
    order = np.lexsort((*sample.design.T, weights, sample.area))
    ordered = Sample(sample.design[order], sample.y[order], sample.area[order], sample.areas)
    return ordered, weights[order]


def _judge_residuals(sample: Sample, effects: Prediction) -> list[str]:
    """A note if their skewness exceeds one by three of its standard errors."""
    residuals = sample.y - sample.design @ effects.beta - effects.estimate[sample.area]
    skewness = stats.skew(residuals)
    if abs(skewness) > 1 + 3 * np.sqrt(6 / residuals.size):
        return [
            f"The residuals have a skewness of {skewness:.1f}, and the estimates assume that they "
            "are normal. Try another transform= or shift=."
        ]
    return []
