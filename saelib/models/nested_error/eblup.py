"""The nested-error model, y = x′β + v + e, from a few sums over each area's respondents.

An area's mean has variance σ² (λ + 1/n), where λ = τ²/σ², and departures from it are independent
of v. So at any λ the fit is one weighted regression, whose size does not grow with the sample.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from saelib._types import FloatArray, IntArray
from saelib.inference.regression import Areas, Regression, regress, summing
from saelib.models.fay_herriot.eblup import best_root


@dataclass(frozen=True)
class Sample:
    """One row a respondent. An area may have none."""

    design: FloatArray
    y: FloatArray
    area: IntArray
    areas: int

    @cached_property
    def sizes(self) -> FloatArray:
        return np.bincount(self.area, minlength=self.areas).astype(float)

    @cached_property
    def means(self) -> FloatArray:
        """Of the covariates and then y, in each area."""
        totals = summing(self.area, self.areas) @ np.column_stack([self.design, self.y])
        return totals / np.maximum(self.sizes, 1)[:, None]

    @cached_property
    def within(self) -> FloatArray:
        """A few rows with the same sums of squares and products as the departures from those."""
        departures = np.column_stack([self.design, self.y]) - self.means[self.area]
        return np.asarray(np.linalg.qr(departures, mode="r"))

    @cached_property
    def _rows(self) -> FloatArray:
        return np.vstack([self.means[self.sizes > 0], self.within])

    def fit_at(self, ratio: float) -> tuple[Regression, float]:
        """Generalised least squares at this λ with σ² = 1, and its residual sum of squares."""
        variances = np.append(ratio + 1 / self.sizes[self.sizes > 0], np.ones(len(self.within)))
        fit = regress(Areas(self._rows[:, :-1], self._rows[:, -1], variances), 0.0)
        return fit, float(fit.weights @ fit.residuals**2)

    def degrees(self, method: str) -> int:
        return self.y.size - (method == "reml") * self.design.shape[1]

    def profile(self, ratio: float, method: str) -> float:
        """The log-likelihood of λ, or its restricted form, with β and σ² at their best."""
        fit, misfit = self.fit_at(ratio)
        of_beta = np.log(np.abs(fit.root.diagonal())).sum() if method == "reml" else 0.0
        squares = self.degrees(method) * np.log(misfit)
        return float(of_beta - (np.log1p(self.sizes * ratio).sum() + squares) / 2)

    def score(self, ratio: float, method: str) -> float:
        """Twice the slope of `profile`."""
        fit, misfit = self.fit_at(ratio)
        w, r = fit.weights[: -len(self.within)], fit.residuals[: -len(self.within)]
        lost = w**2 @ fit.variance_at(self._rows[: w.size, :-1]) if method == "reml" else 0.0
        return float(self.degrees(method) * (w**2 @ r**2) / misfit - w.sum() + lost)


@dataclass(frozen=True)
class Variances:
    """τ² and σ², with the covariance of their estimates and, to order 1/m, their biases."""

    area: float
    unit: float
    covariance: FloatArray
    bias: FloatArray

    def shrinkage(self, sizes: FloatArray) -> FloatArray:
        """γ, for a mean of this many respondents."""
        return sizes * self.area / (self.unit + sizes * self.area)

    def effect_mse(self, sizes: FloatArray) -> FloatArray:
        """g₁ + 2 g₃, less g₁'s share of the bias: the estimated MSE of a predicted area effect."""
        total = self.unit + sizes * self.area
        direction = np.array([self.unit, -self.area])
        g3 = sizes * (direction @ self.covariance @ direction) / total**3
        drift = (self.bias[0] * self.unit**2 + self.bias[1] * sizes * self.area**2) / total**2
        return np.maximum(self.area * self.unit / total + g3 - drift, 0) + g3


@dataclass(frozen=True)
class Prediction:
    """Each area's mean with its MSE and γ, and β with its covariance."""

    estimate: FloatArray
    mse: FloatArray
    shrinkage: FloatArray
    beta: FloatArray
    covariance: FloatArray


def estimate_variances(sample: Sample, method: str) -> Variances:
    """By "reml" or "ml"."""
    n, top = sample.sizes[sample.sizes > 0], 4.0
    while sample.score(top, method) > 0 and top < 1e15:
        top *= 16
    ratio = best_root(
        lambda x: sample.score(x, method), lambda x: sample.profile(x, method), 1 / n.max(), top
    )
    fit, misfit = sample.fit_at(ratio)
    unit = misfit / sample.degrees(method)

    slopes = np.stack([n, np.ones_like(n)]) / (1 + n * ratio)  # of log(σ² + nτ²), when σ² = 1
    inverse = np.linalg.inv((slopes @ slopes.T + np.diag([0, np.sum(n - 1)])) / 2)
    lost = slopes @ (slopes[0] * fit.variance_at(sample.means[sample.sizes > 0, :-1]))
    lost[1] += fit.variance_at(sample.within[:, :-1]).sum()
    bias = -unit * inverse @ lost / 2 if method == "ml" else np.zeros(2)
    return Variances(ratio * unit, unit, unit**2 * inverse, bias)


def log_likelihood(sample: Sample, given: Variances) -> float:
    """The ordinary log-likelihood at these variances and their best β, constant and all."""
    ratio = given.area / given.unit
    _, misfit = sample.fit_at(ratio)
    of_units = sample.y.size * np.log(2 * np.pi * given.unit)
    of_areas = np.log1p(sample.sizes * ratio).sum()
    return float(-(of_units + of_areas + misfit / given.unit) / 2)


def blup(sample: Sample, means: FloatArray, people: FloatArray, given: Variances) -> Prediction:
    """The best predictor of the mean of each area's people, whose mean covariates are ``means``."""
    fit, _ = sample.fit_at(given.area / given.unit)
    unseen, gamma = 1 - sample.sizes / people, given.shrinkage(sample.sizes)
    own = 1 - unseen * (1 - gamma)  # the weight of the sample's mean
    gap = means - own[:, None] * sample.means[:, :-1]
    mse = unseen**2 * given.effect_mse(sample.sizes) + given.unit * fit.variance_at(gap)
    mse += unseen * given.unit / people
    estimate = own * sample.means[:, -1] + gap @ fit.beta
    return Prediction(estimate, mse, gamma, fit.beta, given.unit * fit.root @ fit.root.T)


def pseudo_blup(
    sample: Sample, weights: FloatArray, means: FloatArray, people: FloatArray, given: Variances
) -> Prediction:
    """You and Rao's predictor, which sees each area only through its weighted means."""
    X, area, add_up = sample.design, sample.area, summing(sample.area, sample.areas)
    shares = weights / (add_up @ weights)[area]
    x_bar, y_bar = add_up @ (shares[:, None] * X), add_up @ (shares * sample.y)
    effective = (sample.sizes > 0) / np.maximum(add_up @ shares**2, 1e-300)
    gamma = given.shrinkage(effective)
    Q, R = np.linalg.qr(X)  # orthonormal columns keep the inverse accurate
    Z = weights[:, None] * (Q - (gamma[:, None] * (add_up @ (shares[:, None] * Q)))[area])
    Z = Z @ np.linalg.inv(Z.T @ Q).T  # now R β̂ = Z′y
    back = np.linalg.inv(R)
    rotated, gap = sample.y @ Z, (means - gamma[:, None] * x_bar) @ back

    z_sum, z_bar = add_up @ Z, add_up @ (shares[:, None] * Z)
    covariance = given.unit * Z.T @ Z + given.area * z_sum.T @ z_sum
    shared = (gamma * given.unit)[:, None] * z_bar - ((1 - gamma) * given.area)[:, None] * z_sum
    mse = given.effect_mse(effective) + np.sum(gap * (gap @ covariance + 2 * shared), axis=1)
    mse += (1 - 2 * gamma) * given.unit / people
    of_beta = back @ rotated, back @ covariance @ back.T
    return Prediction(gamma * y_bar + gap @ rotated, np.maximum(mse, 0), gamma, *of_beta)
