"""Model 1 of Parker, Janicki and Holan."""

import numpy as np
import pandas as pd

from saelib._types import Seed
from saelib.inference.design_effect import effective_weights, of_the_others
from saelib.inputs import arguments
from saelib.inputs.formula import parse, scaled
from saelib.models.logistic import blocks
from saelib.models.logistic import respondents as _binary
from saelib.models.logistic.posterior import Settings
from saelib.models.logistic.report import solve
from saelib.results.fit import Fit


def pseudo_likelihood(
    formula: str,
    data: pd.DataFrame,
    *,
    area: str,
    weights: str | None = None,
    population: pd.DataFrame,
    count: str | None = "count",
    neighbors: object = None,
    design_effect: bool = False,
    method: str = "bayes",
    level: float = 0.95,
    coefficient_variance: float = 10.0,
    cauchy_scale: float = 5.0,
    standardize: bool = True,
    draws: int = 2000,
    burn_in: int = 500,
    seed: Seed = None,
) -> Fit:
    """Each area's rate, from a logistic model in which every respondent counts by their weight.

    The log-odds are xᵢⱼ′β + vᵢ with vᵢ ~ N(0, τ²). Each respondent's likelihood is raised to the
    power of their weight, scaled to average one. An area's rate is its respondents' answers plus
    predictions for everyone else. Those predictions are for people at large, so a sample that is
    both unrepresentative and a large part of the population biases them; the fit then warns.
    An area counts by its share of the weights, not of the respondents, so its interval is too
    short where weights are large or uneven, and too long where they are small: see
    ``design_effect``.

    Parameters
    ----------
    formula
        The response, which is 0 and 1 or ``False`` and ``True``, and the covariates.
    data
        One row a respondent.
    area
        The column of area ids, in ``data`` and in ``population``.
    weights
        The column of survey weights, on any scale. Without it the model is unweighted.
    population
        The area, the covariates and a count, for every cell of the population. Each of its areas
        gets an estimate, sampled or not.
    count
        The column of counts in ``population``, or ``None`` if each row is one person.
    neighbors
        Adds a spatial (CAR) effect, for up to 500 areas: a mapping from id to ids, a two-column
        table of pairs, a matrix labelled by the ids, or a libpysal graph.
    design_effect
        ``True`` makes each area count by its effective sample size, and leaves the respondents
        themselves out of what their weights stand for. That widens the intervals to about the
        right length, and removes the bias from a large sample. ``False`` is the paper's method.
    method
        ``"bayes"`` is importance sampling. If its weights are too uneven, as they are with many
        areas, it turns to Hamiltonian Monte Carlo, and the fit's title says so. ``"gibbs"`` is a
        Pólya-Gamma sampler for the same posterior, and is much slower.
    level
        The probability of the intervals.
    coefficient_variance
        The variance of each coefficient's normal prior.
    cauchy_scale
        The scale of the half-Cauchy priors: on τ, and on the spatial effect's precision.
    standardize
        Whether the priors apply to numeric covariates after standardising them, so that units do
        not matter. Coefficients are reported for the original columns either way.
    draws, burn_in, seed
        The number of draws that are kept; the default method runs again, for longer, if an area
        has fewer than half as many effective ones. The steps that each of the Gibbs sampler's two
        chains discards first; it then keeps one in three. The seed.

    Returns
    -------
    Fit
        Its parameters are the coefficients and ``area_sd``, τ; with neighbours, also
        ``spatial_precision`` and ``spatial_correlation``. Its ``direct`` is the Hájek estimate.
        :meth:`Fit.poststratify` gives other groupings of the cells.

    Examples
    --------
    >>> import saelib
    >>> people = saelib.datasets.minnesota_people()
    >>> cells = people.groupby(["puma", "age"], as_index=False, observed=True)["weight"].sum()
    >>> fit = saelib.pseudo_likelihood(
    ...     "poor ~ age", people, area="puma", weights="weight", population=cells, count="weight"
    ... )
    >>> len(fit.estimates), len(fit.poststratify("age"))
    (48, 5)
    """
    settings = Settings(method, level, coefficient_variance, cauchy_scale, draws, burn_in, seed)
    response, right = parse(formula)
    given = _binary.problem(
        response, right, data, area, weights, population, count, settings, neighbors
    )
    title = "Pseudo-likelihood model" if weights is not None else "Unweighted logistic model"
    return solve(given, weighted_plan(title, given, standardize, design_effect), data)


def weighted_plan(
    title: str, given: _binary.Problem, standardize: bool, design_effect: bool
) -> _binary.Plan:
    arguments.switches(design_effect=design_effect)
    cells, w = given.cells, given.survey.sample.size
    if design_effect:
        found = given.survey
        people = found.totals(given.population, given.population.size)[
            found.totals(found.sample) > 0
        ]
        w = effective_weights(of_the_others(w, people.sum()), given.y[:, None], found.sample.area)
    else:
        w = w / w.mean()
    design, restore = scaled(cells.design, cells.totals(), standardize)
    design, batches = _binary.with_batches(design, given)
    design, spatial = _binary.with_space(design, cells.area, given)
    return _binary.Plan(
        title=title + ", adjusted for the design effect" * bool(design_effect),
        successes=cells.totals(given.y * w),
        trials=cells.totals(w),
        blocks=[
            blocks.fixed(len(restore), given.settings.coefficient_variance),
            *batches,
            *spatial,
        ],
        population=_binary.known_cells(given, design),
        cell=np.arange(cells.area.size),
        names=cells.design.names,
        restore=restore,
        notes=[] if design_effect else _counted_twice(given),
    )


def _counted_twice(given: _binary.Problem) -> list[str]:
    """The unsampled get the whole population's rate, which is not theirs if many are sampled."""
    y, rate = given.y, np.average(given.y, weights=given.survey.sample.size)
    bias = y.size / given.population.size.sum() * (y.mean() - rate)
    if bias**2 <= rate * (1 - rate) * len(given.survey.ids) / y.size:
        return []
    return [
        "The sample is a large and unrepresentative part of the population, which biases this "
        f"model's estimates by about {bias:+.3f}. design_effect=True allows for it."
    ]
