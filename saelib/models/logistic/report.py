"""The Fit of a logistic model of respondents."""

from functools import partial

import pandas as pd

from saelib.inference import summaries
from saelib.inputs import agreement
from saelib.inputs.cells import overfull
from saelib.models.direct.table import beside_direct, direct_estimates
from saelib.models.logistic.posterior import Posterior
from saelib.models.logistic.poststratify import Population
from saelib.models.logistic.respondents import BinarySurvey
from saelib.results.fit import Fit
from saelib.results.notes import announced, labelled
from saelib.results.poststratification import Poststratifier


def report(
    title: str,
    data: pd.DataFrame,
    answers: BinarySurvey,
    population: Population,
    posterior: Posterior,
    model_notes: list[str],
    level: float,
) -> Fit:
    """The notes run from the tables to the model, and then to the sampler."""
    survey = answers.survey
    cells = answers.cells
    notes = agreement.notes(survey, cells.covariates, cells.groupings)
    notes += model_notes
    notes += overfull(cells, survey.ids)
    diagnostics = posterior.diagnostics
    if answers.graph is not None:
        diagnostics = diagnostics | answers.graph.diagnostics
        notes += answers.graph.notes
    notes += posterior.warnings

    summary = summaries.of_draws(posterior.rates, level)
    return Fit(
        model=labelled(f"{title}, by {posterior.method}", data),
        estimates=beside_direct(survey, summary, direct_estimates(survey, answers.y)),
        parameters=posterior.parameters,
        level=level,
        diagnostics=diagnostics,
        notes=announced(notes),
        chains=posterior.chains,
        _predictor=Poststratifier(
            group_means=partial(population.group_rates, posterior.effects),
            draws=len(posterior.effects),
            population=survey.everyone,
            cell_of_row=cells.of_population_row,
            count=cells.count,
            level=level,
        ),
    )
