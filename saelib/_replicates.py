"""Simulation studies that give the same numbers on any number of workers."""

import warnings
from collections import Counter
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from saelib._errors import warn
from saelib._types import Seed
from saelib.inference.threads import one_thread
from saelib.inputs import arguments

T = TypeVar("T")


def replicate(
    experiment: Callable[[np.random.Generator], T],
    replicates: int,
    *,
    seed: Seed,
    workers: int | None = None,
    progress: bool = True,
) -> list[T]:
    """Run an experiment many times in parallel, each time with its own random stream.

    Replicate k gets the k-th child of the seed, so its result depends neither on the number of
    workers nor on the number of replicates. A warning from a worker is raised once at the end,
    with the number of replicates that gave it.

    Parameters
    ----------
    experiment
        Takes a NumPy generator, and uses it for everything random.
    replicates
        How many times to run it.
    seed
        The seed of the whole study.
    workers
        The number of processes. By default, one for each core.
    progress
        Whether to draw a progress bar. The environment variable ``TQDM_DISABLE=1`` hides it too.

    Returns
    -------
    list
        The results, in order.

    Examples
    --------
    >>> means = replicate(lambda rng: rng.normal(size=100).mean(), 3, seed=1, workers=1)
    >>> len(set(means))
    3
    """
    arguments.whole_number("replicates", replicates, 1)
    arguments.switches(progress=progress)
    if workers is not None:
        arguments.whole_number("workers", workers, 1)
    streams = arguments.generator(seed).spawn(replicates)
    pool = Parallel(n_jobs=workers or -1, return_as="generator")
    runs = pool(delayed(_run)(experiment, stream) for stream in streams)
    if progress:
        runs = tqdm(runs, total=replicates, unit="replicate", leave=False)

    results = []
    replicates_that_warned: Counter[tuple[type[Warning], str]] = Counter()
    for result, distinct_warnings in runs:
        results.append(result)
        replicates_that_warned.update(distinct_warnings)
    for (category, message), times in replicates_that_warned.items():
        warn(f"In {times} of {replicates} replicates: {message}", category)
    return results


def _run(
    experiment: Callable[[np.random.Generator], T], rng: np.random.Generator
) -> tuple[T, list[tuple[type[Warning], str]]]:
    """One replicate's result, and the category and message of each distinct warning it gave."""
    # One BLAS thread: workers would fight for cores, and the thread count changes the rounding.
    with one_thread(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = experiment(rng)
    distinct = dict.fromkeys((warning.category, str(warning.message)) for warning in caught)
    return result, list(distinct)
