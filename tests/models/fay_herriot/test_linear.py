import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import saelib
from saelib import InverseGamma

MILK = "spending ~ C(region)"


def fit_milk(milk, **options):
    return saelib.fay_herriot(MILK, milk, area="area", se="se", **options)


@pytest.mark.parametrize("method", ["reml", "ml", "moment"])
def test_eblup_matches_r(milk, from_r, method):
    fit, expected = fit_milk(milk, method=method), from_r["milk"][method]
    assert_allclose(fit.estimates["estimate"], expected["estimate"], rtol=1e-7)
    assert_allclose(fit.estimates["se"] ** 2, expected["mse"], rtol=1e-7)
    assert_allclose(
        fit.parameters["estimate"], [*expected["beta"], expected["area_variance"]], rtol=1e-7
    )


def test_variance_and_se_are_the_same_input(milk):
    table = milk.assign(d=milk["se"] ** 2)
    fit = saelib.fay_herriot(MILK, table, area="area", variance="d")
    pd.testing.assert_frame_equal(fit.estimates, fit_milk(milk).estimates)


def test_the_higher_of_two_likelihood_peaks_is_found():
    # Precise areas lie on the mean, which makes zero a local peak; noisy ones are far from it.
    y = np.r_[np.zeros(4), 30 * np.tile([1.0, -1.0], 10)]
    se = np.r_[np.full(4, 0.1), np.full(20, 5.0)]
    table = pd.DataFrame({"id": range(24), "y": y, "se": se})
    grid = np.linspace(0, 2000, 200_001)
    likelihood = stats.norm.logpdf(y, 0, np.sqrt(grid[:, None] + se**2)).sum(axis=1)
    assert likelihood[0] > likelihood[1]
    fit = saelib.fay_herriot("y ~ 1", table, area="id", se="se", method="ml")
    assert fit.parameters.at["area_variance", "estimate"] == pytest.approx(
        grid[likelihood.argmax()], abs=0.01
    )


@pytest.mark.parametrize("method", ["reml", "ml", "moment"])
def test_zero_area_variance_gives_the_regression_and_a_valid_mse(method):
    se = np.r_[0.01, np.full(11, 5.0)]
    table = pd.DataFrame({"id": range(12), "y": 3 + 1e-3 * np.sin(np.arange(12)), "se": se})
    with pytest.warns(saelib.FitWarning, match="estimated at zero"):
        fit = saelib.fay_herriot("y ~ 1", table, area="id", se="se", method=method)
    assert_allclose(fit.estimates["estimate"], np.average(table["y"], weights=se**-2))
    assert (fit.estimates["se"] ** 2 >= 1 / np.sum(se**-2)).all()


def test_an_unsampled_area_gets_the_regression_and_its_prediction_error(milk):
    milk.loc[0, "spending"] = np.nan
    fit = fit_milk(milk)
    tau2 = fit.parameters.at["area_variance", "estimate"]
    peers = milk[milk["region"] == 1].dropna()
    weights = 1 / (tau2 + peers["se"] ** 2)
    row = fit.estimates.loc[1]
    assert row["estimate"] == pytest.approx(np.average(peers["spending"], weights=weights))
    assert row["se"] ** 2 == pytest.approx(tau2 + 1 / weights.sum())


def dense_moments(table, tau2, prior_variance):
    """Likelihood, mean and variance of θ at one τ², by conditioning one big normal."""
    x = pd.get_dummies(table["region"], drop_first=True).assign(one=1).to_numpy(dtype=float)
    seen = table["spending"].notna().to_numpy()
    prior = prior_variance * x @ x.T + tau2 * np.eye(len(table))
    marginal = prior[np.ix_(seen, seen)] + np.diag(table["se"][seen] ** 2)
    gain = np.linalg.solve(marginal, prior[seen]).T
    y = table["spending"][seen].to_numpy()
    likelihood = stats.multivariate_normal.pdf(y, cov=marginal)
    return likelihood, gain @ y, np.diag(prior - gain @ prior[seen])


@pytest.mark.parametrize(
    ("options", "density", "prior_variance"),
    [
        ({}, lambda tau2: 1.0, 1e5),
        (
            {"area_variance_prior": InverseGamma(2, 0.05), "coefficient_variance": 0.1},
            stats.invgamma(2, scale=0.05).pdf,
            0.1,
        ),
    ],
)
def test_bayes_matches_quadrature(milk, options, density, prior_variance):
    milk.loc[3, "spending"] = np.nan
    fit = fit_milk(milk, method="bayes", level=0.9, **options)
    lower, upper = fit.estimates[["lower", "upper"]].to_numpy().T
    top = fit.parameters.at["area_variance", "upper"]

    def integrand(tau2):
        likelihood, mean, variance = dense_moments(milk, tau2, prior_variance)
        below = [stats.norm.cdf(end, mean, np.sqrt(variance)) for end in (lower, upper)]
        rows = [np.ones(43), mean, variance + mean**2, *below, np.full(43, tau2)]
        return likelihood * density(tau2) * np.array([*rows, np.full(43, tau2 < top)])

    total, *moments = integrate.quad_vec(integrand, 0, 1, epsrel=1e-6, points=[0.01, top])[0]
    mean, square, below_lower, below_upper, tau2, below_top = moments / total
    assert_allclose(fit.estimates["estimate"], mean, rtol=1e-5)
    assert_allclose(fit.estimates["se"], np.sqrt(square - mean**2), rtol=1e-4)
    assert_allclose([below_lower, below_upper], [[0.05] * 43, [0.95] * 43], atol=5e-5)
    assert_allclose(fit.parameters.at["area_variance", "estimate"], tau2, rtol=1e-4)
    assert_allclose(below_top, 0.95, atol=1e-3)


@pytest.mark.parametrize("transform", [None, "log"])
def test_gibbs_reaches_the_same_posterior(milk, transform):
    milk.loc[3, "spending"] = np.nan
    exact = fit_milk(milk, method="bayes", transform=transform)
    sampled = fit_milk(milk, method="gibbs", transform=transform, draws=10_000, seed=1)
    for name in ("estimates", "parameters"):
        ours, theirs = getattr(exact, name), getattr(sampled, name)
        assert ((ours["estimate"] - theirs["estimate"]).abs() < 0.08 * ours["se"]).all()
        assert ((ours["upper"] - theirs["upper"]).abs() < 0.25 * ours["se"]).all()
        assert_allclose(theirs["se"], ours["se"], rtol=0.06)
    for name in ("synthetic", "shrinkage"):
        assert_allclose(sampled.estimates[name], exact.estimates[name], atol=0.03)


def test_the_log_eblup_is_close_to_the_exact_posterior_given_many_areas(milk):
    milk = pd.concat([milk] * 10).assign(area=range(430))
    exact = fit_milk(milk, method="bayes", transform="log").estimates
    approximate = fit_milk(milk, transform="log").estimates
    assert ((exact["estimate"] - approximate["estimate"]).abs() < 0.05 * exact["se"]).all()
    assert_allclose(approximate["se"], exact["se"], rtol=0.1)
    assert approximate["se"].mean() == pytest.approx(exact["se"].mean(), rel=0.01)


def test_intervals_cover_under_the_prior():
    rng, prior, hits = np.random.default_rng(2), InverseGamma(3, 2), []
    for _ in range(150):
        x, se = rng.normal(size=12), rng.uniform(0.5, 2, 12)
        beta, tau2 = rng.normal(size=2), prior.scale / rng.gamma(prior.shape)
        theta = rng.normal(beta[0] + beta[1] * x, np.sqrt(tau2))
        table = pd.DataFrame({"id": range(12), "x": x, "y": rng.normal(theta, se), "se": se})
        options = {"area_variance_prior": prior, "coefficient_variance": 1, "level": 0.8}
        found = saelib.fay_herriot("y ~ x", table, area="id", se="se", method="bayes", **options)
        hits.append(found.estimates.eval("lower < @theta < upper").mean())
    assert abs(np.mean(hits) - 0.8) < 3 * stats.sem(hits)


def test_a_posterior_without_a_variance_is_reported_as_such():
    table = pd.DataFrame({"id": range(6), "y": [1, 4, 2, 6, 3, np.nan], "se": 1.0})
    with pytest.warns(saelib.FitWarning, match="heavy a tail"):
        fit = saelib.fay_herriot("y ~ 1", table, area="id", se="se", method="bayes")
    assert np.isinf(fit.estimates["se"]).tolist() == [False] * 5 + [True]
    assert fit.estimates.at[5, "estimate"] == pytest.approx(3.2)
    assert np.isinf(fit.parameters.at["area_variance", "se"])


def test_a_sampler_that_has_not_mixed_says_so(towns):
    towns.loc[0, "se"] = 1e-4
    with pytest.warns(saelib.FitWarning, match="not converged for 'Intercept'"):
        fit = saelib.fay_herriot("y ~ 1", towns, area="id", se="se", method="gibbs", seed=1)
    assert fit.diagnostics["max_r_hat"] > 1.1
    assert "not converged" in repr(fit)


def test_a_proper_prior_admits_collinear_columns(towns):
    options = {"area": "id", "se": "se", "method": "bayes", "coefficient_variance": 4.0}
    twice = saelib.fay_herriot("y ~ x + twin", towns.assign(twin=towns["x"]), **options)
    once = saelib.fay_herriot("y ~ x", towns.assign(x=np.sqrt(2) * towns["x"]), **options)
    pd.testing.assert_frame_equal(twice.estimates, once.estimates)


def test_a_prior_is_not_ignored_in_silence(milk):
    with pytest.raises(saelib.InputError, match="uses no prior"):
        fit_milk(milk, coefficient_variance=10)
