"""From a statistical package's codes and labels to plain numbers, text and categories."""

from typing import Any

import numpy as np
import pandas as pd

from saelib._errors import some
from saelib._inputs.dtypes import plain


def widened(values: pd.Series) -> pd.Series:
    """As a text file would give it: a package stores 1 in any of several types, and no text as ""."""
    values = plain(values)
    if values.dtype.kind == "O" and values.dtype != "category":
        return values.mask(values == "").infer_objects()
    is_whole = values.dtype.kind == "f" and (values.abs() < 2**53).all() and not (values % 1).any()
    return values.astype(np.int64) if is_whole or values.dtype.kind in "iu" else values


def labelled(
    table: pd.DataFrame, value_labels: dict[str, dict[Any, str]]
) -> tuple[pd.DataFrame, list[str]]:
    """Columns of labelled codes as categories, and a note on those that have a few among numbers."""
    converted, mixed = {}, []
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
    return table.assign(**converted), [note] if mixed else []


def _categories(codes: pd.Series, labels: dict[Any, str]) -> pd.Series:
    """In the order of the codes. Two codes that share a label stay apart."""
    categories = codes.astype("category")
    levels = categories.cat.categories
    words = pd.Index([labels.get(code) or _spelt(code) for code in levels])
    with_codes = [f"{word} ({_spelt(code)})" for word, code in zip(words, levels, strict=True)]
    return categories.cat.rename_categories(words.where(~words.duplicated(False), with_codes))


def _spelt(code: Any) -> str:
    return str(code).removesuffix(".0")
