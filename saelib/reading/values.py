"""From columns of text to numbers, where that is what they hold."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib.reading import marks

ID_NAME = re.compile(r"(?i)id\b|fips|tract|code|zip")
_BOUND = r"\$?(\d+([,.]?\d{3})+[+-]|\d+[.,]\d+[+-]|\d+-)"
_GROUP = "[ \u00a0\u202f'’]"
_STYLES = {
    ".": rf"([0-9]+|[1-9]\d{{0,2}}((,\d\d)*(,\d{{3}})+|({_GROUP}\d{{3}})+))(\.\d*)?|\.\d+",
    ",": rf"([0-9]+|[1-9]\d{{0,2}}((\.\d{{3}})+|({_GROUP}\d{{3}})+))(,\d+)?|,\d+",
}
_DRESS = rf"^(?:{marks.PLUS_OR_MINUS})\s*|[$€£¥]\s*|" + "[\\s\u00a0\u202f]*[$€£¥%]$"
_MOSTLY_A_NUMBER = r"[<>≤≥~]? ?[-+−±$€£]?\d[\d.,]*%?|[-+−]?\d+[.,]\d+\D\D?[^.]{0,8}(\.\d+.{0,2})?"
_FIRST_FEW = 50  # entries, which show quickly that a column is words


@dataclass(frozen=True)
class Column:
    """A column's distinct values and, by decimal mark, each way of reading them as numbers."""

    name: object
    codes: np.ndarray
    distinct: pd.Series
    readings: dict[str, pd.Series] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    flags: pd.Series | None = None

    @property
    def is_ambiguous(self) -> bool:
        return len(self.readings) == 2 and not self.readings["."].equals(self.readings[","])

    def rows(self, of_distinct: pd.Series) -> pd.Series:
        return of_distinct.take(self.codes).reset_index(drop=True)


@dataclass(frozen=True)
class Typed:
    """The table, with what was taken off its numbers."""

    table: pd.DataFrame
    flags: dict[object, pd.Series]
    in_percent: list[object]
    """The columns that were written with %, and have been divided by 100."""
    plus_or_minus: list[object]
    notes: list[str]


def typed(
    body: pd.DataFrame, text: list[object], decimal: str | None, sep: str | None, is_german: bool
) -> Typed:
    columns = [
        _column(name, cells, place == 0, is_german) if name not in text else _literal(name, cells)
        for place, (name, cells) in enumerate(body.items())
    ]
    shown = {mark for column in columns if len(column.readings) == 1 for mark in column.readings}
    table = {}
    for column in columns:
        if decimal and sep and column.readings and decimal not in column.readings:
            raise InputError(
                f"Column {column.name!r} does not fit decimal={decimal!r}: "
                f"{some(column.distinct, 3)}."
            )
        if column.is_ambiguous:
            values = column.readings[decimal or _decimal_mark(column, shown, sep)]
        elif column.readings:
            values = next(iter(column.readings.values()))
        else:
            values = _as_text(column.distinct, column.name in text)
        table[column.name] = column.rows(values)

    numeric = [column for column in columns if column.readings]
    flags = {}
    in_percent = []
    plus_or_minus = []
    for column in numeric:
        if column.flags is not None:
            flags[column.name] = column.rows(column.flags)
        if column.distinct.str.contains("%").any():
            in_percent.append(column.name)
        if column.distinct.str.match(marks.PLUS_OR_MINUS).any():
            plus_or_minus.append(column.name)
    notes = [note for column in columns for note in column.notes]
    return Typed(pd.DataFrame(table), flags, in_percent, plus_or_minus, notes)


def _literal(name: object, cells: pd.Series) -> Column:
    codes, values = pd.factorize(cells)
    # ="001" is Excel's way to keep zeros.
    return Column(name, codes, pd.Series(values).str.replace(r'^="(.*)"$', r"\1", regex=True))


def _column(name: object, cells: pd.Series, is_first: bool, is_german: bool) -> Column:
    as_text = _literal(name, cells)
    distinct = as_text.distinct
    uses = np.bincount(as_text.codes)
    is_bound = distinct.str.fullmatch(_BOUND)
    if distinct.str.fullmatch(r"\d+\.\d\d?").any():  # among whole numbers, 85+ is a category
        is_bound |= distinct.str.fullmatch(r"\d+\+")
    is_controlled = distinct == marks.CONTROLLED
    is_mark = distinct.isin(marks.MARKS) | is_bound | is_controlled
    is_withheld = distinct.str.fullmatch(marks.WITHHELD) & ~is_mark
    entries = distinct[~(is_mark | is_withheld)]

    is_code = entries.str.fullmatch(r"0\d+(\.\d+)?|\d{16,}").any()
    is_words = entries.empty and (distinct.isin(["N", "None", "/"]) | is_withheld).any()
    is_words &= not distinct.str.startswith(":").any()
    if is_code or is_words:
        return as_text
    may_be_an_id = is_first or bool(ID_NAME.search(str(name)))
    readings, flags = _flagged_readings(entries, may_be_an_id, is_german)
    if not readings:
        notes = _mostly_numbers(name, entries, uses[entries.index])
        return Column(name, as_text.codes, distinct, notes=notes)

    notes = []
    if is_bound.any():
        notes.append(bounds_note(name, uses[is_bound].sum(), some(distinct[is_bound])))
    if is_controlled.any():
        notes.append(controlled_note(name, uses[is_controlled].sum(), marks.CONTROLLED))
    if ID_NAME.search(str(name)) and entries.str.fullmatch(r"\d([.,]\d+)?E\+\d\d").any():
        notes.append(
            f"Column {name!r} looks like ids that a spreadsheet has rounded. Export them as text."
        )
    is_zero = is_controlled
    if is_german and (distinct == "-").any():
        is_zero = is_zero | (distinct == "-")
        notes.append(f"In column {name!r}, '-' is read as zero, as German offices mean it.")
    numbers = {mark: x.reindex(distinct.index).mask(is_zero, 0) for mark, x in readings.items()}

    flags = flags.reindex(distinct.index).mask(is_withheld, distinct.str.lstrip(":. "))
    flags = flags.mask(flags == "")
    return Column(name, as_text.codes, distinct, numbers, notes, flags if flags.count() else None)


def bounds_note(name: object, count: int, examples: str) -> str:
    return (
        f"Column {name!r} has {count:,} top-coded or bottom-coded values ({examples}). They are "
        "read as missing, though they are not so at random."
    )


def controlled_note(name: object, count: int, mark: object) -> str:
    return (
        f"Column {name!r} has {count:,} values of {mark}, the Census Bureau's mark for no sampling "
        "error. They are read as zero."
    )


def _flagged_readings(
    entries: pd.Series, may_be_an_id: bool, is_german: bool
) -> tuple[dict[str, pd.Series], pd.Series]:
    """The readings of the numbers, and the flag that followed each."""
    no_flags = pd.Series("", entries.index, dtype=str)
    if is_german:
        is_doubtful = entries.str.fullmatch(r"\(.*\)")
        if is_doubtful.any():
            return _readings(entries.str.strip("()")), no_flags.mask(is_doubtful, "()")
    readings = _readings(entries)
    if readings or not entries.head(_FIRST_FEW).map(marks.is_number).all():
        return readings, no_flags

    parts = marks.parted(entries)
    # A letter right after a whole number may be part of a code, such as the class 3B.
    is_attached = (parts["gap"] == "") & parts["flag"].str.match("[A-Za-z]")
    if is_attached.any() and parts["number"].str.fullmatch(r"\d+").all():
        are_short = (parts["number"].str.len() == 1).mean() > 0.5
        # Statistics Canada grades every figure or none, but marks single ones with E.
        some_are_graded = parts["flag"].str.match("[A-D]").any() and (parts["flag"] == "").any()
        if may_be_an_id or are_short or some_are_graded:
            return {}, no_flags
    if parts["number"].str.match(r"0\d").any():
        return {}, no_flags
    return _readings(parts["number"]), parts["flag"]


def _mostly_numbers(name: object, entries: pd.Series, uses: np.ndarray) -> list[str]:
    """A note if a column is text, although most of its cells are numbers."""
    is_number = entries.str.fullmatch(_MOSTLY_A_NUMBER)
    is_number &= ~entries.str.fullmatch(r"\d+(\.\d+){2,}(\.)?")  # a date, or a code in levels
    if uses[is_number].sum() <= uses.sum() / 2:
        return []
    in_percent = entries.str.contains("%")
    if is_number.all() and in_percent.any() and not in_percent.all():
        percentage = some(entries[in_percent], 1)
        other = some(entries[~in_percent], 1)
        return [
            f"Column {name!r} is read as text, because it mixes percentages ({percentage}) with "
            f"other numbers ({other}). Keep the rows of one kind in the file."
        ]
    is_plain = entries.str.fullmatch(r"[-+−±$€£]?[\d.,]*\d%?")
    odd = entries if is_plain.all() else entries[~is_plain]
    return [
        f"Column {name!r} is read as text, because of {some(odd, 3)}. If it holds codes or "
        "categories, name it in text=."
    ]


def _readings(entries: pd.Series) -> dict[str, pd.Series]:
    if entries.empty:
        return {".": pd.Series(dtype=float), ",": pd.Series(dtype=float)}
    if not entries.head(_FIRST_FEW).str.contains(r"\d|(?i:inf)").all():
        return {}
    in_percent = entries.str.contains("%")
    if 0 < in_percent.sum() < (entries != "0").sum():
        return {}
    bare = entries.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    bare = bare.str.replace(_DRESS, "", regex=True).str.replace("^[−–]", "-", regex=True)

    readings = {}
    for mark, pattern in _STYLES.items():
        if bare.str.fullmatch(rf"[-+]?(({pattern})([eE][-+]?\d+)?|[iI]nf)").all():
            thousands = "," if mark == "." else "."
            plain = bare.str.replace(f"{_GROUP}|[{thousands}]", "", regex=True)
            readings[mark] = _numbers(plain.str.replace(",", "."), in_percent.any())
    return readings


def _numbers(plain: pd.Series, in_percent: bool) -> pd.Series:
    if in_percent:
        return hundredths(plain.astype(object).astype(float))
    is_whole = plain.str.fullmatch(r"[-+]?\d{1,18}").all()
    return plain.astype(object).astype(np.int64 if is_whole else float)


def hundredths(numbers: pd.Series) -> pd.Series:
    """Divided by 100 as on paper, so that 21.7 gives 0.217 and not 0.21699999999999997."""
    return numbers.map(lambda x: float(Decimal(str(x)).scaleb(-2)), na_action="ignore")


def _decimal_mark(column: Column, shown: set[str], sep: str | None) -> str:
    """For 1,234 or 1.234: what the other columns show, or else what the separator implies."""
    example = column.distinct[column.distinct.str.contains(r"\d[.,]\d")].iloc[0]
    if len(shown) == 1:
        return next(iter(shown))
    # Counts in the hundreds beside 2.925 suggest that it is thousands.
    as_decimals = column.readings["."]
    has_a_point = column.distinct.str.contains(".", regex=False)
    is_like_counts = as_decimals[~has_a_point].median() > max(as_decimals[has_a_point].median(), 99)
    if not shown and (sep == "," or (sep != ";" and "." in example and not is_like_counts)):
        return "."
    raise InputError(
        f"In column {column.name!r}, {example!r} may hold a decimal mark or a thousands separator. "
        "Pass decimal='.' or decimal=',' to say which of the two is the decimal mark."
    )


def _as_text(distinct: pd.Series, literally: bool) -> pd.Series:
    """Text, or true and false. Among other codes of two letters, NA is Namibia."""
    absent = distinct.isin([""] if literally else ["", *marks.ABSENT])
    entries = distinct[~absent]
    if len(entries) and entries.str.fullmatch("[A-Z]{2}").all():
        absent &= distinct != "NA"
    if not literally and len(entries) and entries.str.lower().isin(["true", "false"]).all():
        truth = (distinct.str.lower() == "true").astype(bool)
        return truth.astype("boolean").mask(absent) if absent.any() else truth
    return distinct.mask(absent)
