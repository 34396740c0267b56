"""Predicting people whose features are known, or are those of a respondent picked at random.

Everyone picks a donor by themselves, so the people of one cell are independent and alike. Their
total therefore follows from averages over the donors, and nobody need be imputed one by one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from saelib._types import FloatArray, IntArray
from saelib.inference.batches import batches, store
from saelib.inference.regression import summing


@dataclass(frozen=True)
class Lenders:
    """What the chances are made of, for a Bayesian bootstrap that weights the respondents anew."""

    lent: sparse.csr_array
    """Takes a multiplier for each respondent to each pool's unscaled chance of each row."""
    entry: IntArray
    """Which of those each stored entry of the people's chances is."""


@dataclass(frozen=True)
class People:
    """Groups who share a row of ``design``, and their chances of each row of ``layer``."""

    design: FloatArray
    layer: FloatArray
    cell: IntArray
    chances: sparse.csr_array
    count: FloatArray
    lenders: Lenders | None = None


@dataclass(frozen=True)
class Posterior:
    """Effects shaped (draws, sticks, effects). A Gaussian response has its noise variances too."""

    effects: FloatArray
    noise: FloatArray | None = None


def binomial(people: FloatArray, p: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Binomial draws for groups (down) under each draw (across). Lone people take a short cut."""
    found = (rng.random(p.shape) < p) * people
    several = np.flatnonzero(people.max(axis=1) > 1)
    found[several] = rng.binomial(people[several].astype(np.int64), np.clip(p[several], 0, 1))
    return found


def group_totals(
    people: People, posterior: Posterior, group: IntArray, groups: int, seed: int
) -> FloatArray:
    """Draws of each group's total, shaped (draws, groups, sticks).

    A count that is not whole takes the nearest whole one's rate. One seed gives the same people
    whatever the grouping.
    """
    rng, (draws, sticks, _) = np.random.default_rng(seed), posterior.effects.shape
    whole = np.maximum(np.rint(people.count), 1)[:, None]
    add_up = summing(group, groups) * (people.count / whole[:, 0])
    totals = store(draws, groups, sticks)
    for some, etas in _predictors(people, posterior.effects):
        average = _averager(people, etas[0].shape[1], rng)
        if posterior.noise is None:
            found = _categories(whole, etas, average, rng)
        else:
            mean = average(etas[0])
            variance = np.maximum(average(etas[0] ** 2) - mean**2, 0) + posterior.noise[some]
            found = [rng.normal(whole * mean, np.sqrt(whole * variance))]
        totals[some] = np.stack([(add_up @ part).T for part in found], axis=-1)
    return totals


def _predictors(people: People, effects: FloatArray) -> Iterator[tuple[slice, list[FloatArray]]]:
    """A few draws at a time, each stick's η for every pair of a group and a donor (down)."""
    chances, linear = people.chances, people.design.shape[1]
    cell, donor = np.repeat(people.cell, np.diff(chances.indptr)), chances.indices
    # The product with the layer needs many draws to be efficient, but the pairs may allow few.
    for many in batches(len(effects), chances.nnz, least=40):
        sticks = np.ascontiguousarray(effects[many].transpose(1, 2, 0))
        parts = [(people.design @ e[:linear], people.layer @ e[linear:]) for e in sticks]
        for few in batches(
            sticks.shape[2], chances.nnz, least=int(np.clip(8e6 // chances.nnz, 1, 8))
        ):
            etas = [lent[:, few].take(donor, axis=0) for _, lent in parts]
            for eta, (own, _) in zip(etas, parts, strict=True):
                eta += own[:, few].take(cell, axis=0)
            first = many.start + few.start
            yield slice(first, first + etas[0].shape[1]), etas


def _averager(
    people: People, draws: int, rng: np.random.Generator
) -> Callable[[FloatArray], FloatArray]:
    """The function that averages over each group's donors."""
    chances, lenders = people.chances, people.lenders
    weights = chances.data if lenders is None else np.ones(chances.nnz)
    add_up = sparse.csr_array((weights, np.arange(chances.nnz), chances.indptr))
    if lenders is None:
        return lambda values: add_up @ values
    drawn = (lenders.lent @ rng.standard_exponential((lenders.lent.shape[1], draws)))[lenders.entry]
    return lambda values: (add_up @ (drawn * values)) / (add_up @ drawn)


def _categories(
    people: FloatArray,
    etas: list[FloatArray],
    average: Callable[[FloatArray], FloatArray],
    rng: np.random.Generator,
) -> list[FloatArray]:
    """Break the stick for each donor, average the pieces, and share the people out among them."""
    found: list[FloatArray] = []
    stick, rest = np.ones((1, 1)), np.ones((1, 1))
    for eta in etas:
        with np.errstate(over="ignore"):  # in place, because these are the largest arrays
            piece = np.exp(np.negative(eta, out=eta), out=eta)
        piece += 1
        np.divide(stick, piece, out=piece)
        share = average(piece)
        found.append(binomial(people, share / np.maximum(rest, 1e-300), rng))
        if len(found) < len(etas):
            stick, rest, people = stick - piece, rest - share, people - found[-1]
    return found
