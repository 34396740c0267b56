"""Finding the header and the body in a grid of text."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from saelib._errors import InputError
from saelib.reading import footers, headers, marks

_NO_ROWS = "The file has a header but no rows."
_GERMAN_OFFICE = (
    r"GENESIS|Statistische[sn]? (Bundes|Landes|Ämter)|^©.*amt\b|^Stand: \d"
    r"|^(Statistik_Code|statistics_code)$"
)


@dataclass(frozen=True)
class Layout:
    """The body under its columns' names, indexed by line, and what else the header says of them."""

    body: pd.DataFrame
    labels: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    is_german: bool = False
    """Whether it is from a German office, where '-' is zero and brackets mark a doubtful value."""


def layout(grid: pd.DataFrame, header: int | str | None, is_workbook: bool = False) -> Layout:
    grid = _trimmed(grid)
    if header is None:
        return Layout(grid.set_axis(range(grid.shape[1]), axis=1))
    line = headers.first_line(grid.head(headers.TOP_LINES)) if header == "auto" else int(header)
    if line not in grid.index:
        raise InputError(f"Line {line} is empty, so it cannot be the header. Lines count from 1.")

    titles = grid[grid.index < line]
    if line == grid.index[-1]:
        raise InputError(_NO_ROWS)
    body, notes = footers.without_footnotes(grid[grid.index > line])
    surroundings = grid.iloc[:, 0].drop(body.index)
    is_german = any(re.search(_GERMAN_OFFICE, text) for text in surroundings)
    body = _without_rules(body)
    further = headers.further_lines(grid.loc[line], body)
    head = grid.loc[[line, *body.index[:further]]].replace(r"\s*\n\s*", " ", regex=True)
    body, strays = footers.without_stray_cells(body.iloc[further:], (head != "").any(), is_workbook)
    if body.empty:
        raise InputError(_NO_ROWS)

    head = head[body.columns]
    if header == "auto":
        line = headers.naming_line(head, body) if further else line
        headers.refuse_values_as_names(head.loc[line], body.head(headers.TOP_LINES))
        notes += _uncertain_lines(titles, head, body)
    notes += _row_taken_for_labels(head)
    again = (body == head.loc[line]).all(axis=1)
    if again.any() and body.shape[1] > 1:
        raise InputError(f"Line {again.idxmax()} repeats the header. Keep one table in a file.")

    head, body = _under_their_names(head, body, is_workbook)
    head = pd.concat([_headings(titles[body.columns], head), head])
    names, repeats = headers.column_names(head, line)
    names = headers.with_flags_named(names, body)
    labels = dict(zip(names, headers.column_labels(head, line), strict=False))
    return Layout(body.set_axis(names, axis=1), labels, notes + strays + repeats, is_german)


def _trimmed(grid: pd.DataFrame) -> pd.DataFrame:
    """Without stray spaces and empty rows and columns. The rest keep their numbers."""
    if grid.empty:
        raise InputError("The file is empty.")
    grid = grid.apply(lambda column: column.str.strip()).set_axis(range(1, len(grid) + 1))
    filled = grid != ""
    kept = filled.any(axis=1)
    if filled.any().sum() == 1:  # in a table of one column an empty line is a missing value
        kept = kept.cummax() & kept[::-1].cummax()[::-1]
    if not kept.any():
        raise InputError("The file is empty.")
    return grid.loc[kept, filled.any()]


def _without_rules(body: pd.DataFrame) -> pd.DataFrame:
    """A line of dashes under the header is no row."""
    first = body.iloc[0]
    is_a_rule = first.str.fullmatch(marks.RULE)
    if len(first) > 1 and is_a_rule.iloc[0] and (is_a_rule | (first == "")).all():
        return body.iloc[1:]
    return body


def _under_their_names(
    head: pd.DataFrame, body: pd.DataFrame, is_workbook: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The columns that have a name or a value. In a text file the last must have a name."""
    overhangs = (head.iloc[:, -1] == "").all() and (body.iloc[:, -1] != "").all()
    if overhangs and body.iloc[:, 0].tolist() == [str(k + 1) for k in range(len(body))]:
        head = head.shift(axis=1, fill_value="")  # R gives its row numbers no name

    used = (head != "").any() | (body != "").any()
    head, body = head.loc[:, used], body.loc[:, used]
    last = body.iloc[:, -1]
    last = last[last != ""]
    is_named = (head.iloc[:, -1] != "").any()
    if not (is_named or is_workbook or last.str.fullmatch(marks.FLAG).all()):
        raise InputError(
            f"Line {last.index[0]} has more values than the header on line {head.index[0]} has "
            "names. Name every column, and quote any value that holds the separator. Or pass "
            "sep=, or header= if that is the wrong line."
        )
    return head, body


def _headings(titles: pd.DataFrame, head: pd.DataFrame) -> pd.DataFrame:
    """The lines right above a header that head groups of columns, if its names need them."""
    names = head.iloc[0]
    names = names[names != ""]
    if len(head) == 1 and not names.duplicated().any():
        return titles.iloc[:0]
    is_a_heading = (titles.iloc[:, 1:] != "").any(axis=1)
    adjoins = titles.index == np.arange(head.index[0] - len(titles), head.index[0])
    only_headings_follow = (is_a_heading & adjoins)[::-1].cummin()[::-1]
    return titles[only_headings_follow]


def _uncertain_lines(titles: pd.DataFrame, head: pd.DataFrame, body: pd.DataFrame) -> list[str]:
    """Notes on lines that may not be what they were taken for."""
    notes = []
    names = head.iloc[0]
    counts = (titles != "").sum(axis=1)
    is_as_wide = counts >= (names != "").sum()
    like_a_header = is_as_wide | ((counts > 1) & (titles.iloc[:, 0] == ""))
    if len(names) > 1 and like_a_header.any():
        notes.append(f"Line {names.name} was taken for the header. If it is not, pass header=.")

    first, last = body.iloc[0], body.iloc[-1]
    has_numbers = body.head(headers.TOP_LINES).map(marks.is_number).any(axis=None)
    if has_numbers and first.iloc[0] == "" and not first.map(marks.is_number).any():
        notes.append(f"Line {first.name} has no id and no numbers. If it holds units, drop it.")
    is_named_total = body.iloc[:, 0].str.match(r"(?i)(grand )?totals?\b")
    if is_named_total.iloc[-1] and is_named_total.sum() == 1:
        notes.append(f"Line {last.name} looks like a total. It was kept: drop it before a fit.")
    return notes


def _row_taken_for_labels(head: pd.DataFrame) -> list[str]:
    """A note if the first line is a whole header by itself, so that the next could be a row."""
    names = head.iloc[0]
    is_whole = (names != "").all() and names.is_unique
    if len(head) == 1 or not is_whole or names.isin(["GEO_ID", "GISJOIN"]).any():
        return []
    line = head.index[1]
    return [
        f"Line {line} has words above columns of numbers, and was taken for labels. They are in "
        f"attrs['labels']. If they are the names, pass header={line}. If the line is a row, blank "
        "out the words that stand for numbers."
    ]
