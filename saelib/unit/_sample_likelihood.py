"""Model 3 of Parker, Janicki and Holan."""

from functools import partial

import numpy as np
import pandas as pd

from saelib._errors import InputError
from saelib._fit import Fit
from saelib._inputs import columns, options
from saelib._inputs.formula import parse
from saelib._types import Seed
from saelib.engines import blocks
from saelib.engines.weight_model import complement_shift, lognormal_posterior
from saelib.unit import _binary
from saelib.unit._solve import solve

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
    >>> import saelib
    >>> people = saelib.datasets.minnesota_people()
    >>> cells = people.groupby(["puma", "sex"], as_index=False, observed=True)["weight"].sum()
    >>> fit = saelib.sample_likelihood(
    ...     "poor ~ sex", people, area="puma", weights="weight", population=cells, count="weight"
    ... )
    >>> fit.parameters.index[-2:].tolist()
    ['weight:poor', 'weight_sd']
    """
    settings = _binary.Settings(
        method, level, coefficient_variance, cauchy_scale, draws, burn_in, seed
    )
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

    design, restore = _binary.scaled(cells.design, cells.totals(), standardize)
    options.fits_in_memory("The design matrix", w.size, len(restore), "Use fewer covariates.")
    options.fits_in_memory("The draws", draws, len(restore), "Ask for fewer draws.")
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
        notes=found.mismatches(given.population),
    )
    return solve(given, plan, data)
