"""The factors of a right-hand side, evaluated on a table as numbers or as categories."""

from collections.abc import Callable, Container
from typing import Any

import numpy as np
import pandas as pd
from formulaic.materializers.types import FactorValues

from saelib._errors import InputError, some
from saelib._types import IntArray
from saelib.inputs import columns
from saelib.inputs.expressions import Expression

_NUMBER = r"\s*[-+$]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?\s*%?\s*"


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
        return sorted({name for x in self.expressions.values() for name in x.columns}, key=str)

    def declared_categorical(self, column: Any) -> bool:
        return any(x.declares_categories and column in x.columns for x in self.expressions.values())

    def learn(self, respondents: pd.DataFrame) -> None:
        """Fix every mean, knot and median at its value among the respondents."""
        for expression in self.expressions.values():
            values = _attempt(expression, expression.learn, respondents)
            _refuse_numbers_as_text(expression, values)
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

    def treat_alike(self, table: pd.DataFrame, name: Any, ours: set[Any], theirs: set[Any]) -> bool:
        """Whether two sets of a column's categories give each factor the same set of values."""
        rows = table.head(200)

        def outcome(expression: Expression, level: Any) -> tuple[str, ...]:
            alike = rows.copy()
            alike[name] = level
            values = _attempt(expression, expression.values, alike)
            return tuple(as_table(values).to_numpy(str).flat)

        return all(
            {outcome(x, level) for level in ours} == {outcome(x, level) for level in theirs}
            for x in self.expressions.values()
            if name in x.columns
        )

    def refuse_numbers_as_text(self, table: pd.DataFrame) -> None:
        for expression in self.expressions.values():
            _refuse_numbers_as_text(expression, _attempt(expression, expression.values, table))

    def values(self, table: pd.DataFrame) -> dict[str, Any]:
        """Each factor's values. One of categories has just those that occur."""
        evaluated = {}
        for text, expression in self.expressions.items():
            values = _attempt(expression, expression.values, table)
            if (labels := categories(values)) is not None:
                labels = labels.cat.remove_unused_categories()
                named = labels.set_axis(table.index).rename(text)
                columns.refuse(named, named.isna(), "has no category", "Give every value one.")
                if isinstance(values, FactorValues):  # from C(), whose contrasts must be kept
                    values = FactorValues(labels, values.__formulaic_metadata__)
                else:
                    values = labels
            evaluated[text] = values
        return evaluated

    def not_linear(self, one: pd.DataFrame, other: pd.DataFrame) -> list[str]:
        """The terms whose value halfway between two tables is not the mean of their two values."""
        halfway = one.copy()
        for name in one.select_dtypes("number"):
            halfway[name] = one[name] + (other[name] - one[name]) / 2
        degree = {}
        for text, expression in self.expressions.items():
            start, middle, end = (expression.values(table) for table in (one, halfway, other))
            is_number = categories(start) is None
            start, middle, end = as_table(start), as_table(middle), as_table(end)
            if _equal(start, end):
                degree[text] = 0
            elif is_number and _equal(middle, start.astype(float) / 2 + end.astype(float) / 2):
                degree[text] = 1
            else:
                degree[text] = 2
        return [
            str(term)
            for term in self.right
            if sum(degree.get(factor.expr, 0) for factor in term.factors) > 1
        ]


def categories(values: Any) -> pd.Series | None:
    """A factor's values as categories, or None if they are numbers."""
    bare = _unwrapped(values)
    if isinstance(bare, dict) or np.ndim(bare) != 1:
        return None
    series = pd.Series(bare)
    is_declared = bare is not values and values.__formulaic_metadata__.kind.value == "categorical"
    return series.astype("category") if is_declared or series.dtype.kind == "O" else None


def as_table(values: Any) -> pd.DataFrame:
    """A factor's values, before any categories are coded as columns."""
    bare = _unwrapped(values)
    if isinstance(bare, dict):
        return pd.DataFrame({key: _unwrapped(column) for key, column in bare.items()})
    return pd.DataFrame(bare if np.ndim(bare) else [bare])


def _unwrapped(values: Any) -> Any:
    return values.__wrapped__ if isinstance(values, FactorValues) else values


def _equal(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    if one.shape != other.shape:
        return False
    if any(dtype.kind not in "biuf" for dtype in [*one.dtypes, *other.dtypes]):
        return np.array_equal(one.to_numpy(str), other.to_numpy(str))
    first, second = one.to_numpy(float), other.to_numpy(float)
    size = np.abs(first[np.isfinite(first)]).max(initial=0)
    return np.allclose(first, second, rtol=0, atol=1e-10 * size, equal_nan=True)


def _attempt(
    expression: Expression, evaluate: Callable[[pd.DataFrame], Any], table: pd.DataFrame
) -> Any:
    try:
        values = evaluate(table)
        rows = len(as_table(values))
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
    if isinstance(values, pd.Series) and not isinstance(values, FactorValues):
        name = expression.columns[0] if expression.is_a_column else expression.text
        _refuse_if_numbers(values, name, None if expression.is_a_column else expression.text)


def _refuse_if_numbers(values: pd.Series, name: Any, code: str | None = None) -> None:
    """Text means categories, unless it is a column of measurements that was read as text."""
    if values.dtype.kind != "O" or values.dtype == "category":
        return
    distinct = pd.Series(values.astype(str).unique())
    numeric = distinct[distinct.str.fullmatch(_NUMBER)]
    many = len(distinct) > max(len(values) / 2, 10)
    if len(numeric) > len(distinct) / 2 and (many or numeric.str.contains(r"\d[.,]\d").any()):
        others = distinct.drop(numeric.index)
        beside = f", beside {some(others, 3)}" if len(others) else ""
        code = code or (name if str(name).isidentifier() else f"`{name}`")
        raise InputError(
            f"Column {name!r} is text, but looks like numbers or ids: {some(numeric, 3)}{beside}. "
            f"Convert it with pandas.to_numeric, or write C({code}) if these are categories."
        )
