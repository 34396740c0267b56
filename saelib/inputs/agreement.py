"""The check that a sample and its population describe the same people in the same terms.

Each sign here can have an innocent cause, so each gives a note and none an error. The limits are
wide enough for an informative design, whose respondents do differ from everyone else.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from saelib._errors import some
from saelib._types import FloatArray, IntArray
from saelib.inputs import columns, likeness, subtotals
from saelib.inputs.dtypes import plain
from saelib.inputs.units import Rows, Survey


def notes(
    survey: Survey,
    covariates: Sequence[Any] = (),
    groupings: Sequence[Any] = (),
    *,
    uses_counts: bool = True,
) -> list[str]:
    """Where the two tables disagree: in the weights, the counts, or the columns that are named.

    Numbers in ``groupings`` are labels, of which some may well have no respondent.
    """
    population = survey.population
    if population is None:
        return []
    disagreements = _unlisted(survey) + _probabilities_as_weights(survey.sample, population)
    weights_add_up = _weights_add_up(survey)
    if uses_counts and population.size_column is not None:
        disagreements += subtotals.notes(survey, population, weights_add_up)
        if not weights_add_up:
            disagreements += _percentages(survey, population) + _thousands(survey, population)

    for name in dict.fromkeys([*covariates, *groupings]):
        difference = _difference(survey, name, name not in covariates, weights_add_up)
        if difference:
            disagreements.append(
                f"Column {name!r} is very different in the population and in the sample: "
                f"{difference}. It must have the same codes and unit in both, and be a person's "
                "value or a mean, not a total."
            )
    return disagreements


def overfull(survey: Survey) -> list[str]:
    """A note if an area has more respondents than people, by more than rounding."""
    if survey.population is None:
        return []
    people = survey.people
    is_overfull = survey.is_listed & (survey.respondents > people + 0.5)
    if not is_overfull.any():
        return []
    return [f"There are more respondents than people in {some(survey.ids[is_overfull])}."]


def rescaled_weights(survey: Survey) -> list[str]:
    """A note for a method that needs inverse probabilities, if the weights seem not to be."""
    weights = survey.weights
    population = survey.population
    need = "This method needs weights that are inverse probabilities, not rescaled ones."
    if population is not None:
        least = survey.people_in_sampled_areas / 2
        most = 2 * population.size.sum()
        if least < weights.sum() < most:
            return []
        return [
            f"The weights sum to {weights.sum():,.0f} and the counts to "
            f"{population.size.sum():,.0f}. {need}"
        ]
    # Calibration can take a few true weights below one, but leaves the usual one large.
    is_below_one = weights < 1 - 1e-6
    if is_below_one.any() and (np.median(weights) < 2 or is_below_one.mean() > 0.05):
        return [
            f"The weights average {weights.mean():.3g}, and {is_below_one.sum():,} of them are "
            f"below one, so the totals may be far too small. {need}"
        ]
    return []


def _unlisted(survey: Survey) -> list[str]:
    if survey.is_listed.all():
        return []
    return [
        f"The population does not list {np.count_nonzero(~survey.is_listed):,} of the sampled "
        f"areas: {some(survey.ids[~survey.is_listed])}. Their respondents inform the model, but "
        "they get no estimate."
    ]


def _probabilities_as_weights(sample: Rows, population: Rows) -> list[str]:
    if not sample.size.min() < sample.size.max() <= 1:
        return []
    implied_population = np.sum(1 / sample.size)
    if not 2 / 3 < implied_population / population.size.sum() < 3 / 2:
        return []
    return [
        "The weights look like inclusion probabilities, since their inverses add up to about "
        "the population. If they are, give one over them instead."
    ]


def _percentages(survey: Survey, population: Rows) -> list[str]:
    """A note if the counts add up to 100 in each area, or in each level of a column within it."""
    if np.ptp(population.size) == 0:
        return []
    groupings = {"area": population.area}
    people = survey.people[survey.is_listed]
    # Percentages within each level of a column give every area about 100 for each level.
    may_be_by_level = 150 < np.median(people) < 100 * subtotals.MOST_LEVELS and np.ptp(people) < 100
    if may_be_by_level:
        for name, values in population.frame.items():
            if subtotals.has_few_levels(values):
                codes, levels = pd.factorize(plain(values), use_na_sentinel=False)
                groupings[f"area and {name!r}"] = population.area * len(levels) + codes
    for within, group in groupings.items():
        if _adds_up_to_100(population.size, group):
            return [
                f"Column {population.size_column!r} adds up to 100 by {within}, as percentages do. "
                "The counts must be people: otherwise the respondents are taken for much of each "
                "area, and the standard errors are too small. Multiply each share by the number "
                "of people that it is a share of."
            ]
    return []


def _adds_up_to_100(counts: FloatArray, group: IntArray) -> bool:
    """In most groups. The others may fall short, as they do when a small cell is withheld."""
    by_group = pd.Series(counts).groupby(group)
    total = by_group.sum()
    rows = by_group.size()
    rounding = np.minimum(rows / 2, 3)
    if len(total) == 1 or rows.median() == 1 or (total > 100 + rounding).any():
        return False
    return bool((total >= 100 - rounding).mean() > 0.5)


def _thousands(survey: Survey, population: Rows) -> list[str]:
    """Weights may be on any scale, so this is said only if such counts would change the fit."""
    weights = _listed_weights(survey)
    people = survey.people_in_sampled_areas
    is_about_a_thousandth = 800 < weights.sum() / people < 1250
    would_change_the_fit = weights.size > people / 10
    if not (is_about_a_thousandth and would_change_the_fit):
        return []
    return [
        f"The weights sum to {weights.sum():,.0f} and the counts to {people:,.0f}. If column "
        f"{population.size_column!r} is in thousands, multiply it by 1,000: otherwise the "
        "respondents are taken for much of each area."
    ]


def _weights_add_up(survey: Survey) -> bool:
    """Whether the weights are expansion weights, and expand to this population."""
    weights = _listed_weights(survey)
    ratio = weights.sum() / survey.people_in_sampled_areas
    return bool(weights.mean() > 1.05 and 0.8 < ratio < 1.25)


def _listed_weights(survey: Survey) -> FloatArray:
    """The weights of the respondents whose areas the population lists."""
    return survey.weights[survey.is_listed[survey.sample.area]]


def _difference(survey: Survey, name: Any, as_labels: bool, weights_add_up: bool) -> str | None:
    """How a column differs between the tables, in the areas that both have."""
    sample, population = survey.sample, survey.everyone
    in_sample = columns.column(sample.frame, name, "a covariate")
    in_population = columns.column(population.frame, name, "a covariate")
    is_listed = survey.is_listed[sample.area]
    are_numbers = in_sample.dtype.kind in "biuf" and in_population.dtype.kind in "biuf"
    if are_numbers and not as_labels:
        respondents = likeness.Column(in_sample.to_numpy(float), sample.area, sample.size)
        people = likeness.Column(in_population.to_numpy(float), population.area, population.size)
        return likeness.difference(respondents.where(is_listed), people, weights_add_up)
    if not weights_add_up:
        return None
    is_sampled = survey.respondents[population.area] > 0
    return likeness.other_shares(
        in_sample.array[is_listed],
        sample.size[is_listed],
        in_population.array[is_sampled],
        population.size[is_sampled],
    )
