"""Running Markov chains."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from saelib._types import FloatArray
from saelib.inference.batches import store
from saelib.inference.threads import one_thread


@dataclass(frozen=True)
class Schedule:
    """Each chain discards ``burn_in`` steps, then keeps ``draws``, one in every ``thin``."""

    chains: int
    draws: int
    burn_in: int
    thin: int = 1

    @property
    def total_draws(self) -> int:
        return self.chains * self.draws


@one_thread()
def run_chains(
    sampler: Callable[[np.random.Generator], Iterator[tuple[Any, ...]]],
    schedule: Schedule,
    rng: np.random.Generator,
) -> list[FloatArray]:
    """One array for each thing that the sampler yields, shaped (chains, draws, ...)."""
    steps = schedule.burn_in + schedule.draws * schedule.thin
    arrays: list[FloatArray] = []
    for chain, stream in enumerate(rng.spawn(schedule.chains)):
        kept_states = islice(sampler(stream), schedule.burn_in, steps, schedule.thin)
        for draw, state in enumerate(kept_states):
            if not arrays:  # the first state tells their shapes
                arrays = [store(schedule.chains, schedule.draws, *np.shape(x)) for x in state]
            for array, value in zip(arrays, state, strict=True):
                array[chain, draw] = value
    return arrays
