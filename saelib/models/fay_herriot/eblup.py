"""The Fay-Herriot EBLUP: τ² by REML, ML or moments, and a second-order estimate of the MSE."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from saelib._types import FloatArray
from saelib.inference.regression import Areas, Regression, regress, shrinkage


@dataclass(frozen=True)
class Eblup:
    """Predictions for every area, and the estimates behind them."""

    estimate: FloatArray
    mse: FloatArray
    regression: Regression
    area_variance: float
    variance_of_area_variance: float


def estimating_equation(area_variance: float, areas: Areas, method: str) -> float:
    """A function of τ² whose root is the estimate: twice the score, or the moment equation."""
    fit = regress(areas, area_variance)
    w, r = fit.weights, fit.residuals
    if method == "moment":
        return float(w @ r**2 - (r.size - fit.beta.size))
    score = w**2 @ r**2 - w.sum()
    if method == "reml":
        score += w**2 @ fit.variance_at(areas.design)
    return float(score)


def best_root(
    equation: Callable[[float], float],
    criterion: Callable[[float], float],
    small: float,
    top: float,
) -> float:
    """The best root below ``top`` of an estimating equation for a variance, or zero.

    A likelihood can have several peaks when the sampling variances differ widely, so every
    fall through zero on a doubling scan from below ``small`` is refined, and the likeliest kept.
    """
    scan = np.append(0.0, top / 2 ** np.arange(np.ceil(np.log2(8 * top / small)), -1, -1))
    values = np.array([equation(point) for point in scan])
    roots = [0.0] if values[0] <= 0 else []
    for k in np.flatnonzero((values[:-1] > 0) & (values[1:] <= 0)):
        roots.append(brentq(equation, scan[k], scan[k + 1], xtol=1e-13 * scan[k + 1]))
    return max(roots or [top], key=criterion)


def estimate_area_variance(areas: Areas, method: str) -> float:
    """The best root of the estimating equation, or zero."""
    ordinary = regress(Areas(areas.design, areas.direct, np.ones_like(areas.direct)), 0.0)
    spare = areas.direct.size - areas.design.shape[1]
    # Above this bound all three equations are negative.
    top = 2 * (ordinary.residuals @ ordinary.residuals / spare + areas.sampling_variance.max())
    criterion = "log_marginal" if method == "reml" else "log_likelihood"
    return best_root(
        lambda x: estimating_equation(x, areas, method),
        lambda x: getattr(regress(areas, x), criterion),
        areas.sampling_variance.min(),
        top,
    )


def error_of_area_variance(fit: Regression, design: FloatArray, method: str) -> tuple[float, float]:
    """Bias and variance of the estimate of τ², to order 1 / m."""
    w, m = fit.weights, fit.weights.size
    if method == "moment":
        return 2 * (m * (w @ w) - w.sum() ** 2) / w.sum() ** 3, 2 * m / w.sum() ** 2
    bias = -(w**2 @ fit.variance_at(design)) / (w @ w) if method == "ml" else 0.0
    return float(bias), float(2 / (w @ w))


def eblup(areas: Areas, method: str) -> Eblup:
    """γ y + (1 − γ) x′β at the estimated τ², with MSE g₁ + g₂ + 2 g₃ less g₁'s share of bias."""
    sample = areas[areas.observed]
    tau2 = estimate_area_variance(sample, method)
    fit = regress(sample, tau2)
    bias, variance = error_of_area_variance(fit, sample.design, method)

    gamma = shrinkage(areas.sampling_variance, tau2)
    rest = 1 / (1 + tau2 / areas.sampling_variance)  # 1 − γ, without its rounding
    estimate = gamma * areas.direct + rest * (areas.design @ fit.beta)
    g1 = rest * tau2
    g2 = rest**2 * fit.variance_at(areas.design)
    g3 = rest**2 * variance / (tau2 + areas.sampling_variance)
    # The first term estimates the true g₁, which cannot be negative.
    mse = np.maximum(g1 + g3 - bias * rest**2, 0) + g2 + g3
    return Eblup(estimate, mse, fit, tau2, variance)
