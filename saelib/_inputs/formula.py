"""Formulas, and the design matrices that they make."""

import math
from dataclasses import dataclass
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError

from saelib._errors import InputError, some
from saelib._inputs import columns, options
from saelib._types import FloatArray

MOST_COLUMNS = 2_000
_NO_GAPS = "A covariate is needed everywhere: fill it in, or drop those rows."


@dataclass(frozen=True)
class Design:
    """A design matrix with its columns' names."""

    matrix: FloatArray
    names: list[str]


def parse(formula: object) -> tuple[str, Any]:
    """The response's column name, and the right-hand side."""
    if not isinstance(formula, str) or formula.count("~") != 1:
        raise InputError(f"The formula must read like 'income ~ poverty + age', not {formula!r}.")
    try:
        parsed: Any = formulaic.Formula(formula)
        left, right = list(parsed.lhs), parsed.rhs
    except (FormulaicError, SyntaxError, AttributeError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(
            f"The formula {formula!r} cannot be read: {reason} It must be like 'y ~ a + b', with "
            "backticks round a name that has spaces, and every covariate named."
        ) from None
    factors = [factor for term in left for factor in getattr(term, "factors", ())]
    if len(factors) != 1 or factors[0].eval_method.value != "lookup":
        raise InputError(
            f"The left side of {formula!r} must be the name of one column. To fit an area-level "
            "model to logarithms pass transform='log', which converts the standard errors too."
        )
    if not isinstance(right, formulaic.SimpleFormula):
        raise InputError(
            f"The formula {formula!r} has a '|'. The area effect comes from the argument area=, "
            "so list only the covariates."
        )
    if factors[0].expr in variables(right):
        raise InputError(f"The response {factors[0].expr!r} is on both sides of {formula!r}.")
    return factors[0].expr, right


def variables(right: Any) -> list[str]:
    """The columns that a right-hand side reads."""
    return sorted(str(name) for name in right.required_variables)


def covariates(right: Any, frame: pd.DataFrame) -> pd.DataFrame:
    """The checked columns of a right-hand side, each as numbers or as categories."""
    declared = {
        str(name)
        for term in right
        for factor in term.factors
        if factor.expr.startswith("C(")
        for name in factor.required_variables
    }
    checked = {}
    for name in variables(right):
        values = columns.column(frame, name, "the formula")
        columns.refuse(values, values.isna(), "is missing", _NO_GAPS)
        if values.dtype == "category":
            checked[name] = values.array.remove_unused_categories()
        elif values.dtype.kind == "O" and (name in declared or _is_text(values)):
            checked[name] = pd.Categorical(values.astype(str))
        else:
            parsed = columns.numbers(values)
            checked[name] = values.to_numpy() if name in declared else parsed
    table = pd.DataFrame(checked, index=frame.index)
    _refuse_a_vast_design(right, table, declared)
    return table


def design(right: Any, table: pd.DataFrame) -> Design:
    """The design matrix of checked covariates."""
    try:
        with np.errstate(all="ignore"):
            built = right.get_model_matrix(
                table.reset_index(drop=True), context={}, na_action="ignore"
            )
        matrix = built.to_numpy(dtype=float)
    except (FormulaicError, TypeError, ValueError) as error:
        raise InputError(f"The formula cannot be applied to the table: {error}") from None
    names = [str(name) for name in built.columns]
    if not names:
        raise InputError("The formula has no terms. For an intercept alone write 'y ~ 1'.")
    for name, values in zip(names, matrix.T, strict=True):
        made = pd.Series(values, table.index, name=name)
        columns.refuse(made, ~np.isfinite(values), "is not finite", "Check what the formula takes.")
    return Design(matrix, names)


def refuse_empty_columns(rows: FloatArray, names: list[str]) -> None:
    empty = [name for name, values in zip(names, rows.T, strict=True) if not values.any()]
    if empty:
        raise InputError(
            f"{some(empty)} is zero wherever there is data, so its effect cannot be estimated. "
            "Remove it, or merge that category with another."
        )


def refuse_collinear(rows: FloatArray, names: list[str]) -> None:
    """Raise unless the columns are linearly independent, naming those that are not."""
    refuse_empty_columns(rows, names)
    scaled = rows / np.abs(rows).max(axis=0)
    _, values, directions = np.linalg.svd(np.linalg.qr(scaled, mode="r"))
    null = directions[np.count_nonzero(values > 1e-9 * values[0]) :]
    if null.size:
        tied = [name for name, part in zip(names, abs(null).max(0), strict=True) if part > 1e-6]
        raise InputError(
            f"The columns {some(tied, 10)} are collinear where there is data: one is a combination "
            "of the others, as when shares sum to one or a category has no data. Remove one."
        )


def standardised(design: Design, rows: np.ndarray) -> FloatArray:
    """The columns other than the intercept, with mean 0 and SD 1 over the given rows."""
    keep = [name != "Intercept" for name in design.names]
    matrix, names = design.matrix[:, keep], np.array(design.names)[keep]
    constant = np.ptp(matrix[rows], axis=0) == 0
    if constant.any():
        raise InputError(
            f"{some(names[constant])} is constant wherever there is data, so its effect cannot be "
            "estimated. Remove it, or merge that category with another."
        )
    return (matrix - matrix[rows].mean(axis=0)) / matrix[rows].std(axis=0, ddof=1)


def _is_text(values: pd.Series) -> bool:
    """Whether text means categories, and is not a column of measurements read as text."""
    if pd.api.types.infer_dtype(values) in {"integer", "floating", "mixed-integer-float"}:
        return False
    distinct = pd.Series(values.astype(str).unique())
    numeric = distinct[distinct.str.fullmatch(r"\s*[-+$]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?\s*%?\s*")]
    many = len(distinct) > max(len(values) / 2, 10)
    if len(numeric) > len(distinct) / 2 and (many or numeric.str.contains(r"\d[.,]\d").any()):
        others = distinct.drop(numeric.index)
        raise InputError(
            f"Column {values.name!r} is text, but looks like numbers or ids: {some(numeric, 3)}"
            f"{', beside ' + some(others, 3) if len(others) else ''}. Convert it with "
            f"pandas.to_numeric, or write C({values.name}) if these are categories."
        )
    return True


def _refuse_a_vast_design(right: Any, table: pd.DataFrame, declared: set[str]) -> None:
    levels = {
        name: values.nunique()
        for name, values in table.items()
        if name in declared or values.dtype == "category"
    }
    width = sum(
        math.prod(levels.get(str(v), 1) for f in term.factors for v in f.required_variables)
        for term in right
    )
    remedy = "Use fewer covariates."
    if levels:
        widest = max(levels, key=lambda name: levels[name])
        remedy = f"{widest!r} has {levels[widest]:,} categories: is it an id?"
    if width > MOST_COLUMNS:
        raise InputError(
            f"The formula makes about {width:,} columns, and the limit is {MOST_COLUMNS:,}. "
            + remedy
        )
    options.fits_in_memory("The design matrix", len(table), width, remedy)
