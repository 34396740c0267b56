"""The flexible Fay-Herriot model of Wanjoya, Torelli and Datta."""

from dataclasses import replace

import numpy as np
import pandas as pd

from saelib._types import Seed
from saelib.inference import summaries
from saelib.inference.chains import Schedule, run_chains
from saelib.inference.regression import Areas
from saelib.inputs import arguments
from saelib.inputs.areas import area_table
from saelib.models.fay_herriot.collapsed import AreaSummary, linear_posterior
from saelib.models.fay_herriot.methods import Result, assemble, canonical_order, from_grid
from saelib.models.flexible import empirical_bayes as mixture_eb
from saelib.models.flexible import importance as mixture_bayes
from saelib.models.flexible.gibbs import flexible_gibbs
from saelib.models.flexible.likelihood import predict
from saelib.results.fit import Fit, frame, judge_chains, labelled

_METHODS = {"bayes": "hierarchical Bayes", "eb": "empirical Bayes", "gibbs": "Gibbs sampling"}


def flexible_fay_herriot(
    formula: str,
    data: pd.DataFrame,
    *,
    area: str,
    se: str | None = None,
    variance: str | None = None,
    method: str = "bayes",
    effect_probability: float | None = None,
    level: float = 0.95,
    bootstrap: int = 200,
    chains: int = 2,
    draws: int = 2000,
    burn_in: int = 2000,
    thin: int = 4,
    seed: Seed = None,
) -> Fit:
    """Fay-Herriot in which each area has its own effect only with some probability.

    The model is that of :func:`fay_herriot` with θᵢ = xᵢ′β + δᵢvᵢ, where δᵢ is 1 with probability
    p and otherwise 0. The priors are flat for β, uniform for p, and proportional to (τ² + D̄)⁻² for
    τ², where D̄ is the mean sampling variance.

    Parameters
    ----------
    formula, data, area, se, variance, level
        As for :func:`fay_herriot`.
    method
        ``"bayes"`` is the posterior by importance sampling, and ``"gibbs"`` the same posterior by
        the paper's sampler. ``"eb"`` maximises the likelihood and predicts as if the estimates
        were true; its ``se`` is the root of a bootstrap MSE, and its intervals are normal ones.
        Where that MSE is under half of what the error of β alone implies, as for a very precise
        area on the regression line, the larger is used.
        The search covers both boundaries and many starts. With few areas, of which some are very
        precise, the likelihood has many narrow peaks and the highest can be missed.
    effect_probability
        Holds p at this value. With 1, the model is plain Fay-Herriot under the priors above.
    bootstrap
        For ``"eb"``, the number of simulated surveys. With 0 there are no standard errors.
    chains, draws, burn_in, thin
        Each of the sampler's chains discards ``burn_in`` steps and then keeps ``draws``, one in
        every ``thin``; the defaults are the paper's. ``"bayes"`` makes at least ``chains * draws``
        draws. If too few are effective, as when very precise areas give β several peaks, it turns
        to the Gibbs sampler, and the fit's title says so.
    seed
        Fixes the draws.

    Returns
    -------
    Fit
        Its parameters are the coefficients, ``area_variance`` and ``effect_probability``. Its
        estimates have one more column, ``effect_probability``: the chance, given the data, that
        the area has an effect. Unless p is 1, the posterior of τ² has no mean, so its estimate is
        the median, and it and any unsampled area have an infinite ``se`` but a finite interval.

    Examples
    --------
    >>> import pandas as pd, saelib
    >>> table = pd.DataFrame({"id": range(21), "y": [-1, 1] * 10 + [9], "se": 1})
    >>> fit = saelib.flexible_fay_herriot("y ~ 1", table, area="id", se="se", seed=1)
    >>> fit.estimates.query("effect_probability > 0.5").index.tolist()
    [20]
    """
    arguments.one_of("method", method, _METHODS)
    arguments.interval_level(level)
    if effect_probability is not None:
        arguments.probability("effect_probability", effect_probability)
    arguments.whole_number("bootstrap", bootstrap, 0 if bootstrap == 0 else 10)
    schedule, rng = arguments.schedule(chains, draws, burn_in, thin), arguments.generator(seed)
    table = area_table(formula, data, area, se, variance, None)
    table.require_full_rank(spare=2)
    table.require_comparable_precision()
    names = table.design.names
    rows = max(len(table.ids), 8 * chains * draws if method == "bayes" else 0)
    arguments.fits_in_memory("The work", rows, len(names) ** 2, "Use fewer columns or fewer draws.")
    arguments.fits_in_memory("The draws", chains * draws, len(names) + 2, "Ask for fewer.")

    order = canonical_order(table.arrays())
    table, back = table[order], np.argsort(order)
    areas, p = table.arrays(), effect_probability
    if method == "eb":
        result = _empirical_bayes(areas, p, names, bootstrap, rng, level)
    elif method == "bayes" and p == 1:
        result = _plain(areas, names, level)
    elif method == "bayes" and (weighted := _importance(areas, p, chains * draws, rng)):
        diagnostics = {"draws": weighted.weights.size, "effective_draws": weighted.effective}
        result = replace(_from_draws(weighted, areas, names, rng, level), diagnostics=diagnostics)
    else:
        method, result = "gibbs", _gibbs(areas, p, names, schedule, rng, level)
    fit = assemble(
        labelled(f"Flexible Fay-Herriot by {_METHODS[method]}", data), table, result, level
    )
    return replace(fit, estimates=fit.estimates.iloc[back])


def _plain(areas: Areas, names: list[str], level: float) -> Result:
    """With p = 1 the posterior needs no sampling."""
    sample = areas[areas.observed]
    median = np.log(sample.sampling_variance.mean())
    posterior = linear_posterior(sample, lambda t: mixture_bayes.log_prior(t - median), np.inf)
    result = from_grid(posterior, areas, names, level, exp=False)
    result.parameters.loc["effect_probability"] = [1.0, 0.0, 1.0, 1.0]
    return replace(result, columns={"effect_probability": np.ones(areas.direct.size)})


def _importance(
    areas: Areas, p: float | None, count: int, rng: np.random.Generator
) -> mixture_bayes.Draws | None:
    """Weighted draws worth at least a quarter of ``count``, or None if the proposal is too poor."""
    for factor in (1, 4):
        draws = mixture_bayes.importance_sample(areas, p, factor * count, rng)
        if draws.effective > count / 4:
            return draws
    return None


def _gibbs(
    areas: Areas,
    p: float | None,
    names: list[str],
    schedule: Schedule,
    rng: np.random.Generator,
    level: float,
) -> Result:
    sample = areas[areas.observed]
    beta, tau2, share = run_chains(lambda stream: flexible_gibbs(sample, p, stream), schedule, rng)
    chains = {name: beta[..., j] for j, name in enumerate(names)} | {"area_variance": tau2}
    if p is None:
        chains["effect_probability"] = share
    diagnostics, notes = judge_chains(np.dstack(list(chains.values())), list(chains))
    beta, tau2, share = (x.reshape(tau2.size, -1) for x in (beta, tau2, share))
    draws = mixture_bayes.Draws(beta, tau2, share, np.full(tau2.size, 1 / tau2.size))
    result = _from_draws(draws, areas, names, rng, level)
    return replace(result, diagnostics=diagnostics, notes=notes, chains=chains)


def _from_draws(
    draws: mixture_bayes.Draws,
    areas: Areas,
    names: list[str],
    rng: np.random.Generator,
    level: float,
) -> Result:
    theta, probability, shrinkage = mixture_bayes.summarise_areas(draws, areas, level, rng)
    summary = summaries.of_draws(np.hstack([draws.beta, draws.tau2, draws.p]), level, draws.weights)
    if np.any(draws.p < 1):
        # If no area has an effect the data says nothing of τ², and its prior has no mean.
        median = summaries.weighted_quantiles(draws.tau2, draws.weights, np.array([0.5]))
        summary.estimate[-2], summary.se[-2] = median.item(), np.inf
        theta.se[~areas.observed] = np.inf
    return Result(
        AreaSummary(theta, areas.design @ summary.estimate[:-2], shrinkage),
        frame(summary, [*names, "area_variance", "effect_probability"]),
        columns={"effect_probability": probability},
    )


def _empirical_bayes(
    areas: Areas,
    p: float | None,
    names: list[str],
    count: int,
    rng: np.random.Generator,
    level: float,
) -> Result:
    fitted = mixture_eb.maximise(areas, p)
    found = predict(areas, *fitted)
    parameters = frame(
        summaries.of_normal(
            np.array([*fitted.beta, fitted.tau2, fitted.p]), np.array(np.nan), level
        ),
        [*names, "area_variance", "effect_probability"],
    )
    mse = np.full(areas.direct.size, np.nan)
    if count:
        mse, refits = mixture_eb.bootstrap(areas, fitted, p, count, rng)
        # The bound is itself an estimate, so it overrules only a bootstrap that falls far short.
        least = mixture_eb.least_mse(areas, fitted)
        mse = np.where(least > 2 * mse, least, mse)
        parameters[["se", "lower", "upper"]] = np.transpose(summaries.of_draws(refits, level)[1:])
    notes = []
    if fitted.tau2 == 0:
        notes.append(
            "The area variance is estimated at zero, so every estimate is the regression's. The "
            "bootstrap then simulates no area effects either, and its standard errors are likely "
            "to be too small. method='bayes' allows for effects that are small but not zero."
        )
    theta = summaries.of_normal(found.estimate, mse, level)
    return Result(
        AreaSummary(theta, areas.design @ fitted.beta, found.shrinkage),
        parameters,
        {"log_likelihood": mixture_eb.log_likelihood(areas[areas.observed], *fitted)},
        notes,
        columns={"effect_probability": found.probability},
    )
