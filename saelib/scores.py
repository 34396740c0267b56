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
    if lower is None or upper is None:
        true, estimated = _aligned(truth, estimate)
        interval_scores = {}
    else:
        true, estimated, low, high = _aligned(truth, estimate, lower, upper)
        score = interval_score(true, low, high, level=level)
        covers = (low <= true) & (true <= high)
        coverage = np.where(np.isnan(score), np.nan, covers)
        interval_scores = {"coverage": coverage, "interval_score": score}

    error = estimated - true
    scores = {"mse": error**2, "bias": error, **interval_scores}
    means = {name: np.atleast_2d(values).mean(axis=0) for name, values in scores.items()}
    return pd.DataFrame(means, index=_first_ids(truth, estimate, lower, upper))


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
    """The standard error of each cell of a study's table, from random halves of its replicates.

    Two halves are independent studies, so half their difference has the error of the whole. That
    stays true of an absolute bias that is near zero, whose error a bootstrap can overstate several
    times over. For a squared bias that is all noise it is too high by up to √2.

    Parameters
    ----------
    statistic
        Takes the positions of some replicates, and returns the table made from them. It always
        gets as many positions as there are replicates, with repeats.
    replicates
        How many replicates the study has.
    seed, resamples
        The seed, and the number of halves.

    Examples
    --------
    >>> results = pd.DataFrame({"x": np.random.default_rng(0).normal(size=100)})
    >>> monte_carlo_error(lambda rows: results.iloc[rows].agg(["mean"]), 100, seed=1).round(1)
            x
    mean  0.1
    """
    arguments.whole_number("replicates", replicates, 2)
    arguments.whole_number("resamples", resamples, 2)
    rng = arguments.generator(seed)
    table = statistic(np.arange(replicates))
    if not isinstance(table, pd.DataFrame):
        raise InputError("statistic must return a DataFrame. A series has .to_frame() for that.")

    def table_of(half: IntArray) -> FloatArray:
        rows = np.resize(half, replicates)
        return statistic(rows).reindex_like(table).to_numpy(dtype=float)

    size = replicates // 2
    differences = []
    for _ in range(resamples // 2):
        order = rng.permutation(replicates)
        differences.append(table_of(order[:size]) - table_of(order[-size:]))
    variance_of_a_half = np.mean(np.square(differences), axis=0) / 2
    error = np.sqrt(variance_of_a_half * size / replicates)
    return pd.DataFrame(error, table.index, table.columns)


def _aligned(truth: ArrayLike, *others: ArrayLike) -> list[FloatArray]:
    """Arrays of one shape, with the areas in the order of the first that has ids."""
    arrays = []
    first_ids = None
    for argument in (truth, *others):
        array, ids = _numbers_and_ids(argument)
        if ids is not None:
            if first_ids is None:
                first_ids = ids
            columns.positions(ids, first_ids, "the estimates", "truth")  # refuses an extra area
            order = columns.positions(first_ids, ids, "truth", "the estimates")
            array = array[..., order]
        arrays.append(array)

    shapes = [array.shape for array in arrays]
    area_counts = [shape[-1] for shape in shapes]
    table_shapes = {shape for shape in shapes if len(shape) > 1}
    if len(set(area_counts)) > 1 or len(table_shapes) > 1:
        raise InputError(
            f"truth has {area_counts[0]:,} areas, but the shapes of the arguments are {shapes}."
        )
    return arrays


def _first_ids(*tables: Any) -> pd.Index | None:
    """Those of the first table that has any, in whose order `_aligned` puts them all."""
    for table in tables:
        ids = _area_ids(_as_table(table))
        if ids is not None:
            return ids
    return None


def _as_table(values: Any) -> Any:
    """A list of series becomes a table with a row for each. Anything else stays as it is."""
    if isinstance(values, list | tuple) and values and isinstance(values[0], pd.Series):
        return pd.DataFrame(list(values))
    return values


def _numbers_and_ids(values: Any) -> tuple[FloatArray, pd.Index | None]:
    """One argument as an array, and the checked ids of its areas if it has any."""
    values = _as_table(values)
    try:
        array = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"Scores need numbers, in rows of one length: {error}") from None
    ids = _area_ids(values)
    if ids is None:
        return array, None
    return array, columns.unique_ids(ids.to_series(name="ids"))


def _area_ids(values: object) -> pd.Index | None:
    """The index of a series, or the columns of a table whose rows are replicates."""
    if isinstance(values, pd.Series):
        return values.index
    if isinstance(values, pd.DataFrame):
        return values.columns
    return None
