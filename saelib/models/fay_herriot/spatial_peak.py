"""The likeliest values of the spatial model's three variance parameters, by Newton's method."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from saelib._types import FloatArray
from saelib.models.fay_herriot.spatial import Conditional, Model

LogPrior = Callable[[FloatArray], FloatArray | float]

_DIFFERENCE = 0.1  # the step of the numerical derivatives
_LONGEST_STEP = 2.0
_MOST_STEPS = 60
_REACH = np.array([28.0, 14.0, 14.0])


class Peak(NamedTuple):
    point: FloatArray
    curvature: FloatArray
    converged: bool


def find_peak(model: Model, log_prior: LogPrior, tolerance: float) -> Peak:
    """Climb until a step gains less than the tolerance."""
    return _newton(model, log_prior, _start(model), tolerance)


def find_peak_cheaply(model: Model, log_prior: LogPrior, tolerance: float) -> Peak:
    """A wide design is dear to smooth, so search with its fitted values in its place.

    A rough search improves the fitted values, and a second one starts from there.
    """
    areas = model.areas
    point = _start(model)
    for gain in (50.0, tolerance):
        fitted = areas.design @ Conditional(model, point).beta.mean
        residuals = replace(areas, design=np.ones((fitted.size, 1)), direct=areas.direct - fitted)
        peak = _newton(Model(residuals, model.map, np.inf), log_prior, point, gain)
        point = peak.point
    return peak


def within_limits(model: Model, points: FloatArray) -> FloatArray:
    """Moved, if need be, to where the matrices are clear of singularity."""
    middle = np.array([_log_spread(model), 0, 0])
    return np.clip(points, middle - _REACH, middle + _REACH)


def _log_spread(model: Model) -> float:
    _, large = model.areas.sampled().variance_range()
    return large


def _start(model: Model) -> FloatArray:
    return np.array([_log_spread(model) - 3, 0.0, 2.0])


def _newton(model: Model, log_prior: LogPrior, point: FloatArray, tolerance: float) -> Peak:
    def height_at(where: FloatArray) -> float:
        return Conditional(model, where).log_likelihood + float(log_prior(where))

    height = height_at(point)
    for _ in range(_MOST_STEPS):
        slope, curvature = _derivatives(height_at, point, height)
        step = np.linalg.solve(curvature, slope)
        step *= min(1, _LONGEST_STEP / np.abs(step).max(initial=1e-12))
        for _ in range(6):  # shorten the step until it leads uphill
            candidate = within_limits(model, point + step)
            gain = height_at(candidate) - height
            if gain > 0:
                point = candidate
                height += gain
                break
            step /= 3
        if gain < tolerance:
            return Peak(point, curvature, converged=True)
    return Peak(point, curvature, converged=False)


def _derivatives(
    height_at: Callable[[FloatArray], float], point: FloatArray, height: float
) -> tuple[FloatArray, FloatArray]:
    """The slope, and the downward curvature, which is made positive in every direction."""
    moves = _DIFFERENCE * np.eye(3)
    up = np.array([height_at(point + move) for move in moves])
    down = np.array([height_at(point - move) for move in moves])
    slope = (up - down) / (2 * _DIFFERENCE)

    second_differences = np.diag(2 * height - up - down)
    for i, j in combinations(range(3), 2):
        mixed = up[i] + up[j] - height - height_at(point + moves[i] + moves[j])
        second_differences[i, j] = second_differences[j, i] = mixed
    eigenvalues, basis = np.linalg.eigh(second_differences / _DIFFERENCE**2)
    return slope, basis * np.maximum(np.abs(eigenvalues), 1e-6) @ basis.T
