"""Files that store each column with its type: Parquet, Stata, SPSS and SAS."""

import io
import warnings
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from saelib._errors import InputError, some
from saelib.inputs.dtypes import plain
from saelib.reading import compiled, formats
from saelib.reading.source import BYTES_A_CELL, refuse_size

_PYREADSTAT = {
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
_SAS_RECORD = 80


@dataclass(frozen=True)
class Stored:
    """A table of codes, with the labels of its columns and of their values."""

    table: pd.DataFrame
    labels: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def parquet(raw: bytes, wanted: list[Any] | None) -> Stored:
    table = pd.read_parquet(io.BytesIO(raw), columns=wanted)
    named = [name for name in table.index.names if name is not None and name not in table]
    if named:
        table = table.reset_index(named)
    return Stored(table.reset_index(drop=True))


def stata(raw: bytes) -> Stored:
    if raw.startswith(b"<stata_dta>") and b"</stata_dta>" not in raw[-100:]:
        raise ValueError("its end is missing")
    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        pd.read_stata(io.BytesIO(raw), iterator=True, convert_categoricals=False) as reader,
    ):
        table = reader.read()
        labels = reader.variable_labels()
        label_sets = reader.value_labels()
        # pandas has no public way to say which set of labels belongs to which column.
        set_of = dict(zip(table.columns, reader._lbllist, strict=True))
    value_labels = {
        name: {int(code): label for code, label in label_sets[key].items()}
        for name, key in set_of.items()
        if key in label_sets
    }
    notes = []
    if any(issubclass(warning.category, UnicodeWarning) for warning in caught):
        notes.append("Some text in the file is not UTF-8, and was read as Latin-1. Check it.")
    return Stored(in_plain_types(table), labels, value_labels, notes)


def spss_or_sas(
    raw: bytes, kind: str, wanted: list[Any] | None, encoding: str | None, most_bytes: int
) -> Stored:
    """SPSS's values that are declared missing are read as missing."""
    formats.require("pyreadstat", f"a file of {kind.split()[0]}")
    if kind == "SAS transport" and len(raw) % _SAS_RECORD:
        raise ValueError("it ends in the middle of a record")
    options: dict[str, Any] = {"usecols": wanted}
    if encoding is not None and kind != "SPSS portable":
        options["encoding"] = encoding
    try:
        table, metadata = compiled.isolated(
            compiled.spss_or_sas, raw, _PYREADSTAT[kind], options, most_bytes / BYTES_A_CELL
        )
    except RuntimeError as error:
        if "encoding" in str(error) or "codec" in str(error):
            raise InputError(
                f"The {kind} file's text cannot be read ({error}). Pass encoding=, such as "
                "'windows-1252', unless the file is damaged."
            ) from None
        raise
    if table is None:
        refuse_size(BYTES_A_CELL * metadata.number_rows * metadata.number_columns, most_bytes)
    absent = set(wanted or []) - set(table)
    if absent:
        raise InputError(f"The table has no column {some(absent)} for columns=.")
    labels = metadata.column_names_to_labels
    return Stored(in_plain_types(table), labels, metadata.variable_value_labels)


def in_plain_types(table: pd.DataFrame) -> pd.DataFrame:
    """As a text file would give them. A package has several types for 1, and "" for no text."""
    if table.empty:
        raise ValueError("it has no rows")
    return pd.DataFrame({name: _plain_column(column) for name, column in table.items()})


def _plain_column(values: pd.Series) -> pd.Series:
    values = plain(values)
    if values.dtype.kind == "O" and values.dtype != "category":
        return values.mask(values == "").infer_objects()
    is_whole = values.dtype.kind == "f" and (values.abs() < 2**53).all() and not (values % 1).any()
    return values.astype("int64") if is_whole or values.dtype.kind in "iu" else values
