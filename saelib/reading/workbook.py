"""From a workbook to a grid of text."""

import datetime
import io
import re
import warnings
import zipfile
from decimal import Decimal
from typing import Any

import pandas as pd

from saelib._errors import InputError, some
from saelib.reading import compiled, formats
from saelib.reading.source import BYTES_A_CELL, refuse_size

_UNWORKED_FORMULA = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(<v ?/>|<v></v>)?</c>')
_SHORTEST_SENTENCE = 25  # characters
_OTHER_DOCUMENTS = {
    "EncryptedPackage": "The workbook has a password. Open it, and save it without one.",
    "WordDocument": "The file is a Word document. Copy its table to a workbook.",
}


def grid(raw: bytes, sheet: str | None, most_bytes: int) -> pd.DataFrame:
    with formats.damage_explained("workbook"):
        read = _from_xlsx if _is_xlsx(raw) else _from_other
        grids = read(raw, sheet, most_bytes)
    filled = {name: cells for name, cells in grids.items() if (cells != "").any(axis=None)}
    tables = {name: cells for name, cells in filled.items() if _is_table(cells)} or filled
    if not tables:
        raise InputError("The file is empty.")
    if len(tables) > 1:
        raise InputError(f"The workbook has tables in the sheets {some(tables, 10)}. Pass sheet=.")
    return next(iter(tables.values()))


def _is_xlsx(raw: bytes) -> bool:
    if not raw.startswith(b"PK"):
        return False
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _from_xlsx(raw: bytes, sheet: str | None, most_bytes: int) -> dict[str, pd.DataFrame]:
    """By openpyxl, which gives each cell's format too."""
    import openpyxl  # slow to import

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        sheets = (archive.read(name) for name in archive.namelist() if "worksheets/sheet" in name)
        if any(map(_UNWORKED_FORMULA.search, sheets)):
            raise InputError(
                "The workbook has formulas that were never worked out. Open it and save it."
            )
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles and macros
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        is_visible = {page.title: page.sheet_state == "visible" for page in book.worksheets}
        return {name: _cells(book[name], most_bytes) for name in _wanted(is_visible, sheet)}


def _from_other(raw: bytes, sheet: str | None, most_bytes: int) -> dict[str, pd.DataFrame]:
    """An .xls, .xlsb or .ods file, by calamine, which gives values alone."""
    for stream, message in _OTHER_DOCUMENTS.items():
        if stream.encode("utf-16-le") in raw and "Workbook".encode("utf-16-le") not in raw:
            raise InputError(message)
    formats.require("python_calamine", "an .xls, .xlsb or .ods workbook")
    sheets = compiled.isolated(compiled.sheets, raw)
    wanted = _wanted({name: is_visible for name, is_visible, _ in sheets}, sheet)
    grids = {}
    for name, _, rows in sheets:
        if name in wanted:
            texts = [[_text(value) for value in row] for row in rows]
            grids[name] = _padded(texts, most_bytes)
    return grids


def _wanted(is_visible: dict[str, bool], sheet: str | None) -> list[str]:
    if sheet is None:
        return [name for name in is_visible if is_visible[name]]
    if sheet not in is_visible:
        raise InputError(f"The workbook has no sheet {sheet!r}. It has {some(is_visible, 10)}.")
    return [sheet]


def _is_table(cells: pd.DataFrame) -> bool:
    """As against a sheet of notes, which is one column of a few lines, or of sentences."""
    filled = cells != ""
    wide_rows = (filled.sum(axis=1) > 1).sum()
    is_short = filled & (cells.map(len) < _SHORTEST_SENTENCE)
    has_a_list = is_short.sum().max() > max(2, 0.8 * filled.sum().max())
    return bool(wide_rows > 1 or has_a_list)


def _cells(page: Any, most_bytes: int) -> pd.DataFrame:
    page.reset_dimensions()  # some programs declare them wrongly
    rows: list[list[str]] = []
    percentages: dict[int, list[int]] = {}
    with_other_numbers = set()
    for row in page.iter_rows():
        rows.append([_text(cell.value, cell.number_format) for cell in row])
        for column, cell in enumerate(row):
            if type(cell.value) in (int, float) and cell.number_format.endswith("0%"):
                percentages.setdefault(column, []).append(len(rows) - 1)
            elif type(cell.value) in (int, float) and percentages.get(column):
                with_other_numbers.add(column)
        refuse_size(BYTES_A_CELL * len(rows) * len(row), most_bytes)

    # A column that is shown in per cent is given so, since its margin may be in the unit shown.
    for column in percentages.keys() - with_other_numbers:
        above = [row[column] for row in rows[: percentages[column][0]] if column < len(row)]
        if not any(re.fullmatch(r"-?\d\.\d+|[01]", cell) for cell in above):
            for line in percentages[column]:
                rows[line][column] = _as_percentage(rows[line][column])
    return _padded(rows, most_bytes)


def _as_percentage(share: str) -> str:
    return _unlike_thousands(f"{Decimal(share).scaleb(2):f}") + "%"


def _padded(rows: list[list[str]], most_bytes: int) -> pd.DataFrame:
    width = max(map(len, rows), default=0)
    refuse_size(BYTES_A_CELL * len(rows) * width, most_bytes)
    return pd.DataFrame([row + [""] * (width - len(row)) for row in rows], dtype=str)


def _text(value: Any, number_format: str | None = None) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if value % 1 != 0:
        return _unlike_thousands(repr(value))
    if number_format and not number_format.strip("0"):  # 00000 shows a code's leading zeros
        return str(int(value)).zfill(len(number_format))
    return str(int(value))


def _unlike_thousands(number: str) -> str:
    """A fourth decimal keeps 1.125 from being taken for thousands."""
    return number + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", number) else number
