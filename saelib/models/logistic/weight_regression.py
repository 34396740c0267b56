"""Model 2 of Parker, Janicki and Holan."""

from functools import partial

import numpy as np
import pandas as pd

from saelib._errors import some
from saelib._types import FloatArray, Seed
from saelib.inputs import arguments, columns
from saelib.inputs.formula import MOST_COLUMNS, parse
from saelib.models.logistic import blocks
from saelib.models.logistic import respondents as _binary
from saelib.models.logistic.posterior import Settings
from saelib.models.logistic.poststratify import Population
from saelib.models.logistic.report import solve
from saelib.models.logistic.weight_model import unseen_people
from saelib.results.fit import Fit

_SEPARATED = (
    " Here everyone with the same weight gave the same answer, so the data puts no limit on the "
    "curve's height. pseudo_likelihood suits such a design better."
)


def weight_regression(
    response: str,
    data: pd.DataFrame,
    *,
    area: str,
    weights: str,
    population: pd.DataFrame,
    count: str | None = "count",
    neighbors: object = None,
    knots: int = 50,
    method: str = "bayes",
    level: float = 0.95,
    coefficient_variance: float = 10.0,
    cauchy_scale: float = 5.0,
    standardize: bool = True,
    max_curve_sd: float | None = 4.0,
    draws: int = 2000,
    burn_in: int = 500,
    seed: Seed = None,
) -> Fit:
    """Each area's rate, from a smooth regression on the weight. It needs no covariates.

    The log-odds are β₀ + f(wᵢⱼ) + vᵢ, plus a spatial effect if there are neighbours, where f is a
    Gaussian process. How many people have each weight is estimated from the sample. An area with
    no respondent borrows the whole sample's weights, with a warning.

    Parameters
    ----------
    response
        The column of answers: 0 and 1, or ``False`` and ``True``.
    weights
        The column of survey weights.
    population
        The area and a count. Only each area's total is used.
    knots
        f is exact at up to this many of the weights, evenly spread on a log scale, and linear
        between them. That is an approximation if there are more distinct weights than knots.
    standardize
        Whether to standardise the weights first, so that their scale does not matter. The paper
        does not, which gives the curve's length another prior.
    max_curve_sd
        Where the prior of f's height is cut off. Two standard deviations of 4 take a rate of one
        half to 0.0003 or 0.9997. Under sharp selection, whole ranges of the weight hold only one
        answer, and ``curve_sd`` ends up near this limit. ``None`` gives the paper's prior, under
        which it then grows to tens or hundreds, and the chains seldom converge.
    data, area, count, neighbors, method, level, draws, burn_in, seed
        As for :func:`pseudo_likelihood`.
    coefficient_variance, cauchy_scale
        The priors of β₀, and of τ, the spatial precision, and f's height and length.

    Returns
    -------
    Fit
        Its parameters are ``Intercept``, ``curve_sd``, ``curve_length`` and ``area_sd``; with
        neighbours, also ``spatial_precision`` and ``spatial_correlation``.

    Examples
    --------
    >>> import numpy as np, pandas as pd, saelib
    >>> rng = np.random.default_rng(0)
    >>> people = pd.DataFrame({"town": np.arange(50_000) % 20, "w": rng.choice([10, 40], 50_000)})
    >>> people["poor"] = rng.random(50_000) < np.where(people["w"] == 10, 0.5, 0.1)
    >>> sample = people[rng.random(50_000) < 1 / people["w"]]
    >>> fit = saelib.weight_regression(
    ...     "poor", sample, area="town", weights="w", population=people, count=None, seed=1
    ... )
    >>> print(sample["poor"].mean().round(1), fit.poststratify().at["all", "estimate"].round(1))
    0.4 0.3
    """
    settings = Settings(method, level, coefficient_variance, cauchy_scale, draws, burn_in, seed)
    arguments.whole_number("knots", knots, 2, MOST_COLUMNS)
    arguments.switches(standardize=standardize)
    if max_curve_sd is not None:
        arguments.positive("max_curve_sd", max_curve_sd)
    columns.column(columns.table(data), weights, "weights")
    given = _binary.problem(
        response, parse("y ~ 1")[1], data, area, weights, population, count, settings, neighbors
    )
    found, w = given.survey, given.survey.sample.size
    points = blocks.knots_for(w, knots)
    table = _weight_cells(given, points)
    where, weight = table["area"].to_numpy(), table["weight"].to_numpy()
    seen, successes = table["seen"].to_numpy(), table["successes"].to_numpy()

    arguments.fits_in_memory("The design matrix", where.size, points.size, "Round the weights.")
    design = np.column_stack([np.ones(where.size), blocks.interpolation(weight, points)])
    design, spatial = _binary.with_space(design, where, given)
    unit = w.std() if standardize and points.size > 1 else 1.0
    curve = blocks.gaussian_process(points / unit, cauchy_scale, max_curve_sd or np.inf)

    people, respondents = given.cells.count, given.cells.totals()
    known = successes * _binary.counted(given)[where]
    others = partial(unseen_people, weight, table["shape"].to_numpy(), seen, where, people)
    notes = []
    if (respondents == 0).any():
        notes.append(
            f"There is no respondent in {some(found.ids[respondents == 0])}, so the people there "
            "are given the whole sample's distribution of weights."
        )
    plan = _binary.Plan(
        title="Regression on the weights",
        successes=successes,
        trials=seen,
        blocks=[blocks.fixed(1, coefficient_variance), curve, *spatial],
        population=Population(design, where, known, others),
        cell=where,
        names=["Intercept"],
        restore=np.eye(1),
        notes=notes,
        why_slow=_SEPARATED if pd.Series(given.y).groupby(w).nunique().max() == 1 else "",
    )
    return solve(given, plan, data)


def _weight_cells(given: _binary.Problem, points: FloatArray) -> pd.DataFrame:
    """One row for each distinct weight in each area. ``shape`` is the evidence for its size."""
    sample = given.survey.sample
    people = pd.DataFrame({"area": sample.area, "weight": sample.size, "y": given.y})
    own = people.groupby(["area", "weight"], as_index=False)["y"].agg(seen="size", successes="sum")
    # The whole sample, gathered at the knots, stands in for an area that has no respondent.
    nearest = np.interp(sample.size, points, np.arange(points.size)).round()
    pooled = people.groupby(nearest)["weight"].agg(weight="mean", shape="size")
    empty = np.flatnonzero(given.cells.totals() == 0)
    borrowed = [pooled.assign(area=area, seen=0, successes=0) for area in empty]
    table = pd.concat([own.assign(shape=own["seen"]), *borrowed]).sort_values("area", kind="stable")
    return table.astype({"seen": float, "successes": float, "shape": float})
