"""Single columns: finding them, and reading them as ids or as numbers.

The index of a series is what an error names: area ids in a table of areas, else row labels.
"""

import difflib
from typing import Any

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib._types import FloatArray
from saelib.inputs.dtypes import pandas_table, plain

MOST_ROWS = 20_000_000
MOST_AREAS = 1_000_000
CENSUS_SENTINELS = [-111_111_111 * digit for digit in (2, 3, 5, 6, 8, 9)]
CONTROLLED = -555_555_555
_OTHER_PLACES = "The tables may cover different places, or use the boundaries of different years."


def table(data: Any, name: str = "data") -> pd.DataFrame:
    """A frame of our own, with any named index levels available as columns too."""
    data = pandas_table(data, name)
    if len(data) == 0:
        raise InputError(f"{name} has no rows.")
    if len(data) > MOST_ROWS:
        raise InputError(
            f"{name} has {len(data):,} rows, and the limit is {MOST_ROWS:,}. Fit each region by "
            "itself, or gather a population into cells with counts."
        )
    frame = pd.DataFrame(data).copy(deep=False)
    for level in frame.index.names:
        if level is not None and level not in frame.columns:
            frame[level] = frame.index.get_level_values(level)
    frame.index = frame.index.to_flat_index().rename("row")
    return frame


def required(population: pd.DataFrame) -> pd.DataFrame:
    """The population table of a model that cannot do without one."""
    return pandas_table(population, "population")


def column(frame: pd.DataFrame, name: object, role: str) -> pd.Series:
    """The one column of this name, in a plain type. ``role`` tells an error what it was for."""
    if not isinstance(name, str | int):
        raise InputError(f"Give {role} as the name of a column, not as a {type(name).__name__}.")
    if name not in frame.columns:
        raise InputError(f"The table has no column {name!r} for {role}. {_hint(frame, str(name))}")
    values = frame[name]
    if isinstance(values, pd.DataFrame):
        raise InputError(f"The table has more than one column named {name!r}. Keep one.")
    return plain(values)


def _hint(frame: pd.DataFrame, name: str) -> str:
    """What may have been meant by a name that no column has."""
    if "~" in name:
        return "This takes a column's name, not a formula: it has no covariates."
    closest = difflib.get_close_matches(name, [str(label) for label in frame.columns], n=1)
    if closest:
        return f"Did you mean {closest[0]!r}?"
    return f"It has {some(frame.columns, 10)}."


def names(role: str, argument: Any) -> list[Any]:
    """One column's name, or several, as a list."""
    is_vector = isinstance(argument, np.ndarray) and argument.ndim == 1
    is_several = is_vector or isinstance(argument, list | tuple | pd.Index)
    listed = list(argument) if is_several else [argument]
    for name in listed:
        if not isinstance(name, str | int):
            raise InputError(f"Give {role} as names of columns, not as a {type(name).__name__}.")
    if not listed:
        raise InputError(f"{role} names no column. Name one or more.")
    return listed


def refuse(values: pd.Series, bad: np.ndarray | pd.Series, problem: str, remedy: str) -> None:
    """Raise if any value is bad, naming the column and the first few places."""
    bad = np.asarray(bad, dtype=bool)
    if bad.any():
        places = values.index[bad]
        kind = places.name or "row"
        if len(places) > 1:
            kind = f"{kind}s"
        raise InputError(f"Column {values.name!r} {problem} in {kind} {some(places)}. {remedy}")


def numbers(values: pd.Series, missing: str | None = "Fill them in or drop them.") -> FloatArray:
    """Finite floats. ``missing`` is the advice for a gap, or None to let gaps through as NaN."""
    values = plain(values)
    if values.dtype.kind in "mMc":
        raise InputError(
            f"Column {values.name!r} holds {values.dtype}. Convert it to real numbers."
        )
    parsed = values
    if not pd.api.types.is_numeric_dtype(values):
        parsed = pd.to_numeric(values.astype(object), errors="coerce")
        text = parsed.isna() & values.notna()
        refuse(
            values,
            text,
            f"holds text ({some(values[text].unique(), 3)}) where numbers are needed,",
            "Replace it by numbers, or by missing values where nothing is known. A bound such as "
            "'<5' is not missing at random: leaving it out biases the fit.",
        )
    floats = parsed.to_numpy(dtype=float, na_value=np.nan, copy=True)
    refuse(values, np.isinf(floats), "is infinite", "Correct those values.")
    _refuse_sentinels(values, floats)
    if missing is not None:
        refuse(values, np.isnan(floats), "is missing", missing)
    return floats


def _refuse_sentinels(values: pd.Series, floats: FloatArray) -> None:
    if not (floats <= max(CENSUS_SENTINELS) + 100).any():
        return
    in_single_precision = np.array_equal(floats.astype(np.float32), floats, equal_nan=True)
    for sentinel in CENSUS_SENTINELS:
        # Single precision turns −666666666 into −666666688, and prints that as −6.666667e+08.
        rounded = np.float32(sentinel)
        spellings = [sentinel, float(rounded), float(str(rounded))]
        if rounded == -1e9 and not (in_single_precision and np.nanmedian(floats) >= 0):
            spellings = [sentinel]  # a round billion may well be a true value
        remedy = "It stands for a value not published: replace it by a missing value."
        if sentinel == CONTROLLED:
            remedy = "It is the margin of an estimate with no sampling error: replace it by zero."
        problem = f"holds {sentinel}, a Census Bureau sentinel,"
        refuse(values, np.isin(floats, spellings), problem, remedy)


def ids(values: pd.Series, *, are_areas: bool = True) -> pd.Index:
    """Ids, none of them missing and no two that differ only in type or in spaces."""
    values = plain(values)
    if values.dtype == "category":
        values = values.astype(object)
    labels = pd.Index(values).infer_objects()
    distinct = labels.dropna().unique()
    if are_areas and len(distinct) > MOST_AREAS:
        raise InputError(
            f"Column {values.name!r} has {len(distinct):,} different values, and the limit is "
            f"{MOST_AREAS:,}. Is it an id of people, and not of areas?"
        )

    as_text = distinct.map(str) if distinct.dtype == object else distinct
    spelled = as_text.astype(str).str.strip()
    blanks = distinct[spelled == ""]
    has_no_id = labels.isna()
    if len(blanks) > 0:
        has_no_id = has_no_id | labels.isin(blanks)
    refuse(values, has_no_id, "has no id", "Give each an id, or drop them.")
    if len(spelled.unique()) < len(spelled):
        raise InputError(
            f"Column {values.name!r} spells the same id in more than one way: "
            f"{some(distinct[spelled.duplicated(keep=False)])}. Make the ids text, without spaces."
        )
    return labels


def unique_ids(values: pd.Series) -> pd.Index:
    """Area ids, each of which occurs once."""
    labels = ids(values)
    if len(labels.unique()) < len(labels):
        raise InputError(
            f"Column {values.name!r} has duplicated ids: "
            f"{some(labels[labels.duplicated()].unique())}. Keep one row for each area."
        )
    return labels


def bare(labels: pd.Index) -> pd.Index:
    return labels.map(bare_id)


def bare_id(label: object) -> str:
    """An id without what is lost or gained in reading a file: type, spaces and leading zeros."""
    return str(label).strip().removesuffix(".0").lstrip("0")


def positions(
    wanted: pd.Index, among: pd.Index, source: str, target: str, otherwise: str = _OTHER_PLACES
) -> np.ndarray:
    """Where each wanted id stands among the others. An id that is not there is an error."""
    position = among.get_indexer(wanted)
    lost = wanted[position < 0].unique()
    if len(lost) == 0:
        return position

    cause = otherwise
    if bare(lost).isin(bare(among)).all():
        cause = (
            "They differ only in type, spaces or leading zeros: read both columns as text, and "
            "restore any lost zeros with str.zfill."
        )
    raise InputError(
        f"{len(lost):,} of the {wanted.nunique():,} ids in {source} are not in {target}: "
        f"{some(lost)}. The ids there look like {some(among, 3)}. {cause}"
    )
