"""From draws of the effects to draws of any group's total, cell by cell."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from saelib._types import FloatArray, IntArray
from saelib.inference.batches import batches, store
from saelib.inference.regression import summing
from saelib.models.logistic.model import predictor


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
    all of them at once, which is far cheaper than a binomial draw for each. Single precision
    halves the cost again, and leaves each probability right to about one in a million.
    """
    whole = np.maximum(np.rint(people), 1)
    left = np.broadcast_to(whole, eta.shape).astype(np.float32).ravel()
    odds = np.exp(np.clip(eta, -60, 60).astype(np.float32)).ravel()
    log_none = -left * np.log1p(odds)
    large = np.flatnonzero(log_none < -12)
    log_none[large] = 0
    chance, found = np.exp(log_none), np.zeros(eta.size)
    gap = rng.random(eta.size, np.float32) - chance
    # A stream of their own, so that a cell which rounding moves among them disturbs no others.
    sizes, p = np.broadcast_to(whole, eta.shape).flat[large], expit(eta.flat[large])
    found[large] = rng.spawn(1)[0].binomial(sizes.astype(np.int64), p)
    cells, count = np.flatnonzero(gap >= 0), 0
    gap, chance, odds, left = (x[cells] for x in (gap, chance, odds, left))
    while cells.size:
        climbed = np.full(cells.size, count, dtype=np.int8)
        for _ in range(min(2 + count, 8)):
            climbed += (gap >= 0) & (chance > 1e-8) & (left > count)
            chance *= (left - count) * odds / (count + 1)
            gap -= chance
            count += 1
        found[cells] = climbed
        more = np.flatnonzero((gap >= 0) & (chance > 1e-8))
        cells = cells[more]
        gap, chance, odds, left = gap[more], chance[more], odds[more], left[more]
    return found.reshape(eta.shape) * (people / whole)


def group_totals(
    population: Population, effects: FloatArray, group: IntArray, groups: int, seed: int
) -> FloatArray:
    """Each group's known successes plus a draw for its other people, under each row of effects.

    One seed gives the same cells whatever the grouping, so that groupings add up.
    """
    rng, add_up = np.random.default_rng(seed), summing(group, groups)
    areas = effects.shape[1] - population.design.shape[1]
    to_cells = predictor(population.design, population.area, areas)
    totals = store(len(effects), groups)
    known = add_up @ population.known
    for draws in batches(len(effects), group.size // 2 + 1):
        eta = np.ascontiguousarray((to_cells @ effects[draws].T).T)
        if population.shift:
            eta += population.shift(draws)
        others = population.others
        people = others(len(eta), rng) if callable(others) else others
        totals[draws] = known + (add_up @ successes(people, eta, rng).T).T
    return totals
