"""What statistical offices write in place of a number, and after one."""

import re

import pandas as pd

ABSENT = ["NA", "N/A", "n/a", "#N/A", "NaN", "nan", "null", "NULL"]
_SIGNS = ["", "-", "–", "—", "--", "---", ".", "..", "...", "…", ":", "/", "*", "**", "***"]
_WORDS = ["N", "None", "na", "n.a.", "<NA>", "(X)", "(D)", "(S)", "(Z)", "(NA)", "(B)"]
_WORDS += [f"[{letter}]" for letter in "cuwxz"]
_OF_EXCEL = ["#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NULL!", "#NV"]
MARKS = [*ABSENT, *_SIGNS, *_WORDS, *_OF_EXCEL]
"""Missing values, in a column of numbers."""
CONTROLLED = "*****"
RULE = r"-{3,}|={3,}|_{4,}"
PLUS_OR_MINUS = r"±|\+/-"
YEAR = r"(?:19|20)\d\d"

_EUROSTAT = r"(?=[a-z])b?c?d?e?f?i?n?p?r?s?u?z?(?: ?[@|][A-Z])?"
_STATISTICS_CANADA = "[A-E]"
_FOOTNOTE = r"[*†‡§#]+|[¹²³⁰-⁹ᵃ-ᶻᴬ-ᴱʳˢ]+\)?|\((?:\d|[a-zA-Z]{1,3})\)|\[[^\]]{1,12}\]"
FLAG = rf"(?:{_EUROSTAT}|{_STATISTICS_CANADA}|{_FOOTNOTE})(?: ?(?:{_FOOTNOTE}))*"
"""After a number. None of these is a multiple, such as k or M, which would change its value."""
_PLAINLY_WITHHELD = rf": ?[a-z]{{1,4}}|: ?[@|][A-Z]|\.\.+ ?{FLAG}|[!~]|\[low\]|N\.A\.|Suppressed"
WITHHELD = rf"{_PLAINLY_WITHHELD}|[xXFs#]|n\.?[dps]\.?|Unreliable"
"""A flag that stands for the number."""

_FLAGGED = re.compile(rf"([-+−±$€£]?[\d.,' \u00a0\u202f]*\d(?: ?%)?)(\s*)({FLAG})")
_NUMBER = rf"(?:{PLUS_OR_MINUS})?[-+−$€£(]*\s?[\d.,]*\d[\d.,\s']*(?:[eE][-+]?\d+)?\s?[%€)+-]?"
_DATE = r"\d\d?\.\d\d?\.\d{4}"
_IS_NUMBER = re.compile(rf"(?!{_DATE}$){_NUMBER}(?:\s*{FLAG})?")
_IS_MARK = re.compile(_PLAINLY_WITHHELD)
_STAND_INS = {*MARKS, CONTROLLED, "Inf", "-Inf"} - {"", "N"}
_TOO_LONG = 60  # characters, for a number


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, however it is dressed."""
    return len(cell) < _TOO_LONG and bool(_IS_NUMBER.fullmatch(cell))


def is_value(cell: str) -> bool:
    """A number, or a mark that stands in for one. A lone letter may well name a column."""
    return cell in _STAND_INS or bool(_IS_MARK.fullmatch(cell)) or is_number(cell)


def parted(cells: pd.Series) -> pd.DataFrame:
    """Each cell's number, the gap after it and its flag. A cell with no flag is all number."""
    parts = []
    for cell in cells:
        match = _FLAGGED.fullmatch(cell) if len(cell) < _TOO_LONG else None
        parts.append(match.groups() if match else (cell, "", ""))
    return pd.DataFrame(parts, cells.index, ["number", "gap", "flag"], dtype=str)
