import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import saelib
from saelib import InverseGamma

PRIORS = {"area_variance_prior": InverseGamma(3, 4), "node_variance_prior": InverseGamma(3, 8)}


def fit_towns(towns, **options):
    return saelib.nonlinear_fay_herriot("y ~ x + z", towns, area="id", se="se", **options)


def layer_of(table, nodes, seed, activation="sigmoid", hidden_weights="normal"):
    known = table.dropna()[["x", "z"]]
    inputs = ((table[["x", "z"]] - known.mean()) / known.std()).to_numpy()
    rng = np.random.default_rng(seed)
    shape = (nodes, 3)
    drawn = rng.normal(size=shape) if hidden_weights == "normal" else rng.uniform(-1, 1, shape)
    linear = np.column_stack([np.ones(len(table)), inputs]) @ drawn.T
    return special.expit(linear) if activation == "sigmoid" else linear.clip(0)


@pytest.mark.parametrize(
    ("activation", "hidden_weights", "transform"),
    [("sigmoid", "normal", None), ("relu", "uniform", None), ("sigmoid", "uniform", "log")],
)
def test_default_matches_dense_quadrature(towns, activation, hidden_weights, transform):
    table = towns.head(12).copy()
    table.loc[2, "y"] = np.nan
    layer = {"activation": activation, "hidden_weights": hidden_weights}
    scale = 0.01 if transform else 4
    priors = PRIORS | {"area_variance_prior": InverseGamma(6, scale)}
    fit = fit_towns(table, nodes=6, seed=3, center=False, transform=transform, **layer, **priors)

    g, seen = layer_of(table, 6, 3, **layer), table["y"].notna().to_numpy()
    y, d = table["y"][seen].to_numpy(), table["se"][seen].to_numpy() ** 2
    y, d = (np.log(y), d / y**2) if transform else (y, d)
    upper = np.log(fit.estimates["upper"]) if transform else fit.estimates["upper"]
    total = np.zeros((6, 12))
    for tau2 in scale * np.geomspace(0.01, 1000, 70):
        for kappa2 in np.geomspace(0.1, 1e5, 70):
            prior = kappa2 * g @ g.T + tau2 * np.eye(12)
            marginal = prior[np.ix_(seen, seen)] + np.diag(d)
            gain = np.linalg.solve(marginal, prior[seen]).T
            mean, variance = gain @ y, np.diag(prior - gain @ prior[seen])
            weight = np.exp(-y @ np.linalg.solve(marginal, y) / 2) / np.linalg.det(marginal) ** 0.5
            weight *= tau2**-6 * np.exp(-scale / tau2) * kappa2**-3 * np.exp(-8 / kappa2)
            moments = [mean, variance + mean**2]
            if transform:
                moments = [np.exp(mean + variance / 2), np.exp(2 * mean + 2 * variance)]
            below = special.ndtr((upper - mean) / np.sqrt(variance))
            total += weight * np.array(np.broadcast_arrays(1, *moments, below, tau2, kappa2))
    mean, square, below, tau2, kappa2 = total[1:] / total[0]
    assert_allclose(fit.estimates["estimate"], mean, rtol=1e-5)
    assert_allclose(fit.estimates["se"], np.sqrt(square - mean**2), rtol=1e-4)
    assert_allclose(below, 0.975, atol=1e-5)
    assert_allclose(fit.parameters["estimate"], [tau2[0], kappa2[0]], rtol=1e-3)


@pytest.mark.parametrize("options", [{"transform": "log"}, {"center": False, **PRIORS}])
def test_gibbs_reaches_the_same_posterior(towns, options):
    towns.loc[3, "y"] = np.nan
    exact = fit_towns(towns, nodes=10, seed=1, **options)
    sampled = fit_towns(towns, nodes=10, seed=1, method="gibbs", draws=15_000, **options)
    for name in ("estimates", "parameters"):
        ours, theirs = getattr(exact, name), getattr(sampled, name)
        assert ((ours["estimate"] - theirs["estimate"]).abs() < 0.08 * ours["se"]).all()
        assert ((ours["lower"] - theirs["lower"]).abs() < 0.15 * ours["se"]).all()
    assert_allclose(sampled.estimates["se"], exact.estimates["se"], rtol=0.05)


def test_intervals_cover_under_the_prior(towns):
    rng, hits = np.random.default_rng(4), []
    table = towns.head(20)
    for seed in range(100):
        tau2, kappa2 = (prior.scale / rng.gamma(prior.shape) for prior in PRIORS.values())
        trend = layer_of(table, 8, seed) @ rng.normal(0, np.sqrt(kappa2), 8)
        theta = rng.normal(trend, np.sqrt(tau2))
        noisy = table.assign(y=rng.normal(theta, table["se"]))
        found = fit_towns(noisy, nodes=8, seed=seed, center=False, level=0.8, **PRIORS).estimates
        hits.append(((found["lower"] < theta) & (theta < found["upper"])).mean())
    assert abs(np.mean(hits) - 0.8) < 3 * stats.sem(hits)


def test_defaults_beat_the_line_on_a_curve_and_lose_little_on_a_line():
    rng = np.random.default_rng(6)
    x, z = rng.uniform(-2, 2, (2, 400))
    for trend, most in [(np.sin(2 * x) + x * z, 0.5), (x + z, 1.25)]:
        theta = rng.normal(trend, 0.4)
        table = pd.DataFrame({"id": range(400), "x": x, "z": z, "y": rng.normal(theta), "se": 1})
        fits = fit_towns(table, seed=1), saelib.fay_herriot("y ~ x + z", table, area="id", se="se")
        network, line = (np.mean((fit.estimates["estimate"] - theta) ** 2) for fit in fits)
        assert network < most * line


def test_the_seed_decides_the_layer(towns):
    first, again, other = (fit_towns(towns, nodes=5, seed=s).estimates for s in (1, 1, 2))
    assert first.equals(again)
    assert not np.allclose(first["estimate"], other["estimate"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nodes": 0}, "nodes must be"),
        ({"nodes": 2.5}, "nodes must be"),
        ({"activation": "tanh"}, "'sigmoid', 'relu'"),
        ({"node_variance_prior": (20, 8)}, "InverseGamma"),
        ({"node_variance_prior": InverseGamma(1, -1)}, "scale of node_variance_prior"),
    ],
)
def test_bad_options(towns, options, message):
    with pytest.raises(saelib.InputError, match=message):
        fit_towns(towns, **options)


def test_covariates_must_exist_and_vary(towns):
    with pytest.raises(saelib.InputError, match="'z' is constant"):
        fit_towns(towns.assign(z=0.1))
    with pytest.raises(saelib.InputError, match="needs a covariate"):
        saelib.nonlinear_fay_herriot("y ~ 1", towns, area="id", se="se")
