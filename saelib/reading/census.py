"""The numbers that the United States Census Bureau writes in place of a value.

They are those of its "Notes on ACS Estimate and Annotation Values", and the "jam values" that its
summary files give a median in an open-ended interval.
"""

import re
from typing import Any

import pandas as pd

from saelib._errors import some
from saelib.inputs.columns import CENSUS_SENTINELS, CONTROLLED
from saelib.reading.request import Read, replaced
from saelib.reading.values import ID_NAME, bounds_note, controlled_note

_MARGIN_OF_A_BOUND = -333_333_333
_TOP_INCOME = 250_001
_TOP_HOME_VALUES = (1_000_001, 2_000_001)
_TOP_CODES = (1_001, 1_501, 2_001, 3_501, 4_001, 10_001, _TOP_INCOME, *_TOP_HOME_VALUES)
_BOTTOM_CODES = (99, 199, 2_499, 9_999)
_OF_MEDIANS = (
    r"(?i)median.*(income|earnings|value)|\bB(19[01]13|19049|2000\d|2001\d|250(58|64|77|88))[A-I]?_"
)


def annotations(names: pd.Index, labels: dict[Any, str]) -> list[Any]:
    """The columns that give, as text, the sign or bound that a number stands for."""
    return [
        name
        for name in names
        if labels.get(name, "").startswith("Annotation") or re.search(r"_\d{3}P?[EM]A$", str(name))
    ]


def decoded(table: pd.DataFrame, pairs: dict[Any, Any], labels: dict[Any, str]) -> Read:
    """With bounds and unpublished values missing, and a controlled estimate's margin zero."""
    margin_of = {estimate: table[margin] for margin, estimate in pairs.items()}
    changed = {}
    notes = []
    unpublished = []
    for name, values in table.select_dtypes("number").items():
        is_bound = _is_bound(values, margin_of.get(name), labels.get(name) or "")
        is_controlled = values.isin([CONTROLLED])
        is_unpublished = values.isin(CENSUS_SENTINELS) & ~is_controlled
        if is_bound.any():
            notes.append(bounds_note(name, is_bound.sum(), some(values[is_bound].unique())))
        if is_controlled.any():
            notes.append(controlled_note(name, is_controlled.sum(), CONTROLLED))
        if is_unpublished.any():
            unpublished.append(name)
        if (is_bound | is_controlled | is_unpublished).any():
            changed[name] = values.mask(is_controlled, 0).mask(is_bound | is_unpublished)

    if unpublished:
        notes.append(
            f"Column {some(unpublished)} has the Census Bureau's codes for a value that is not "
            "published, such as -666666666. They are read as missing."
        )
    return replaced(table, changed), notes


def _is_bound(values: pd.Series, margin: pd.Series | None, label: str) -> pd.Series:
    """A code is one beyond the last interval's limit, so it is the column's extreme."""
    published = values[~values.isin(CENSUS_SENTINELS)].dropna()
    if published.empty or ID_NAME.search(str(values.name)):
        return values.isin([])
    lowest, highest = published.min(), published.max()
    extremes = [x for x in _TOP_CODES if x == highest] + [x for x in _BOTTOM_CODES if x == lowest]

    is_plain = highest == _TOP_INCOME and not (published == highest - 1).any()
    if margin is None:
        is_a_median = re.search(_OF_MEDIANS, f"{values.name} {label}")
        is_heaped = highest in _TOP_HOME_VALUES and (published == highest).sum() > 1
        return values.isin(extremes if is_plain or is_a_median or is_heaped else [])

    has_no_margin = margin.isna() | margin.isin(set(CENSUS_SENTINELS) - {CONTROLLED})
    is_said_to_be = margin.isin([_MARGIN_OF_A_BOUND]) & values.isin(published)
    is_a_code = values.isin(extremes) & has_no_margin
    return is_said_to_be | is_a_code | values.isin([highest] if is_plain else [])
