"""The three logistic models against Stan, and against an independent sampler."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import saelib
from saelib.inference import batches
from saelib.models.logistic import sampling

SAMPLERS = ["importance", "Hamiltonian", "Gibbs"]


def choose(sampler, monkeypatch):
    if sampler == "Hamiltonian":
        monkeypatch.setattr(sampling, "importance_sample", lambda *_: None)
    return {"method": "gibbs" if sampler == "Gibbs" else "bayes", "burn_in": 100, "seed": 1}


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("model", ["pseudo_likelihood", "sample_likelihood"])
def test_models_1_and_3_match_stan(reference, monkeypatch, model, sampler):
    fit = getattr(saelib, model)(
        "poor ~ age + sex",
        saelib.datasets.small_survey(),
        area="area",
        weights="weight",
        population=reference("survey-population"),
        **choose(sampler, monkeypatch),
    )
    name = f"survey-{model.replace('_', '-')}"
    areas, parameters = (
        reference(f"{name}-areas").set_index("area"),
        reference(f"{name}-parameters"),
    )
    assert sampler in fit.model
    assert fit.estimates.index.equals(areas.index)
    assert fit.diagnostics["min_area_draws"] > 1000
    assert ((fit.estimates["estimate"] - areas["estimate"]).abs() < 0.1 * areas["se"]).all()
    assert_allclose(fit.estimates["se"], areas["se"], rtol=0.1)
    gaps = fit.parameters["estimate"].to_numpy() - parameters["mean"]
    assert (gaps.abs() < 0.12 * parameters["sd"]).all()
    assert_allclose(fit.parameters["se"], parameters["sd"], rtol=0.1)


@pytest.fixture(scope="module")
def small_case():
    """Model 2 with the exact process, by weighting draws from the prior by their likelihood."""
    rng, n, size = np.random.default_rng(0), 300_000, 1000
    area, w = np.arange(36) % 3, rng.choice(np.geomspace(1, 4, 12), 36)
    y = rng.random(36) < special.expit(1 - 0.8 * w + np.array([1, 0, -0.5])[area])
    points, which = np.unique(w, return_inverse=True)
    links = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    height, length, precision, sd = 0.7 * np.abs(rng.standard_cauchy((4, n, 1, 1)))
    kernel = np.exp(-(np.subtract.outer(points, points) ** 2) / (2 * length**2))
    curve = height * np.linalg.cholesky(kernel + 1e-9 * np.eye(points.size))
    car = np.linalg.inv(precision * (np.diag([1, 2, 1]) - rng.uniform(-1, 1, (n, 1, 1)) * links))
    f, effects = (
        (root @ rng.normal(size=(n, root.shape[1], 1)))[..., 0]
        for root in (curve, np.linalg.cholesky(car + sd**2 * np.eye(3)))
    )
    eta = rng.normal(size=(n, 1)) + f[:, which] + effects[:, area]
    weights = special.softmax(special.log_expit(np.where(y, eta, -eta)).sum(axis=1))
    kept = rng.choice(n, 20_000, p=weights)
    rates = []
    for i in range(3):  # person by person, which the Dirichlet's aggregation property allows
        shares = w[area == i] * rng.exponential(size=(kept.size, 12))
        others = np.maximum(size * shares / shares.sum(axis=1, keepdims=True) - 1, 0).round()
        drawn = rng.binomial(others.astype(int), special.expit(eta[kept][:, area == i]))
        rates.append((drawn.sum(axis=1) + y[area == i].sum()) / (others.sum(axis=1) + 12))
    assert 1 / np.sum(weights**2) > 2000
    # The last two have no posterior mean, so a fit reports their medians.
    centres = [height[kept].mean(), np.median(length[kept]), np.median(precision[kept])]
    return pd.DataFrame({"area": area, "w": w, "y": y}), np.array(rates), centres


@pytest.mark.parametrize(("sampler", "knots"), [(s, 50) for s in SAMPLERS] + [("importance", 7)])
def test_model_2_matches_an_independent_sampler(small_case, monkeypatch, sampler, knots):
    sample, rates, centres = small_case
    fit = saelib.weight_regression(
        "y",
        sample,
        area="area",
        weights="w",
        population=pd.DataFrame({"area": range(3), "count": 1000}),
        neighbors={1: [0, 2]},
        knots=knots,
        cauchy_scale=0.7,
        coefficient_variance=1,
        standardize=False,
        max_curve_sd=None,
        **choose(sampler, monkeypatch),
    )
    assert sampler in fit.model
    assert (np.abs(fit.estimates["estimate"] - rates.mean(axis=1)) < 0.1 * rates.std(axis=1)).all()
    assert_allclose(fit.estimates["se"], rates.std(axis=1), rtol=0.07)
    if knots == 50:
        names = ["curve_sd", "curve_length", "spatial_precision"]
        assert_allclose(fit.parameters.loc[names, "estimate"], centres, rtol=0.2)


@pytest.mark.filterwarnings("ignore:The chains have not")  # the prior makes some wild surveys
def test_intervals_cover_under_the_prior():
    rng, hits = np.random.default_rng(3), []
    area = np.repeat(np.arange(8), 60)
    for seed in range(60):
        x = rng.random(area.size) < 0.5
        effects = rng.normal(0, 0.3 * abs(rng.standard_cauchy()), 8)
        y = rng.random(area.size) < special.expit(rng.normal() + rng.normal() * x + effects[area])
        people = pd.DataFrame({"area": area, "x": np.where(x, "b", "a"), "y": y})
        options = {"coefficient_variance": 1, "cauchy_scale": 0.3, "draws": 1000, "seed": seed}
        found = saelib.pseudo_likelihood(
            "y ~ x", people[::4], area="area", population=people, count=None, **options
        ).estimates
        truth = people.groupby("area")["y"].mean()
        hits.append(truth.between(found["lower"] - 1e-9, found["upper"] + 1e-9).mean())
    # Rates are discrete, so closed intervals cover a little more than they claim.
    assert 0.95 - 3 * stats.sem(hits) < np.mean(hits) < 0.985


def test_many_areas_go_to_the_chain_and_still_shrink():
    rng, area = np.random.default_rng(5), np.repeat(np.arange(400), 15)
    rate = special.expit(rng.normal(-1.5, 0.8, 400))
    sample = pd.DataFrame({"area": area, "y": rng.random(area.size) < rate[area]})
    population = pd.DataFrame({"area": range(400), "count": 10**6})
    fit = saelib.pseudo_likelihood("y ~ 1", sample, area="area", population=population, seed=1)
    errors = fit.estimates[["estimate", "direct"]].sub(rate, axis=0).pow(2).mean()
    assert "Hamiltonian" in fit.model
    assert fit.parameters.at["area_sd", "lower"] < 0.8 < fit.parameters.at["area_sd", "upper"]
    assert errors["estimate"] < 0.75 * errors["direct"]


def test_a_job_with_no_room_for_spare_draws_matches_stan_too(reference, monkeypatch):
    monkeypatch.setattr(batches, "_IN_MEMORY", 10)
    options = {"weights": "weight", "population": reference("survey-population"), "seed": 1}
    fit = saelib.pseudo_likelihood(
        "poor ~ age + sex", saelib.datasets.small_survey(), area="area", **options
    )
    areas = reference("survey-pseudo-likelihood-areas").set_index("area")
    assert "Hamiltonian" in fit.model
    assert ((fit.estimates["estimate"] - areas["estimate"]).abs() < 0.1 * areas["se"]).all()
