"""Model 3 of Parker, Janicki and Holan."""

from functools import partial

import numpy as np
import pandas as pd

from saelib._errors import InputError
from saelib._types import FloatArray, Seed
from saelib.inputs import agreement, arguments, columns
from saelib.inputs.formula import parse, scaled
from saelib.models.logistic import blocks
from saelib.models.logistic import respondents as _binary
from saelib.models.logistic.posterior import Settings
from saelib.models.logistic.report import solve
from saelib.models.logistic.weight_model import complement_shift, lognormal_posterior
from saelib.results.fit import Fit

_RESCALED = (
    "This model needs inverse inclusion probabilities, not weights that have been rescaled. "
    "Use the original weights, or pseudo_likelihood, which takes any scale."
)


def sample_likelihood(
    formula: str,
    data: pd.DataFrame,
    *,
    area: str,
    weights: str,
    population: pd.DataFrame,
    count: str | None = "count",
    method: str = "bayes",
    level: float = 0.95,
    coefficient_variance: float = 10.0,
    cauchy_scale: float = 5.0,
    standardize: bool = True,
    draws: int = 2000,
    burn_in: int = 500,
    seed: Seed = None,
) -> Fit:
    """Each area's rate, from a model of the sample as it is and a model of who gets sampled.

    The respondents follow an unweighted logistic model with log-odds xᵢⱼ′β + vᵢ, and their weights
    follow log wᵢⱼ ~ N(xᵢⱼ′α + a yᵢⱼ, σ²). Together these give the odds of the people not sampled.

    Parameters
    ----------
    weights
        The column of weights, which must be inverse inclusion probabilities.
    formula, data, area, population, count, method, level, standardize, draws, burn_in, seed
        As for :func:`pseudo_likelihood`.
    coefficient_variance, cauchy_scale
        The priors of both regressions' coefficients, and of τ and σ.

    Returns
    -------
    Fit
        Its parameters are the coefficients, which describe the *sample*; ``area_sd``; the weight
        model's coefficients, prefixed ``weight:``; and ``weight_sd``, σ.

    Examples
    --------
    >>> import numpy as np, pandas as pd, saelib
    >>> rng = np.random.default_rng(0)
    >>> people = pd.DataFrame({"town": np.arange(50_000) % 20, "poor": rng.random(50_000) < 0.1})
    >>> people["w"] = np.where(people["poor"], 10, 40)
    >>> sample = people[rng.random(50_000) < 1 / people["w"]]
    >>> fit = saelib.sample_likelihood(
    ...     "poor ~ 1", sample, area="town", weights="w", population=people, count=None, seed=1
    ... )
    >>> print(sample["poor"].mean().round(1), fit.poststratify().at["all", "estimate"].round(1))
    0.3 0.1
    """
    settings = Settings(method, level, coefficient_variance, cauchy_scale, draws, burn_in, seed)
    response, right = parse(formula)
    values = columns.column(columns.table(data), weights, "weights")
    given = _binary.problem(response, right, data, area, weights, population, count, settings)
    found, cells, w = given.survey, given.cells, given.survey.sample.size
    columns.refuse(values[values != 0], w < 1 - 1e-9, "is below one", _RESCALED)
    people = found.totals(given.population, given.population.size)[found.totals(found.sample) > 0]
    if w.sum() < people.sum() / 4:
        raise InputError(
            f"Column {weights!r} sums to {w.sum():,.0f}, but the sampled areas have "
            f"{people.sum():,.0f} people. {_RESCALED}"
        )
    if np.ptp(given.y) == 0:
        raise InputError(
            f"Column {response!r} is the same for everyone, so its bearing on the weights cannot "
            "be estimated. Use pseudo_likelihood."
        )

    design, restore = scaled(cells.design, cells.totals(), standardize)
    arguments.fits_in_memory("The design matrix", w.size, len(restore), "Use fewer covariates.")
    arguments.fits_in_memory("The draws", draws, len(restore), "Ask for fewer draws.")
    predictors = np.column_stack([design[cells.of_respondent], given.y])
    alpha, sigma = lognormal_posterior(
        predictors, np.log(w), coefficient_variance, cauchy_scale, draws, given.rng
    )
    names = [f"weight:{name}" for name in (*cells.design.names, response)] + ["weight_sd"]
    reported = [*restore @ alpha[:, :-1].T, alpha[:, -1], sigma]
    plan = _binary.Plan(
        title="Sample-likelihood model",
        successes=cells.totals(given.y),
        trials=cells.totals(),
        blocks=[blocks.fixed(len(restore), coefficient_variance)],
        population=_binary.known_cells(
            given, design, partial(complement_shift, design, alpha, sigma)
        ),
        cell=np.arange(cells.area.size),
        names=cells.design.names,
        restore=restore,
        extra=dict(zip(names, reported, strict=True)),
        notes=agreement.rescaled_weights(found) + _misfit(given, predictors @ alpha.mean(0)),
    )
    return solve(given, plan, data)


def _misfit(given: _binary.Problem, fitted_logs: FloatArray) -> list[str]:
    """The model needs the ratio of the two answers' mean weights within an area.

    It fits their mean logarithms, and across areas, so what it leaves over is regressed on the
    answer within areas.
    """
    found, y = given.survey, given.y
    sample = found.sample

    def area_mean(values: FloatArray) -> FloatArray:
        return found.totals(sample, values)[sample.area] / found.totals(sample)[sample.area]

    left_over, answer = sample.size / np.exp(fitted_logs), y - area_mean(y)
    if not answer.any():
        return []
    left_over, spread = left_over / area_mean(left_over) - 1, answer @ answer
    slope = answer @ left_over / spread
    error = np.linalg.norm(answer * (left_over - slope * answer)) / spread
    yes, no = np.maximum(1 + slope * (np.array([1, 0]) - y.mean()), 1e-3)
    gap = np.log(yes / no)
    if abs(gap) < 0.1 or abs(slope) < 3 * error:
        return []
    return [
        "The weights do not fit the lognormal model: within areas the mean weight of a yes, "
        f"against a no, is {np.exp(gap):.2f} times what it implies. The estimated odds may be too "
        f"{'low' if gap > 0 else 'high'} by as much. pseudo_likelihood needs no such model."
    ]
