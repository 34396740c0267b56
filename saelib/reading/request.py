"""What the caller asked for, and applying it to a table that has its types."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from saelib.inputs import columns

Read = tuple[pd.DataFrame, list[str]]
"""A table, and notes on what was changed or left out."""


@dataclass(frozen=True)
class Request:
    """The checked arguments of `read_table`."""

    text: list[Any]
    columns: list[Any] | None
    header: int | str | None
    sep: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    value_labels: bool


def refuse_unknown_names(table: pd.DataFrame, request: Request) -> None:
    for name in [*request.text, *(request.columns or [])]:
        columns.column(table, name, "text= or columns=")


def selected(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """With ``text=`` and ``columns=`` applied."""
    refuse_unknown_names(table, request)
    for name in request.text:
        column = columns.column(table, name, "text")
        table[name] = column.convert_dtypes().astype(str).where(column.notna())
    return table if request.columns is None else table[request.columns]


def replaced(table: pd.DataFrame, new: dict[Any, pd.Series]) -> pd.DataFrame:
    """Like ``assign``, for names of any type."""
    table = table.copy(deep=False)
    for name, column in new.items():
        table[name] = column
    return table
