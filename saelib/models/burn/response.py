"""BURN's answer, as the successes and trials of one or more regressions."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib._types import FloatArray
from saelib.inputs import cells, columns

_MOST_CATEGORIES = 50


@dataclass(frozen=True)
class Response:
    """One column for each binomial, or Gaussian, regression that is to be fitted."""

    successes: FloatArray
    trials: FloatArray
    observed: FloatArray
    """One column for each quantity that is reported: a rate, a mean, or each category's share."""
    categories: pd.Index | None = None
    is_gaussian: bool = False
    centre: float = 0.0
    unit: float = 1.0
    """What a Gaussian response had taken off, and was then divided by."""

    def standardised(self, weights: FloatArray, has_intercept: bool) -> "Response":
        """A Gaussian response with mean 0 and SD 1, so that the priors suit any unit."""
        if not self.is_gaussian:
            return self
        if not has_intercept:
            raise InputError("A Gaussian response needs a formula with an intercept.")
        y = self.observed[:, 0]
        centre = float(np.average(y, weights=weights))
        unit = float(np.average((y - centre) ** 2, weights=weights) ** 0.5)
        return replace(self, successes=(self.observed - centre) / unit, centre=centre, unit=unit)


def checked_response(frame: pd.DataFrame, name: str, family: str, trials: str | None) -> Response:
    column = columns.column(frame, name, "the response")
    if trials is not None and family != "binomial":
        raise InputError(f"trials= is for a binomial response, not a {family} one.")
    if family == "multinomial":
        return _sticks(column)
    n: FloatArray = np.ones(len(column))
    if trials is not None:
        trial_column = columns.column(frame, trials, "trials")
        y = columns.numbers(column)
        n = columns.numbers(trial_column)
        columns.refuse(trial_column, n <= 0, "is not positive", "Drop those rows.")
        columns.refuse(column, (y < 0) | (y > n), "is not from 0 to the trials", "Give successes.")
    elif family == "binomial":
        y = cells.binary(column, " Or give trials=, or another family=.")
    else:
        y = columns.numbers(column)
        if np.ptp(y) == 0:
            raise InputError(f"Column {name!r} is the same for everyone: there is nothing to fit.")
    return Response(y[:, None], n[:, None], (y / n)[:, None], is_gaussian=family == "gaussian")


def _sticks(column: pd.Series) -> Response:
    """Category k against all later ones, among those who are in no earlier one."""
    is_blank = column.isna() | column.isin([""])
    columns.refuse(column, is_blank, "is missing", "Drop those rows, and reweight the rest.")
    if pd.api.types.is_numeric_dtype(column):
        columns.numbers(column)  # which refuses codes that stand for a missing value
    answers = pd.Categorical(column).remove_unused_categories()
    categories = pd.Index(answers.categories, name=column.name)
    if not 2 <= len(categories) <= _MOST_CATEGORIES:
        raise InputError(
            f"A multinomial response needs from 2 to {_MOST_CATEGORIES} categories, and column "
            f"{column.name!r} has {len(categories):,}: {some(categories, 3)}."
        )
    answer = answers.codes.astype(int)[:, None]
    k = np.arange(len(categories))
    chose = (answer == k).astype(float)
    reached = (answer >= k).astype(float)
    return Response(chose[:, :-1], reached[:, :-1], chose, categories)
