"""A table of direct estimates, one row an area."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib._types import BoolArray, FloatArray
from saelib.inference.regression import Areas
from saelib.inputs import arguments, columns, formula

_UNANIMOUS = (
    "Some of these estimates are at the end of their range, as when everyone answers no, and "
    "leaving those out of a fit biases it. If you have the respondents, direct(smooth=True) gives "
    "every area a standard error. For a rate you can also use effective_binomial, with Kish's "
    "(Σ w)² / Σ w² or the number of respondents as size=. Otherwise give each area the standard "
    "error s / √n, from the SD s of the whole sample and the area's own size n."
)
_ONE_RESPONDENT = (
    "A zero usually means one respondent or one cluster, not a census: if so, get a standard error "
    "from direct(smooth=True), or set the estimate to missing and the model will predict it."
)


@dataclass(frozen=True)
class AreaTable:
    """Checked area-level data. ``direct`` and ``direct_se`` are in the user's unit."""

    ids: pd.Index
    direct: FloatArray
    direct_se: FloatArray
    design: formula.Design
    log: bool
    notes: tuple[str, ...]

    @property
    def exact(self) -> BoolArray:
        return self.direct_se == 0

    @property
    def informative(self) -> BoolArray:
        """The areas that the model learns from."""
        return self.direct_se > 0

    def __getitem__(self, rows: np.ndarray) -> "AreaTable":
        return replace(
            self,
            ids=self.ids[rows],
            direct=self.direct[rows],
            direct_se=self.direct_se[rows],
            design=formula.Design(self.design.matrix[rows], self.design.names),
        )

    def arrays(self) -> Areas:
        """On the model's scale. The delta method gives log y the variance (SE / y)²."""
        y = np.log(self.direct) if self.log else self.direct
        se = self.direct_se / self.direct if self.log else self.direct_se
        return Areas(
            design=self.design.matrix,
            direct=np.where(self.informative, y, 0.0),
            sampling_variance=np.where(self.informative, se**2, np.inf),
        )

    def require_areas(self, least: int, reason: str) -> None:
        count = np.count_nonzero(self.informative)
        if count < least:
            raise InputError(
                f"Only {count} areas have a direct estimate with a positive standard error, and "
                f"{reason} needs at least {least}."
            )

    def require_comparable_precision(self) -> None:
        """Methods that weight by 1 / D, and not by 1 / (τ² + D), run out of digits."""
        variance = self.arrays().sampling_variance
        extreme = variance < 1e-11 * np.median(variance[self.informative])
        if extreme.any():
            raise InputError(
                f"The standard error of {some(self.ids[extreme])} is too small beside the others "
                "for this method. If the value is exact, give it a standard error of zero."
            )

    def require_full_rank(self, spare: int) -> None:
        """A regression under a flat prior needs independent columns, and areas to spare."""
        names = self.design.names
        self.require_areas(len(names) + spare, f"this fit of the columns {some(names)}")
        formula.refuse_collinear(self.design.matrix[self.informative], names)


def area_table(
    model: str,
    data: pd.DataFrame,
    area: str,
    se: str | None,
    variance: str | None,
    transform: str | None,
) -> AreaTable:
    """The table that a formula asks for, checked."""
    arguments.one_of("transform", transform, (None, "log"))
    if (se is None) == (variance is None):
        raise InputError("Give exactly one of se= and variance=, as the name of a column.")
    response, right = formula.parse(model)
    frame = columns.table(data)
    ids = columns.unique_ids(columns.column(frame, area, "area"))
    frame.index = ids.rename("area")

    estimates = columns.column(frame, response, "the response")
    direct = columns.numbers(estimates, missing=None)
    if transform == "log":
        remedy = (
            "It has no logarithm, and leaving out the lowest areas would bias the fit. Fit without "
            "transform='log' or, for a rate, use effective_binomial."
        )
        columns.refuse(estimates, direct <= 0, "is zero or negative", remedy)
    direct_se = _standard_errors(frame, direct, se, variance)

    is_exact = direct_se == 0
    is_unanimous = _at_a_bound(direct)[is_exact].any()
    notes = []
    if is_exact.any():
        notes.append(
            f"The sampling variance is zero for {some(ids[is_exact])}. These areas keep their "
            "direct values and take no part in the fit. "
            + (_UNANIMOUS if is_unanimous else _ONE_RESPONDENT)
        )
    otherwise = _UNANIMOUS if is_unanimous else "Or drop those rows."
    design = formula.of_areas(right, frame, direct_se > 0, otherwise)
    return AreaTable(ids, direct, direct_se, design, transform == "log", tuple(notes))


def _standard_errors(
    frame: pd.DataFrame, direct: FloatArray, se: str | None, variance: str | None
) -> FloatArray:
    """From either column: missing where the estimate is, and zero where only round-off is left."""
    role, name = ("se", se) if variance is None else ("variance", variance)
    errors = columns.column(frame, name, role)
    spread = columns.numbers(errors, missing=None)
    spread[_is_round_off(spread, direct, is_variance=variance is not None)] = 0
    columns.refuse(errors, spread < 0, "is negative", "A standard error or variance cannot be.")

    has_none = np.isnan(spread) & ~np.isnan(direct)
    remedy = (
        "Supply it, as direct(smooth=True) can, or set the estimate to missing and the model will "
        "predict that area."
    )
    if _at_a_bound(direct)[has_none].any():
        remedy = _UNANIMOUS
    columns.refuse(errors, has_none, "is missing beside an estimate", remedy)
    return np.where(np.isnan(direct), np.nan, spread if variance is None else np.sqrt(spread))


def _is_round_off(spread: FloatArray, direct: FloatArray, is_variance: bool) -> BoolArray:
    """What a program leaves where the answer is zero: some 1e-16 of the numbers that it took."""
    known = ~np.isnan(direct) & ~np.isnan(spread)
    if not known.any():
        return known
    magnitude = np.maximum(np.abs(direct), np.median(np.abs(direct[known])))
    variance = np.abs(spread) if is_variance else spread**2
    relative = variance / np.maximum(magnitude**2, np.finfo(float).tiny)

    # A variance may be the square of such a remainder. It may also be one itself, if it is the
    # difference of two sums of squares, and then its root is some 1e-8 of the estimate.
    is_a_square = relative < 1e-26
    is_a_remainder = (relative < 1e-15) & (variance < 1e-10 * np.quantile(variance[known], 0.9))
    if not is_variance:
        is_a_remainder &= relative > 1e-20
    return is_a_square | is_a_remainder


def _at_a_bound(direct: FloatArray) -> BoolArray:
    """Estimates of zero where none is lower, and of 1 or 100 where none is higher."""
    lowest = np.fmin.reduce(direct)
    highest = np.fmax.reduce(direct)
    round_off = 1e-13 * abs(highest)
    if lowest < -round_off:
        return np.zeros(direct.size, bool)
    at_the_top = np.isclose(direct, highest) & np.isclose(highest, (1, 100)).any()
    return (direct <= round_off) | at_the_top
