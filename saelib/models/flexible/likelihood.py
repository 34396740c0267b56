"""The flexible Fay-Herriot likelihood: each area has its effect only with probability p.

Parameters come in batches, as columns, and areas run along the last axis.
"""

from typing import NamedTuple

import numpy as np

from saelib._types import FloatArray
from saelib.inference.regression import Areas, regress, shrinkage

Parameter = float | FloatArray


class Estimate(NamedTuple):
    """One value of the parameters. With no effects at all, τ² and a free p are both zero."""

    beta: FloatArray
    tau2: float
    p: float


class Prediction(NamedTuple):
    """What the data says of each area when β, τ² and p are known."""

    estimate: FloatArray
    variance: FloatArray
    probability: FloatArray
    """That the area has an effect."""
    shrinkage: FloatArray


class Weighing(NamedTuple):
    """Each area's term of the log-likelihood, and its probability p̂ of having an effect."""

    log_likelihood: FloatArray
    probability: FloatArray


def weigh(r: FloatArray, D: FloatArray, tau2: Parameter, p: Parameter) -> Weighing:
    """log{p N(r; 0, τ² + D) + (1 − p) N(r; 0, D)} + ½ log 2πD, and the first term's share."""
    with np.errstate(divide="ignore"):  # p may be 0 or 1
        with_effect = np.log(p) - (np.log1p(tau2 / D) + r**2 / (tau2 + D)) / 2
        without = np.log1p(-p) - r**2 / D / 2
    # np.logaddexp, which is slower.
    total = np.maximum(with_effect, without) + np.log1p(np.exp(-np.abs(with_effect - without)))
    return Weighing(total, np.exp(with_effect - total))


def predict(areas: Areas, beta: FloatArray, tau2: Parameter, p: Parameter) -> Prediction:
    """The best predictor x′β + p̂ γ r, and its variance p̂ γ D + p̂ (1 − p̂) γ² r²."""
    D = areas.sampling_variance
    line = beta @ areas.design.T
    r = areas.direct - line
    probability = weigh(r, D, tau2, p).probability
    gamma = shrinkage(D, tau2)

    estimate = line + probability * gamma * r
    gamma_D = tau2 / (1 + tau2 / D)  # which is τ² for an unsampled area, whose D is infinite
    variance = probability * (gamma_D + (1 - probability) * (gamma * r) ** 2)
    return Prediction(estimate, variance, probability, probability * gamma)


def log_likelihood(sample: Areas, beta: FloatArray, tau2: float, p: float) -> float:
    """At one value of the parameters, with its constant."""
    D = sample.sampling_variance
    terms = weigh(sample.direct - sample.design @ beta, D, tau2, p).log_likelihood
    return float(np.sum(terms - np.log(2 * np.pi * D) / 2))


def expected_precision(probability: Parameter, D: FloatArray, tau2: Parameter) -> FloatArray:
    """1 / Var y, averaged over whether the area has an effect."""
    return probability / (tau2 + D) + (1 - probability) / D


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
        probability = 1.0 if beta is None else weigh(y - beta @ X.T, D, tau2, p).probability
        weights = expected_precision(probability, D, tau2)
        scores = (weights * y) @ X
        beta = np.linalg.solve(information(X, weights), scores[..., None])[..., 0]
    assert beta is not None
    return beta


class Standard:
    """The same problem with D̄ = 1, orthonormal columns and the trend taken out of y.

    Searches and proposals made here cannot depend on anyone's units.
    """

    def __init__(self, areas: Areas) -> None:
        sample = areas.sampled()
        self.unit = np.sqrt(sample.sampling_variance.mean())
        fit = regress(sample, self.unit**2)
        self._origin = fit.beta
        self._basis = fit.root * np.sign(np.diag(fit.root))
        self.sample = Areas(
            sample.design @ self._basis / self.unit,
            fit.residuals / self.unit,
            sample.sampling_variance / self.unit**2,
        )

    def restore(self, beta: FloatArray, tau2: Parameter) -> tuple[FloatArray, Parameter]:
        """β and τ² in the data's own units."""
        return self._origin + beta @ self._basis.T, tau2 * self.unit**2
