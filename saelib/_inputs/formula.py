"""Formulas, and the design matrices that they make."""

import ast
import math
import re
from dataclasses import dataclass
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.transforms import TRANSFORMS

from saelib._errors import InputError, some
from saelib._inputs import columns, options
from saelib._types import FloatArray

MOST_COLUMNS = 2_000
_RESERVED = {"Intercept", "area_variance", "node_variance", "effect_probability", "area_sd"}
_RESERVED |= {"noise_variance", "unit_variance", "spatial_variance", "spatial_correlation"}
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
            f"The left side of {formula!r} must be the name of one column, so make that column "
            "first. For logarithms the Fay-Herriot models have transform='log', which converts "
            "the standard errors too."
        )
    if not isinstance(right, formulaic.SimpleFormula):
        raise InputError(
            f"The formula {formula!r} has a '|'. The area effect comes from the argument area=, "
            "so list only the covariates."
        )
    response = factors[0].expr
    if any(response in _names(factor, [response]) for term in right for factor in term.factors):
        raise InputError(f"The response {response!r} is on both sides of {formula!r}.")
    outermost = re.sub(r"`[^`]*`", "name", formula)
    while (flatter := re.sub(r"[({][^(){}]*[)}]", "@", outermost)) != outermost:
        outermost = flatter
    if re.search(r"\w\s*(\*\*|\^)", outermost):
        raise InputError(f"In {formula!r} a bare power means nothing. For a square write I(x**2).")
    return response, right


def covariates(
    right: Any, frame: pd.DataFrame, learnt_from: np.ndarray, source: str = "data"
) -> pd.DataFrame:
    """The checked columns of a right-hand side, each as numbers or as categories.

    A category must occur among the rows that the model has ``learnt_from``.
    """
    reads, declared = _reads(right, frame.columns)
    checked = {}
    for name in sorted(set().union(*reads.values())):
        if name in _RESERVED:
            raise InputError(f"{name!r} is the name of a parameter. Rename that column.")
        checked[name] = _covariate(
            columns.column(frame, name, f"the formula, in {source}"), name in declared
        )
    table = pd.DataFrame(checked, index=frame.index)

    levels = {name: table[name].nunique() for name in categorical(right, table)}
    width = sum(
        math.prod(levels.get(name, 1) for f in term.factors for name in reads[f.expr])
        for term in right
    )
    _refuse_a_vast_design(len(table), width, levels)
    for name in () if learnt_from.all() else levels:
        unseen = table[name][~table[name].isin(table[name][learnt_from].unique())]
        if len(unseen):
            raise InputError(
                f"Column {name!r} has no data for the category {some(unseen.unique())}, so its "
                "effect cannot be estimated. Merge it with another, or drop those rows."
            )
    return table


def categorical(right: Any, table: pd.DataFrame) -> list[str]:
    """Which of the checked covariates are categories."""
    declared = _reads(right, table.columns)[1]
    return [name for name in table if name in declared or table[name].dtype == "category"]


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


def refuse_collinear(rows: FloatArray, names: list[str]) -> None:
    """Raise unless the columns are linearly independent, naming those that are not."""
    empty = [name for name, values in zip(names, rows.T, strict=True) if not values.any()]
    if empty:
        raise InputError(
            f"{some(empty)} is zero wherever there is data, so its effect cannot be estimated. "
            "Remove it, or merge that category with another."
        )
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


def scaled(
    design: Design, respondents: FloatArray, standardize: bool
) -> tuple[FloatArray, FloatArray]:
    """The design with numeric columns standardised over the sample, and the matrix used."""
    options.switches(standardize=standardize)
    change = np.eye(len(design.names))
    for j, (name, values) in enumerate(zip(design.names, design.matrix.T, strict=True)):
        indicator = name == "Intercept" or ("[" in name and np.isin(values, (0, 1)).all())
        if indicator or not standardize:
            continue
        if np.ptp(values[respondents > 0]) == 0:
            raise InputError(f"{name!r} is the same for every respondent. Remove it.")
        mean = np.average(values, weights=respondents)
        change[j, j] = np.average((values - mean) ** 2, weights=respondents) ** -0.5
        if "Intercept" in design.names:
            change[design.names.index("Intercept"), j] = -mean * change[j, j]
    return design.matrix @ change, change


def _reads(right: Any, available: Any) -> tuple[dict[str, set[str]], set[str]]:
    """The columns that each factor reads, and those that C() declares to be categories."""
    reads = {f.expr: _names(f, available) for term in right for f in term.factors}
    return reads, {name for expr, names in reads.items() if expr.startswith("C(") for name in names}


def _names(factor: Any, available: Any) -> set[str]:
    """The columns that a factor reads.

    formulaic's own list misses the x in bs(x), and any column that is named like a function.
    """
    if factor.eval_method.value != "python":
        return {factor.expr} if factor.eval_method.value == "lookup" else set()
    tree = list(ast.walk(ast.parse(re.sub(r"`[^`]*`", "(0)", factor.expr), mode="eval")))
    called = [node.func for node in tree if isinstance(node, ast.Call)]
    bare = {node.id for node in tree if isinstance(node, ast.Name) and node not in called}
    quoted = set(re.findall(r"`([^`]*)`", factor.expr))
    return quoted | {name for name in bare if name in available or name not in TRANSFORMS}


def _covariate(values: pd.Series, declared_categorical: bool) -> Any:
    columns.refuse(values, values.isna(), "is missing", _NO_GAPS)
    if values.dtype == "category":
        return values.array.remove_unused_categories()
    if values.dtype.kind == "O" and (declared_categorical or _is_text(values)):
        return pd.Categorical(values.astype(str))
    numbers = columns.numbers(values)
    return (
        numbers.astype(np.int64) if declared_categorical and values.dtype.kind in "iu" else numbers
    )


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


def _refuse_a_vast_design(rows: int, width: int, levels: dict[str, int]) -> None:
    remedy = "Use fewer covariates."
    if levels:
        widest = max(levels, key=lambda name: levels[name])
        remedy = f"{widest!r} has {levels[widest]:,} categories: is it an id?"
    if width > MOST_COLUMNS:
        raise InputError(
            f"The formula makes about {width:,} columns, and the limit is {MOST_COLUMNS:,}. "
            + remedy
        )
    options.fits_in_memory("The design matrix", rows, width, remedy)
