"""From draws of the effects to draws of any group's total, cell by cell."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from saelib._types import FloatArray, IntArray
from saelib.engines.batches import batches
from saelib.engines.logistic import predictor, summing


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


def successes(people: FloatArray, eta: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Binomial draws at log-odds η. A count that is not whole takes the nearest whole one's rate.

    Most cells have only a few successes, so the distribution function is climbed from zero for
    all of them at once, which is far cheaper than a binomial draw for each.
    """
    whole = np.broadcast_to(np.maximum(np.rint(people), 1), eta.shape).ravel()
    odds = np.exp(np.clip(eta, -600, 600)).ravel()
    log_none = -whole * np.log1p(odds)
    large = np.flatnonzero(log_none < -12)
    log_none[large] = 0
    chance, left = np.exp(log_none), whole
    gap, found, cells = rng.random(eta.size) - chance, np.zeros(eta.size), np.arange(eta.size)
    found[large] = rng.binomial(whole[large].astype(np.int64), 1 / (1 + 1 / odds[large]))
    count = 0
    while (more := np.flatnonzero((gap > 0) & (chance > 0))).size:
        cells, gap, chance, odds, left = (x[more] for x in (cells, gap, chance, odds, left))
        climbed = np.full(more.size, count, dtype=np.int16)
        for _ in range(3 + count):
            climbed += (gap > 0) & (left > count)
            chance *= (left - count) / (count + 1) * odds
            gap -= chance
            count += 1
        found[cells] = climbed
    return found.reshape(eta.shape) * (people / whole.reshape(eta.shape))


def group_totals(
    population: Population, effects: FloatArray, group: IntArray, groups: int, seed: int
) -> FloatArray:
    """Each group's known successes plus a draw for its other people, under each row of effects.

    One seed gives the same cells whatever the grouping, so that groupings add up.
    """
    rng, add_up = np.random.default_rng(seed), summing(group, groups)
    areas = effects.shape[1] - population.design.shape[1]
    to_cells = predictor(population.design, population.area, areas)
    totals = np.empty((len(effects), groups))
    for draws in batches(len(effects), group.size):
        eta = np.ascontiguousarray((to_cells @ effects[draws].T).T)
        if population.shift:
            eta += population.shift(draws)
        others = population.others
        people = others(len(eta), rng) if callable(others) else others
        totals[draws] = (population.known + successes(people, eta, rng)) @ add_up.T
    return totals


def effective_draws(values: FloatArray, family: IntArray) -> FloatArray:
    """Each column's variance over that of its mean, when only families are independent."""
    centred = values - values.mean(axis=0)
    of_mean = (
        np.square(summing(family, int(family.max()) + 1) @ centred).sum(axis=0) / len(values) ** 2
    )
    return centred.var(axis=0) / of_mean
