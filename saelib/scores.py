"""How close estimates came to a known truth.

Arguments are arrays whose last axis is the area, or pandas series, which are matched by id.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from saelib._errors import InputError
from saelib._inputs import columns, options
from saelib._types import FloatArray, IntArray, Seed

__all__ = ["by_area", "interval_score", "monte_carlo_error"]


def interval_score(
    truth: ArrayLike, lower: ArrayLike, upper: ArrayLike, *, level: float = 0.95
) -> FloatArray:
    """An interval's width, plus 2 / (1 − level) times the distance by which it misses.

    Examples
    --------
    >>> interval_score([1, 3], lower=[0, 0], upper=[2, 2]).round(6)
    array([ 2., 42.])
    """
    options.interval_level(level)
    true, low, high = _aligned(truth, lower, upper)
    miss = np.maximum(low - true, 0) + np.maximum(true - high, 0)
    return high - low + 2 / (1 - level) * miss


def by_area(
    truth: ArrayLike,
    estimate: ArrayLike,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    level: float = 0.95,
) -> pd.DataFrame:
    """Each area's ``mse`` and ``bias`` and, given intervals, ``coverage`` and ``interval_score``.

    Parameters
    ----------
    truth
        One value an area.
    estimate, lower, upper
        One row a replicate and one column an area. A missing value makes its area's score missing.
    level
        The probability that the intervals claim.

    Examples
    --------
    >>> by_area([10, 20], [[11, 20], [13, 18]])
       mse  bias
    0  5.0   2.0
    1  2.0  -1.0
    """
    if (lower is None) != (upper is None):
        raise InputError("Give both lower and upper, or neither.")
    true, estimated = _aligned(truth, estimate)
    error = estimated - true
    scores: dict[str, FloatArray] = {"mse": error**2, "bias": error}
    if lower is not None and upper is not None:
        _, low, high = _aligned(truth, lower, upper)
        scores["coverage"] = np.where(np.isnan(low + high), np.nan, (low <= true) & (true <= high))
        scores["interval_score"] = interval_score(true, low, high, level=level)
    means = {name: np.atleast_2d(values).mean(axis=0) for name, values in scores.items()}
    return pd.DataFrame(means, index=truth.index if isinstance(truth, pd.Series) else None)


def monte_carlo_error(
    statistic: Callable[[IntArray], pd.DataFrame],
    replicates: int,
    *,
    seed: Seed,
    resamples: int = 100,
) -> pd.DataFrame:
    """The standard error of each cell of a study's table, by resampling its replicates.

    Parameters
    ----------
    statistic
        Takes the positions of some replicates, with repeats, and returns the table made from them.
    replicates
        How many replicates the study has.
    seed, resamples
        The seed and the size of the bootstrap.

    Examples
    --------
    >>> results = pd.DataFrame({"x": np.random.default_rng(0).normal(size=100)})
    >>> monte_carlo_error(lambda rows: results.iloc[rows].agg(["mean"]), 100, seed=1).round(1)
            x
    mean  0.1
    """
    options.whole_number("replicates", replicates, 2)
    options.whole_number("resamples", resamples, 2)
    picks = options.generator(seed).integers(replicates, size=(resamples, replicates))
    tables = [statistic(rows) for rows in picks]
    spread = np.std([table.to_numpy(dtype=float) for table in tables], axis=0, ddof=1)
    return pd.DataFrame(spread, tables[0].index, tables[0].columns)


def _aligned(truth: ArrayLike, *others: ArrayLike) -> list[FloatArray]:
    arrays = [np.atleast_1d(np.asarray(truth, dtype=float))]
    for other in others:
        values = np.atleast_1d(np.asarray(other, dtype=float))
        if isinstance(truth, pd.Series) and isinstance(other, pd.Series | pd.DataFrame):
            ids = other.axes[-1]
            columns.positions(ids, truth.index, "the estimates", "truth")
            values = values[..., columns.positions(truth.index, ids, "truth", "the estimates")]
        if values.shape[-1] != arrays[0].shape[-1]:
            raise InputError(
                f"truth has {arrays[0].shape[-1]:,} areas, but the last axis of the estimates has "
                f"{values.shape[-1]:,}."
            )
        arrays.append(values)
    return arrays
