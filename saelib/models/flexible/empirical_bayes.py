"""Empirical Bayes for the flexible Fay-Herriot model: the likelihood's maximum, and a bootstrap."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize
from scipy.special import expit

from saelib._types import FloatArray
from saelib.inference.regression import Areas, regress
from saelib.models.fay_herriot.eblup import estimate_area_variance
from saelib.models.flexible.likelihood import Standard, climb, predict, weigh

_TIE = 1e-7  # in log-likelihood: a boundary is preferred to an inner point no better than this


class Estimate(NamedTuple):
    """With no effects at all, τ² and a free p are both reported as zero."""

    beta: FloatArray
    tau2: float
    p: float


def log_likelihood(sample: Areas, beta: FloatArray, tau2: float, p: float) -> float:
    r, D = sample.direct - sample.design @ beta, sample.sampling_variance
    return float(np.sum(weigh(r, D, tau2, p)[0] - np.log(2 * np.pi * D) / 2))


def maximise(areas: Areas, fixed_p: float | None = None) -> Estimate:
    """The best of the two boundaries, which are solved exactly, and of every peak on a scan."""
    standard = Standard(areas)
    sample = standard.sample
    candidates = [Estimate(regress(sample, 0.0).beta, 0.0, fixed_p or 0.0)]
    if fixed_p in (None, 1):
        tau2 = estimate_area_variance(sample, "ml")
        candidates.append(Estimate(regress(sample, tau2).beta, tau2, 1.0))
    if fixed_p != 1:
        candidates += [_polish(sample, start, fixed_p) for start in _peaks(sample, fixed_p)]
    heights = np.array([log_likelihood(sample, *candidate) for candidate in candidates])
    best = candidates[np.flatnonzero(heights > heights.max() - _TIE)[0]]
    beta, variance = standard.restore(best.beta, best.tau2)
    return Estimate(beta, float(variance), best.p)


def bootstrap(
    areas: Areas, fitted: Estimate, fixed_p: float | None, count: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Each area's MSE, and the estimates (β, τ², p), over surveys simulated from the fit.

    The MSE is the best predictor's variance plus the cost of estimating the parameters. The first
    is taken at the area's own data, since an outlier is much less certain than the average area.
    The second is the squared gap between the two predictors, where the true parameters are known.
    """
    seen = areas.observed
    line, D = areas.design[seen] @ fitted.beta, areas.sampling_variance[seen]
    mse, refits = np.zeros(seen.size), []
    for _ in range(count):
        has_effect = rng.random(D.size) < fitted.p
        y = np.zeros(seen.size)
        y[seen] = rng.normal(line, np.sqrt(has_effect * fitted.tau2 + D))
        survey = Areas(areas.design, y, areas.sampling_variance)
        refit, best = maximise(survey, fixed_p), predict(survey, *fitted)
        mse += (predict(survey, *refit).estimate - best.estimate) ** 2
        refits.append([*refit.beta, refit.tau2, refit.p])
    return predict(areas, *fitted).variance + mse / count, np.array(refits)


def least_mse(areas: Areas, fitted: Estimate) -> FloatArray:
    """g₁ + g₂ at each area's own data: the best predictor's variance, and the line's error.

    A precise area that lies on the line is predicted by the line alone, and bears all of its error.
    The bootstrap misses that, because in most simulated surveys the area has an effect.
    """
    best, D = predict(areas, *fitted), areas.sampling_variance
    weights = best.probability / (fitted.tau2 + D) + (1 - best.probability) / D
    seen = areas.observed
    line = regress(Areas(areas.design[seen], areas.direct[seen], 1 / weights[seen]), 0.0)
    return best.variance + (1 - best.shrinkage) ** 2 * line.variance_at(areas.design)


def _peaks(sample: Areas, fixed_p: float | None) -> list[Estimate]:
    """Local maxima of the likelihood on a grid of (τ², p), with β at its best in each cell."""
    X, y, D = sample.design, sample.direct, sample.sampling_variance
    variances = np.geomspace(
        float(np.quantile(D, 0.1)) / 10, 2 * float(np.max(y**2, initial=1)), 14
    )
    shares = expit(np.linspace(-np.log(y.size), 3, 9)) if fixed_p is None else np.array([fixed_p])
    tau2, p = (axis.reshape(-1, 1) for axis in np.meshgrid(variances, shares, indexing="ij"))

    def heights(beta: FloatArray) -> FloatArray:
        return weigh(y - beta @ X.T, D, tau2, p)[0].sum(axis=1)

    beta = climb(sample, tau2, p, 4)
    height = heights(beta).reshape(variances.size, shares.size)
    peaks = np.flatnonzero(height == maximum_filter(height, size=3, mode="nearest"))
    best = peaks[np.argsort(-height.ravel()[peaks])[:3]]
    return [Estimate(beta[k], tau2[k, 0], p[k, 0]) for k in best] + _spikes(sample, fixed_p)


def _spikes(sample: Areas, fixed_p: float | None) -> list[Estimate]:
    """Starts on lines through a few precise areas, where the likelihood can have narrow peaks."""
    X, y, D = sample.design, sample.direct, sample.sampling_variance
    spread = float(np.mean(y**2))
    if spread < 10 * D.min():
        return []
    count = int(min(10 * spread / D.min(), max(150_000 / y.size, 30)))
    rng = np.random.default_rng(0)  # a fixed search pattern: the estimate is not random
    chosen = np.argsort(rng.exponential(size=(count, y.size)) * D**0.25)[:, : X.shape[1]]
    beta = (np.linalg.pinv(X[chosen]) @ y[chosen][..., None])[..., 0]
    p: FloatArray = np.full((count, 1), fixed_p or 0.7)
    tau2 = spread / p * 10 ** rng.uniform(-1.5, 0, p.shape)
    for _ in range(4):
        beta = climb(sample, tau2, p, 1, beta)
        r = y - beta @ X.T
        terms, probability = weigh(r, D, tau2, p)
        share = probability.mean(axis=1, keepdims=True).clip(0.01, 0.99)
        tau2 = np.maximum((probability * (r**2 - D)).mean(axis=1, keepdims=True) / share, D.min())
        p = p if fixed_p else share
    # One start for each height, since many lead to the same peak.
    best = np.unique(-terms.sum(axis=1).round(1), return_index=True)[1][:5]
    return [Estimate(beta[k], tau2[k, 0], p[k, 0]) for k in best]


def _polish(sample: Areas, start: Estimate, fixed_p: float | None) -> Estimate:
    """Quasi-Newton steps in (β, log τ², logit p), with exact derivatives."""
    X, y, D = sample.design, sample.direct, sample.sampling_variance

    def unpack(point: FloatArray) -> Estimate:
        return Estimate(point[:-2], float(np.exp(point[-2])), fixed_p or float(expit(point[-1])))

    def downhill(point: FloatArray) -> tuple[float, FloatArray]:
        beta, tau2, p = unpack(point)
        r, V = y - X @ beta, tau2 + D
        terms, probability = weigh(r, D, tau2, p)
        slopes = [
            *X.T @ (r * (probability / V + (1 - probability) / D)),
            tau2 * probability @ (r**2 / V**2 - 1 / V) / 2,
            0.0 if fixed_p else np.sum(probability - p),
        ]
        return -terms.sum(), -np.array(slopes)

    point = np.append(start.beta, [np.log(start.tau2), np.log(start.p / (1 - start.p))])
    bounds = [(None, None)] * start.beta.size + [(point[-2] - 12, point[-2] + 12), (-18, 12)]
    options = {"ftol": 1e-15, "gtol": 1e-8}
    found = minimize(downhill, point, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return unpack(found.x)
