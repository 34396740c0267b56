import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import saelib


def simulate(rng, m, p, tau2, spread=0.3):
    x, se = rng.normal(size=m), np.exp(rng.normal(0, spread, m))
    theta = 1 + x + (rng.random(m) < p) * rng.normal(0, np.sqrt(tau2), m)
    return pd.DataFrame(
        {"id": range(m), "x": x, "y": rng.normal(theta, se), "se": se, "theta": theta}
    )


def fit(table, **options):
    return saelib.flexible_fay_herriot(
        "y ~ x", table, area="id", se="se", **({"seed": 1} | options)
    )


def enumerated(table, fixed_p):
    """The posterior by another road: every δ in turn, with β and p exact and τ² on a grid.

    Returns weights, and the normal law of θ under each, with the δ and τ² that gave it.
    """
    seen = table["y"].notna().to_numpy()
    x, y = np.c_[np.ones(len(table)), table["x"]], table["y"].fillna(0).to_numpy()
    d = np.where(seen, table["se"] ** 2, 1e14)
    logits = np.arange(-11, 12, 0.2)
    tau2 = d[seen].mean() * np.exp(logits)
    parts = []
    for delta in map(np.array, itertools.product([0, 1], repeat=len(table))):
        on, off = delta.sum(), (1 - delta).sum()
        prior = fixed_p**on * (1 - fixed_p) ** off if fixed_p else special.beta(1 + on, 1 + off)
        v = delta * tau2[:, None] + d
        c = np.linalg.inv(np.einsum("ia,ti,ib->tab", x, 1 / v, x))
        line = np.einsum("ia,tab,tb->ti", x, c, (y / v) @ x)
        likelihood = np.exp(-((y - line) ** 2 / v + np.log(v)).sum(1) / 2) * np.linalg.det(c) ** 0.5
        gamma = delta * tau2[:, None] / v
        variance = gamma * d + (1 - gamma) ** 2 * np.einsum("ia,tab,ib->ti", x, c, x)
        weight = prior * likelihood * stats.logistic.pdf(logits)
        parts.append((weight, line + gamma * (y - line), variance, delta + 0 * gamma, tau2))
    weight, *rest = map(np.concatenate, zip(*parts, strict=True))
    return weight / weight.sum(), *rest


@pytest.mark.filterwarnings("ignore:.*so heavy a tail")
@pytest.mark.parametrize("fixed_p", [None, 0.3, 1])
@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"draws": 8000}, 0.02),
        ({"method": "gibbs", "draws": 8000, "thin": 1, "burn_in": 200}, 0.06),
    ],
)
def test_both_methods_match_quadrature(fixed_p, options, error):
    table = simulate(np.random.default_rng(3), 9, 0.4, 16)
    table.loc[8, "y"] = np.nan
    found = fit(table, effect_probability=fixed_p, level=0.9, **options)
    ours = found.estimates
    weight, means, variances, delta, tau2 = enumerated(table, fixed_p)
    mean = weight @ means
    sd = np.sqrt(weight @ (variances + means**2) - mean**2)

    assert ("Gibbs" in found.model) == ("method" in options)
    assert (np.abs(ours["estimate"] - mean) < error * sd).all()
    assert_allclose(ours["se"][:8], sd[:8], rtol=error)
    assert_allclose(ours["effect_probability"], weight @ delta, atol=error / 2)
    for end, probability in [("lower", 0.05), ("upper", 0.95)]:
        below = weight @ stats.norm.cdf(ours[end], means, np.sqrt(variances))
        assert_allclose(below, probability, atol=0.012)
    if fixed_p != 1:
        median = found.parameters.at["area_variance", "estimate"]
        assert weight @ np.clip(np.log(median / tau2) / 0.2 + 0.5, 0, 1) == pytest.approx(
            0.5, abs=error / 2
        )
        assert np.isinf([found.parameters.at["area_variance", "se"], ours.at[8, "se"]]).all()
    if fixed_p is None:
        expected = weight @ (1 + delta.sum(axis=1)) / 11
        assert found.parameters.at["effect_probability", "estimate"] == pytest.approx(
            expected, abs=error / 2
        )


def test_the_default_agrees_with_gibbs_on_many_areas():
    table = simulate(np.random.default_rng(1), 600, 0.2, 10)
    fast, slow = fit(table), fit(table, method="gibbs", thin=1, burn_in=200)
    assert fast.diagnostics["effective_draws"] > 2000
    assert (
        (fast.estimates["estimate"] - slow.estimates["estimate"]).abs() < 0.1 * slow.estimates["se"]
    ).all()


def test_a_poor_proposal_hands_over_to_gibbs():
    table = simulate(np.random.default_rng(2), 40, 1, 1e5)
    found = fit(table, burn_in=200, thin=2)
    assert "Gibbs" in found.model
    assert found.diagnostics["max_r_hat"] < 1.05


def test_intervals_cover_under_the_prior():
    rng, hits = np.random.default_rng(7), []
    for seed in range(120):
        u = rng.random()
        table = simulate(rng, 20, rng.random(), u / (1 - u), spread=0)
        found = fit(table, level=0.8, seed=seed, burn_in=200, thin=2).estimates
        hits.append(table["theta"].between(found["lower"], found["upper"]).mean())
    assert abs(np.mean(hits) - 0.8) < 3 * stats.sem(hits)


@pytest.mark.filterwarnings("ignore:The area variance is estimated at zero")
@pytest.mark.parametrize("seed", range(12))
def test_eb_is_as_high_as_a_global_search(seed):
    rng = np.random.default_rng(seed)
    table = simulate(rng, 40, rng.random(), 10 ** rng.uniform(-1, 2), spread=0.6)
    x, y, se = (table[name].to_numpy()[:, None] for name in ("x", "y", "se"))

    def deviance(point):
        a, b, t, p = point
        r = y - a - b * x
        densities = p * stats.norm.pdf(r, 0, np.sqrt(np.exp(t) + se**2))
        return -np.log(densities + (1 - p) * stats.norm.pdf(r, 0, se) + 1e-300).sum(axis=0)

    best = optimize.differential_evolution(
        deviance,
        [(-9, 9), (-9, 9), (-8, 7), (0, 1)],
        rng=1,
        tol=1e-9,
        popsize=30,
        vectorized=True,
        updating="deferred",
        polish=False,
    )
    found = fit(table, method="eb", bootstrap=0)
    a, b, tau2, p = found.parameters["estimate"]
    assert deviance([a, b, np.log(tau2 + 1e-300), p]) == pytest.approx(
        -found.diagnostics["log_likelihood"]
    )
    assert found.diagnostics["log_likelihood"] > -best.fun - 1e-6


def test_eb_on_the_boundary_p_1_is_rs_maximum_likelihood(milk, from_r):
    options = {"area": "area", "se": "se", "method": "eb", "effect_probability": 1, "seed": 1}
    found = saelib.flexible_fay_herriot("spending ~ C(region)", milk, **options).estimates
    assert_allclose(found["estimate"], from_r["milk"]["ml"]["estimate"], rtol=1e-7)


def test_eb_with_no_effects_is_the_regression_and_warns():
    table = pd.DataFrame({"id": range(20), "x": np.arange(20.0), "se": 5.0})
    table["y"] = table["x"] + np.sin(table["x"])
    with pytest.warns(saelib.FitWarning, match="estimated at zero"):
        found = fit(table, method="eb", bootstrap=20)
    assert_allclose(
        found.estimates["estimate"], np.polyval(np.polyfit(table["x"], table["y"], 1), table["x"])
    )
    assert found.parameters["estimate"].tolist()[2:] == [0, 0]
    assert (found.estimates["se"] > 0).all()


@pytest.mark.filterwarnings("ignore:The area variance is estimated at zero")
def test_the_bootstrap_estimates_the_mse_at_the_fitted_values():
    rng = np.random.default_rng(4)
    table = simulate(rng, 60, 0.3, 12)
    found = fit(table, method="eb")
    (_, _, tau2, p), errors = found.parameters["estimate"], []
    for _ in range(200):
        theta = found.estimates["synthetic"] + (rng.random(60) < p) * rng.normal(0, tau2**0.5, 60)
        again = fit(table.assign(y=rng.normal(theta, table["se"])), method="eb", bootstrap=0)
        errors.append(np.mean((again.estimates["estimate"] - theta) ** 2))
    assert np.mean(found.estimates["se"] ** 2) == pytest.approx(np.mean(errors), rel=0.15)


def test_an_outliers_eb_error_is_about_its_direct_one():
    table = simulate(np.random.default_rng(0), 50, 0, 1, spread=0)
    table.loc[0, "y"] += 15
    assert fit(table, method="eb", bootstrap=50).estimates.at[0, "se"] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    "options",
    [{"effect_probability": 0}, {"effect_probability": 1.5}, {"bootstrap": 3}, {"thin": 0}],
)
def test_bad_options(towns, options):
    with pytest.raises(saelib.InputError, match=next(iter(options))):
        fit(towns, **options)
