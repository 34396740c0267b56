"""Which lines of a grid name its columns, and the one name that each column gets."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib.reading import marks

TOP_LINES = 60
"""How many lines are looked at to tell a header from a body."""
_MOST_LINES = 8  # of a header
_STANDS_FOR_A_NUMBER = (
    rf"{marks.WITHHELD}|N|[<>≤≥~] ?\d[\d.,]*%?|\d[\d.,]*[A-Za-z]"
    r"|(?i:refused|suppressed|withheld|unknown|missing|none|don.?t know|no(t| data| answer)\b.*)"
)


def first_line(top: pd.DataFrame) -> int:
    """The first line that is not a title. A title is short, or stands apart above more text."""
    filled = (top != "").to_numpy()
    is_value = top.map(marks.is_value).to_numpy()
    counts = filled.sum(axis=1)
    lines = top.index
    for k in range(len(top) - 1):
        widest = counts[k + 1 :].max()
        # The first full line below is the header if this one is not. It may lack a first name.
        has_a_corner = filled[k + 1 :, 0].all()
        full_count = widest if has_a_corner else widest - 1
        full = k + 1 + int(np.argmax(counts[k + 1 :] >= full_count))
        could_head = _could_head(top.iloc[full])

        first_cell = top.iloc[k][filled[k]].iloc[0] if counts[k] else ""
        is_a_comment = first_cell.startswith("# ") and could_head
        says_so = is_a_comment or re.match(r"(?i).*:$|table \d|title$", first_cell)
        heads_an_index = not filled[k, 0] and filled[k, 1:].all() and not could_head
        is_lone = counts[k] == 1 and widest > 1 and not heads_an_index

        is_short = counts[k] < widest
        stands_apart = lines[full] - lines[k] > full - k and (full == k + 1 or is_short)
        has_a_better = could_head and is_value[full + 1 : full + 12].any()
        if not (is_lone or says_so or (has_a_better and (stands_apart or is_short))):
            return _past_a_description(top.iloc[k:])
    return int(lines[-1])


def _past_a_description(top: pd.DataFrame) -> int:
    """The first line, unless a gap and a line as full as it come before the first numbers."""
    counts = (top != "").sum(axis=1)
    line = top.index[0]
    for (above, _), (below, row) in pairwise(top.iterrows()):
        if not _could_head(row):
            return int(line)
        follows_a_gap = below > above + 1
        is_partial = counts[line] < top.shape[1]
        if follows_a_gap and is_partial and counts[below] >= max(counts[line], 2):
            line = below
    return int(top.index[0])


def further_lines(names: pd.Series, body: pd.DataFrame) -> int:
    """How many of the body's first lines hold more labels, above columns of numbers."""
    if len(body) and body.iloc[0][names == "GEO_ID"].isin(["Geography", "id"]).any():
        return 1
    top = body.head(TOP_LINES)
    if len(top) <= 2:
        return 0
    past_any_header = top.iloc[min(len(top) // 2, _MOST_LINES) :]
    numeric = _holds_numbers(past_any_header) | _holds_numbers(top)
    most = min(len(top) - 2, _MOST_LINES)
    for k in range(most):
        if not _holds_labels(top.iloc[k], names, top.iloc[k + 1 :], numeric):
            return k
    return most


def _holds_labels(
    row: pd.Series, names: pd.Series, below: pd.DataFrame, numeric: pd.Series
) -> bool:
    over_numbers = row[numeric & (row != "")]
    if over_numbers.empty:  # Eurostat names its columns of ids on a line of their own
        return row.iloc[0].endswith(("(Codes)", "(Labels)"))
    under = below[over_numbers.index]
    has_no_id = row.iloc[0] == "" and below.iloc[-1, 0] != ""
    if over_numbers.str.fullmatch(marks.YEAR).all():
        lacks_names = (names[numeric] == "").any() or names[numeric].duplicated().any()
        are_years_below = under.iloc[-1].str.fullmatch(marks.YEAR).all()
        return bool((has_no_id or lacks_names) and not are_years_below)

    # A row of the table can have words too, such as "refused" or "<5".
    shapes = pd.Series([row.iloc[0], *below.iloc[:, 0]]).str.replace(r"\d", "9", regex=True)
    has_an_id = "9" in shapes.iloc[0] and shapes.iloc[0] in set(shapes.iloc[1:])
    is_used_below = (below.tail(-1).eq(row) & (row != "")).any(axis=None)
    stand_ins = over_numbers.str.fullmatch(_STANDS_FOR_A_NUMBER)
    are_units = has_no_id and over_numbers.str.fullmatch(r"N|#|\W*[\d,.]*000s?").all()
    is_like_a_row = has_an_id or is_used_below or (stand_ins.all() and not are_units)
    return not (is_like_a_row or row.map(marks.is_value).any())


def naming_line(header: pd.DataFrame, body: pd.DataFrame) -> int:
    """Of a header's lines, the first that tells the columns of numbers apart, or the fullest."""
    over_numbers = header.loc[:, _holds_numbers(body.head(TOP_LINES))]
    counts = (over_numbers != "").sum(axis=1)
    distinct = over_numbers.mask(over_numbers == "").nunique(axis=1)
    tells_apart = distinct == over_numbers.shape[1]
    return int(tells_apart.idxmax() if tells_apart.any() else counts[::-1].idxmax())


def column_names(header: pd.DataFrame, line: int) -> tuple[list[str], list[str]]:
    """A name for each column, and a note if any had to be numbered.

    The names are those of the given line. The header's other lines, nearest first, fill its blanks
    and tell its repeats apart.
    """
    names = header.loc[line]
    nearest_first = sorted(
        header.index.drop(line), key=lambda other: (other > line, abs(other - line))
    )
    for other in nearest_first:
        names = names.mask(names == "", header.loc[other])
    for other in nearest_first:
        group = header.loc[other] if other > line else _spread(header.loc[other])
        differs = group.groupby(names).transform("nunique") > 1
        names = names.mask(differs & (names != "") & (group != ""), group + ", " + names)

    notes = []
    repeated = names[names.duplicated() & (names != "")].unique()
    if len(repeated):
        notes.append(
            f"The header has {some(repeated)} twice or more. "
            "The later ones end in _2, _3 and so on."
        )
    return _numbered(names), notes


def _numbered(names: pd.Series) -> list[str]:
    """A blank is named for its place, and a repeat gets the next number that no column has."""
    unique = []
    seen: Counter[str] = Counter()
    for place, written in enumerate(names, 1):
        name = written or f"unnamed_{place}"
        candidate = name
        while seen[candidate] or (candidate != name and (names == candidate).any()):
            seen[name] += 1
            candidate = f"{name}_{seen[name]}"
        seen[candidate] += 1
        unique.append(candidate)
    return unique


def with_flags_named(names: list[str], body: pd.DataFrame) -> list[str]:
    """Eurostat's workbooks follow each column with one of its flags, which has no name."""
    renamed = list(names)
    for place in range(1, len(names)):
        before = names[place - 1]
        if names[place] == f"unnamed_{place + 1}" and re.fullmatch(marks.YEAR + ".*", before):
            cells = body.iloc[:, place]
            new_name = f"{before}_flag"
            if cells[cells != ""].str.fullmatch(marks.FLAG).all() and new_name not in names:
                renamed[place] = new_name
    return renamed


def column_labels(header: pd.DataFrame, line: int) -> list[str]:
    """What the header's other lines say of each column."""
    is_named = header.loc[line] != ""
    parts = [
        header.loc[k] if k > line else _spread(header.loc[k]).where(is_named, "")
        for k in header.index.drop(line)
    ]
    return [", ".join(filter(None, cells)) for cells in zip(*parts, strict=True)]


def refuse_values_as_names(names: pd.Series, body: pd.DataFrame) -> None:
    """Refuse a header that looks like data."""
    is_value_or_blank = body.map(marks.is_value) | (body == "")
    numeric = body.map(marks.is_number).any() & is_value_or_blank.iloc[1:].all()
    over = names[numeric & (names != "")]
    if len(over) and over.map(marks.is_value).all() and not _are_labels(over):
        raise InputError(
            f"Line {names.name} holds values ({some(over, 3)}) where the columns' names belong. "
            "Add a header, or pass header=None; or pass header= with its line if these are the "
            "names. For a single column with decimal commas, pass sep=';'."
        )
    is_under_a_title = len(names) == 2 and names.name > 1
    if is_under_a_title and names.iloc[1] in set(body.iloc[:, 1]) and not numeric.any():
        raise InputError(
            "The values seem to hold the separator. Quote them, or pass sep= or header=."
        )


def _holds_numbers(rows: pd.DataFrame) -> pd.Series:
    is_value = rows.map(marks.is_value) | rows.apply(lambda x: x.str.fullmatch(marks.WITHHELD))
    return rows.map(marks.is_number).any() & (is_value.sum() > (rows != "").sum() / 2)


def _spread(row: pd.Series) -> pd.Series:
    """A heading over several columns is written in the first of them only."""
    return row.mask(row == "").ffill().fillna("")


def _are_labels(cells: pd.Series) -> bool:
    """Whether these numbers could name columns: years in order, or a count from 0."""
    cells = cells.str.replace(rf"^({marks.YEAR})\s*(?:{marks.FLAG})$", r"\1", regex=True)
    if not cells.str.fullmatch(rf"{marks.YEAR}|[0-9][0-9]?").all():
        return False
    x = cells.astype(int).to_numpy()
    is_count = (x == np.arange(x.size)).all()
    steps = np.diff(x)
    is_in_order = x.size == 1 or (steps.any() and ((steps >= 0).all() or (steps == -1).all()))
    return bool(is_count or (x.min() >= 1900 and is_in_order))


def _could_head(row: pd.Series) -> bool:
    values = row[row.map(marks.is_value)]
    return values.empty or (len(values) > 1 and _are_labels(values))
