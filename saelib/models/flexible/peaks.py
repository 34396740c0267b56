"""The search for the flexible likelihood's inner peaks, in the units of `Standard`."""

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize
from scipy.special import expit

from saelib._types import FloatArray
from saelib.inference.regression import Areas
from saelib.models.flexible.likelihood import Estimate, climb, expected_precision, weigh


def inner_peaks(sample: Areas, fixed_p: float | None) -> list[Estimate]:
    """The local maxima that are reached from two kinds of start."""
    starts = _starts_on_a_grid(sample, fixed_p) + _starts_through_precise_areas(sample, fixed_p)
    return [_polish(sample, start, fixed_p) for start in starts]


def _starts_on_a_grid(sample: Areas, fixed_p: float | None) -> list[Estimate]:
    """The three highest local maxima on a grid of (τ², p), with β at its best in each cell."""
    X, y, D = sample.design, sample.direct, sample.sampling_variance
    small = float(np.quantile(D, 0.1)) / 10
    large = 2 * float(np.max(y**2, initial=1))
    variances = np.geomspace(small, large, 14)
    shares = expit(np.linspace(-np.log(y.size), 3, 9)) if fixed_p is None else np.array([fixed_p])
    tau2 = np.repeat(variances, shares.size)[:, None]
    p = np.tile(shares, variances.size)[:, None]

    beta = climb(sample, tau2, p, steps=4)
    heights = weigh(y - beta @ X.T, D, tau2, p).log_likelihood.sum(axis=1)
    surface = heights.reshape(variances.size, shares.size)
    peaks = np.flatnonzero(surface == maximum_filter(surface, size=3, mode="nearest"))
    highest = peaks[np.argsort(-heights[peaks])[:3]]
    return [Estimate(beta[k], tau2[k, 0], p[k, 0]) for k in highest]


def _starts_through_precise_areas(sample: Areas, fixed_p: float | None) -> list[Estimate]:
    """The likelihood can have narrow peaks on lines through a few precise areas."""
    X, y, D = sample.design, sample.direct, sample.sampling_variance
    spread = float(np.mean(y**2))
    if spread < 10 * D.min():
        return []
    affordable = max(150_000 / y.size, 30)
    count = int(min(10 * spread / D.min(), affordable))

    rng = np.random.default_rng(0)  # a fixed search pattern: the estimate is not random
    ranking = np.argsort(rng.exponential(size=(count, y.size)) * D**0.25)  # precise ones early
    through = ranking[:, : X.shape[1]]
    beta = (np.linalg.pinv(X[through]) @ y[through][..., None])[..., 0]
    p: FloatArray = np.full((count, 1), fixed_p or 0.7)
    tau2 = spread / p * 10 ** rng.uniform(-1.5, 0, p.shape)

    for _ in range(4):  # rough EM steps in all the parameters
        beta = climb(sample, tau2, p, steps=1, beta=beta)
        r = y - beta @ X.T
        terms, probability = weigh(r, D, tau2, p)
        share = probability.mean(axis=1, keepdims=True).clip(0.01, 0.99)
        excess = (probability * (r**2 - D)).mean(axis=1, keepdims=True)
        tau2 = np.maximum(excess / share, D.min())
        if fixed_p is None:
            p = share

    # One start for each height, since many lead to the same peak.
    _, by_height = np.unique(-terms.sum(axis=1).round(1), return_index=True)
    return [Estimate(beta[k], tau2[k, 0], p[k, 0]) for k in by_height[:5]]


def _polish(sample: Areas, start: Estimate, fixed_p: float | None) -> Estimate:
    """Quasi-Newton steps in (β, log τ², logit p), with exact derivatives."""
    X, y, D = sample.design, sample.direct, sample.sampling_variance

    def parameters_at(point: FloatArray) -> Estimate:
        log_tau2, logit_p = point[-2:]
        return Estimate(point[:-2], float(np.exp(log_tau2)), fixed_p or float(expit(logit_p)))

    def loss_and_slope(point: FloatArray) -> tuple[float, FloatArray]:
        beta, tau2, p = parameters_at(point)
        r = y - X @ beta
        V = tau2 + D
        terms, probability = weigh(r, D, tau2, p)
        in_beta = X.T @ (r * expected_precision(probability, D, tau2))
        in_tau2 = tau2 * probability @ (r**2 / V**2 - 1 / V) / 2
        in_p = 0.0 if fixed_p else np.sum(probability - p)
        return -terms.sum(), -np.append(in_beta, [in_tau2, in_p])

    log_tau2 = np.log(start.tau2)
    logit_p = np.log(start.p / (1 - start.p))
    unbounded = [(None, None)] * start.beta.size
    solution = minimize(
        loss_and_slope,
        np.append(start.beta, [log_tau2, logit_p]),
        jac=True,
        method="L-BFGS-B",
        bounds=[*unbounded, (log_tau2 - 12, log_tau2 + 12), (-18, 12)],
        options={"ftol": 1e-15, "gtol": 1e-8},
    )
    return parameters_at(solution.x)
