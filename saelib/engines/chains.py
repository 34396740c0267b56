"""Running Markov chains, and judging whether they have mixed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from saelib._types import FloatArray, IntArray


@dataclass(frozen=True)
class Schedule:
    """Each chain discards ``burn_in`` steps, then keeps ``draws``, one in every ``thin``."""

    chains: int
    draws: int
    burn_in: int
    thin: int = 1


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
            kept = kept or [
                np.empty((schedule.chains, schedule.draws, *np.shape(x))) for x in state
            ]
            for store, value in zip(kept, state, strict=True):
                store[chain, draw] = value
    return kept


def slowest(draws: FloatArray, count: int = 100) -> IntArray:
    """The quantities of (chains, draws, quantities) whose means over tenths of a chain vary most.

    Slow mixing and chains that disagree both show here, at a fraction of the cost of `mixing`.
    """
    batches = np.concatenate([part.mean(axis=1) for part in np.array_split(draws, 10, axis=1)])
    return np.argsort(-batches.var(axis=0) / draws.var(axis=(0, 1)))[:count]


def mixing(draws: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Rank-normalised split R-hat and bulk effective sample size of (chains, draws, quantities)."""
    from arviz_stats.base import array_stats  # slow to import, and only samplers need it

    axes = {"chain_axis": 0, "draw_axis": 1}
    return array_stats.rhat(draws, **axes), array_stats.ess(draws, **axes)


def slice_step(
    log_density: Callable[[float], float], now: float, rng: np.random.Generator
) -> float:
    """Move within (0, 1): draw a height under the density, then a point where it is higher."""
    height, low, high = log_density(now) - rng.exponential(), 0.0, 1.0
    while log_density(proposal := rng.uniform(low, high)) < height:
        low, high = (proposal, high) if proposal < now else (low, proposal)
    return proposal
