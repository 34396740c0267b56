"""Finding the header and the body in a grid of text."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib._reading.values import MARKS

_NUMBER = r"[-+−$€£(]*\s?[\d.,]*\d[\d.,\s']*([eE][-+]?\d+)?\s?[%€)+-]?"
_FOOTNOTE = r"(?i)(sources?|notes?|footnotes?|last updated)\b|[*#†]"


@dataclass(frozen=True)
class Layout:
    """The body under its columns' names, indexed by line, and any labels that the Census gave."""

    body: pd.DataFrame
    labels: dict[str, str]
    notes: list[str]


def layout(grid: pd.DataFrame, header: int | str | None) -> Layout:
    grid = grid.apply(lambda column: column.str.strip()).set_axis(range(1, len(grid) + 1))
    filled = grid != ""
    kept = filled.any(axis=1)
    if filled.any().sum() == 1:  # in a table of one column an empty line is a missing value
        kept = kept.cummax() & kept[::-1].cummax()[::-1]
    grid = grid.loc[kept, filled.any()]
    if grid.empty:
        raise InputError("The file is empty.")
    if header is None:
        return Layout(grid.set_axis(range(grid.shape[1]), axis=1), {}, [])
    line = _header_line(grid.head(60)) if header == "auto" else header
    if line not in grid.index:
        raise InputError(f"Line {line} is empty, so it cannot be the header. Lines count from 1.")
    names, body = grid.loc[line].str.replace(r"\s*\n\s*", " ", regex=True), grid[grid.index > line]
    labels = {}
    if len(body) and body.iloc[0][names == "GEO_ID"].isin(["Geography", "id"]).any():
        labels, body = dict(zip(names, body.iloc[0], strict=True)), body.iloc[1:]
    body, notes = _without_footnotes(body)
    if body.empty:
        raise InputError("The file has a header but no rows.")
    if header == "auto":
        _check_header(names, body.head(60))
        notes += _doubts(grid[grid.index < line], names, body)

    if (again := (body == names).all(axis=1)).any() and len(names) > 1:
        raise InputError(f"Line {again.idxmax()} repeats the header. Keep one table in a file.")
    overhangs = names.iloc[-1] == "" and (body.iloc[:, -1] != "").all()
    if overhangs and body.iloc[:, 0].tolist() == [str(k + 1) for k in range(len(body))]:
        names = names.shift(fill_value="")  # R gives its row numbers no name

    used = (names != "") | (body != "").any()
    names, body = names[used], body.loc[:, used]
    if names.iloc[-1] == "":
        raise InputError(
            f"Line {body.index[body.iloc[:, -1] != ''][0]} has more values than the header on line "
            f"{line} has names. Name every column, and quote any value that holds the separator. "
            "Or pass sep=, or header= if that is the wrong line."
        )
    names = pd.Index([name or f"unnamed_{k}" for k, name in enumerate(names, 1)])
    if names.has_duplicates:
        raise InputError(
            f"The header has {some(names[names.duplicated()].unique())} twice. Rename one."
        )
    return Layout(body.set_axis(names, axis=1), labels, notes)


def _numbers(cells: pd.Series) -> pd.Series:
    return cells.map(lambda cell: bool(re.fullmatch(_NUMBER, cell))).astype(bool)


def _values(cells: pd.Series) -> pd.Series:
    """Numbers, and the marks that stand in for them."""
    return _numbers(cells) | (cells.isin([*MARKS, "Inf", "-Inf"]) & ~cells.isin(["", "N"]))


def _are_labels(cells: pd.Series) -> bool:
    """Whether these numbers could name columns: years in order, or a count from 0."""
    if not cells.str.fullmatch(r"(19|20)\d\d|\d\d?").all():
        return False
    x = cells.astype(int).to_numpy()
    is_count = (x == np.arange(x.size)).all()
    return bool(is_count or (x.min() >= 1900 and (np.diff(x) > 0).all()))


def _could_head(row: pd.Series) -> bool:
    values = row[_values(row)]
    return values.empty or (len(values) > 1 and _are_labels(values))


def _header_line(top: pd.DataFrame) -> int:
    """The first line that is not a title. A title is short, or stands apart above more text."""
    filled = (top != "").to_numpy()
    counts, lines = filled.sum(axis=1), top.index
    for k in range(len(top) - 1):
        first, later = top.iloc[k][filled[k]].iloc[0] if counts[k] else "", counts[k + 1 :].max()
        # The first full line below, which is the header if this one is not.
        full = k + 1 + int(np.argmax(counts[k + 1 :] >= later - (not filled[k + 1 :, 0].all())))
        heads = _could_head(top.iloc[full])
        has_values = any(_values(row).any() for _, row in top.iloc[full + 1 : full + 12].iterrows())
        is_index = not filled[k, 0] and filled[k, 1:].all() and not heads
        lone = counts[k] == 1 < later and not is_index
        named = re.match(r"(?i).*:$|table \d|title$", first) or (first.startswith("# ") and heads)
        apart = lines[full] - lines[k] > full - k and (full == k + 1 or counts[k] < later)
        if not (lone or named or (heads and has_values and (apart or counts[k] < later))):
            return int(lines[k])
    return int(lines[-1])


def _check_header(names: pd.Series, body: pd.DataFrame) -> None:
    """Refuse a header that looks like data, or one that runs on to a second line."""
    values = body.apply(_values)
    numeric = body.apply(_numbers).any() & (values | (body == "")).iloc[1:].all()
    over = names[numeric & (names != "")]
    if len(over) and _values(over).all() and not _are_labels(over):
        raise InputError(
            f"Line {names.name} holds values ({some(over, 3)}) where the columns' names belong. "
            "Add a header, or pass header=None; or pass header= with its line if these are the "
            "names. For a single column with decimal commas, pass sep=';'."
        )
    second = body.iloc[0][numeric & (body.iloc[0] != "")]
    has_no_id = body.iloc[0, 0] == "" and (body.iloc[1:, 0] != "").all() and not numeric.iloc[0]
    is_words = not _values(body.iloc[0]).any() or (
        has_no_id and len(second) and _are_labels(second)
    )
    if len(body) > 2 and len(second) and is_words:
        raise InputError(
            f"Line {body.index[0]} has labels ({some(second, 3)}) above columns of numbers. If it "
            f"is the real header pass header={body.index[0]}. If it holds units, delete it."
        )
    if (
        len(names) == 2
        and names.name > 1
        and names.iloc[1] in set(body.iloc[:, 1])
        and not numeric.any()
    ):
        raise InputError(
            "The values seem to hold the separator. Quote them, or pass sep= or header=."
        )


def _doubts(above: pd.DataFrame, names: pd.Series, body: pd.DataFrame) -> list[str]:
    """Notes on lines that may not be what they were taken for."""
    counts, notes = (above != "").sum(axis=1), []
    like_a_header = (counts >= (names != "").sum()) | ((counts > 1) & (above.iloc[:, 0] == ""))
    if len(names) > 1 and like_a_header.any():
        notes.append(f"Line {names.name} was taken for the header. If it is not, pass header=.")
    first, has_numbers = body.iloc[0], body.head(60).apply(_numbers).any(axis=None)
    if has_numbers and first.iloc[0] == "" and not _numbers(first).any():
        notes.append(f"Line {first.name} has no id and no numbers. If it holds units, drop it.")
    if (
        re.fullmatch(r"(?i)(grand )?totals?:?", body.iloc[-1, 0])
        and (body.iloc[:, 0] == body.iloc[-1, 0]).sum() == 1
    ):
        notes.append(
            f"Line {body.index[-1]} looks like a total. It was kept: drop it before a fit."
        )
    return notes


def _without_footnotes(body: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Take off any last lines of text that stand apart, or say that they are notes."""
    tail = body.tail(60)
    counts = (tail != "").sum(axis=1)
    first, is_full = tail.iloc[:, 0], counts >= max(counts.max(), 2)
    values = tail.apply(_values)
    has_values = values.iloc[:, 1:].any(axis=1) | first.isin(MARKS) & is_full & ~tail.iloc[
        :, -1
    ].str.contains(" ")
    marked = (
        first.str.match(_FOOTNOTE)
        & ~first.isin(MARKS)
        & ~(is_full & has_values & first.str.match(r"\W"))
    )
    run = ((~has_values & ~_numbers(first) & (counts.max() > 1)) | marked)[::-1].cummin()[::-1]
    gap = pd.Series(np.diff(tail.index, prepend=tail.index[:1]) > 1, tail.index)
    starts = tail.index[
        run & (marked | (gap & first.str.contains(" ") & (~is_full | values.any(axis=None))))
    ]
    if starts.empty or starts[0] == body.index[0]:
        return body, []
    left = some(tail.loc[starts[0] :].iloc[:, 0].str[:40], 2)
    note = f"The notes under the table, from line {starts[0]}, were left out: {left}."
    return body[body.index < starts[0]], [note]
