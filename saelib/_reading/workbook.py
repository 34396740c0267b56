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
        if sheet is not None and sheet not in names:
            raise InputError(f"The workbook has no sheet {sheet!r}. It has {some(names, 10)}.")
        grids = {name: _cells(book[name]) for name in (names if sheet is None else [sheet])}
    filled = {name: cells for name, cells in grids.items() if (cells != "").any(axis=None)}
    tables = {
        name: cells for name, cells in filled.items() if ((cells != "").sum(axis=1) > 1).sum() > 1
    } or filled
    if not tables:
        raise InputError("The file is empty.")
    if len(tables) > 1:
        raise InputError(f"The workbook has tables in the sheets {some(tables, 10)}. Pass sheet=.")
    return next(iter(tables.values()))


def _cells(page: Any) -> pd.DataFrame:
    page.reset_dimensions()  # some programs declare them wrongly
    return (
        pd.DataFrame([[_text(cell) for cell in row] for row in page.iter_rows()])
        .fillna("")
        .astype(str)
    )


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
    digits = repr(value)
    return digits + "0" if re.fullmatch(r"-?[1-9]\d*\.\d{3}", digits) else digits  # not thousands
