"""The powers of a pseudo-likelihood that is adjusted for a survey's whole design."""

from typing import NamedTuple

import numpy as np

from saelib._errors import InputError
from saelib._types import FloatArray, IntArray
from saelib.inference.design_effect import effective_weights
from saelib.inputs.units import Survey
from saelib.models.direct.clustering import unexplained, variance_inflation
from saelib.models.direct.domains import Domains
from saelib.models.direct.smoothing import FEW_DF


class Powers(NamedTuple):
    power: FloatArray
    """Of each respondent."""
    inflation: FloatArray
    """In each area, the factor by which the strata and clusters multiply a variance."""
    notes: list[str]


def design_powers(
    survey: Survey,
    weights: FloatArray,
    y: FloatArray,
    covariates: FloatArray,
    cell: IntArray,
    *,
    scale_each_area: bool,
    has_area_effects: bool,
) -> Powers:
    """The effective weights, divided by what the strata and clusters cost.

    A model with area effects learns each from its own area, so what matters is the clustering
    within areas. Any other model learns from the whole sample at once.
    """
    area = survey.sample.area
    everyone = np.zeros(area.size, int)
    powers = effective_weights(weights, y, area if scale_each_area else everyone)
    if survey.design is None:
        return Powers(powers, np.ones(len(survey.ids)), notes=[])

    areas = len(survey.ids)
    group = np.arange(areas) if has_area_effects else np.zeros(areas, int)
    domains = Domains(survey.weights, group[area], group.max() + 1, survey.design)
    residuals = unexplained(y, survey.weights, covariates, cell)
    inflation, df = variance_inflation(residuals, domains)
    if df == 0:
        raise InputError(
            "No area has respondents in two clusters, so a cluster's effect cannot be told from "
            "its area's. If the clusters are the areas themselves, leave out cluster=."
        )
    notes = []
    if df < FEW_DF:
        notes.append(
            f"The cost of the clusters is estimated on only {df:.1f} degrees of freedom, so the "
            "intervals may all be too long or too short."
        )
    if has_area_effects:
        notes += _of_shared_clusters(residuals, domains, inflation)
    return Powers(powers / inflation[group[area]], inflation[group], notes)


def _of_shared_clusters(
    residuals: FloatArray, domains: Domains, inflation: FloatArray
) -> list[str]:
    """A cluster that spans areas gives them an error in common, which no power can express."""
    totals = np.column_stack([domains.sum(domains.weights * column) for column in residuals.T])
    area_means = totals / domains.size[:, None]
    within_areas = residuals - area_means[domains.area]
    whole_sample = Domains(domains.weights, np.zeros_like(domains.area), 1, domains.design)
    [overall], _ = variance_inflation(within_areas, whole_sample)
    allowed_for = np.average(inflation[domains.area], weights=domains.weights**2)
    if overall < 2 * allowed_for:
        return []
    return [
        "The clusters span several areas, which therefore share their errors. The model allows "
        "only for clustering within an area, so its intervals are too short: for the whole "
        f"population, by a factor of about {np.sqrt(overall / allowed_for):.1f}."
    ]
