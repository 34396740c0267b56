"""Solving the estimating equation of a variance, which may have several roots or none."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq


def best_root(
    equation: Callable[[float], float],
    criterion: Callable[[float], float],
    small: float,
    top: float,
) -> float:
    """The root below ``top`` at which the criterion is highest, or zero.

    A likelihood can have several peaks when the sampling variances differ widely, so every
    fall through zero on a doubling scan from below ``small`` is refined, and the likeliest kept.
    """
    doublings = np.ceil(np.log2(8 * top / small))
    scan = np.append(0.0, top / 2 ** np.arange(doublings, -1, -1))
    values = np.array([equation(point) for point in scan])

    roots = [0.0] if values[0] <= 0 else []
    falls_through_zero = (values[:-1] > 0) & (values[1:] <= 0)
    for k in np.flatnonzero(falls_through_zero):
        left, right = scan[k], scan[k + 1]
        roots.append(brentq(equation, left, right, xtol=1e-13 * right))
    return max(roots, key=criterion, default=top)
