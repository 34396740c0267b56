"""Running any sampler under a few seeds, and entering it in the table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks import agreement, nuts
from benchmarks.report import Entry, number
from benchmarks.timing import Seconds, once
from saelib._types import FloatArray
from saelib.inference.summaries import of_draws

_SHORT = 6  # seconds

Finish = Callable[[FloatArray, np.random.Generator], pd.DataFrame]
"""From what a sampler recorded to the draws of every area and every reported parameter."""


@dataclass(frozen=True)
class Run:
    """Draws down and quantities across, with the time that they took."""

    draws: pd.DataFrame
    seconds: Seconds


def entry(name: str, runs: Sequence[Run], remark: str) -> tuple[Entry, pd.DataFrame]:
    """The average run, and the moments of all of them together."""
    draws = [run.draws for run in runs]
    found = agreement.moments(draws)
    effective = found["mean_effective"] / len(runs)
    remark = f"slowest on {effective.idxmin()}; {remark}"
    if len(runs) > 2:
        remark += f"; seeds scatter {agreement.scatter(draws, found):.2f} times as the ESS implies"
    seconds = sum((run.seconds for run in runs), Seconds()) / len(runs)
    return Entry(name, seconds, effective.min(), remark=remark), found


def peer(
    name: str,
    sample: nuts.Sampler,
    finish: Finish,
    seeds: Sequence[int],
    ours: pd.DataFrame,
    remark: str = "",
) -> Entry:
    """A peer is timed to the end of the same work as ours: a table of estimates and intervals.

    Its first run is repeated if it was short enough for a cold start to matter.
    """

    def tabulate(recorded: FloatArray, seed: int) -> pd.DataFrame:
        draws = finish(recorded, np.random.default_rng([seed, 1]))
        of_draws(draws.to_numpy(), 0.95)
        return draws

    def attempt(seed: int) -> tuple[Run, float, int]:
        (recorded, diverged), first = once(partial(sample, seed))
        draws, second = once(partial(tabulate, recorded, seed))
        return Run(draws, first + second), first.cpu, diverged

    first = attempt(seeds[0])
    if first[0].seconds.cpu < _SHORT:
        first = attempt(seeds[0])
    runs, sampling, diverged = zip(first, *map(attempt, seeds[1:]), strict=True)
    remark = f"{number(np.mean(sampling))} s of it sampling{remark}"
    if any(diverged):
        remark += f"; {sum(diverged)} of {sum(len(run.draws) for run in runs):,} draws diverged"
    found, moments = entry(name, runs, remark)
    return replace(found, check=agreement.same_posterior(ours, moments))


def nuts_peers(
    target: nuts.Target, finish: Finish, seeds: Sequence[int], ours: pd.DataFrame
) -> list[Entry]:
    found = []
    for name, compiler in nuts.COMPILERS.items():
        sample, compiling = once(partial(compiler, target))
        remark = f", after {compiling.wall:.0f} s of compiling"
        found.append(peer(name, sample, finish, seeds, ours, remark))
    return found
