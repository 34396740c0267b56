"""A survey's direct estimates, and the table that shows any estimates beside them."""

import numpy as np
import pandas as pd

from saelib._types import FloatArray, IntArray
from saelib.inference.summaries import Summary
from saelib.inference.survey_design import unclustered
from saelib.inputs.units import Survey
from saelib.models.direct.domains import Domains, means
from saelib.models.direct.estimators import DirectEstimates, domain_estimates


def direct_estimates(survey: Survey, y: FloatArray, estimator: str = "hajek") -> DirectEstimates:
    """Horvitz-Thompson gives means if the survey has a population, and otherwise totals."""
    if estimator == "hajek" and survey.design is not None:
        under_design = means(y, domains_of(survey))
        return DirectEstimates(under_design.estimate, under_design.variance)
    if estimator == "hajek":
        size = survey.totals(survey.sample, survey.weights)
    elif survey.population is None:
        size = np.ones(len(survey.ids))
    else:
        size = survey.people
    return domain_estimates(y, survey.weights, survey.sample.area, size, estimator)


def domains_of(survey: Survey) -> Domains:
    design = survey.design or unclustered(survey.weights.size)
    return Domains(survey.weights, survey.sample.area, len(survey.ids), design)


def beside_direct(
    survey: Survey, summary: Summary, direct: DirectEstimates, **columns: FloatArray | IntArray
) -> pd.DataFrame:
    """What `Fit.estimates` holds for a model of respondents, sorted by id."""
    table = {
        **summary._asdict(),
        "sampled": survey.respondents > 0,
        "direct": direct.estimate,
        "direct_se": np.sqrt(direct.variance),
        "respondents": survey.respondents.astype(int),
        **columns,
    }
    return pd.DataFrame(table, survey.ids).loc[survey.sorted_ids()]
