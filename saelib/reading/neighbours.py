"""Neighbours in GeoDa's .gal format: each area's id and count, and then a line of ids."""

import re

import pandas as pd

from saelib._errors import InputError

_HEADER = r"\s*(?:\d+|0 +\d+(?: +\S*[^\d\s.]\S*.*)?) *\n"
_START = re.compile(_HEADER + r"\S+ +(?P<count>\d+) *\n(?P<neighbours>.*)")


def is_gal(text: str) -> bool:
    """Whether there is a header, and then an area with as many neighbours as it says."""
    start = _START.match(text[:10_000])
    if not start:
        return False
    return start["count"] == "0" or len(start["neighbours"].split()) == int(start["count"])


def pairs(text: str) -> pd.DataFrame:
    """Two columns of ids, in which an island is paired with itself."""
    header, *lines = text.strip().split("\n")
    words = header.split()  # the number of areas, alone or after a 0
    expected = int(words[0] if len(words) == 1 else words[1])
    rows = (line.split() for line in lines if line.strip())
    linked: dict[str, list[str]] = {}
    for row in rows:
        if len(row) != 2 or not row[1].isdecimal() or row[0] in linked:
            raise _damaged(f"{' '.join(row)[:40]!r} is not a new id and its number of neighbours")
        area, count = row[0], int(row[1])
        linked[area] = next(rows, []) if count else []
        if len(linked[area]) != count:
            raise _damaged(f"{area!r} should have {count} neighbours, not {len(linked[area])}")
    if len(linked) != expected:
        raise _damaged(f"it should list {expected:,} areas, not {len(linked):,}")

    listed = []
    for area, others in linked.items():
        listed += [(area, other) for other in others or [area]]
    table = pd.DataFrame(listed, columns=["area", "neighbor"])
    if unknown := set(table["neighbor"]) - set(linked):
        raise _damaged(f"the neighbour {min(unknown)!r} is not one of its areas")
    are_numbers = table["area"].str.fullmatch(r"0|[1-9][0-9]{0,14}").all()
    return table.astype("int64") if are_numbers else table


def _damaged(fault: str) -> InputError:
    return InputError(f"The .gal file of neighbours is damaged, or cut short: {fault}.")
