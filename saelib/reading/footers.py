"""What lies round the body of a table: the notes under it, and stray cells beside it."""

import numpy as np
import pandas as pd

from saelib._errors import some
from saelib.reading import marks

_FOOTNOTE = (
    r"(?i)(sources?|notes?|footnotes?|last updated|symbol legend|how to cite|quellen?|copyright)\b"
    r"|[*#†©]|\(c\) |stand:"
)
_MOST_NOTES = 300


def without_footnotes(body: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Take off any last lines of text that stand apart, or say that they are notes."""
    tail = body.tail(_MOST_NOTES)
    first = tail.iloc[:, 0]
    counts = (tail != "").sum(axis=1)
    is_full = counts >= max(counts.max(), 2)
    is_value = tail.map(marks.is_value)
    ends_in_words = tail.iloc[:, -1].str.contains(" ")
    has_values = is_value.iloc[:, 1:].any(axis=1)
    has_values |= first.isin(marks.MARKS) & is_full & ~ends_in_words

    is_starred_row = is_full & has_values & first.str.match(r"\W")
    is_a_rule = first.str.fullmatch(marks.RULE) & (counts == 1) & (counts.max() > 1)
    says_so = is_a_rule | (first.str.match(_FOOTNOTE) & ~first.isin(marks.MARKS) & ~is_starred_row)
    could_be_a_note = (~has_values & (counts.max() > 1)) | says_so
    only_notes_follow = could_be_a_note[::-1].cummin()[::-1]

    is_words = first.str.contains(" ") & ~first.map(marks.is_number)
    follows_a_gap = np.diff(tail.index, prepend=tail.index[:1]) > 1
    stands_apart = follows_a_gap & is_words & (~is_full | is_value.any(axis=None))
    # A sentence under a column of codes is no code.
    is_a_sentence = is_words & (counts == 1) & first.str.endswith(".")
    is_unlike_the_ids = is_a_sentence & ~is_words[has_values].any() & has_values.any()
    starts = tail.index[only_notes_follow & (says_so | stands_apart | is_unlike_the_ids)]
    if starts.empty or starts[0] == body.index[0]:
        return body, []
    left = some(first.loc[starts[0] :].str[:40], 2)
    note = f"The notes under the table, from line {starts[0]}, were left out: {left}."
    return body[body.index < starts[0]], [note]


def without_stray_cells(
    rows: pd.DataFrame, is_named: pd.Series, is_workbook: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Take off the cells to the right of the last name, if they are not part of the table.

    The columns are labelled by their places. In a text file a value right beside the table is no
    stray, but a sign that its row was cut at the wrong place.
    """
    edge = is_named[is_named].index.max()
    strays = []
    for place, cells in rows.loc[:, rows.columns > edge].items():
        filled = cells[cells != ""]
        is_flags = filled.str.fullmatch(marks.FLAG).all()
        if place == edge + 1 and (not is_workbook or is_flags or len(filled) > len(rows) / 2):
            edge = place
        else:
            strays += [f"{_letters(place)}{line}" for line in filled.index]
    if not strays:
        return rows, []
    table = rows.loc[:, rows.columns <= edge]
    note = f"Cell {some(strays)} is beside the table, under no name, and was left out."
    return table[(table != "").any(axis=1)], [note]


def _letters(place: int) -> str:
    """A column as a spreadsheet names it: A for 0, and AA for 26."""
    before, last = divmod(place, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)
