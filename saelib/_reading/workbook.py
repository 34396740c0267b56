"""From an Excel workbook to a grid of text."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

import pandas as pd

from saelib._errors import InputError, some


def grid(raw: bytes, sheet: str | None) -> pd.DataFrame:
    try:
        return _chosen(raw, sheet)
    except (zipfile.BadZipFile, SyntaxError, KeyError) as error:  # bad XML is a SyntaxError
        raise InputError(f"The workbook is damaged: {error}.") from None


def _chosen(raw: bytes, sheet: str | None) -> pd.DataFrame:
    import openpyxl  # slow to import

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        sheets = (archive.read(name) for name in archive.namelist() if "worksheets/sheet" in name)
        if any(
            re.search(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(<v ?/>|<v></v>)?</c>', xml)
            for xml in sheets
        ):
            raise InputError(
                "The workbook has formulas that were never worked out. Open it and save it."
            )
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles and macros
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        names = [page.title for page in book.worksheets]
        shown = [page.title for page in book.worksheets if page.sheet_state == "visible"]
        if sheet is not None and sheet not in names:
            raise InputError(f"The workbook has no sheet {sheet!r}. It has {some(names, 10)}.")
        grids = {name: _cells(book[name]) for name in (shown if sheet is None else [sheet])}
    filled = {name: cells for name, cells in grids.items() if (cells != "").any(axis=None)}
    tables = {name: cells for name, cells in filled.items() if _is_table(cells)} or filled
    if not tables:
        raise InputError("The file is empty.")
    if len(tables) > 1:
        raise InputError(f"The workbook has tables in the sheets {some(tables, 10)}. Pass sheet=.")
    return next(iter(tables.values()))


def _is_table(cells: pd.DataFrame) -> bool:
    """As against a sheet of notes, which is one column of a few lines, or of sentences."""
    filled = cells != ""
    short = (filled & (cells.map(len) < 25)).sum().max()
    return bool((filled.sum(axis=1) > 1).sum() > 1 or short > max(2, 0.8 * filled.sum().max()))


def _cells(page: Any) -> pd.DataFrame:
    page.reset_dimensions()  # some programs declare them wrongly
    rows = [[_text(cell) for cell in row] for row in page.iter_rows()]
    width = max(map(len, rows), default=0)
    return pd.DataFrame([row + [""] * (width - len(row)) for row in rows], dtype=str)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if value % 1 == 0:  # the format 00000 is how Excel shows a code's leading zeros
        return str(int(value)).zfill(
            len(cell.number_format) if not cell.number_format.strip("0") else 0
        )
    # A fourth decimal keeps 1.125 from being taken for thousands.
    return repr(value) + "0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", repr(value)))
