"""From a statistical package's codes and labels to categories."""

from typing import Any

import pandas as pd

from saelib._errors import some
from saelib.reading import census, margins
from saelib.reading.request import Read, Request, replaced, selected
from saelib.reading.stored import Stored


def applied(stored: Stored, request: Request) -> Read:
    """The table that was asked for, with its labels."""
    table = selected(stored.table, request)
    pairs = margins.estimates(table, stored.labels, [])
    table, notes = census.decoded(table, pairs, stored.labels)

    value_labels = {name: labels for name, labels in stored.value_labels.items() if name in table}
    if request.value_labels:
        wanted = {name: value_labels[name] for name in value_labels if name not in request.text}
        table, on_labels = _labelled(table, wanted)
        notes += on_labels
    labels = {name: stored.labels[name] for name in table if stored.labels.get(name)}
    if labels:
        table.attrs["labels"] = labels
    if value_labels:
        table.attrs["value_labels"] = value_labels
    return table, stored.notes + notes


def _labelled(table: pd.DataFrame, value_labels: dict[str, dict[Any, str]]) -> Read:
    """Columns of labelled codes as categories, and a note on any with a few among numbers."""
    converted = {}
    mixed = []
    for name, labels in value_labels.items():
        codes = table[name].dropna()
        used = {code: labels[code] for code in codes.unique() if code in labels}
        if all(str(label).strip() == _spelt(code) for code, label in used.items()):
            continue
        if len(used) > codes.nunique() / 2 and codes.isin(used).mean() > 0.5:
            converted[name] = _categories(table[name], labels)
        else:
            code, label = next(iter(used.items()))
            mixed.append(f"{name} ({_spelt(code)} is {label})")

    note = (
        f"Some values have labels, and most have none, in {some(mixed)}. The values are kept: make "
        "missing any that stand for no answer. attrs['value_labels'] has them all."
    )
    return replaced(table, converted), [note] if mixed else []


def _categories(codes: pd.Series, labels: dict[Any, str]) -> pd.Series:
    """In the order of the codes. Two codes that share a label stay apart."""
    categories = codes.astype("category")
    levels = categories.cat.categories
    words = pd.Index([labels.get(code) or _spelt(code) for code in levels])
    with_codes = [f"{word} ({_spelt(code)})" for word, code in zip(words, levels, strict=True)]
    return categories.cat.rename_categories(words.where(~words.duplicated(False), with_codes))


def _spelt(code: Any) -> str:
    return str(code).removesuffix(".0")
