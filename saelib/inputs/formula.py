"""Formulas, and the design matrices that they make."""

import math
import re
from dataclasses import dataclass
from itertools import compress
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.parser.types import Factor, Term

from saelib._errors import InputError, some
from saelib._types import BoolArray, FloatArray
from saelib.inputs import arguments, columns, factors
from saelib.inputs.expressions import QUOTED, Expression

MOST_COLUMNS = 2_000
_RESERVED = {
    "Intercept",
    "area_sd",
    "area_variance",
    "effect_probability",
    "node_variance",
    "noise_variance",
    "spatial_correlation",
    "spatial_variance",
    "unit_variance",
}
_INNERMOST_BRACKETS = re.compile(r"[({][^(){}]*[)}]")
_NO_GAPS = {
    "areas": "Fill it in, or drop those areas, which will then have no estimate.",
    "data": "Fill it in, give it a category of its own, or drop those rows and reweight the rest.",
    "population": "Fill it in. Dropping those rows would leave their people out of the estimates.",
}


@dataclass(frozen=True)
class Design:
    """A design matrix with its columns' names."""

    matrix: FloatArray
    names: list[str]


@dataclass(frozen=True)
class ScaledDesign(Design):
    """The matrix X A, for a design X. Coefficients b of X A are coefficients A b of X."""

    change: FloatArray
    """A."""

    def coefficients(self, effects: FloatArray) -> dict[str, FloatArray]:
        """Draws of X's coefficients by name, from rows of effects that start with b."""
        restored = self.change @ effects[:, : len(self.names)].T
        return dict(zip(self.names, restored, strict=True))


def parse(formula: object) -> tuple[str, Any]:
    """The response's column name, and the right-hand side."""
    if not isinstance(formula, str) or _outermost(formula).count("~") != 1:
        raise InputError(f"The formula must read like 'income ~ poverty + age', not {formula!r}.")
    try:
        parsed: Any = formulaic.Formula(formula)
        left = list(parsed.lhs)
        right = parsed.rhs
    except (FormulaicError, SyntaxError, AttributeError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(
            f"The formula {formula!r} cannot be read: {reason} It must be like 'y ~ a + b', with "
            "backticks round a name that has spaces, and every covariate named."
        ) from None
    response = _response(left)
    if response is None:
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
    if response in factors.Factors(right, [response]).columns:
        raise InputError(f"The response {response!r} is on both sides of {formula!r}.")
    if re.search(r"\w\s*(\*\*|\^)", _outermost(formula)):
        raise InputError(f"In {formula!r} a bare power means nothing. For a square write I(x**2).")
    return response, right


def covariates(terms: factors.Factors, frame: pd.DataFrame, source: str) -> pd.DataFrame:
    """The checked columns that a right-hand side reads, as numbers, text or categories."""
    argument = "data" if source == "areas" else source
    checked = {}
    for name in terms.columns:
        if name in _RESERVED:
            raise InputError(f"{name!r} is the name of a parameter. Rename that column.")
        values = columns.column(frame, name, f"the formula, in {argument}")
        columns.refuse(values, values.isna(), "is missing", _NO_GAPS[source])
        checked[name] = _covariate(values)
    return pd.DataFrame(checked, index=frame.index)


def of_areas(
    right: Any, frame: pd.DataFrame, has_data: BoolArray, otherwise: str = "Or drop those rows."
) -> Design:
    """The design matrix of a table of areas. Each category must occur where there is data."""
    terms = factors.Factors(right, frame.columns)
    table = covariates(terms, frame, "areas")
    terms.refuse_numbers_as_text(table)
    values = terms.values(table)
    refuse_a_vast_design(right, values, len(table))
    for name, factor in values.items():
        labels = factors.categories(factor)
        if labels is None:
            continue
        unseen = factors.occurring(labels) - factors.occurring(labels, has_data)
        if unseen:
            raise InputError(
                f"Column {name!r} has no data for the category {some(sorted(unseen, key=str))}, so "
                f"its effect cannot be estimated. Merge it with another. {otherwise}"
            )
    return design(right, values, table.index)


def design(right: Any, values: dict[str, Any], rows: pd.Index) -> Design:
    """The design matrix, from the values of each factor."""
    refuse_a_vast_design(right, values, len(rows))
    terms = [_looked_up(term, values) for term in right]
    no_columns = pd.DataFrame(index=range(len(rows)))
    try:
        with np.errstate(all="ignore"):
            formula = formulaic.SimpleFormula(terms, _ordering="none")
            built = formula.get_model_matrix(
                no_columns, context=values, na_action="ignore", output="numpy"
            )
        matrix = np.asarray(built, dtype=float)
    except (FormulaicError, TypeError, ValueError) as error:
        raise InputError(f"The formula cannot be applied to the table: {error}") from None
    names = [str(name) for name in built.model_spec.column_names]
    if not names:
        raise InputError("The formula has no terms. For an intercept alone write 'y ~ 1'.")
    is_finite = np.isfinite(matrix)
    for j in np.flatnonzero(~is_finite.all(axis=0)):
        column = pd.Series(matrix[:, j], rows, name=names[j])
        columns.refuse(column, ~is_finite[:, j], "is not finite", "Check what the formula takes.")
    return Design(matrix, names)


def _looked_up(term: Term, values: dict[str, Any]) -> Term:
    """The term with its factors to be read from ``values``, so that none is evaluated afresh."""
    parts = [
        Factor(factor.expr, eval_method="lookup") if factor.expr in values else factor
        for factor in term.factors
    ]
    return Term(parts)


def refuse_collinear(rows: FloatArray, names: list[str]) -> None:
    """Raise unless the columns are linearly independent, naming those that are not."""
    empty = [name for name, values in zip(names, rows.T, strict=True) if not values.any()]
    if empty:
        raise InputError(
            f"{some(empty)} is zero wherever there is data, so its effect cannot be estimated. "
            "Remove it, or merge that category with another."
        )
    rescaled = rows / np.abs(rows).max(axis=0)
    triangle = np.linalg.qr(rescaled, mode="r")  # small, and with the same null space
    _, singular_values, directions = np.linalg.svd(triangle)
    rank = np.count_nonzero(singular_values > 1e-9 * singular_values.max())
    null_space = directions[rank:]
    if null_space.size:
        is_tied = np.abs(null_space).max(axis=0) > 1e-6
        tied = list(compress(names, is_tied))
        raise InputError(
            f"The columns {some(tied, 10)} are collinear where there is data: one is a combination "
            "of the others, as when shares sum to one or a category has no data. Remove one."
        )


def standardised(design: Design, rows: np.ndarray) -> FloatArray:
    """The columns other than the intercept, with mean 0 and SD 1 over the given rows."""
    keep = [name != "Intercept" for name in design.names]
    matrix = design.matrix[:, keep]
    names = np.array(design.names)[keep]
    constant = np.ptp(matrix[rows], axis=0) == 0
    if constant.any():
        raise InputError(
            f"{some(names[constant])} is constant wherever there is data, so its effect cannot be "
            "estimated. Remove it, or merge that category with another."
        )
    return (matrix - matrix[rows].mean(axis=0)) / matrix[rows].std(axis=0, ddof=1)


def scaled(design: Design, respondents: FloatArray, standardize: bool) -> ScaledDesign:
    """The design with its numeric columns standardised over the sample.

    ``respondents`` counts those in each row. A column x becomes (x − mean) / SD, or x / SD if there
    is no intercept to take up the mean.
    """
    arguments.switches(standardize=standardize)
    change = np.eye(len(design.names))
    for j, name in enumerate(design.names):
        values = design.matrix[:, j]
        is_indicator = name == "Intercept" or ("[" in name and np.isin(values, (0, 1)).all())
        if is_indicator or not standardize:
            continue
        if np.ptp(values[respondents > 0]) == 0:
            raise InputError(f"{name!r} is the same for every respondent. Remove it.")
        mean = np.average(values, weights=respondents)
        variance = np.average((values - mean) ** 2, weights=respondents)
        change[j, j] = variance**-0.5
        if "Intercept" in design.names:
            intercept = design.names.index("Intercept")
            change[intercept, j] = -mean * change[j, j]
    return ScaledDesign(design.matrix @ change, design.names, change)


def _outermost(formula: str) -> str:
    """The formula's own operators, without the Python in its brackets or the text in its quotes."""
    outermost = QUOTED.sub("name", formula)
    while _INNERMOST_BRACKETS.search(outermost):
        outermost = _INNERMOST_BRACKETS.sub("@", outermost)
    return outermost


def _response(left: list[Any]) -> Any:
    """The one column that the left side names, or None if it is anything else."""
    parts = [factor for term in left for factor in getattr(term, "factors", ())]
    if len(parts) != 1 or parts[0].eval_method.value == "literal":
        return None
    expression = Expression(parts[0], ())
    return expression.columns[0] if expression.is_a_column else None


def _covariate(values: pd.Series) -> Any:
    if values.dtype == "category":
        return values.array
    if values.dtype.kind == "O":
        return values.astype(str).array
    numbers = columns.numbers(values)
    return values.to_numpy(np.int64) if values.dtype.kind in "iu" else numbers


def refuse_a_vast_design(right: Any, values: dict[str, Any], rows: int) -> None:
    """Raise if the design matrix would be too wide or too large, before it is made."""
    widths = {}
    levels = {}
    for name, factor in values.items():
        labels = factors.categories(factor)
        if labels is None:
            _, widths[name] = factors.shape(factor)
        else:
            levels[name] = len(labels.cat.categories)
            widths[name] = levels[name]
    width = 0
    for term in right:
        width += math.prod(widths.get(factor.expr, 1) for factor in term.factors)

    remedy = "Use fewer covariates."
    if levels:
        widest = max(levels, key=lambda name: levels[name])
        column = re.sub(r"^C\((\w+)\)$", r"\1", widest)
        remedy = f"{column!r} has {levels[widest]:,} categories: is it an id?"
    if width > MOST_COLUMNS:
        raise InputError(
            f"The formula makes about {width:,} columns, and the limit is {MOST_COLUMNS:,}. "
            + remedy
        )
    arguments.fits_in_memory("The design matrix", rows, width, remedy)
