"""From columns of text to numbers, where that is what they hold."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from saelib._errors import InputError, some

_ABSENT = ["NA", "N/A", "n/a", "#N/A", "NaN", "nan", "null", "NULL"]
# Among numbers only: the marks of statistical offices and packages, and Excel's errors.
MARKS = [
    *_ABSENT,
    "",
    "-",
    "–",
    "—",
    "--",
    ".",
    "..",
    "...",
    ":",
    "*",
    "**",
    "***",
    "(X)",
    "N",
    "None",
]
MARKS += [
    "na",
    "n.a.",
    "#DIV/0!",
    "#VALUE!",
    "#NUM!",
    "#REF!",
    "#NULL!",
    "#NV",
    "<NA>",
    "(D)",
    "(S)",
    "(Z)",
]
MARKS += [f"[{letter}]" for letter in "cuwxz"]
_CONTROLLED = "*****"
_OPEN_ENDED = r"\$?\d+([,.]?\d{3})+[+-]"
_GROUP = "[ \u00a0\u202f'’]"
_STYLES = {
    ".": rf"(\d+|[1-9]\d{{0,2}}((,\d\d)*(,\d{{3}})+|({_GROUP}\d{{3}})+))(\.\d*)?|\.\d+",
    ",": rf"(\d+|[1-9]\d{{0,2}}((\.\d{{3}})+|({_GROUP}\d{{3}})+))(,\d+)?|,\d+",
}
_DRESS = r"^(?:±|\+/-)\s*|[$€£¥]\s*|[\s\u00a0\u202f]*[$€£¥%]$"


@dataclass(frozen=True)
class Column:
    """A column's distinct values and, by decimal mark, each way of reading them as numbers."""

    name: object
    codes: np.ndarray
    distinct: pd.Series
    readings: dict[str, pd.Series]
    notes: list[str]

    @property
    def is_ambiguous(self) -> bool:
        return len(self.readings) == 2 and not self.readings["."].equals(self.readings[","])


def typed(
    body: pd.DataFrame, text: list[object], decimal: str | None, sep: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """The table, and notes on any values that were changed."""
    found = [_column(name, cells, name in text) for name, cells in body.items()]
    shown = {mark for column in found if len(column.readings) == 1 for mark in column.readings}
    table = {}
    for column in found:
        if decimal and sep and column.readings and decimal not in column.readings:
            raise InputError(
                f"Column {column.name!r} does not fit decimal={decimal!r}: "
                f"{some(column.distinct, 3)}."
            )
        values = _as_text(column.distinct, column.name in text)
        if column.is_ambiguous:
            values = column.readings[decimal or _decimal_mark(column, shown, sep)]
        elif column.readings:
            values = next(iter(column.readings.values()))
        table[column.name] = values.take(column.codes).reset_index(drop=True)
    return pd.DataFrame(table), [note for column in found for note in column.notes]


def _column(name: object, cells: pd.Series, is_text: bool) -> Column:
    codes, values = pd.factorize(cells)
    distinct = pd.Series(values).str.replace(
        r'^="(.*)"$', r"\1", regex=True
    )  # Excel's way to keep zeros
    open_ended, controlled = distinct.str.fullmatch(_OPEN_ENDED), distinct == _CONTROLLED
    given = distinct[~(distinct.isin(MARKS) | open_ended | controlled)]
    is_code = given.str.fullmatch(r"0\d+(\.\d+)?|\d{16,}").any() or (
        given.empty and distinct.isin(["N", "None"]).any()
    )
    readings = {} if is_text or is_code else _readings(given)
    if not readings:
        return Column(name, codes, distinct, {}, [] if is_text or is_code else _strays(name, given))
    notes, uses = [], np.bincount(codes)
    if open_ended.any():
        notes.append(
            f"Column {name!r} has {uses[open_ended].sum():,} top-coded or bottom-coded values "
            f"({some(distinct[open_ended])}). They are read as missing, though they are not so at "
            "random."
        )
    if controlled.any():
        notes.append(
            f"Column {name!r} has {uses[controlled].sum():,} values of {_CONTROLLED}, the Census "
            "Bureau's mark for no sampling error. They are read as zero."
        )
    if (
        re.search(r"(?i)id\b|fips|tract|code|zip", str(name))
        and given.str.fullmatch(r"\d([.,]\d+)?E\+\d\d").any()
    ):
        notes.append(
            f"Column {name!r} looks like ids that a spreadsheet has rounded. Export them as text."
        )
    whole = {mark: x.reindex(distinct.index).mask(controlled, 0) for mark, x in readings.items()}
    return Column(name, codes, distinct, whole, notes)


def _strays(name: object, given: pd.Series) -> list[str]:
    """A note if a few odd values keep a column of measurements from being numbers."""
    plain = given.str.fullmatch(r"[-+]?[\d.,]*\d")
    if not (
        len(given) > 4 and 0.75 <= plain.mean() < 1 and given[plain].str.contains("[.,]").any()
    ):
        return []
    return [f"Column {name!r} is read as text, because of {some(given[~plain], 3)}."]


def _readings(given: pd.Series) -> dict[str, pd.Series]:
    if given.empty:
        return {".": pd.Series(dtype=float), ",": pd.Series(dtype=float)}
    if not given.head(50).str.contains(r"\d|(?i:inf)").all():
        return {}
    if 0 < given.str.contains("%").sum() < (given != "0").sum():
        return {}
    bare = (
        given.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
        .str.replace(_DRESS, "", regex=True)
        .str.replace("^[−–]", "-", regex=True)
    )
    readings = {}
    for mark, pattern in _STYLES.items():
        if bare.str.fullmatch(rf"[-+]?(({pattern})([eE][-+]?\d+)?|[iI]nf)").all():
            plain = bare.str.replace(f"{_GROUP}|[{',' if mark == '.' else '.'}]", "", regex=True)
            is_whole = plain.str.fullmatch(r"[-+]?\d{1,18}").all()
            numbers = (
                plain.str.replace(",", ".").astype(object).astype(np.int64 if is_whole else float)
            )
            percent = given.str.contains("%")
            readings[mark] = numbers / np.where(percent, 100, 1) if percent.any() else numbers
    return readings


def _decimal_mark(column: Column, shown: set[str], sep: str | None) -> str:
    """For 1,234 or 1.234: what the other columns show, or else what the separator implies."""
    example = column.distinct[column.distinct.str.contains(r"\d[.,]\d")].iloc[0]
    if len(shown) == 1:
        return next(iter(shown))
    if not shown and (sep == "," or (sep != ";" and "." in example)):
        return "."
    raise InputError(
        f"In column {column.name!r}, {example!r} may hold a decimal mark or a thousands separator. "
        "Pass decimal='.' or decimal=',' to say which of the two is the decimal mark."
    )


def _as_text(distinct: pd.Series, literally: bool) -> pd.Series:
    """Text, or true and false. Among other codes of two letters, NA is Namibia."""
    absent = distinct.isin([""] if literally else ["", *_ABSENT])
    given = distinct[~absent]
    if len(given) and given.str.fullmatch("[A-Z]{2}").all():
        absent &= distinct != "NA"
    if not literally and len(given) and given.str.lower().isin(["true", "false"]).all():
        truth = (distinct.str.lower() == "true").astype(bool)
        return truth.astype("boolean").mask(absent) if absent.any() else truth
    return distinct.mask(absent)
