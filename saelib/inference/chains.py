"""Running Markov chains, and judging whether they have mixed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from saelib._types import FloatArray, IntArray
from saelib.inference.batches import by_columns, store
from saelib.inference.regression import summing
from saelib.inference.threads import one_thread


@dataclass(frozen=True)
class Schedule:
    """Each chain discards ``burn_in`` steps, then keeps ``draws``, one in every ``thin``."""

    chains: int
    draws: int
    burn_in: int
    thin: int = 1


@one_thread()
def run_chains(
    sampler: Callable[[np.random.Generator], Iterator[tuple[Any, ...]]],
    schedule: Schedule,
    rng: np.random.Generator,
) -> list[FloatArray]:
    """One array for each thing that the sampler yields, shaped (chains, draws, ...)."""
    stop = schedule.burn_in + schedule.draws * schedule.thin
    kept: list[FloatArray] = []
    for chain, stream in enumerate(rng.spawn(schedule.chains)):
        states = islice(sampler(stream), schedule.burn_in, stop, schedule.thin)
        for draw, state in enumerate(states):
            kept = kept or [store(schedule.chains, schedule.draws, *np.shape(x)) for x in state]
            for array, value in zip(kept, state, strict=True):
                array[chain, draw] = value
    return kept


def slowest(draws: FloatArray) -> IntArray:
    """The 100 of (chains, draws, quantities) whose means over tenths of a chain vary most.

    Slow mixing and chains that disagree both show here, at a fraction of the cost of `mixing`.
    Quantities that do not vary are left out.
    """

    def drift(some: FloatArray) -> FloatArray:
        tenths = np.concatenate([part.mean(axis=1) for part in np.array_split(some, 10, axis=1)])
        varies = np.ptp(some, axis=(0, 1)) > 1e-12 * np.abs(some[0, 0])
        return np.where(varies, tenths.var(axis=0), -1) / np.where(varies, some.var(axis=(0, 1)), 1)

    drifts = np.concatenate([drift(some) for some in by_columns(draws)])
    return np.argsort(-drifts)[: min(100, np.count_nonzero(drifts >= 0))]


def mixing(draws: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Rank-normalised split R-hat and bulk effective sample size of (chains, draws, quantities)."""
    from arviz_stats.base import array_stats  # slow to import, and only samplers need it

    # Ranks turn the last bits of tied draws into visible digits, and those differ between BLASes.
    fraction, exponent = np.frexp(draws)
    draws = np.ldexp(np.rint(fraction * 2.0**32), exponent - 32)
    axes = {"chain_axis": 0, "draw_axis": 1}
    return array_stats.rhat(draws, **axes), array_stats.ess(draws, **axes)


def effective_draws(values: FloatArray, family: IntArray) -> FloatArray:
    """Each column's variance over that of its mean, when only families are independent."""
    centred = values - values.mean(axis=0)
    of_mean = (
        np.square(summing(family, int(family.max()) + 1) @ centred).sum(axis=0) / len(values) ** 2
    )
    return centred.var(axis=0) / of_mean


def slice_step(
    log_density: Callable[[float], float], now: float, rng: np.random.Generator
) -> float:
    """Move within (0, 1): draw a height under the density, then a point where it is higher."""
    height, low, high = log_density(now) - rng.exponential(), 0.0, 1.0
    while log_density(proposal := rng.uniform(low, high)) < height:
        low, high = (proposal, high) if proposal < now else (low, proposal)
    return proposal
