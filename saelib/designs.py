"""Drawing samples with unequal probabilities, for simulation studies."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from saelib._errors import InputError
from saelib._types import BoolArray, FloatArray, Seed
from saelib.inputs import arguments, columns

__all__ = ["inclusion_probabilities", "midzuno", "poisson"]


def inclusion_probabilities(size: ArrayLike, n: int) -> FloatArray:
    """Probabilities in proportion to size that add up to n.

    A unit whose share would exceed one is taken with certainty, and the rest share what is left.

    Examples
    --------
    >>> inclusion_probabilities([1, 1, 2, 12], 2)
    array([0.25, 0.25, 0.5 , 1.  ])
    """
    sizes = _checked(size, "size", np.inf)
    if not sizes.any():
        raise InputError("size is zero for every unit, so none can be sampled.")
    arguments.whole_number("n", n, 1, int(np.count_nonzero(sizes)))
    return np.minimum(sizes * _multiplier(np.sort(sizes[sizes > 0]), np.array([n])), 1)


def poisson(probabilities: ArrayLike, *, seed: Seed = None) -> BoolArray:
    """Take each unit independently, so that the sample's size is random.

    Returns
    -------
    numpy.ndarray
        True for the units in the sample.

    Examples
    --------
    >>> poisson([0, 1, 1], seed=1)
    array([False,  True,  True])
    """
    pi = _checked(probabilities, "probabilities", 1)
    return arguments.generator(seed).random(pi.size) < pi


def midzuno(probabilities: ArrayLike, *, seed: Seed = None) -> BoolArray:
    """Take a sample of fixed size with exactly these inclusion probabilities.

    This is the generalised Midzuno method, ``UPmidzuno`` in R's ``sampling``. The units to be left
    out are chosen by Tillé's elimination, and the sample is the ones that it eliminates.

    Returns
    -------
    numpy.ndarray
        True for the units in the sample.

    Examples
    --------
    >>> int(midzuno([0.25, 0.25, 0.5, 1], seed=1).sum())
    2
    """
    pi, rng = _checked(probabilities, "probabilities", 1), arguments.generator(seed)
    if abs(pi.sum() - round(pi.sum())) > 1e-6:
        raise InputError(
            f"The probabilities sum to {pi.sum():.6g}, which is no sample size. "
            "Make them with inclusion_probabilities."
        )
    taken = pi > 1 - 1e-12
    open_ = np.flatnonzero(~taken & (pi > 0))
    open_ = open_[np.argsort(-pi[open_], kind="stable")]
    stay, steps = 1 - pi[open_], round(pi[open_].sum())
    if steps == stay.size:
        return pi > 0

    # With k units left, unit i remains with probability min(1, c stayᵢ). All the units that are
    # already below that cap are equally likely to go next, so a step need not look at each.
    pool: list[int] = []
    released = 0
    for c in _multiplier(stay, stay.size - 1 - np.arange(steps)):
        fresh = np.arange(released, np.searchsorted(stay, 1 / c))
        pick = int(np.searchsorted(np.cumsum(1 - c * stay[fresh]), rng.random()))
        older = len(pool)
        pool += fresh.tolist()
        released += fresh.size
        place = older + pick if pick < fresh.size else int(rng.integers(older or len(pool)))
        taken[open_[pool[place]]] = True
        pool[place] = pool[-1]
        pool.pop()
    return taken


def _multiplier(ascending: FloatArray, totals: np.ndarray) -> FloatArray:
    """The c for which Σ min(1, c xᵢ) equals each total. The sum is piecewise linear in c."""
    corners = np.cumsum(ascending) / ascending + np.arange(ascending.size - 1, -1, -1)
    corners = np.maximum.accumulate(np.append(0, corners[::-1]))
    return np.interp(totals, corners, np.append(0, 1 / ascending[::-1]))


def _checked(values: ArrayLike, name: str, most: float) -> FloatArray:
    if np.asarray(values, dtype=object).ndim != 1:
        raise InputError(f"{name} must hold one number for each unit.")
    series = pd.Series(values).rename(name).reset_index(drop=True).rename_axis("position")
    numbers = columns.numbers(series)
    columns.refuse(series, numbers < 0, "is negative", "It must be zero or more.")
    columns.refuse(series, numbers > most, "is above one", "Use inclusion_probabilities.")
    return numbers
