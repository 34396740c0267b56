"""The nested-error regression model."""

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib._types import Seed
from saelib.inference import summaries
from saelib.inputs import arguments
from saelib.models.direct.direct import beside_direct
from saelib.models.nested_error import bayes as nested_bayes
from saelib.models.nested_error import eblup as nested
from saelib.models.nested_error import respondents as _continuous
from saelib.results.fit import Fit, announced, labelled, out_of_bounds

_METHODS = {"reml": "REML", "ml": "maximum likelihood", "bayes": "hierarchical Bayes"}


def nested_error(
    formula: str,
    data: pd.DataFrame,
    *,
    area: str,
    population: pd.DataFrame,
    count: str | None = "count",
    weights: str | None = None,
    method: str = "reml",
    level: float = 0.95,
    seed: Seed = None,
) -> Fit:
    """Each area's mean of a continuous answer, from a regression with an effect for each area.

    The model is yᵢⱼ = xᵢⱼ′β + vᵢ + eᵢⱼ, with vᵢ ~ N(0, τ²) and eᵢⱼ ~ N(0, σ²). The target is the
    mean of the area's people, of whom the respondents are some. Without weights the design must
    be ignorable.

    Parameters
    ----------
    formula
        The response and the covariates.
    data
        One row a respondent.
    area
        The column of area ids, in ``data`` and in ``population``.
    population
        One row an area, with its count and the means of its covariates; or one row a cell or a
        person, which categories and transformed covariates need. Each area gets an estimate.
        It may leave out sampled areas, whose respondents then only inform the model.
    count
        The column of counts in ``population``, or ``None`` if each row is one person.
    weights
        The column of survey weights, which gives You and Rao's pseudo-EBLUP. The two variances
        are still estimated without them, and the MSE is the model's, a little too high if much of
        an area is sampled. If each area's weights add up to its count, the areas add up to the
        weighted regression estimate of the total.
    method
        ``"reml"`` or ``"ml"`` give the EBLUP, with a second-order estimate of its MSE. ``"bayes"``
        integrates over the variances, with priors that are flat in β, τ²/σ² and log σ².
    level
        The probability of the intervals.
    seed
        Accepted so that models can be swapped. No method here is random.

    Returns
    -------
    Fit
        Its parameters are the coefficients, ``area_variance`` and ``unit_variance``. Its estimates
        also have ``synthetic`` and ``shrinkage``.

    Examples
    --------
    >>> import saelib
    >>> segments, counties = saelib.datasets.corn_segments(), saelib.datasets.corn_counties()
    >>> fit = saelib.nested_error(
    ...     "corn ~ corn_pixels + soybean_pixels", segments, area="county", population=counties
    ... )
    >>> fit.estimates.loc["Hardin", ["estimate", "se"]].astype(float).round().tolist()
    [131.0, 7.0]
    """
    arguments.one_of("method", method, _METHODS)
    arguments.interval_level(level)
    arguments.generator(seed)
    if method == "bayes" and weights is not None:
        raise InputError(
            "The pseudo-EBLUP has no Bayesian form. Use 'reml'. Without weights=, the estimates "
            "are biased if the chance of being sampled depends on the answer."
        )
    given = _continuous.problem(formula, data, area, weights, population, count)
    sample, census = given.sample(given.y, spare=3 if method == "bayes" else 1), given.census
    means = np.column_stack([census.mean(column) for column in census.design.T])
    people, notes = given.people()
    if names := given.not_linear_in_means():
        notes.append(
            f"The population seems to hold means, so {some(names)} was computed from the "
            "covariates' means. That is not its own mean: make it a column of both tables, with "
            "its own mean in the population, or give one row for each cell or person."
        )

    diagnostics: dict[str, float] = {}
    if method == "bayes":
        posterior = nested_bayes.posterior(sample, means, people, level)
        areas, gamma, diagnostics = posterior.areas, posterior.shrinkage, posterior.diagnostics
        parameters = _continuous.named(posterior.parameters, given.names)
    else:
        variances = nested.estimate_variances(sample, method)
        if weights is None:
            found = nested.blup(sample, means, people, variances)
            diagnostics["log_likelihood"] = nested.log_likelihood(sample, variances)
        else:
            found = nested.pseudo_blup(sample, given.survey.sample.size, means, people, variances)
        areas, gamma = summaries.of_normal(found.estimate, found.mse, level), found.shrinkage
        parameters = _continuous.parameters(found, variances, given.names, level)
        notes += [_continuous.ZERO_VARIANCE] * (variances.area == 0)
    if np.isinf(areas.se).any():
        notes.append("With so few areas some standard errors are infinite. Use the intervals.")
    synthetic = means @ parameters["estimate"].to_numpy()[:-2]
    title = "Nested-error model" if weights is None else "Nested-error pseudo-EBLUP"
    estimates = beside_direct(given.survey, given.y, areas, synthetic=synthetic, shrinkage=gamma)
    remedy = "A linear model knows no limits. For a yes-or-no answer, use pseudo_likelihood."
    notes += out_of_bounds(given.y, estimates["estimate"], remedy)
    return Fit(
        model=labelled(f"{title}, by {_METHODS[method]}", data),
        estimates=estimates,
        parameters=parameters,
        level=level,
        diagnostics=diagnostics,
        notes=announced(notes),
    )
