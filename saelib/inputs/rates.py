"""A table of direct rates and their effective sample sizes, for areas or for areas in periods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from saelib._errors import InputError
from saelib._types import FloatArray, IntArray
from saelib.inputs import columns, periods

_SIZE_AT_A_BOUND = (
    "For a rate of 0 or 1, p (1 − p) / se² gives no size: use Kish's, (Σ w)² / Σ w², or the number "
    "of respondents. With only a published se, take for p the mean of all the rates. Leaving such "
    "areas out would bias the fit."
)


@dataclass(frozen=True)
class RateTable:
    frame: pd.DataFrame
    """Indexed by area, or by area and period."""
    period: IntArray
    """Counted from the first."""
    rate: FloatArray
    trials: FloatArray
    """The effective sample size, which is zero where the rate is missing."""

    @property
    def successes(self) -> FloatArray:
        return np.nan_to_num(self.rate) * self.trials

    @property
    def se(self) -> FloatArray:
        """√{p (1 − p) / n}, which is missing at 0 and 1."""
        p = np.where((self.rate > 0) & (self.rate < 1), self.rate, np.nan)
        return np.sqrt(p * (1 - p) / self.trials)


def rate_table(
    data: pd.DataFrame, response: str, area: str, size: str, time: str | None
) -> RateTable:
    frame = columns.table(data)
    frame.index, period = _labels_and_periods(frame, area, time)
    rate_column = columns.column(frame, response, "the response")
    size_column = columns.column(frame, size, "size")
    rate_column.index = size_column.index = frame.index.to_flat_index().rename("area")
    rate = columns.numbers(rate_column, missing=None)
    trials = columns.numbers(size_column, missing=None)

    is_outside = np.abs(rate - 0.5) > 0.5 + 1e-9
    columns.refuse(rate_column, is_outside, "is not from 0 to 1", "Give shares, not percentages.")
    rate = np.clip(rate, 0, 1)
    has_rate = ~np.isnan(rate)
    if not has_rate.any():
        raise InputError(f"Column {response!r} is missing in every row.")
    _check_sizes(size_column, trials, rate)
    return RateTable(frame, period, rate, np.where(has_rate, trials, 0))


def _labels_and_periods(
    frame: pd.DataFrame, area: str, time: str | None
) -> tuple[pd.Index, IntArray]:
    areas = columns.column(frame, area, "area")
    if time is None:
        return columns.unique_ids(areas).rename("area"), np.zeros(len(frame), int)
    times = columns.column(frame, time, "time")
    steps = periods.steps(times)
    labels = pd.MultiIndex.from_arrays([columns.ids(areas), times], names=["area", time])
    columns.refuse(times, labels.duplicated(), "repeats an area's period", "Keep one row of each.")
    return labels, steps


def _check_sizes(column: pd.Series, trials: FloatArray, rate: FloatArray) -> None:
    has_rate = ~np.isnan(rate)
    has_no_size = has_rate & ~(trials > 0)
    remedy = "Supply it, or set the rate to missing and the model will predict it."
    if np.isin(rate[has_no_size], (0, 1)).any():
        remedy = _SIZE_AT_A_BOUND
    columns.refuse(column, has_no_size, "is missing or not positive", remedy)
    columns.refuse(column, trials > 1e12, "is vast", "A rate of 0 or 1 has no se: use Kish's size.")
    if np.median(trials[has_rate]) < 0.9:
        raise InputError(
            f"Column {column.name!r} is mostly below one. For standard errors, give "
            "p (1 − p) / se²."
        )
