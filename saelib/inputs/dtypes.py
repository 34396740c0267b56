"""Tables and columns in plain pandas types, so that how a value is stored cannot change a fit."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from saelib._errors import InputError

_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal"}
_SINGLE_DIGITS = 6  # the significant digits that single precision always keeps
_LARGEST_EXACT_POWER = 22  # of ten, in double precision


def pandas_table(data: Any, name: str) -> pd.DataFrame:
    """A pandas, polars or Arrow table, as a pandas one."""
    if isinstance(data, pd.DataFrame):
        return _in_native_byte_order(data)
    try:
        frame = data.to_pandas() if hasattr(data, "to_pandas") else None
    except pa.ArrowException as error:
        raise InputError(
            f"{name} has a column of a type that pandas lacks, such as Int128 ({error}). Cast it "
            "to another, or drop it."
        ) from None
    if not isinstance(frame, pd.DataFrame):
        kind = type(data)
        library = kind.__module__.split(".")[0]
        described = kind.__name__ if library == "builtins" else f"{library} {kind.__name__}"
        remedy = " Call its collect() first." if hasattr(data, "collect") else ""
        raise InputError(
            f"{name} must be a pandas DataFrame, or a polars or Arrow table with to_pandas(), "
            f"not a {described}.{remedy}"
        )
    for label in frame.select_dtypes("category"):
        frame[label] = _sorted_categories(frame[label])
    return frame


def plain(values: pd.Series) -> pd.Series:
    """The same values as NumPy numbers, booleans, text or categories, with NaN for a gap."""
    if isinstance(values.dtype, pd.ArrowDtype):
        values = _from_arrow(values)
    if isinstance(values.dtype, pd.CategoricalDtype):
        levels = plain(values.cat.categories.to_series())
        return values.cat.rename_categories(pd.Index(levels))
    if isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    if getattr(values.dtype, "na_value", None) is pd.NA:
        values = _from_nullable(values)
    if values.dtype == object:
        values = _from_objects(values)
    if values.dtype.kind == "f" and values.dtype != float:
        values = _like(values, _widened(values.to_numpy()))
    return values


def _in_native_byte_order(frame: pd.DataFrame) -> pd.DataFrame:
    """Some readers of binary files keep the file's order, in which pandas cannot select rows."""
    swapped = {
        label: dtype.newbyteorder("=")
        for label, dtype in frame.dtypes.items()
        if isinstance(dtype, np.dtype) and not dtype.isnative
    }
    return frame.astype(swapped) if swapped else frame


def _like(values: pd.Series, contents: Any) -> pd.Series:
    return pd.Series(contents, values.index, name=values.name)


def _sorted_categories(values: pd.Series) -> pd.Series:
    """Arrow lists unordered categories as it meets them, and the first is the reference."""
    if values.cat.ordered:
        return values
    return values.cat.reorder_categories(values.cat.categories.sort_values())


def _from_arrow(values: pd.Series) -> pd.Series:
    converted = _like(values, pa.array(values).to_pandas().array)
    return _sorted_categories(converted) if converted.dtype == "category" else converted


def _from_nullable(values: pd.Series) -> pd.Series:
    if values.dtype.kind == "f":
        return _like(values, values.to_numpy(values.dtype.numpy_dtype, na_value=np.nan))
    if values.dtype.kind in "biu" and not values.hasnans:
        return _like(values, values.to_numpy(values.dtype.numpy_dtype))
    return _like(values, values.to_numpy(object, na_value=np.nan))


def _from_objects(values: pd.Series) -> pd.Series:
    kind = pd.api.types.infer_dtype(values)
    if kind == "boolean":
        return values.map(float, na_action="ignore") if values.hasnans else values.astype(bool)
    if kind not in _NUMBERS:
        return values
    numbers = values.to_numpy(float, na_value=np.nan)
    if kind in {"integer", "decimal"} and np.isfinite(numbers).all() and not (numbers % 1).any():
        # A long id must keep its last digits, which a float would lose.
        return _like(values, [int(value) for value in values])
    return _like(values, numbers)


def _widened(narrow: np.ndarray) -> np.ndarray:
    """Single precision as double. A column of short decimals gets them back, so 0.1 equals 0.1."""
    wide = narrow.astype(float)
    with np.errstate(all="ignore"):
        exponent = np.floor(np.log10(np.abs(wide)))
        places = np.clip(_SINGLE_DIGITS - 1 - exponent, 0, _LARGEST_EXACT_POWER)
        short = np.round(wide * 10**places) / 10**places
        is_short = np.array_equal(short.astype(narrow.dtype), narrow, equal_nan=True)
    return short if is_short else wide
