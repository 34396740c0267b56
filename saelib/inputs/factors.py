"""The factors of a right-hand side, evaluated on a table as numbers or as categories."""

import re
from collections.abc import Callable, Container
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from formulaic.materializers.types import FactorValues

from saelib._errors import InputError, some
from saelib._types import BoolArray, IntArray
from saelib.inputs import columns
from saelib.inputs.expressions import Expression

_NUMBER = r"\s*[-+$]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?\s*%?\s*"
_TRIAL_ROWS = 200  # on which to try whether two categories are treated alike


class Factors:
    """A right-hand side, with what its factors have learnt."""

    def __init__(self, right: Any, available: Container[Any]) -> None:
        self.right = right
        self.expressions = {
            factor.expr: Expression(factor, available)
            for term in right
            for factor in term.factors
            if factor.eval_method.value != "literal"
        }

    @property
    def columns(self) -> list[Any]:
        """Those that any factor reads."""
        names = {name for expression in self.expressions.values() for name in expression.columns}
        return sorted(names, key=str)

    @property
    def are_columns(self) -> bool:
        """Whether no factor computes anything."""
        return all(expression.is_a_column for expression in self.expressions.values())

    def declared_categorical(self, column: Any) -> bool:
        return any(expression.declares_categories for expression in self._that_read(column))

    def _that_read(self, column: Any) -> list[Expression]:
        expressions = self.expressions.values()
        return [expression for expression in expressions if column in expression.columns]

    def learn(self, respondents: pd.DataFrame) -> None:
        """Fix every mean, knot and median at its value among the respondents."""
        for expression in self.expressions.values():
            values = _attempt(expression, expression.learn, respondents)
            _refuse_numbers_as_text(expression, values)
        if not self.are_columns:
            half = np.random.default_rng(0).permutation(len(respondents))[::2]
            self.refuse_dependence_on_other_rows(respondents, half)

    def refuse_dependence_on_other_rows(self, table: pd.DataFrame, rows: IntArray) -> None:
        """Raise unless these rows have the same values alone as in the whole table."""
        for expression in self.expressions.values():
            if expression.is_a_column:
                continue
            together = _attempt(expression, expression.values, table)
            alone = _attempt(expression, expression.values, table.iloc[rows])
            if not _equal(as_table(together).iloc[rows], as_table(alone)):
                raise InputError(
                    f"The value of {expression.text!r} for one person depends on the other rows, "
                    "so it cannot be carried from the respondents to the population. Make it a "
                    "column of both tables."
                )

    def treat_alike(
        self, table: pd.DataFrame, name: Any, levels: set[Any], other_levels: set[Any]
    ) -> bool:
        """Whether two sets of a column's categories give each factor the same set of values."""
        rows = table.head(_TRIAL_ROWS)

        def outcome(expression: Expression, level: Any) -> tuple[str, ...]:
            alike = rows.copy()
            alike[name] = level
            values = _attempt(expression, expression.values, alike)
            return tuple(as_table(values).to_numpy(str).flat)

        for expression in self._that_read(name):
            outcomes = {outcome(expression, level) for level in levels}
            other_outcomes = {outcome(expression, level) for level in other_levels}
            if outcomes != other_outcomes:
                return False
        return True

    def refuse_numbers_as_text(self, table: pd.DataFrame) -> None:
        if self.are_plain_numbers(table):
            return
        for expression in self.expressions.values():
            values = _attempt(expression, expression.values, table)
            _refuse_numbers_as_text(expression, values)

    def values(self, table: pd.DataFrame) -> dict[str, Any]:
        """Each factor's values. One of categories has just those that occur."""
        evaluated = {}
        for text, expression in self.expressions.items():
            values = _attempt(expression, expression.values, table)
            labels = categories(values)
            if labels is not None:
                if labels.hasnans:
                    named = labels.set_axis(table.index).rename(text)
                    columns.refuse(named, named.isna(), "has no category", "Give every value one.")
                if len(occurring(labels)) < len(labels.array.categories):
                    labels = labels.cat.remove_unused_categories()
                if isinstance(values, FactorValues):  # from C(), whose contrasts must be kept
                    values = FactorValues(labels, values.__formulaic_metadata__)
                else:
                    values = labels
            evaluated[text] = values
        return evaluated

    def are_plain_numbers(self, table: pd.DataFrame) -> bool:
        """Whether each term is one column of numbers as it stands, and so certainly linear."""
        has_products = any(len(term.factors) > 1 for term in self.right)
        are_numbers = all(dtype.kind in "if" for dtype in table.dtypes)
        return self.are_columns and are_numbers and not has_products

    def not_linear(self, one: pd.DataFrame, other: pd.DataFrame) -> list[str]:
        """The terms whose value halfway between two tables is not the mean of their two values."""
        halfway = one.copy()
        for name in one.select_dtypes("number"):
            halfway[name] = one[name] + (other[name] - one[name]) / 2
        degree = {
            text: _degree(expression, one, halfway, other)
            for text, expression in self.expressions.items()
        }
        curved = []
        for term in self.right:
            # A term is the product of its factors, so their degrees add.
            if sum(degree.get(factor.expr, 0) for factor in term.factors) > 1:
                curved.append(str(term))
        return curved


def _degree(
    expression: Expression, one: pd.DataFrame, halfway: pd.DataFrame, other: pd.DataFrame
) -> int:
    """0 if a factor is the same in two tables, 1 if it is linear between them, and otherwise 2."""
    values = expression.values(one)
    start = as_table(values)
    middle = as_table(expression.values(halfway))
    end = as_table(expression.values(other))
    if _equal(start, end):
        return 0
    is_number = categories(values) is None
    if is_number and _equal(middle, start.astype(float) / 2 + end.astype(float) / 2):
        return 1
    return 2


def categories(values: Any) -> pd.Series | None:
    """A factor's values as categories, or None if they are numbers."""
    bare = _unwrapped(values)
    if isinstance(bare, dict) or np.ndim(bare) != 1:
        return None
    series = bare if isinstance(bare, pd.Series) else pd.Series(bare)
    if isinstance(series.dtype, pd.CategoricalDtype):
        return series
    is_declared = bare is not values and values.__formulaic_metadata__.kind.value == "categorical"
    return series.astype("category") if is_declared or series.dtype.kind == "O" else None


def occurring(labels: pd.Series, rows: BoolArray | slice = slice(None)) -> set[Any]:
    """The categories that some of these rows have. None may be missing."""
    counts = np.bincount(labels.array.codes[rows], minlength=len(labels.array.categories))
    return set(compress(labels.array.categories, counts))


def as_table(values: Any) -> pd.DataFrame:
    """A factor's values, before any categories are coded as columns."""
    bare = _unwrapped(values)
    if isinstance(bare, dict):
        return pd.DataFrame({key: _unwrapped(column) for key, column in bare.items()})
    return pd.DataFrame(bare if np.ndim(bare) else [bare])


def shape(values: Any) -> tuple[int, int]:
    """That of `as_table`, which a single column need not be copied into."""
    bare = _unwrapped(values)
    return (len(bare), 1) if isinstance(bare, pd.Series) else as_table(values).shape


def _unwrapped(values: Any) -> Any:
    return values.__wrapped__ if isinstance(values, FactorValues) else values


def _equal(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    if one.shape != other.shape:
        return False
    if any(dtype.kind not in "biuf" for dtype in [*one.dtypes, *other.dtypes]):
        return np.array_equal(one.to_numpy(str), other.to_numpy(str))
    first = one.to_numpy(float)
    second = other.to_numpy(float)
    size = np.abs(first[np.isfinite(first)]).max(initial=0)
    return np.allclose(first, second, rtol=0, atol=1e-10 * size, equal_nan=True)


def _attempt(
    expression: Expression, evaluate: Callable[[pd.DataFrame], Any], table: pd.DataFrame
) -> Any:
    """A factor's values, one for each row, with any failure put in the formula's own terms."""
    try:
        values = evaluate(table)
        rows, _ = shape(values)
    except Exception as error:  # the user's own code can raise anything
        for name in expression.columns:
            _refuse_if_numbers(table[name], name)
        raise InputError(
            f"The formula cannot be applied to the table: {expression.text!r} gives "
            f"{type(error).__name__}: {error}"
        ) from None
    if rows != len(table):
        raise InputError(f"In the formula, {expression.text!r} has not one value for each row.")
    return values


def _refuse_numbers_as_text(expression: Expression, values: Any) -> None:
    if not isinstance(values, pd.Series) or isinstance(values, FactorValues):
        return
    if expression.is_a_column:
        _refuse_if_numbers(values, expression.columns[0])
    else:
        _refuse_if_numbers(values, expression.text, code=expression.text)


def _refuse_if_numbers(values: pd.Series, name: Any, code: str | None = None) -> None:
    """Text means categories, unless it is a column of measurements that was read as text."""
    if values.dtype.kind != "O" or values.dtype == "category":
        return
    distinct = values.dropna().astype(str).unique().tolist()
    numeric = [text for text in distinct if re.fullmatch(_NUMBER, text)]
    if len(numeric) <= len(distinct) / 2:
        return
    too_many_for_codes = len(distinct) > max(len(values) / 2, 10)
    if too_many_for_codes or any(re.search(r"\d[.,]\d", text) for text in numeric):
        others = [text for text in distinct if not re.fullmatch(_NUMBER, text)]
        beside = f", beside {some(others, 3)}" if len(others) else ""
        if code is None:
            code = name if str(name).isidentifier() else f"`{name}`"
        raise InputError(
            f"Column {name!r} is text, but looks like numbers or ids: {some(numeric, 3)}{beside}. "
            f"Convert it with pandas.to_numeric, or write C({code}) if these are categories."
        )
