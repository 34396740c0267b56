"""How close estimates came to a known truth.

Arguments are arrays whose last axis is the area, or pandas objects (or lists of series), which are
matched by id.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from saelib._errors import InputError
from saelib._types import FloatArray, IntArray, Seed
from saelib.inputs import arguments, columns

__all__ = ["by_area", "deviations", "interval_score", "monte_carlo_error"]


def interval_score(
    truth: ArrayLike, lower: ArrayLike, upper: ArrayLike, *, level: float = 0.95
) -> FloatArray:
    """An interval's width, plus 2 / (1 − level) times the distance by which it misses.

    Examples
    --------
    >>> interval_score([1, 3], lower=[0, 0], upper=[2, 2]).round(6)
    array([ 2., 42.])
    """
    arguments.interval_level(level)
    true, low, high = _aligned(truth, lower, upper)
    if np.any(low > high):
        raise InputError("lower is above upper. Are they the wrong way round?")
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
    ends = [] if lower is None or upper is None else [lower, upper]
    true, estimated, *interval = _aligned(truth, estimate, *ends)
    error = estimated - true
    scores: dict[str, FloatArray] = {"mse": error**2, "bias": error}
    if interval:
        low, high = interval
        score = interval_score(true, low, high, level=level)
        scores["coverage"] = np.where(np.isnan(score), np.nan, (low <= true) & (true <= high))
        scores["interval_score"] = score
    means = {name: np.atleast_2d(values).mean(axis=0) for name, values in scores.items()}
    return pd.DataFrame(
        means, index=truth.axes[-1] if isinstance(truth, pd.Series | pd.DataFrame) else None
    )


def deviations(truth: ArrayLike, estimate: ArrayLike) -> pd.Series:
    """The four averages over areas by which Wanjoya, Torelli and Datta compare estimates.

    Returns
    -------
    pandas.Series
        ``asd``, the average squared deviation; ``asrb``, the average squared relative deviation;
        ``aab``, the average absolute deviation; and ``arb``, the average absolute relative
        deviation. The names say "bias", but each measures the whole error.

    Examples
    --------
    >>> deviations([10, 20], [11, 16]).round(3).to_dict()
    {'asd': 8.5, 'asrb': 0.025, 'aab': 2.5, 'arb': 0.15}
    """
    true, estimated = _aligned(truth, estimate)
    if np.any(true == 0):
        raise InputError("truth has a zero, so relative deviations are not defined. Use by_area.")
    error = np.abs(estimated - true)
    relative = error / np.abs(true)
    measures = {"asd": error**2, "asrb": relative**2, "aab": error, "arb": relative}
    return pd.Series({name: values.mean() for name, values in measures.items()})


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
    arguments.whole_number("replicates", replicates, 2)
    arguments.whole_number("resamples", resamples, 2)
    picks = arguments.generator(seed).integers(replicates, size=(resamples, replicates))
    whole = statistic(np.arange(replicates))
    if not isinstance(whole, pd.DataFrame):
        raise InputError("statistic must return a DataFrame. A series has .to_frame() for that.")
    tables = [statistic(rows).reindex_like(whole).to_numpy(dtype=float) for rows in picks]
    return pd.DataFrame(np.std(tables, axis=0, ddof=1), whole.index, whole.columns)


def _aligned(truth: ArrayLike, *others: ArrayLike) -> list[FloatArray]:
    """Arrays of one shape, with the areas in the order of the first that has ids."""
    arrays, ids = [], None
    for given in (truth, *others):
        values: Any = given
        if isinstance(values, list | tuple) and values and isinstance(values[0], pd.Series):
            values = pd.DataFrame(list(values))
        try:
            array = np.atleast_1d(np.asarray(values, dtype=float))
        except (TypeError, ValueError) as error:
            raise InputError(f"Scores need numbers, in rows of one length: {error}") from None
        if isinstance(values, pd.Series | pd.DataFrame):
            own = columns.unique_ids(values.axes[-1].to_series(name="ids"))
            ids = own if ids is None else ids
            columns.positions(own, ids, "the estimates", "truth")
            array = array[..., columns.positions(ids, own, "truth", "the estimates")]
        arrays.append(array)
    shapes = [array.shape for array in arrays]
    if len({shape[-1] for shape in shapes}) > 1 or len({s for s in shapes if len(s) > 1}) > 1:
        raise InputError(
            f"truth has {shapes[0][-1]:,} areas, but the shapes of the arguments are {shapes}."
        )
    return arrays
