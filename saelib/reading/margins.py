"""Estimates and their margins of error: which belong together, and keeping them in one unit."""

import re
from collections import defaultdict
from typing import Any

import pandas as pd

from saelib.reading.values import Typed, hundredths

_ERROR = (
    r"margins?( of error)?|moe\d*|se\d*|s e|(std?|standard) ?(err(or)?s?)|stderr|marge|fehler"
    r"|standardfehler"
)
_LIMIT = r"lower|upper|low|high|[lu]c[lib]|[lu]b|ci\d*|confidence"
_OTHER_WORDS = {"estimate", "estimates", "est", "of", "the", "bound", "limit", "interval"}
_ACS_MARGIN = re.compile(r"(.*[\dP])M")
_NHGIS_MARGIN = re.compile(r"(.*)M(\d{3})")


def estimates(table: pd.DataFrame, labels: dict[Any, str], marked: list[Any]) -> dict[Any, Any]:
    """For each column of margins or standard errors, the column of its estimates.

    A margin is known by its name or label, or is among those ``marked`` with ±.
    """
    words = {name: _words(name, labels) for name in table.select_dtypes("number")}
    margins = {name for name in words if name in marked or _says(_ERROR, words[name])}
    margins |= {name for name in words if _is_a_limit(words[name])}
    with_stem = defaultdict(list)
    for name in words:
        if name not in margins:
            with_stem[_stem(words[name])].append(name)

    pairs = {}
    previous = None
    for name in table:
        by_code = _by_code(name)
        if name in words and by_code in words:
            pairs[name] = by_code
        elif name in margins:
            alike = with_stem[_stem(words[name])]
            if len(alike) == 1:
                pairs[name] = alike[0]
            elif previous in words:
                pairs[name] = previous
        if name not in margins:
            previous = name
    return pairs


def in_one_unit(typed: Typed, pairs: dict[Any, Any]) -> tuple[pd.DataFrame, list[str]]:
    """A percentage is divided by 100, so its margin in percentage points must be too."""
    table = typed.table.copy(deep=False)
    notes = []
    for name, of in pairs.items():
        margin = table[name].abs()
        estimate = table[of].abs()
        ratio = (margin / estimate.where(estimate > 0)).median()
        is_marked = name in typed.plus_or_minus

        if of in typed.in_percent and name not in typed.in_percent and margin.max() <= 1000:
            is_a_limit = _is_a_limit(_words(name, {})) and not is_marked
            # Taken as a share, it would be most of the estimate, or many times it.
            is_too_large = ratio > 0.7 or margin.max() > 0.5
            in_points = ratio > 20 if is_a_limit else (is_marked or is_too_large)
            if in_points:
                table[name] = hundredths(table[name])
            if not is_marked:
                unit = "percentage points, and divided by 100" if in_points else "a share already"
                notes.append(
                    f"Column {of!r} has % signs, so it is divided by 100. Column {name!r} has "
                    f"none. It is taken for {unit}: check that the two have one unit."
                )
        elif name in typed.in_percent and of not in typed.in_percent and estimate.max() > 1:
            is_relative = re.search(r"(?i)relativ|\brse\b|\bcv\b", str(name))
            if estimate.max() <= 100 and not is_relative:
                table[name] = (table[name] * 100).round(12)
                notes.append(
                    f"Column {name!r} has % signs and {of!r} has none, so both are left in "
                    "percentage points. Check that it is not a share of the estimate."
                )
            else:
                notes.append(
                    f"Column {name!r} is in per cent, and {of!r} is not. If it is a share of the "
                    "estimate, multiply the two before a fit."
                )
        elif estimate.max() <= 1 < margin.max() <= 100 and ratio > 3 and of not in typed.in_percent:
            notes.append(
                f"Column {of!r} holds shares, and {name!r} is several times as large. If it is in "
                "percentage points, divide it by 100."
            )
    return table, notes


def _words(name: Any, labels: dict[Any, str]) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", f"{name} {labels.get(name) or ''}")
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def _says(pattern: str, words: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words))


def _is_a_limit(words: str) -> bool:
    """Of an interval. A name such as "low income" is not."""
    is_plain = len(_stem(words)) == 0 or _says(r"bound|limit|ci\d*|confidence|[lu]c[lib]", words)
    is_a_suffix = bool(re.search(r" (lower|upper)$", words))
    return _says(_LIMIT, words) and (is_plain or is_a_suffix)


def _stem(words: str) -> frozenset[str]:
    """What is left of a name to say what is estimated."""
    return frozenset(re.sub(rf"\b({_ERROR}|{_LIMIT}|9[05])\b", " ", words).split()) - _OTHER_WORDS


def _by_code(name: Any) -> str | None:
    """The ACS has B19013_001M for B19013_001E, and NHGIS has ALW1M001 for ALW1E001."""
    if code := _ACS_MARGIN.fullmatch(str(name)):
        return code.expand(r"\1E")
    if code := _NHGIS_MARGIN.fullmatch(str(name)):
        return code.expand(r"\1E\2")
    return None
