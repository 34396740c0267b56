"""From draws of the effects to draws of any group's total, cell by cell."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from saelib._types import FloatArray, IntArray
from saelib.engines.logistic import log_odds, summing

_AT_ONCE = 200_000


@dataclass(frozen=True)
class Population:
    """The cells to be predicted."""

    design: FloatArray
    area: IntArray
    known: FloatArray
    """Successes that the sample has shown."""
    others: FloatArray | Callable[[int, np.random.Generator], FloatArray]
    """People not sampled, or a way to draw that many rows of them."""
    shift: Callable[[slice], FloatArray] | None = None
    """What to add to the log-odds under these draws."""


def successes(people: FloatArray, p: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Binomial draws. A count that is not whole takes the rate of the nearest whole one."""
    whole = np.maximum(np.round(people), 1).astype(np.int64)
    return rng.binomial(whole, p) * (people / whole)


def group_totals(
    population: Population, effects: FloatArray, group: IntArray, groups: int, seed: int
) -> FloatArray:
    """Each group's known successes plus a draw for its other people, under each row of effects.

    One seed gives the same cells whatever the grouping, so that groupings add up.
    """
    rng, add_up = np.random.default_rng(seed), summing(group, groups)
    totals, step = np.empty((len(effects), groups)), max(_AT_ONCE // group.size, 1)
    for start in range(0, len(effects), step):
        draws = slice(start, start + step)
        eta = log_odds(population.design, population.area, effects[draws])
        if population.shift:
            eta += population.shift(draws)
        others = population.others
        people = others(len(eta), rng) if callable(others) else others
        totals[draws] = (population.known + successes(people, expit(eta), rng)) @ add_up.T
    return totals


def effective_draws(values: FloatArray, family: IntArray) -> FloatArray:
    """Each column's variance over that of its mean, when only families are independent."""
    centred = values - values.mean(axis=0)
    of_mean = (
        np.square(summing(family, int(family.max()) + 1) @ centred).sum(axis=0) / len(values) ** 2
    )
    return centred.var(axis=0) / of_mean
