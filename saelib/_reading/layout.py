"""Finding the header and the body in a grid of text."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from saelib._errors import InputError, some

_NUMBER = r"[-+−$€£(]*\s?[\d.,]*\d[\d.,\s']*([eE][-+]?\d+)?\s?[%€)+-]?"
_FOOTNOTE = r"(?i)(sources?|notes?|footnotes?)\b|[*#†]"


@dataclass(frozen=True)
class Layout:
    """The body under its columns' names, indexed by line, and any labels that the Census gave."""

    body: pd.DataFrame
    labels: dict[str, str]
    notes: list[str]


def layout(grid: pd.DataFrame, header: int | str | None) -> Layout:
    grid = grid.apply(lambda column: column.str.strip()).set_axis(range(1, len(grid) + 1))
    filled = grid != ""
    grid = grid.loc[filled.any(axis=1), filled.any()]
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


def _header_line(top: pd.DataFrame) -> int:
    """The first line that is not a title. A title is short, or stands apart above more text."""
    filled = (top != "").to_numpy()
    counts, lines = filled.sum(axis=1), top.index
    for k in range(len(top) - 1):
        wordy = not _numbers(top.iloc[k + 1]).any() or _years(top.iloc[k + 1])
        later = counts[k + 1 :].max()
        lone = counts[k] == 1 < later and filled[k].argmax() <= filled[k + 1 :].any(axis=0).argmax()
        apart = lines[k + 1] > lines[k] + 1 and np.diff(lines[k + 1 : k + 3]).sum() == 1
        has_numbers = any(_numbers(row).any() for _, row in top.iloc[k + 2 : k + 12].iterrows())
        shorter = counts[k] < later and (counts[k + 1] > counts[k] or counts[k + 1] < later)
        comment = top.iloc[k, 0].startswith("# ") and wordy
        gaps = k + 1 + np.flatnonzero(np.diff(lines[k:]) > 1)
        preamble = (
            gaps.size
            and counts[k : gaps[0]].max() < counts[gaps[0]]
            and not _numbers(top.iloc[gaps[0]]).any()
        )
        if not (lone or comment or preamble or (wordy and has_numbers and (apart or shorter))):
            return int(lines[k])
    return int(lines[0] if len(top) == 1 else lines[-1])


def _years(cells: pd.Series) -> bool:
    return (
        bool(cells[_numbers(cells)].str.fullmatch(r"(19|20)\d\d").all())
        and _numbers(cells).sum() > 1
    )


def _check_header(names: pd.Series, body: pd.DataFrame) -> None:
    """Refuse a header that looks like data, or one that runs on to a second line."""
    numbers = body.apply(_numbers)
    numeric = numbers.any() & (numbers | (body == "")).iloc[1:].all()
    over = names[numeric & (names != "")]
    counting = (
        len(over) > 2 and over.str.isdigit().all() and (over.astype(int).diff()[1:] == 1).all()
    )
    is_label = counting or over.str.fullmatch(r"(19|20)\d\d").all()
    if len(over) and _numbers(over).all() and not is_label:
        raise InputError(
            f"Line {names.name} holds numbers ({some(over, 3)}) where the columns' names belong. "
            "Add a header, or pass header=None; or pass header= with its line if these are the "
            "names."
        )
    second = body.iloc[0][numeric]
    wordy = second.str.contains(r"[^\W\d_]{2}") & ~second.str.fullmatch(r"(?i)#?n/?a|nan|null|none")
    if len(body) > 2 and wordy.any() and not numbers.iloc[0].any():
        raise InputError(
            f"Line {body.index[0]} has words ({some(second[wordy], 3)}) above columns of numbers. "
            f"If it is the real header pass header={body.index[0]}. If it holds units, delete it."
        )


def _without_footnotes(body: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Take off any last lines of text that stand apart, or say that they are notes."""
    tail = body.tail(60)
    counts = (tail != "").sum(axis=1)
    wordy = ~tail.apply(_numbers).any(axis=1) & (counts < counts.max()) & (counts.max() > 1)
    marked = tail.iloc[:, 0].str.match(_FOOTNOTE)
    run = (wordy | marked)[::-1].cummin()[::-1]
    gap = pd.Series(np.diff(tail.index, prepend=tail.index[:1]) > 1, tail.index)
    starts = tail.index[run & (marked | (gap & tail.iloc[:, 0].str.contains(" ")))]
    if starts.empty or starts[0] == body.index[0]:
        return body, []
    left = some(tail.loc[starts[0] :].iloc[:, 0].str[:40], 2)
    note = f"The notes under the table, from line {starts[0]}, were left out: {left}."
    return body[body.index < starts[0]], [note]
