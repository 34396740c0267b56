"""``diagnostics["log_likelihood"]`` against the dense normal density at the reported estimates."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import saelib


@pytest.mark.filterwarnings("ignore:A variance or the correlation is estimated at the edge")
@pytest.mark.parametrize("unsampled", [[], [3, 20, 48]])
@pytest.mark.parametrize("method", ["reml", "ml"])
def test_spatial_fay_herriot(method, unsampled):
    rng = np.random.default_rng(0)
    row, column = np.divmod(np.arange(49), 7)
    W = 1.0 * (np.abs(row - row[:, None]) + np.abs(column - column[:, None]) == 1)
    x, se = rng.normal(size=49), rng.uniform(0.3, 1, 49)
    y = 50 + x + np.sin(row) + np.cos(column / 2) + rng.normal(0, np.hypot(0.7, se))
    y[unsampled] = np.nan
    table = pd.DataFrame({"id": range(49), "x": x, "y": y, "se": se})
    neighbors = {i: np.flatnonzero(W[i]).tolist() for i in range(49)}
    fit = saelib.fay_herriot("y ~ x", table, area="id", se="se", method=method, neighbors=neighbors)

    intercept, slope, tau2, scale, rho = fit.parameters["estimate"]
    covariance = scale * np.linalg.inv(np.diag(W.sum(axis=1)) - rho * W) + np.diag(tau2 + se**2)
    seen = ~np.isnan(y)
    law = stats.multivariate_normal(intercept + slope * x[seen], covariance[np.ix_(seen, seen)])
    assert fit.diagnostics["log_likelihood"] == pytest.approx(law.logpdf(y[seen]), abs=1e-8)


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_nested_error(method):
    rng = np.random.default_rng(0)
    area, x = np.repeat(np.arange(8), [1, 2, 3, 4, 5, 6, 7, 8]), rng.normal(size=36)
    y = 10 + x + rng.normal(0, 3, 8)[area] + rng.normal(0, 2, 36)
    sample = pd.DataFrame({"id": area, "x": x, "y": y, "weight": 20.0})
    population = pd.DataFrame({"id": range(9), "x": 0.0, "count": 100})
    arguments = {"area": "id", "population": population, "method": method}
    fit = saelib.nested_error("y ~ x", sample, **arguments)

    intercept, slope, tau2, sigma2 = fit.parameters["estimate"]
    covariance = tau2 * (area == area[:, None]) + sigma2 * np.eye(36)
    dense = stats.multivariate_normal.logpdf(y, intercept + slope * x, covariance)
    assert fit.diagnostics["log_likelihood"] == pytest.approx(dense, abs=1e-8)
    assert not saelib.nested_error("y ~ x", sample, weights="weight", **arguments).diagnostics
