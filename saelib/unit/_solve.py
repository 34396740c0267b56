"""From a logistic model's plan to its Fit: sampling, poststratification and diagnostics."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from saelib._fit import Fit, announced, judge_with_areas, labelled
from saelib._inputs import cells, options
from saelib._types import FloatArray, IntArray
from saelib.engines import blocks, logistic, logistic_hamiltonian
from saelib.engines.chains import run_chains
from saelib.engines.logistic_gibbs import logistic_gibbs
from saelib.engines.logistic_importance import adapt, importance_sample
from saelib.engines.poststratify import Population, effective_draws, group_totals
from saelib.unit._binary import Plan, Problem, Settings
from saelib.unit._predictor import Predictor, area_table, parameter_table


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
    predictor = Predictor(
        partial(_rates, plan.population, draws.effects, plan.cell, int(rng.integers(2**63))),
        len(draws.effects),
        given.population.frame.reset_index(drop=True),
        given.cells.of_population_row,
        given.cells.count,
        settings.level,
    )
    rates, _ = predictor.drawn(given.cells.area, model.areas)
    coefficients = draws.effects[:, : len(plan.names)] @ plan.restore.T
    named = dict(zip(plan.names, coefficients.T, strict=True))
    named |= {h.name: values for h, values in zip(model.hypers, draws.hypers.T, strict=True)}

    chains, doubts = {}, list[str]()
    if method == "importance sampling":
        uncertain = rates[:, np.ptp(rates, axis=0) > 1e-12]  # an area sampled in full has no draws
        effective = effective_draws(uncertain, draws.family)
        diagnostics["min_area_draws"] = float(effective.min(initial=len(rates)))
    else:
        chains = {name: values.reshape(2, -1) for name, values in named.items()}
        diagnostics, doubts = judge_with_areas(chains, rates)
    fit = Fit(
        model=f"{plan.title}, by {method}",
        estimates=area_table(given.survey, given.y, rates, settings.level),
        parameters=_parameters(named | plan.extra, model.hypers, settings.level),
        level=settings.level,
        diagnostics={"draws": len(rates), **diagnostics},
        chains=chains,
        _predictor=predictor,
    )
    return fit, doubts


def _sample(
    model: logistic.Model, settings: Settings, effort: int, rng: np.random.Generator
) -> tuple[str, logistic.Draws, dict[str, float]]:
    """The method that was used in the end, its draws, and any diagnostics of its own."""
    if settings.method == "gibbs":
        schedule = options.two_chains(settings.draws, settings.burn_in)
        effects, hypers = run_chains(partial(logistic_gibbs, model), schedule, rng)
        return "Gibbs sampling", logistic.Draws.of_chains(effects, hypers), {}
    job = (*adapt(model, rng), settings.draws, effort, rng)
    if weighted := importance_sample(*job):
        return "importance sampling", *weighted
    return "Hamiltonian Monte Carlo", logistic_hamiltonian.sample(*job), {}


def _rates(
    population: Population,
    effects: FloatArray,
    cell: IntArray,
    seed: int,
    group: IntArray,
    count: FloatArray,
) -> FloatArray:
    return np.minimum(group_totals(population, effects, group[cell], count.size, seed) / count, 1)


def _parameters(
    named: dict[str, FloatArray], hypers: list[blocks.Hyper], level: float
) -> pd.DataFrame:
    table = parameter_table(named, level)
    for hyper in hypers:
        if not hyper.has_mean:
            table.loc[hyper.name, ["estimate", "se"]] = np.median(named[hyper.name]), np.inf
    return table
