"""From text whose columns are parted by spaces to a grid of text."""

import io
import re
from statistics import mode

import pandas as pd

from saelib._errors import InputError
from saelib.reading import marks

_NUMBER = r"[-+−±$]?\d[\d.,]*(?:[eE][-+]?\d+)?%?"
_GAP = re.compile(r"\S {2,}\S")
_NUMBER_AT_A_GAP = re.compile(rf"\S {{2,}}{_NUMBER}(?!\S)|(?<!\S){_NUMBER} {{2,}}\S")
_WORD = re.compile(r'"[^"]*"|\S+')
_RULE = re.compile(r"[-=_+ ]*")


def is_aligned(rows: list[list[str]]) -> bool:
    """Whether spaces part the values, given the first rows as the best separator cuts them."""
    rows = [row for row in rows if not _RULE.fullmatch("".join(row))]
    widths = [len(row) for row in rows]
    if len(rows) < 2 or (min(widths) > 1 and len(set(widths)) == 1):
        return False
    if sum(any(map(_NUMBER_AT_A_GAP.search, row)) for row in rows) >= len(rows) / 2:
        # A title, or a few names with commas, do not hide a line of names that has no separator.
        return any(len(row) == 1 and len(row[0].split()) > 1 for row in rows[:10])

    # Single spaces: the lines have equally many words, and not just a name and its number.
    lines = [_WORD.findall(",".join(row)) for row in rows]
    width = mode(map(len, lines))
    numbers = [[word for word in line if re.fullmatch(_NUMBER, word)] for line in lines]
    are_measured = [len(line) > 1 or "." in "".join(line) for line in numbers]
    has_header = any(
        len(row) == 1 and len(row[0].split()) in (width, width - 1) for row in rows[:5]
    )
    is_even = sum(len(line) == width for line in lines) > 0.6 * len(lines)
    is_a_list = width == 1 or len(lines[0]) == 1
    has_measurements = sum(are_measured) >= len(rows) / 2
    return is_even and has_header and has_measurements and not is_a_list


def grid(text: str) -> pd.DataFrame:
    """A row for each line. One above or below the table is a single cell."""
    lines = {k: line.rstrip() for k, line in enumerate(text.expandtabs().split("\n"))}
    filled = {k: line for k, line in lines.items() if not _RULE.fullmatch(line)}
    first, last = _extent(filled)
    table = {k: line for k, line in filled.items() if first <= k <= last}

    rows = _rows(table)
    rows |= {k: [line] for k, line in filled.items() if k not in rows}
    width = max(map(len, rows.values()))
    padded = [(rows.get(k, []) + [""] * width)[:width] for k in lines]
    return pd.DataFrame(padded, dtype=str)


def _rows(table: dict[int, str]) -> dict[int, list[str]]:
    """The lines as cells, without any upper lines of the header that run across columns."""
    try:
        return _split(table) or _at_common_blanks(table)
    except InputError:
        lines = list(table.items())
        are_values = [_has_a_number(line) for _, line in lines[:8]]
        if any(are_values[:2]) or not any(are_values):
            raise
        return _rows(dict(lines[1:]))


def _extent(lines: dict[int, str]) -> tuple[int, int]:
    """The table's first and last lines, which leaves out its titles and its notes."""
    with_gaps = [k for k, line in lines.items() if _GAP.search(line)]
    words = {k: len(_WORD.findall(line)) for k, line in lines.items()}
    usual = mode(words.values())
    as_usual = [k for k in words if words[k] == usual]
    inside = with_gaps if len(with_gaps) >= len(lines) / 2 else as_usual
    while len(inside) > 1 and re.match(r"\s*\w+:", lines[inside[-1]]):  # as in "Source:  a survey"
        inside.pop()
    first, last = inside[0], inside[-1]
    while words.get(last + 1) == usual and _has_a_number(lines[last + 1]):
        last += 1
    # The names may be so long that single spaces part them, or lack one for R's row numbers.
    for above in reversed([k for k in lines if k < first]):
        if not _has_a_number(lines[first]) or words[above] not in (usual, usual - 1):
            break
        first = above
    return first, last


def _has_a_number(line: str) -> bool:
    """One that is not a year, which may name a column."""
    words = [word for word in line.split() if not re.fullmatch(marks.YEAR, word)]
    return any(re.fullmatch(_NUMBER, word) for word in words)


def _split(table: dict[int, str]) -> dict[int, list[str]] | None:
    """At wide gaps, or else at any, if that gives every line the same number of values."""
    at_gaps = {k: re.split(r" {2,}", line.strip()) for k, line in table.items()}
    at_spaces = {k: _WORD.findall(line) for k, line in table.items()}
    for rows in (at_gaps, at_spaces):
        header, *body = rows.values()
        has_row_numbers = all(row[0].strip('"') == str(k) for k, row in enumerate(body, 1))
        if body and has_row_numbers and len(header) == len(body[0]) - 1:
            header.insert(0, "")
        is_even = len(header) > 1 and all(len(row) == len(header) for row in body)
        if is_even and not _run_together(rows) and not _starts_with_a_column(body):
            return {k: [cell.strip('"') for cell in row] for k, row in rows.items()}
    return None


def _starts_with_a_column(body: list[list[str]]) -> bool:
    """Whether a column's cells are all a number and more, as when one space parts two columns."""
    number_and_more = re.compile(r"\d+ (?!\d{3}(?!\d))\S{2}.*")
    return any(all(map(number_and_more.fullmatch, cells)) for cells in zip(*body, strict=True))


def _at_common_blanks(table: dict[int, str]) -> dict[int, list[str]]:
    """At the places where every line is blank, which allows for empty cells and long names."""
    cells = pd.read_fwf(
        io.StringIO("\n".join(table.values())),
        header=None,
        infer_nrows=len(table),
        dtype=str,
        na_filter=False,
    )
    columns: list[pd.Series] = []
    for _, column in cells.items():
        if columns and _belong_together(columns[-1], column):
            columns[-1] = (columns[-1] + " " + column).str.strip()
        else:
            columns.append(column)
    rows = dict(zip(table, pd.concat(columns, axis=1).to_numpy().tolist(), strict=True))

    usual = mode(len(line.split()) for line in table.values())
    if len(columns) == 1 or _run_together(rows):
        odd = next((k for k, line in table.items() if len(line.split()) != usual), min(table))
        raise InputError(
            f"The values are parted by spaces, but line {odd + 1} has not {usual} of them as most "
            "lines do, and the columns do not line up. Mend that line, or save the table as CSV."
        )
    return rows


def _belong_together(left: pd.Series, right: pd.Series) -> bool:
    """Whether a blank that all lines happen to share has cut one column in two."""
    if not left.iloc[1:].any():  # the first word of a name
        return True
    are_words = not (_are_numbers(left) or _are_numbers(right))
    lacks_a_part = "" in (left.iloc[0], right.iloc[0]) or not right.iloc[1:].any()
    are_row_names = left.name == 0 and left.iloc[0] == "" and left.iloc[1:].all()
    return bool(are_words and lacks_a_part and not are_row_names)


def _are_numbers(cells: pd.Series) -> bool:
    return bool(cells.str.fullmatch(_NUMBER).sum() > (cells != "").sum() / 2)


def _run_together(rows: dict[int, list[str]]) -> bool:
    """Whether a cell holds two numbers. A space before three digits may just mark thousands."""
    two = re.compile(rf"{_NUMBER}(?: {{2,}}| (?!\d{{3}}(?!\d))){_NUMBER}(?: +{_NUMBER})*")
    return any(two.fullmatch(cell) for row in rows.values() for cell in row)
