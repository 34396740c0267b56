"""The Fay-Herriot model."""

from functools import partial

import numpy as np
import pandas as pd

from saelib._errors import InputError
from saelib._types import Seed
from saelib.inference import summaries
from saelib.inference.priors import FLAT, InverseGamma, log_prior
from saelib.inference.regression import Areas, shrinkage
from saelib.inputs import arguments
from saelib.inputs.areas import area_table
from saelib.models.fay_herriot import collapsed
from saelib.models.fay_herriot.eblup import eblup
from saelib.models.fay_herriot.left_out import forecast
from saelib.models.fay_herriot.log_scale import judge_log_scale
from saelib.models.fay_herriot.methods import Result, assemble, from_gibbs, from_grid
from saelib.models.fay_herriot.with_neighbors import from_neighbors
from saelib.results.fit import Fit, frame, labelled

_METHODS = {
    "reml": "REML",
    "ml": "maximum likelihood",
    "moment": "the method of moments",
    "bayes": "Bayes (numerical integration)",
    "gibbs": "Bayes (Gibbs sampling)",
}


def fay_herriot(
    formula: str,
    data: pd.DataFrame,
    *,
    area: str,
    se: str | None = None,
    variance: str | None = None,
    method: str = "reml",
    transform: str | None = None,
    neighbors: object = None,
    level: float = 0.95,
    area_variance_prior: InverseGamma | None = None,
    coefficient_variance: float | None = None,
    chains: int = 2,
    draws: int = 1500,
    burn_in: int = 500,
    seed: Seed = None,
) -> Fit:
    """Shrink direct estimates towards a linear regression on area-level covariates.

    The model is yᵢ = θᵢ + eᵢ and θᵢ = xᵢ′β + vᵢ, where eᵢ ~ N(0, Dᵢ) with Dᵢ known, and
    vᵢ ~ N(0, τ²).

    Parameters
    ----------
    formula
        The direct estimate's column and the covariates, as in ``"income ~ poverty + C(region)"``.
    data
        One row an area. A row with no direct estimate is predicted from its covariates.
    area
        The column of area ids.
    se, variance
        The column of standard errors, or of sampling variances. Give one.
    method
        ``"reml"``, ``"ml"`` or ``"moment"`` estimates τ² and gives the EBLUP, whose ``se`` is the
        root of a second-order estimate of its MSE. ``"bayes"`` integrates over τ² without
        sampling. ``"gibbs"`` samples the same posterior.
    transform
        ``"log"`` fits log y with variance (SE / y)² and reports in the original unit. An EBLUP is
        converted as if it were the centre of a normal posterior with the MSE for its variance,
        which approximates ``"bayes"``.
    neighbors
        Adds a conditional autoregressive effect beside vᵢ: a mapping from id to ids, a two-column
        table of pairs, a matrix labelled by the ids, or a libpysal graph. It cannot be used with
        ``"moment"`` or ``"gibbs"``.
        The prior of τ² is then that of τ² plus the effect's variance given its neighbours; their
        shares and the correlation are uniform. Above 1,500 areas ``"bayes"`` is an approximation,
        which averages over six points round the variances' peak.
    level
        The probability of the intervals.
    area_variance_prior
        For the Bayesian methods, the prior of τ². Flat by default.
    coefficient_variance
        For the Bayesian methods, the variance of a normal prior on each element of β. Flat by
        default.
    chains, draws, burn_in, seed
        For ``"gibbs"``: the number of chains, the draws that each keeps and the draws that each
        discards first, and the seed. The other methods are not random.

    Returns
    -------
    Fit
        Its parameters are the coefficients and ``area_variance``, τ²; with neighbours, also
        ``spatial_variance`` and ``spatial_correlation``.

    Examples
    --------
    >>> import saelib
    >>> milk = saelib.datasets.milk()
    >>> fit = saelib.fay_herriot("spending ~ C(region)", milk, area="area", se="se")
    >>> print(fit.parameters.loc["area_variance", "estimate"].round(5))
    0.01855
    """
    arguments.one_of("method", method, _METHODS)
    arguments.interval_level(level)
    schedule, rng = arguments.schedule(chains, draws, burn_in), arguments.generator(seed)
    bayesian = method in {"bayes", "gibbs"}
    if not bayesian and (area_variance_prior is not None or coefficient_variance is not None):
        raise InputError(f"method={method!r} uses no prior. Remove it, or pass method='bayes'.")
    area_prior = arguments.variance_prior("area_variance_prior", area_variance_prior, FLAT)
    table = area_table(formula, data, area, se, variance, transform)

    # A flat prior on τ² takes two more areas before the posterior is proper.
    spare = 3 if bayesian and area_prior is FLAT else 1
    if coefficient_variance is None:
        table.require_full_rank(spare)
        coefficient_variance = np.inf
    else:
        arguments.positive("coefficient_variance", coefficient_variance)
        table.require_areas(spare, "this fit")

    areas, names = table.arrays(), table.design.names
    priors, title = (area_prior, coefficient_variance), "Fay-Herriot"
    if neighbors is not None:
        result = from_neighbors(table, areas, neighbors, method, priors, names, level)
        title = "Spatial Fay-Herriot"
    elif method == "bayes":
        sample = areas[areas.observed]
        posterior = collapsed.linear_posterior(
            sample, partial(log_prior, area_prior), coefficient_variance
        )
        result = from_grid(posterior, areas, names, level, table.log)
    elif method == "gibbs":
        table.require_comparable_precision()
        result = from_gibbs(areas, priors, names, schedule, rng, level, table.log)
    else:
        result = _from_eblup(areas, method, names, level, table.log)
    result = judge_log_scale(result, table, level)
    return assemble(labelled(f"{title} by {_METHODS[method]}", data), table, result, level)


def _from_eblup(areas: Areas, method: str, names: list[str], level: float, exp: bool) -> Result:
    found = eblup(areas, method)
    line = found.regression
    summary = summaries.of_normal(
        np.append(line.beta, found.area_variance),
        np.append(line.variance_at(np.eye(len(names))), found.variance_of_area_variance),
        level,
    )
    summary.lower[-1] = max(summary.lower[-1], 0.0)
    notes = []
    if found.area_variance == 0:
        notes.append(
            "The area variance is estimated at zero, so every estimate is the regression's and the "
            "direct estimates get no weight. method='bayes' allows for its being small but not "
            "zero."
        )
    synthetic, tau2 = areas.design @ line.beta, np.array([found.area_variance])
    mixture = synthetic[:, None], line.variance_at(areas.design)[:, None], tau2, np.ones(1)
    return Result(
        collapsed.AreaSummary(
            summaries.of_normal(found.estimate, found.mse, level, exp),
            synthetic,
            shrinkage(areas.sampling_variance, found.area_variance),
        ),
        frame(summary, [*names, "area_variance"]),
        {"log_likelihood": float(line.log_likelihood - line.weights.size * np.log(2 * np.pi) / 2)},
        notes,
        left_out=partial(forecast, areas, *mixture),
    )
