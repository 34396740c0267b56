"""Empirical Bayes for the flexible Fay-Herriot model: the likelihood's maximum, and a bootstrap."""

import numpy as np

from saelib._types import FloatArray
from saelib.inference.regression import Areas, regress
from saelib.models.fay_herriot.eblup import estimate_area_variance
from saelib.models.flexible.likelihood import (
    Estimate,
    Standard,
    expected_precision,
    log_likelihood,
    predict,
)
from saelib.models.flexible.peaks import inner_peaks

_TIE = 1e-7  # in log-likelihood: a boundary is preferred to an inner point no better than this


def maximise(areas: Areas, fixed_p: float | None = None) -> Estimate:
    """The best of the two boundaries, which are solved exactly, and of every peak on a scan."""
    standard = Standard(areas)
    sample = standard.sample

    no_effects = Estimate(regress(sample, 0.0).beta, tau2=0.0, p=fixed_p or 0.0)
    candidates = [no_effects]
    if fixed_p in (None, 1):
        tau2 = estimate_area_variance(sample, "ml")
        fay_herriot = Estimate(regress(sample, tau2).beta, tau2, p=1.0)
        candidates.append(fay_herriot)
    if fixed_p != 1:
        candidates += inner_peaks(sample, fixed_p)

    heights = np.array([log_likelihood(sample, *candidate) for candidate in candidates])
    first_of_the_highest = np.argmax(heights > heights.max() - _TIE)
    best = candidates[first_of_the_highest]
    beta, area_variance = standard.restore(best.beta, best.tau2)
    return Estimate(beta, float(area_variance), best.p)


def bootstrap(
    areas: Areas, fitted: Estimate, fixed_p: float | None, count: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Each area's MSE, and the estimates (β, τ², p), over surveys simulated from the fit.

    The MSE is the best predictor's variance plus the cost of estimating the parameters. The first
    is taken at the area's own data, since an outlier is much less certain than the average area.
    The second is the squared gap between the two predictors, where the true parameters are known.
    """
    sample = areas.sampled()
    line = sample.design @ fitted.beta
    squared_gaps = np.zeros(areas.direct.size)
    refits = []
    for _ in range(count):
        has_effect = rng.random(line.size) < fitted.p
        variance = has_effect * fitted.tau2 + sample.sampling_variance
        y = np.zeros(areas.direct.size)
        y[areas.observed] = rng.normal(line, np.sqrt(variance))
        survey = Areas(areas.design, y, areas.sampling_variance)

        refit = maximise(survey, fixed_p)
        gap = predict(survey, *refit).estimate - predict(survey, *fitted).estimate
        squared_gaps += gap**2
        refits.append([*refit.beta, refit.tau2, refit.p])
    mse = predict(areas, *fitted).variance + squared_gaps / count
    return mse, np.array(refits)


def least_mse(areas: Areas, fitted: Estimate) -> FloatArray:
    """g₁ + g₂ at each area's own data: the best predictor's variance, and the line's error.

    A precise area that lies on the line is predicted by the line alone, and bears all of its error.
    The bootstrap misses that, because in most simulated surveys the area has an effect.
    """
    best = predict(areas, *fitted)
    sample = areas.sampled()
    probability = best.probability[areas.observed]
    precision = expected_precision(probability, sample.sampling_variance, fitted.tau2)
    line = regress(Areas(sample.design, sample.direct, 1 / precision), 0.0)
    return best.variance + (1 - best.shrinkage) ** 2 * line.variance_at(areas.design)
