"""From draws of the effects to draws of any group's total, cell by cell."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from saelib._types import FloatArray, IntArray
from saelib.engines.logistic import predictor, summing

_AT_ONCE = 40_000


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

    Most cells have only a few successes, so the waits for the first few are drawn directly: they
    are geometric, and far cheaper than a binomial draw for every cell.
    """
    whole = np.broadcast_to(np.maximum(np.round(people), 1), eta.shape)
    hazard = np.log1p(np.exp(np.clip(eta, -600, 600))).ravel()  # −log(1 − p)
    found, cells, left = np.zeros(eta.size), np.arange(eta.size), whole.ravel()
    for count in range(1, 5):
        left = left - np.floor(rng.standard_exponential(cells.size) / hazard) - 1
        more = np.flatnonzero(left >= 0)
        cells, left, hazard = cells[more], left[more], hazard[more]
        found[cells] = count
    found[cells] += rng.binomial(left.astype(np.int64), -np.expm1(-hazard))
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
    totals, step = np.empty((len(effects), groups)), max(_AT_ONCE // group.size, 1)
    for start in range(0, len(effects), step):
        draws = slice(start, start + step)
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
