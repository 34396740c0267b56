"""From a logistic model's plan to its Fit: sampling, poststratification and diagnostics."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from saelib._fit import Fit, announced, frame, judge_chains, labelled
from saelib._inputs import cells, options
from saelib._types import FloatArray, IntArray
from saelib.engines import blocks, logistic, logistic_hamiltonian, summaries
from saelib.engines.chains import Schedule, mixing, run_chains, slowest
from saelib.engines.logistic_gibbs import logistic_gibbs
from saelib.engines.logistic_importance import adapt, importance_sample
from saelib.engines.poststratify import Population, effective_draws, group_totals
from saelib.unit._binary import Plan, Problem, Settings
from saelib.unit._direct import domain_estimates


@dataclass(frozen=True)
class Predictor:
    """Poststratifies a fit's draws. ``cell`` places each predicted cell among ``cells``."""

    population: Population
    effects: FloatArray
    seed: int
    table: pd.DataFrame
    cells: cells.Cells
    cell: IntArray
    level: float

    def rates(self, group: IntArray, groups: int) -> tuple[FloatArray, FloatArray]:
        options.fits_in_memory("The draws", len(self.effects), groups, "Ask for fewer groups.")
        count = np.bincount(group, self.cells.count, groups).astype(float)
        totals = group_totals(self.population, self.effects, group[self.cell], groups, self.seed)
        return np.minimum(totals / np.where(count > 0, count, np.nan), 1), count

    def __call__(self, by: Any) -> pd.DataFrame:
        group, labels = cells.groups(
            self.table, self.cells.of_population_row, by, self.cells.area.size
        )
        rates, count = self.rates(group, len(labels))
        return frame(summaries.of_draws(rates, self.level), labels).assign(count=count)


def solve(given: Problem, plan: Plan, data: pd.DataFrame) -> Fit:
    """Sample the posterior, predict the population, and report."""
    ids, settings, seen = given.survey.ids, given.settings, plan.trials > 0
    options.fits_in_memory("The draws", 10 * settings.draws, len(ids), "Ask for fewer draws.")
    model = logistic.Model(
        plan.successes[seen],
        plan.trials[seen],
        plan.population.design[seen],
        plan.population.area[seen],
        len(ids),
        tuple(plan.blocks),
        blocks.half_cauchy("area_sd", settings.cauchy_scale),
    )
    fit, doubts = _attempt(given, plan, model, effort=1)
    if settings.method == "bayes" and (
        doubts or fit.diagnostics["min_area_draws"] < settings.draws / 2
    ):
        fit, doubts = _attempt(given, plan, model, effort=2)
    doubts = [doubt + plan.why_slow for doubt in doubts]
    notes = announced(
        [*given.survey.upside_down(), *plan.notes, *cells.overfull(given.cells, ids), *doubts]
    )
    return replace(fit, model=labelled(fit.model, data), notes=notes)


def _attempt(
    given: Problem, plan: Plan, model: logistic.Model, effort: int
) -> tuple[Fit, list[str]]:
    """One run of the sampler, and any doubts about its convergence."""
    settings, rng = given.settings, given.rng
    method, draws, diagnostics = _sample(model, settings, effort, rng)
    seed, table = int(rng.integers(2**63)), given.population.frame.reset_index(drop=True)
    predictor = Predictor(
        plan.population, draws.effects, seed, table, given.cells, plan.cell, settings.level
    )
    rates, _ = predictor.rates(given.cells.area, model.areas)
    coefficients = draws.effects[:, : len(plan.names)] @ plan.restore.T
    named = dict(zip(plan.names, coefficients.T, strict=True))
    named |= {h.name: values for h, values in zip(model.hypers, draws.hypers.T, strict=True)}

    uncertain = rates[:, np.ptp(rates, axis=0) > 1e-12]  # an area sampled in full has no draws
    chains, doubts = {}, list[str]()
    if method == "importance sampling":
        effective = effective_draws(uncertain, draws.family)
    else:
        chains = {name: values.reshape(2, -1) for name, values in named.items()}
        by_chain = uncertain.reshape(2, len(rates) // 2, -1)
        slow = by_chain[..., slowest(by_chain)]
        watched = [*chains, *["estimate"] * slow.shape[-1]]
        diagnostics, doubts = judge_chains(np.dstack([*chains.values(), slow]), watched)
        effective = mixing(slow)[1] if slow.size else np.empty(0)
    least = float(effective.min(initial=len(rates)))
    fit = Fit(
        model=f"{plan.title}, by {method}",
        estimates=_estimates(given, rates),
        parameters=_parameters(named | plan.extra, model.hypers, settings.level),
        level=settings.level,
        diagnostics={"draws": len(rates), "min_area_draws": least, **diagnostics},
        chains=chains,
        _predictor=predictor,
    )
    return fit, doubts


def _sample(
    model: logistic.Model, settings: Settings, effort: int, rng: np.random.Generator
) -> tuple[str, logistic.Draws, dict[str, float]]:
    """The method that was used in the end, its draws, and any diagnostics of its own."""
    if settings.method == "gibbs":
        schedule = Schedule(2, settings.draws // 2, settings.burn_in, thin=3)
        effects, hypers = run_chains(partial(logistic_gibbs, model), schedule, rng)
        return "Gibbs sampling", logistic.Draws.of_chains(effects, hypers), {}
    job = (*adapt(model, rng), settings.draws, effort, rng)
    if weighted := importance_sample(*job):
        return "importance sampling", *weighted
    return "Hamiltonian Monte Carlo", logistic_hamiltonian.sample(*job), {}


def _estimates(given: Problem, rates: FloatArray) -> pd.DataFrame:
    found = given.survey
    direct, variance = domain_estimates(found, given.y, "hajek")
    respondents = found.totals(found.sample).astype(int)
    table = frame(summaries.of_draws(rates, given.settings.level), found.ids).assign(
        sampled=respondents > 0, direct=direct, direct_se=np.sqrt(variance), respondents=respondents
    )
    return table.loc[found.sorted_ids()]


def _parameters(
    named: dict[str, FloatArray], hypers: list[blocks.Hyper], level: float
) -> pd.DataFrame:
    table = frame(
        summaries.joined(summaries.of_draws(x[:, None], level) for x in named.values()), list(named)
    )
    for hyper in hypers:
        if not hyper.has_mean:
            table.loc[hyper.name, ["estimate", "se"]] = np.median(named[hyper.name]), np.inf
    return table.rename_axis("parameter")
