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
from saelib.models.direct.direct import beside_direct
from saelib.models.nested_error import eblup as nested
from saelib.models.nested_error import poverty
from saelib.models.nested_error import respondents as _continuous
from saelib.results.fit import Fit, announced, labelled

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
    if not isinstance(shift, Real) or not -line < shift < math.inf or (shift and not transform):
        raise InputError(f"shift goes with transform='log', and must exceed −line: not {shift!r}.")
    rng = arguments.generator(seed)
    given = _continuous.problem(formula, data, area, weights, population, count)
    income = given.y
    if transform:
        enough = max(-income.min(), 0) + max(np.median(income), line) / 10
        remedy = f"It has no logarithm: pass a shift, such as shift={enough:.6g}, or more."
        columns.refuse(given.response, income + shift <= 0, "is too low", remedy)
    sample = given.sample(np.log(income + shift) if transform else income, spare=1)
    _, notes = given.people()
    if names := given.averaged():
        refusal = (
            f"The population seems to hold means of {some(names)}, but poverty depends on how it "
            "is spread within an area. Give one row for each cell or person."
        )
        raise InputError(" ".join([*notes, refusal]))  # another unit can be the cause
    if not income.min() < line <= income.max():
        notes.append(f"Every respondent is on one side of the line, {line:,g}. Is its unit right?")

    w = given.survey.sample.size
    order = np.lexsort((*sample.design.T, w, sample.area))  # so that rows cannot reach the draws
    sample = nested.Sample(sample.design[order], sample.y[order], sample.area[order], sample.areas)
    measure = poverty.Indicator(line, _POWERS[indicator], shift if transform else None)
    job = sample, w[order], given.census, measure, method
    estimate, effect, variances = poverty.predict(*job)
    residuals = sample.y - sample.design @ effect.beta - effect.estimate[sample.area]
    if abs(skew := stats.skew(residuals)) > 1 + 3 * np.sqrt(6 / residuals.size):
        notes.append(
            f"The residuals have a skewness of {skew:.1f}, and the estimates assume that they are "
            "normal. Try another transform= or shift=."
        )
    mse: FloatArray = np.full(estimate.size, np.nan)
    if bootstrap:
        mse = poverty.bootstrap_mse(*job, bootstrap, rng)
    areas = summaries.of_normal(estimate, mse, level)
    most = 1 if indicator == "rate" else np.inf  # a negative income has a gap above one
    areas = areas._replace(lower=np.maximum(areas.lower, 0), upper=np.minimum(areas.upper, most))
    seen = (income < line) * np.maximum(1 - income / line, 0) ** measure.power
    title = f"{'Pseudo-EBP' if weights is not None else 'EBP'} of the poverty {indicator}"
    return Fit(
        model=labelled(title, data),
        estimates=beside_direct(given.survey, seen, areas, shrinkage=effect.shrinkage),
        parameters=_continuous.parameters(effect, variances, given.names, level),
        level=level,
        diagnostics={"bootstrap": bootstrap},
        notes=announced(notes + [_continuous.ZERO_VARIANCE] * (variances.area == 0)),
    )
