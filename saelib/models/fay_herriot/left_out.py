"""Each direct estimate as forecast from all the others, without refitting."""

import numpy as np
from scipy.special import logsumexp

from saelib._types import FloatArray
from saelib.inference.regression import Areas


def forecast(
    areas: Areas, line: FloatArray, line_variance: FloatArray, tau2: FloatArray, weights: FloatArray
) -> FloatArray:
    """The forecast's mean and variance, and its log density at y, one row an area.

    Columns of ``line`` are components of a mixture. In each, taking y's own precision 1/V back out
    of the line's divides the residual and V by 1 − leverage. Then y is taken out of the weights.
    """
    total = tau2 + np.where(areas.observed, areas.sampling_variance, np.nan)[:, None]
    kept = 1 - line_variance / total
    kept = np.where(kept > 1e-9, kept, np.nan)  # nothing else bears on an area with its own column
    residual, variance = (areas.direct[:, None] - line) / kept, total / kept
    log_weights = (
        np.log(np.maximum(weights, 1e-300))
        + (residual**2 / variance + np.log(2 * np.pi * variance)) / 2
    )
    log_density = -logsumexp(log_weights, axis=1)
    shares = np.exp(log_weights + log_density[:, None])
    miss = (shares * residual).sum(axis=1)
    spread = (shares * (variance + (residual - miss[:, None]) ** 2)).sum(axis=1)
    return np.column_stack([areas.direct - miss, spread, log_density])
