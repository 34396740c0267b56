"""Drawing samples with unequal probabilities, for simulation studies."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from saelib._errors import InputError
from saelib._types import BoolArray, FloatArray, Seed
from saelib.inputs import arguments, columns

__all__ = ["inclusion_probabilities", "midzuno", "poisson"]

_CERTAIN = 1 - 1e-12  # a probability above this is one, but for round-off


def inclusion_probabilities(size: ArrayLike, n: int) -> FloatArray:
    """Probabilities in proportion to size that add up to n.

    A unit whose share would exceed one is taken with certainty, and the rest share what is left.
    That is πᵢ = min(1, c sizeᵢ), with the c for which Σ πᵢ = n.

    Examples
    --------
    >>> inclusion_probabilities([1, 1, 2, 12], 2)
    array([0.25, 0.25, 0.5 , 1.  ])
    """
    sizes = _checked(size, "size", np.inf)
    if not sizes.any():
        raise InputError("size is zero for every unit, so none can be sampled.")
    arguments.whole_number("n", n, 1, int(np.count_nonzero(sizes)))
    ascending = np.sort(sizes[sizes > 0])
    c = _multiplier(ascending, np.array([n]))
    return np.minimum(sizes * c, 1)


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
    pi = _checked(probabilities, "probabilities", 1)
    rng = arguments.generator(seed)
    if abs(pi.sum() - round(pi.sum())) > 1e-6:
        raise InputError(
            f"The probabilities sum to {pi.sum():.6g}, which is no sample size. "
            "Make them with inclusion_probabilities."
        )
    in_sample = pi > _CERTAIN
    undecided = np.flatnonzero(~in_sample & (pi > 0))
    undecided = undecided[np.argsort(-pi[undecided], kind="stable")]
    still_needed = round(pi[undecided].sum())
    if still_needed == undecided.size:
        return pi > 0

    eliminated = _eliminate(1 - pi[undecided], still_needed, rng)
    in_sample[undecided[eliminated]] = True
    return in_sample


def _eliminate(survival: FloatArray, steps: int, rng: np.random.Generator) -> list[int]:
    """The positions of the units that Tillé's procedure eliminates, one at each step.

    ``survival`` is each unit's probability qᵢ of outlasting every step, in ascending order. When k
    units are left, unit i is among them with probability min(1, c qᵢ), where c makes these add up
    to k. As c falls, more units come below the cap of one, and so are at risk. One that has just
    done so goes with probability 1 − c qᵢ. Those at risk already share the remaining probability
    equally, so a step need not look at each.
    """
    eliminated = []
    at_risk: list[int] = []
    first_capped = 0
    units_left = survival.size - 1 - np.arange(steps)
    for c in _multiplier(survival, units_left):
        already_at_risk = len(at_risk)
        newly_at_risk = np.arange(first_capped, np.searchsorted(survival, 1 / c))
        first_capped += newly_at_risk.size
        at_risk += newly_at_risk.tolist()

        cumulative = np.cumsum(1 - c * survival[newly_at_risk])
        pick = int(np.searchsorted(cumulative, rng.random()))
        if pick < newly_at_risk.size:
            place = already_at_risk + pick
        elif already_at_risk > 0:
            place = int(rng.integers(already_at_risk))
        else:  # round-off left the new units' probabilities just short of one
            place = int(rng.integers(len(at_risk)))

        eliminated.append(at_risk[place])
        at_risk[place] = at_risk[-1]  # so that the rest of the list need not shift
        at_risk.pop()
    return eliminated


def _multiplier(ascending: FloatArray, totals: np.ndarray) -> FloatArray:
    """The c for which Σ min(1, c xᵢ) equals each total, for x in ascending order.

    The sum is piecewise linear in c, so it can be inverted by interpolation. It has a corner at
    each c = 1 / xⱼ, where it equals (x₁ + … + xⱼ) / xⱼ plus the number of units after j.
    """
    units_after = np.arange(ascending.size - 1, -1, -1)
    sums = np.cumsum(ascending) / ascending + units_after
    corner_c = np.append(0, 1 / ascending[::-1])
    corner_sum = np.append(0, sums[::-1])
    corner_sum = np.maximum.accumulate(corner_sum)  # round-off can make it dip at tied sizes
    return np.interp(totals, corner_sum, corner_c)


def _checked(values: ArrayLike, name: str, most: float) -> FloatArray:
    if np.asarray(values, dtype=object).ndim != 1:
        raise InputError(f"{name} must hold one number for each unit.")
    series = pd.Series(values).rename(name).reset_index(drop=True).rename_axis("position")
    numbers = columns.numbers(series)
    columns.refuse(series, numbers < 0, "is negative", "It must be zero or more.")
    columns.refuse(series, numbers > most, "is above one", "Use inclusion_probabilities.")
    return numbers
