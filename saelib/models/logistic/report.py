"""From a logistic model's plan to its Fit: sampling, poststratification and diagnostics."""

from functools import partial

import numpy as np
import pandas as pd

from saelib._types import FloatArray, IntArray
from saelib.inference import summaries
from saelib.inputs import agreement, arguments, cells
from saelib.models.direct.direct import beside_direct
from saelib.models.logistic import blocks
from saelib.models.logistic import model as logistic
from saelib.models.logistic import posterior as _logistic
from saelib.models.logistic.poststratify import Population, group_totals
from saelib.models.logistic.respondents import Plan, Problem
from saelib.results.fit import Fit, announced, labelled, parameter_table
from saelib.results.poststratification import Predictor


def solve(given: Problem, plan: Plan, data: pd.DataFrame) -> Fit:
    """Sample the posterior, predict the population, and report."""
    ids, settings, seen = given.survey.ids, given.settings, plan.trials > 0
    arguments.fits_in_memory("The draws", settings.draws, len(ids), "Ask for fewer draws.")
    model = logistic.Model(
        plan.successes[seen],
        plan.trials[seen],
        plan.population.design[seen],
        plan.population.area[seen],
        len(ids),
        tuple(plan.blocks),
        blocks.half_cauchy("area_sd", settings.cauchy_scale),
    )
    seed = int(given.rng.integers(2**63))

    def predictor(effects: FloatArray) -> Predictor:
        return Predictor(
            partial(_rates, plan.population, plan.cell, effects, seed),
            len(effects),
            given.population,
            given.cells.of_population_row,
            given.cells.count,
            settings.level,
        )

    def rates(effects: FloatArray) -> FloatArray:
        return predictor(effects).drawn(given.cells.area, len(ids))[0]

    run = _logistic.run(_logistic.Job(model, rates, plan.names, plan.restore), settings, given.rng)
    extra = [parameter_table(plan.extra, settings.level)] if plan.extra else []
    notes = agreement.notes(given.survey, given.cells.covariates, given.cells.groupings)
    notes += plan.notes + cells.overfull(given.cells, ids)
    diagnostics = run.diagnostics
    if given.graph is not None:
        diagnostics = diagnostics | given.graph.diagnostics
        notes += given.graph.notes
    return Fit(
        model=labelled(f"{plan.title}, by {run.method}", data),
        estimates=beside_direct(
            given.survey, given.y, summaries.of_draws(run.rates, settings.level)
        ),
        parameters=pd.concat([run.parameters, *extra]),
        level=settings.level,
        diagnostics=diagnostics,
        notes=announced(notes + [doubt + plan.why_slow for doubt in run.doubts]),
        chains=run.chains,
        _predictor=predictor(run.effects),
    )


def _rates(
    population: Population,
    cell: IntArray,
    effects: FloatArray,
    seed: int,
    group: IntArray,
    count: FloatArray,
) -> FloatArray:
    rates = group_totals(population, effects, group[cell], count.size, seed)
    rates /= count
    return np.minimum(rates, 1, out=rates)
