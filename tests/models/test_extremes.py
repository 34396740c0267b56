"""Every area-level fit, with standard errors from 1e-4 to 1e4 times the area effects' SD.

As the errors vanish, each area keeps its direct estimate and its standard error. As they swamp the
effects, the fit is that of data with no effects, which scales with the errors.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, special

import saelib
from saelib.inference.hidden_layer import hidden_layer
from saelib.inference.priors import FLAT, InverseGamma, log_prior
from saelib.inference.regression import Areas, regress
from saelib.models.fay_herriot import collapsed, spatial

SIDE = 6
AREAS = SIDE**2
ROW, COLUMN = np.divmod(np.arange(AREAS), SIDE)
ADJACENCY = 1.0 * (np.abs(ROW - ROW[:, None]) + np.abs(COLUMN - COLUMN[:, None]) == 1)
NEIGHBORS = {i: np.flatnonzero(ADJACENCY[i]).tolist() for i in range(AREAS)}
SHORT = {"draws": 400, "burn_in": 100}

linear, nonlinear = saelib.fay_herriot, saelib.nonlinear_fay_herriot
WITH_LOG = {
    "reml": partial(linear, method="reml"),
    "ml": partial(linear, method="ml"),
    "moment": partial(linear, method="moment"),
    "bayes": partial(linear, method="bayes"),
    "gibbs": partial(linear, method="gibbs", **SHORT),
    "spatial reml": partial(linear, method="reml", neighbors=NEIGHBORS),
    "spatial ml": partial(linear, method="ml", neighbors=NEIGHBORS),
    "spatial bayes": partial(linear, method="bayes", neighbors=NEIGHBORS),
    "nonlinear": nonlinear,
    "nonlinear relu": partial(nonlinear, activation="relu"),
    "nonlinear gibbs": partial(nonlinear, method="gibbs", nodes=20, **SHORT),
    "nonlinear spatial": partial(nonlinear, nodes=20, neighbors=NEIGHBORS),
}
MODELS = WITH_LOG | {
    "flexible": partial(saelib.flexible_fay_herriot, thin=1, **SHORT),
    "flexible gibbs": partial(saelib.flexible_fay_herriot, method="gibbs", thin=1, **SHORT),
    "flexible eb": partial(saelib.flexible_fay_herriot, method="eb", bootstrap=10),
    "flexible p = 1": partial(saelib.flexible_fay_herriot, effect_probability=1),
}
# Four standard errors of a mean of 800 independent draws, which is more than that of their SD.
MONTE_CARLO = 4 / np.sqrt(800)


def survey(se, areas=AREAS, seed=0, area_sd=1.0):
    x, effect, error = np.random.default_rng(seed).normal(size=(3, areas))
    theta = x + area_sd * effect
    columns = {"id": range(areas), "x": x, "theta": theta, "y": theta + se * error, "se": se}
    return pd.DataFrame(columns)


def fitted(model, table, **options):
    """The fit, with its warnings left in its notes."""
    with warnings.catch_warnings(action="ignore", category=saelib.FitWarning):
        return MODELS[model]("y ~ x", table, area="id", se="se", seed=1, **options)


def assert_direct(estimates, direct, se, tolerance):
    assert np.abs((estimates["estimate"] - direct) / se).max() < tolerance
    assert np.abs(estimates["se"] / se - 1).max() < tolerance


@pytest.mark.parametrize("se", [1e-4, 1e-2])
@pytest.mark.parametrize("model", [name for name in MODELS if "flexible" not in name])
def test_precise_areas_keep_their_direct_estimates(model, se):
    """The shift is about se times the residual over τ², in units of se."""
    table = survey(se)
    try:
        fit = fitted(model, table)
    except saelib.InputError as error:
        assert model == "nonlinear gibbs" and "another method" in str(error)
        return
    assert_direct(fit.estimates, table["y"], se, 10 * se + MONTE_CARLO * ("gibbs" in model))


@pytest.mark.parametrize("se", [1e-4, 1e-2])
@pytest.mark.parametrize("model", [name for name in MODELS if "flexible" in name])
def test_precise_areas_under_the_flexible_model(model, se):
    """An area with an effect keeps its direct estimate. One with none lies on the line."""
    table = survey(se)
    estimates = fitted(model, table).estimates
    if se * AREAS < 0.01:  # so that hardly any area is within its error of a line by chance
        own = estimates["effect_probability"] > 0.999
        assert own.mean() > 0.5
        assert_direct(estimates[own], table["y"][own], se, MONTE_CARLO)
    assert np.abs(estimates["estimate"] - table["y"]).max() < 3 * se
    # Were every area on the line, its error at the best place would still be se / √m.
    assert estimates["se"].between(se / np.sqrt(AREAS), 2 * se).all()


@pytest.mark.parametrize("seed", range(3))
def test_empirical_bayes_gives_an_area_on_the_line_the_error_of_least_squares(seed):
    table = survey(1e-4, seed=seed)
    estimates = fitted("flexible eb", table).estimates
    on_line = estimates["effect_probability"] < 0.5
    X = np.column_stack([np.ones(on_line.sum()), table["x"][on_line]])
    leverage = np.diag(X @ np.linalg.pinv(X))
    assert on_line.sum() >= 2
    assert np.all(estimates["se"][on_line] > 1e-4 * np.sqrt(leverage / 2))


@pytest.mark.parametrize("se", [0.1, 10])
@pytest.mark.parametrize("model", MODELS)
def test_between_the_limits_the_errors_are_of_the_size_reported(model, se):
    table = survey(se)
    estimates = fitted(model, table).estimates
    errors = (estimates["estimate"] - table["theta"]) / estimates["se"]
    assert np.abs(errors).max() < 4.5
    assert estimates["se"].max() < 2 * se


@pytest.mark.parametrize("model", [name for name in MODELS if "eb" not in name])
def test_noisy_data_fit_as_pure_noise_does(model):
    noise = survey(1.0, area_sd=0.0)
    noise["y"] -= noise["theta"]
    expected = fitted(model, noise).estimates
    estimates = fitted(model, survey(1e4)).estimates
    # A sampler's two runs may part ways, and its draws are worth less than independent ones.
    is_random = "gibbs" in model or model == "flexible"
    tolerance = 3 * MONTE_CARLO if is_random else 0.01
    assert_direct(estimates / 1e4, expected["estimate"], expected["se"], tolerance)


@pytest.mark.parametrize("se", [1e-4, 1e-2, 1, 1e2, 1e4])
@pytest.mark.parametrize("method", ["reml", "ml", "moment"])
def test_the_eblup_with_equal_errors_is_its_closed_form(method, se):
    table = survey(se)
    line = np.polyval(np.polyfit(table["x"], table["y"], 1), table["x"])
    residual = table["y"] - line
    total_variance = residual @ residual / (AREAS if method == "ml" else AREAS - 2)
    gamma = max(1 - se**2 / total_variance, 0)
    estimate = fitted(method, table).estimates["estimate"]
    assert np.abs(estimate - line - gamma * residual).max() < 1e-6 * se


@pytest.mark.parametrize("se", [1e2, 1e4])
def test_empirical_bayes_with_every_effect_is_maximum_likelihood_on_noisy_data(se):
    table = survey(se)
    expected = fitted("ml", table).estimates["estimate"]
    estimates = fitted("flexible eb", table, effect_probability=1).estimates
    assert np.abs(estimates["estimate"] - expected).max() < 1e-6 * se
    assert fitted("flexible eb", table).estimates["se"].between(se / AREAS, 2 * se).all()


@pytest.mark.parametrize("seed", range(10))
def test_a_steep_fall_of_the_area_variance_is_no_heavy_tail(seed):
    fit = fitted("nonlinear", survey(100, areas=300, seed=seed))
    assert fit.estimates["se"].max() < 100
    assert not fit.notes


@pytest.mark.parametrize("model", [name for name in WITH_LOG if name != "nonlinear gibbs"])
def test_precise_areas_keep_their_direct_estimates_on_the_log_scale(model):
    table = survey(1e-4)
    table["y"] = np.exp(table["y"])
    table["se"] *= table["y"]
    estimates = fitted(model, table, transform="log").estimates
    assert_direct(estimates, table["y"], table["se"], 0.01 + MONTE_CARLO * ("gibbs" in model))


@pytest.mark.parametrize(
    ("model", "relative_se"), [("reml", 30), ("gibbs", 30), *[(name, 1e4) for name in WITH_LOG]]
)
def test_noisy_data_on_the_log_scale_get_a_message(model, relative_se):
    table = survey(1.0)
    table["y"] = np.exp(table["y"])
    table["se"] = relative_se * table["y"]
    try:
        message = " ".join(fitted(model, table, transform="log").notes)
    except saelib.InputError as error:
        message = str(error)
    assert "many times the direct estimate" in message


def network(table):
    layer = hidden_layer(
        table[["x"]].to_numpy(), 100, np.random.default_rng(1), "sigmoid", "normal"
    )
    return Areas(layer, table["y"].to_numpy(), table["se"].to_numpy() ** 2)


@pytest.mark.parametrize("se", [1e-4, 0.03])
def test_the_network_on_a_precise_curve_against_quadrature(se):
    """With no area effects the layer must follow the curve, which takes a large κ²."""
    table = survey(se, area_sd=0.0)
    table["y"] += np.sin(3 * table["x"])
    areas, node_prior = network(table), InverseGamma(1.0, 0.01)
    grids = collapsed.ridge_posterior(areas, FLAT, node_prior).grids

    t = 2 * np.log(se) + np.arange(-18, 10, 0.5)
    k = np.arange(0, 24, 0.5)
    by_qr = [[regress(areas, np.exp(a), np.exp(b)).log_marginal for b in k] for a in t]
    log_density = by_qr + log_prior(FLAT, t)[:, None] + log_prior(node_prior, k) - 100 * k / 2
    weights = special.softmax(log_density)
    expected = {"area_variance": weights.sum(axis=1) @ t, "node_variance": weights.sum(axis=0) @ k}
    for name, grid in grids.items():
        assert grid.weights @ grid.nodes == pytest.approx(expected[name], abs=0.01)


@pytest.mark.parametrize("log_variance", [0, -10, -20])
def test_the_spatial_network_on_a_precise_curve_against_quadrature(log_variance):
    table = survey(1e-4, area_sd=0.0)
    table["y"] += np.sin(3 * table["x"])
    areas, node_prior = network(table), InverseGamma(1.0, 0.01)
    model = spatial.Model(areas, spatial.Map(sparse.csr_array(ADJACENCY)), node_prior)
    point = np.array([log_variance, 0.0, 1.0])

    tau2, scale, rho = model.variances(point)
    covariance = scale * np.linalg.inv(np.diag(ADJACENCY.sum(axis=1)) - rho * ADJACENCY)
    root = np.linalg.cholesky(covariance + np.diag(tau2 + areas.sampling_variance))
    design, direct = np.linalg.solve(root, areas.design), np.linalg.solve(root, areas.direct)
    white = Areas(design, direct, np.ones(AREAS))
    k = np.arange(-12, 30, 0.25)
    by_qr = [regress(white, 0.0, np.exp(b)).log_marginal for b in k]
    log_density = by_qr + log_prior(node_prior, k) - 100 * k / 2
    expected = special.logsumexp(log_density) + np.log(0.25) - np.log(root.diagonal()).sum()
    assert spatial.Conditional(model, point).log_likelihood == pytest.approx(expected, abs=0.01)


def rates(size):
    """At a rate of a half, the log-odds have a standard error of 2 / √size."""
    table = survey(1.0)
    rate = special.expit(table["theta"])
    trials = int(np.ceil(size))
    return table.assign(y=np.random.default_rng(1).binomial(trials, rate) / trials, size=size)


@pytest.mark.parametrize(
    ("size", "options"),
    [(4e4, {}), (4e8, {}), (4e8, {"neighbors": NEIGHBORS}), (4e8, {"method": "gibbs"})],
)
def test_large_effective_sizes_keep_their_direct_rates(size, options):
    table = rates(size)
    with warnings.catch_warnings(action="ignore", category=saelib.FitWarning):
        fit = saelib.effective_binomial(
            "y ~ x", table, area="id", size="size", draws=800, burn_in=100, seed=1, **options
        )
    se = np.sqrt(table["y"] * (1 - table["y"]) / size)
    assert_direct(fit.estimates, table["y"], se, MONTE_CARLO + 20 / np.sqrt(size))


@pytest.mark.parametrize("size", [4e-2, 4e-8])
def test_effective_sizes_below_one_are_refused(size):
    with pytest.raises(saelib.InputError, match="mostly below one"):
        saelib.effective_binomial("y ~ x", rates(size), area="id", size="size")
