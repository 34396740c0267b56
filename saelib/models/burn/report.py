"""From BURN's regressions to its Fit: the posterior draws, the predictions and the report."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise

import numpy as np
import pandas as pd
from scipy.special import logit

from saelib._types import FloatArray, IntArray
from saelib.inference.batches import batches, by_columns, store
from saelib.inference.chains import Schedule, run_chains
from saelib.inference.priors import InverseGamma
from saelib.inference.threads import one_thread
from saelib.models.burn import imputation
from saelib.models.burn import variational as burn
from saelib.models.burn.respondents import Response
from saelib.results.fit import judge_with_areas

_TOLERANCE, _MOST_STEPS = 0.01, 2000  # the tolerance is that of the authors' program


@dataclass(frozen=True)
class Drawn:
    """One regression's draws of ζ, κ² and the noise variance, with what is known of their worth."""

    effects: FloatArray
    node_variance: FloatArray
    noise_variance: FloatArray
    steps: int = 0
    bound: float = np.nan


def regressions(
    design: FloatArray,
    row: IntArray,
    y: Response,
    weights: FloatArray,
    priors: tuple[int, float, InverseGamma],
) -> Iterator[burn.Model]:
    """A model for each stick. ``row`` gives each respondent's row of the design."""
    for z, n in zip(y.successes.T, y.trials.T, strict=True):
        successes, trials = (np.bincount(row, weights * x).astype(float) for x in (z, n))
        squares, seen = weights @ z**2 if y.gaussian else None, trials > 0
        yield burn.Model(design[seen], successes[seen], trials[seen], *priors, squares)


@one_thread()
def by_variational_bayes(model: burn.Model, draws: int, rng: np.random.Generator) -> Drawn:
    """Climb until a step gains less than the tolerance, then draw from the approximation."""
    steps = 1
    for before, q in islice(pairwise(burn.variational(model)), _MOST_STEPS - 1):
        steps += 1
        if q.bound - before.bound < _TOLERANCE:
            break
    effects = q.mean + rng.standard_normal((draws, q.mean.size)) @ q.root
    node, noise = (x.scale / rng.gamma(x.shape, size=draws) for x in (q.node, q.noise))
    return Drawn(effects, node, noise, steps, q.bound)


def by_gibbs(model: burn.Model, schedule: Schedule, rng: np.random.Generator) -> Drawn:
    chains = run_chains(partial(burn.burn_gibbs, model), schedule, rng)
    effects, node, noise = map(np.concatenate, chains)
    return Drawn(effects, node, noise)


def parameters(
    fits: list[Drawn], y: Response, names: list[str], restore: FloatArray, has_nodes: bool
) -> dict[str, FloatArray]:
    """Draws by name, in the units of the response and of the formula's own columns."""
    named: dict[str, FloatArray] = {}
    for k, fit in enumerate(fits):
        each = dict(zip(names, y.unit * restore @ fit.effects[:, : len(names)].T, strict=True))
        if y.centre:
            each["Intercept"] += y.centre
        if has_nodes:
            each["node_variance"] = y.unit**2 * fit.node_variance
        if y.gaussian:
            each["noise_variance"] = y.unit**2 * fit.noise_variance
        prefix = "" if y.categories is None else f"{y.categories[k]}:"
        named |= {prefix + name: values for name, values in each.items()}
    return named


def judged(
    fits: list[Drawn], named: dict[str, FloatArray], means: FloatArray
) -> tuple[dict[str, float], list[str], dict[str, FloatArray]]:
    """Diagnostics, any doubts, and the chains if there are some."""
    if steps := max(fit.steps for fit in fits):
        doubt = f"Variational Bayes has not converged in {steps:,} steps. Try method='gibbs'."
        figures = {"draws": len(means), "steps": steps, "bound": sum(fit.bound for fit in fits)}
        return figures, [doubt] * (steps >= _MOST_STEPS), {}
    chains = {name: values.reshape(2, -1) for name, values in named.items()}
    return *judge_with_areas(chains, means), chains


def group_means(
    people: imputation.People,
    posterior: imputation.Posterior,
    scale: tuple[float, float],
    with_last: bool,
    seed: int,
    group: IntArray,
    count: FloatArray,
) -> FloatArray:
    """Draws of each group's mean in the response's own unit, or of its share in each category."""
    totals = imputation.group_totals(people, posterior, group, count.size, seed)
    found = store(len(totals), count.size * (totals.shape[2] + with_last))
    for some in batches(*found.shape):
        means = totals[some] / count[:, None]
        if with_last:
            means = np.dstack([means, 1 - means.sum(axis=2)])
        if posterior.noise is None:
            means = np.clip(means, 0, 1)
        found[some] = scale[0] + scale[1] * means.reshape(len(means), -1)
    return found


def by_category(tables: list[pd.DataFrame], categories: pd.Index | None) -> pd.DataFrame:
    """The one table of areas, or one row for each area and category."""
    if categories is None:
        return tables[0]
    rows = pd.MultiIndex.from_product([tables[0].index, categories])
    return pd.concat(tables, keys=categories).swaplevel().loc[rows]


def rare_answers(y: Response, weights: FloatArray) -> list[str]:
    """A note if variational Bayes loses a third of the standard error, as it does near 0 or 1."""
    if y.gaussian:
        return []
    p = (weights @ y.successes + 0.5) / (weights @ y.trials + 1)
    rarest = float(np.clip(min(p.min(), 1 - p.max()), 0, 0.49))
    ratio = np.sqrt(2 * logit(rarest) * rarest * (1 - rarest) / (2 * rarest - 1))
    return [
        f"An answer is rare ({rarest:.1%}), so variational Bayes may give only {ratio:.0%} of the "
        "true standard errors. Use method='gibbs'."
    ] * bool(ratio < 2 / 3)


def unsure_donors(of_text: FloatArray, y: Response, donors: float, means: FloatArray) -> list[str]:
    """A note if the donors' own sampling error is far above the reported one.

    ``of_text`` is the nodes' part of the first linear predictor, for each respondent.
    """
    slope = y.unit if y.gaussian else y.direct[:, 0].var()
    first = means[:, :: y.direct.shape[1]]
    reported = np.median(np.hstack([x.std(axis=0) for x in by_columns(first)]))
    return [
        "The standard errors are far too small, because they take the donors' mix of features as "
        "known. Pass bootstrap_donors=True to allow for it."
    ] * bool(slope * of_text.std() / np.sqrt(donors) > 1.5 * reported)
