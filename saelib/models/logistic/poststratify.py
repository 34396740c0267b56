"""From draws of the effects to draws of any group's rate, cell by cell."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from saelib._types import FloatArray, IntArray
from saelib.inference.batches import batches, store
from saelib.inference.regression import summing
from saelib.models.logistic.model import predictor

_NEGLIGIBLE = 1e-8  # a binomial probability


@dataclass(frozen=True, kw_only=True)
class Population:
    """The people to be predicted, in rows that each have their own log-odds.

    A row is a poststratification cell or, in Model 2, those of a cell who share a weight.
    """

    design: FloatArray
    cell: IntArray
    known: FloatArray
    """Successes that the sample has shown."""
    unsampled: FloatArray | Callable[[int, np.random.Generator], FloatArray]
    """Their number, or a way to make some draws of it."""
    shift: Callable[[slice], FloatArray] | None = None
    """What to add to the log-odds of the unsampled, under these draws."""
    clump: FloatArray | float = 1.0
    """How many of each row's unsampled share one answer, as a household may. It multiplies the
    variance of their total, and leaves its mean."""
    cell_area: IntArray
    cell_count: FloatArray
    areas: int
    seed: int
    """One seed gives the same people whatever the grouping, so that groupings add up."""

    @property
    def area(self) -> IntArray:
        return self.cell_area[self.cell]

    def area_rates(self, effects: FloatArray) -> FloatArray:
        return self.group_rates(effects, self.cell_area, self.areas)

    def group_rates(self, effects: FloatArray, group: IntArray, groups: int) -> FloatArray:
        """Under each row of effects: (known successes + a draw for the unsampled) / people."""
        rng = np.random.default_rng(self.seed)
        to_rows = predictor(self.design, self.area, self.areas)
        add_up = summing(group[self.cell], groups)
        known = add_up @ self.known
        people = np.bincount(group, self.cell_count, groups)
        people = np.where(people > 0, people, np.nan)

        rates = store(len(effects), groups)
        for draws in batches(len(effects), self.cell.size // 2 + 1):
            eta = np.ascontiguousarray((to_rows @ effects[draws].T).T)
            if self.shift:
                eta += self.shift(draws)
            trials = self.unsampled(len(eta), rng) if callable(self.unsampled) else self.unsampled
            clumps = successes(trials / self.clump, eta, rng)
            clumps *= self.clump
            predicted = (add_up @ clumps.T).T
            rates[draws] = np.minimum((known + predicted) / people, 1)
        return rates


def successes(people: FloatArray, eta: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Binomial draws at log-odds η. A count that is not whole takes the nearest whole one's rate.

    Most cells have only a few successes, so the distribution function is climbed from zero for
    all of them at once, which is cheaper than a binomial draw for each. Single precision
    halves the cost again, and leaves each probability right to about one in a million.
    """
    whole = np.maximum(np.rint(people), 1)
    trials = np.broadcast_to(whole, eta.shape)
    n = trials.astype(np.float32).ravel()
    odds = np.exp(np.clip(eta, -60, 60).astype(np.float32)).ravel()
    log_chance_of_none = -n * np.log1p(odds)
    many = np.flatnonzero(log_chance_of_none < -12)
    log_chance_of_none[many] = 0  # which takes them out of the climb
    counts = _climb(n, odds, np.exp(log_chance_of_none), rng.random(eta.size, np.float32))

    # A stream of their own, so that a cell which rounding moves among them disturbs no others.
    [stream] = rng.spawn(1)
    counts[many] = stream.binomial(trials.flat[many].astype(np.int64), expit(eta.flat[many]))
    return counts.reshape(eta.shape) * (people / whole)


def _climb(n: FloatArray, odds: FloatArray, chance: FloatArray, uniform: FloatArray) -> FloatArray:
    """The least k at which the distribution function exceeds ``uniform``, given the chance of 0.

    P(k + 1) = P(k) × odds × (n − k) / (k + 1). Every few steps, the finished cells are set aside.
    """
    counts = np.zeros(n.size)
    gap: FloatArray = uniform - chance
    cells = np.flatnonzero(gap >= 0)
    n, odds, chance, gap = (values[cells] for values in (n, odds, chance, gap))
    k = 0
    while cells.size:
        reached = np.full(cells.size, k, dtype=np.int8)
        for _ in range(min(2 + k, 8)):
            reached += (gap >= 0) & (chance > _NEGLIGIBLE) & (n > k)
            chance *= (n - k) * odds / (k + 1)
            gap -= chance
            k += 1
        counts[cells] = reached
        climbing = np.flatnonzero((gap >= 0) & (chance > _NEGLIGIBLE))
        cells = cells[climbing]
        n, odds, chance, gap = (values[climbing] for values in (n, odds, chance, gap))
    return counts
