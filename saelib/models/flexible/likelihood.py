"""The flexible Fay-Herriot likelihood: each area has its effect only with probability p.

Parameters come in batches, as columns, and areas run along the last axis.
"""

from typing import NamedTuple

import numpy as np

from saelib._types import FloatArray
from saelib.inference.regression import Areas, regress, shrinkage

Parameter = float | FloatArray


class Prediction(NamedTuple):
    """What the data says of each area when β, τ² and p are known."""

    estimate: FloatArray
    variance: FloatArray
    probability: FloatArray
    """That the area has an effect."""
    shrinkage: FloatArray


def weigh(r: FloatArray, D: FloatArray, tau2: Parameter, p: Parameter) -> tuple[FloatArray, ...]:
    """log{p N(r; 0, τ² + D) + (1 − p) N(r; 0, D)} + ½ log 2πD, and the first term's share."""
    with np.errstate(divide="ignore"):  # p may be 0 or 1
        with_effect = np.log(p) - (np.log1p(tau2 / D) + r**2 / (tau2 + D)) / 2
        without = np.log1p(-p) - r**2 / D / 2
    total = np.maximum(with_effect, without) + np.log1p(np.exp(-np.abs(with_effect - without)))
    return total, np.exp(with_effect - total)


def predict(areas: Areas, beta: FloatArray, tau2: Parameter, p: Parameter) -> Prediction:
    """The best predictor x′β + p̂ γ r, and its variance p̂ γ D + p̂ (1 − p̂) γ² r²."""
    line = beta @ areas.design.T
    r, D = areas.direct - line, areas.sampling_variance
    probability, gamma = weigh(r, D, tau2, p)[1], shrinkage(D, tau2)
    variance = probability * (tau2 / (1 + tau2 / D) + (1 - probability) * (gamma * r) ** 2)
    return Prediction(line + probability * gamma * r, variance, probability, probability * gamma)


def information(design: FloatArray, weights: FloatArray) -> FloatArray:
    """X′ diag(w) X for each row w of weights."""
    size = design.shape[1]
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    return (weights @ products).reshape(-1, size, size)


def climb(
    sample: Areas, tau2: FloatArray, p: FloatArray, steps: int, beta: FloatArray | None = None
) -> FloatArray:
    """Raise the likelihood over β by EM at each (τ², p), from Fay-Herriot's β unless given one."""
    X, y, D = sample.design, sample.direct, sample.sampling_variance
    for _ in range(steps):
        probability = 1.0 if beta is None else weigh(y - beta @ X.T, D, tau2, p)[1]
        weights = probability / (tau2 + D) + (1 - probability) / D
        beta = np.linalg.solve(information(X, weights), ((weights * y) @ X)[..., None])[..., 0]
    assert beta is not None
    return beta


class Standard:
    """The same problem with D̄ = 1, orthonormal columns and the trend taken out of y.

    Searches and proposals made here cannot depend on anyone's units.
    """

    def __init__(self, areas: Areas) -> None:
        sample = areas[areas.observed]
        self.unit = np.sqrt(sample.sampling_variance.mean())
        fit = regress(sample, self.unit**2)
        self._origin, self._basis = fit.beta, fit.root * np.sign(np.diag(fit.root))
        self.sample = Areas(
            sample.design @ self._basis / self.unit,
            fit.residuals / self.unit,
            sample.sampling_variance / self.unit**2,
        )

    def restore(self, beta: FloatArray, tau2: Parameter) -> tuple[FloatArray, Parameter]:
        """β and τ² in the data's own units."""
        return self._origin + beta @ self._basis.T, tau2 * self.unit**2
