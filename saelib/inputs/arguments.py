"""Checks of the arguments that are not tables."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from saelib._errors import InputError, some
from saelib._types import Seed
from saelib.inference.chains import Schedule
from saelib.inference.priors import InverseGamma

MOST_NUMBERS = 250_000_000
"""The largest array that a fit will make: 2 GB."""


def one_of(name: str, value: object, choices: Collection[str | None]) -> None:
    if not isinstance(value, str | None) or value not in choices:
        raise InputError(f"{name}={value!r} is not known. Use one of {some(choices, 10)}.")


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> None:
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or not least <= int(value) <= most:
        bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {bounds}, not {value!r}.")


def switches(**values: object) -> None:
    """Python takes any word for true, "no" included, so only what cannot mislead is let through."""
    for name, value in values.items():
        is_a_bit = isinstance(value, Real | np.bool_) and value in (0, 1)
        if not (is_a_bit or value is None):
            raise InputError(f"{name} must be True or False, not {value!r}.")


def positive(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")


def probability(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= 1:
        raise InputError(f"{name} must be above 0 and at most 1, not {value!r}.")


def interval_level(level: Any) -> None:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"level must lie between 0 and 1, as 0.95 does, not {level!r}.")


def variance_prior(name: str, prior: object, default: InverseGamma) -> InverseGamma:
    if prior is None:
        return default
    if not isinstance(prior, InverseGamma):
        raise InputError(f"{name} must be saelib.InverseGamma(shape, scale), not {prior!r}.")
    positive(f"The shape of {name}", prior.shape)
    positive(f"The scale of {name}", prior.scale)
    return prior


def generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.SeedSequence):
        # Spawning advances a sequence, so a copy keeps "one seed, one answer" true.
        seed = np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number of at least 0 or a NumPy Generator, not {seed!r}."
        ) from None


def schedule(chains: int, draws: int, burn_in: int, thin: int = 1) -> Schedule:
    whole_number("chains", chains, 2)
    whole_number("draws", draws, 10)
    whole_number("burn_in", burn_in, 0)
    whole_number("thin", thin, 1)
    return Schedule(chains, draws, burn_in, thin)


def two_chains(draws: int, burn_in: int) -> Schedule:
    """Two chains that share the draws, and keep one step in three."""
    whole_number("draws", draws, 100)
    if draws % 2:
        raise InputError(f"draws must be even, to share between two chains, not {draws}.")
    return schedule(2, draws // 2, burn_in, thin=3)


def fits_in_memory(what: str, rows: int, columns: int, remedy: str) -> None:
    if int(rows) * int(columns) > MOST_NUMBERS:
        raise InputError(
            f"{what} would be {rows:,} by {columns:,} numbers ({8e-9 * rows * columns:,.1f} GB), "
            f"and the limit is {8e-9 * MOST_NUMBERS:.0f} GB. {remedy}"
        )


def few_effects(what: str, count: int, remedy: str) -> None:
    """The logistic models treat every effect but the areas' independent one by dense algebra."""
    if count > 500:
        raise InputError(f"{what} would take {count:,} effects, and is limited to 500. {remedy}")
