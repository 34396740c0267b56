"""Sampling a logistic model and judging the result, for areas and for respondents alike."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from saelib._types import FloatArray, Seed
from saelib.inference.chains import effective_draws, run_chains
from saelib.inference.threads import one_thread
from saelib.inputs import arguments
from saelib.models.logistic import model as logistic
from saelib.models.logistic import sampling as logistic_sampling
from saelib.models.logistic.gibbs import logistic_gibbs
from saelib.results.fit import judge_with_areas, parameter_table


@dataclass(frozen=True)
class Settings:
    """The arguments that the models have in common, checked."""

    method: str
    level: float
    coefficient_variance: float
    cauchy_scale: float
    draws: int
    burn_in: int
    seed: Seed

    def __post_init__(self) -> None:
        arguments.one_of("method", self.method, ("bayes", "gibbs"))
        arguments.interval_level(self.level)
        arguments.positive("coefficient_variance", self.coefficient_variance)
        arguments.positive("cauchy_scale", self.cauchy_scale)
        arguments.two_chains(self.draws, self.burn_in)


@dataclass(frozen=True)
class Job:
    """A model, how its effects give the areas' rates, and how to name its coefficients."""

    model: logistic.Model
    rates: Callable[[FloatArray], FloatArray]
    names: list[str]
    restore: FloatArray
    """Takes the leading effects to the coefficients of the formula's own columns."""


@dataclass(frozen=True)
class Run:
    """Draws, one a row, and what is known of their worth."""

    method: str
    effects: FloatArray
    rates: FloatArray
    parameters: pd.DataFrame
    diagnostics: dict[str, float]
    chains: dict[str, FloatArray]
    doubts: list[str]


@one_thread()
def run(job: Job, settings: Settings, rng: np.random.Generator) -> Run:
    """The default method runs again, for longer, if its first try is short of draws."""
    first = _attempt(job, settings, rng, effort=1)
    # The least of hundreds of estimated sizes is low by chance, even if the draws are independent.
    wanted = settings.draws / (2 if job.model.areas <= 100 else 4)
    poor = first.doubts or first.diagnostics["min_area_draws"] < wanted
    return _attempt(job, settings, rng, effort=2) if poor and settings.method == "bayes" else first


def _attempt(job: Job, settings: Settings, rng: np.random.Generator, effort: int) -> Run:
    model, diagnostics = job.model, dict[str, float]()
    if settings.method == "gibbs":
        schedule = arguments.two_chains(settings.draws, settings.burn_in)
        states = run_chains(partial(logistic_gibbs, model), schedule, rng)
        method, draws = "Gibbs sampling", logistic.Draws.of_chains(*states)
    else:
        method, draws, diagnostics = logistic_sampling.sample(model, settings.draws, rng, effort)
    rates, coefficients = job.rates(draws.effects), draws.effects[:, : len(job.names)]
    named = dict(zip(job.names, job.restore @ coefficients.T, strict=True))
    named |= {h.name: values for h, values in zip(model.hypers, draws.hypers.T, strict=True)}

    chains, doubts = {}, list[str]()
    if method == "importance sampling":
        uncertain = rates[:, np.ptp(rates, axis=0) > 1e-12]  # an area sampled in full has no draws
        effective = effective_draws(uncertain, draws.family)
        diagnostics["min_area_draws"] = float(effective.min(initial=len(rates)))
    else:
        chains = {name: values.reshape(2, -1) for name, values in named.items()}
        diagnostics, doubts = judge_with_areas(chains, rates)
    table = parameter_table(named, settings.level)
    for hyper in model.hypers:
        if not hyper.has_mean:
            table.loc[hyper.name, ["estimate", "se"]] = np.median(named[hyper.name]), np.inf
    diagnostics = {"draws": len(rates), **diagnostics}
    return Run(method, draws.effects, rates, table, diagnostics, chains, doubts)
