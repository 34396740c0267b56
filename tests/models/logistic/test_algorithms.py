from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from threadpoolctl import threadpool_info, threadpool_limits

import saelib
from saelib.inference.convergence import effective_draws, mixing
from saelib.models.logistic import blocks, hamiltonian, sampling
from saelib.models.logistic.importance import adapt, pareto_k
from saelib.models.logistic.model import Model
from saelib.models.logistic.poststratify import successes
from saelib.models.logistic.proposal import Proposal
from saelib.models.logistic.quadratic import Conditional, Quadratic
from saelib.models.logistic.weight_model import lognormal_posterior

PATH = np.array([[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0.0]])  # and an island


@pytest.fixture
def model():
    rng, area = np.random.default_rng(0), np.arange(12) % 4
    design = np.hstack([rng.normal(size=(12, 2)), np.eye(4)[area]])
    parts = blocks.fixed(2, 3.0), blocks.car(PATH, 2.0)
    return Model(np.ones(12), np.full(12, 3.0), design, area, 4, parts, blocks.half_cauchy("sd", 2))


def test_the_conditional_is_the_dense_normal_posterior(model):
    rng = np.random.default_rng(1)
    slope, curvature = rng.normal(size=12), rng.uniform(0.5, 2, 12)
    given = Conditional(Quadratic(model, slope, curvature), np.array([1.5, 0.7, 0.4]))
    full = np.hstack([model.design, np.eye(4)[model.area]])
    prior = np.diag([1 / 3] * 2 + [0] * 4 + [0.4**-2] * 4)
    prior[2:6, 2:6] = 1.5 * (np.diag([1, 2, 1, 1]) - 0.7 * PATH)
    covariance = np.linalg.inv(prior + full.T @ (full * curvature[:, None]))
    mean = covariance @ full.T @ slope

    root = given.effects(np.eye(10)) - mean
    assert_allclose(root.T @ root, covariance, atol=1e-12)
    assert_allclose(given.pull_back(mean), root @ mean)
    expected = (slope @ full @ mean + np.linalg.slogdet(covariance @ prior)[1]) / 2
    assert given.log_marginal == pytest.approx(expected)


@pytest.mark.parametrize("power", [1, 2])
def test_the_polar_coordinates_carry_the_stated_priors(model, power):
    if power == 2:
        model = replace(model, area_sd=blocks.half_cauchy_variance("area_sd", 2))
    angle, size = np.meshgrid(np.linspace(-5, 5, 500), np.linspace(-8, 8, 700))
    values, log_prior = model.locate(np.stack([angle, 0 * angle, size], axis=-1))
    weights = np.exp(log_prior) / np.exp(log_prior).sum()
    for j, point, k in [(0, 0.5, 1), (0, 5, 1), (2, 0.3, power), (2, 4, power)]:
        below = weights[values[..., j] < point].sum()
        assert below == pytest.approx(stats.halfcauchy(scale=2**k).cdf(point**k), abs=0.004)


@pytest.mark.parametrize("k", [0.2, 0.9])
def test_pareto_k_recovers_a_known_tail(k):
    weights = stats.genpareto(k).rvs(40_000, random_state=0)
    assert pareto_k(np.log(weights)) == pytest.approx(k, abs=0.15)


def test_copies_of_a_draw_count_once():
    values = np.repeat(np.random.default_rng(0).normal(size=(300, 1)), 5, axis=0)
    assert effective_draws(values, np.arange(1500) // 5) == pytest.approx(300)


def test_the_weight_model_matches_quadrature():
    rng = np.random.default_rng(2)
    x, y = np.c_[np.ones(9), rng.normal(size=9)], rng.normal(2, 1, 9)

    def moments(sd):
        covariance = 0.5 * x @ x.T + sd**2 * np.eye(9)
        density = stats.multivariate_normal.pdf(y, cov=covariance) / (1 + sd**2 / 4)
        return density * np.array([1, sd, *0.5 * x.T @ np.linalg.solve(covariance, y)])

    total, *expected = integrate.quad_vec(moments, 0.05, 20, epsrel=1e-6, epsabs=0)[0]
    alpha, sigma = lognormal_posterior(x, y, 0.5, 2, 100_000, rng)
    assert_allclose([sigma.mean(), *alpha.mean(axis=0)], expected / total, atol=0.006)


@pytest.mark.parametrize(
    ("people", "p"), [(1, 0.3), (7, 0.1), (12, 0.6), (400, 0.02), (400, 0.2), (5, 1 - 1e-9)]
)
def test_successes_are_binomial(people, p):
    eta = np.full((1000, 200), np.log(p / (1 - p)))
    drawn = successes(np.full(200, float(people)), eta, np.random.default_rng(0)).astype(int)
    shares = np.bincount(drawn.ravel(), minlength=people + 1) / drawn.size
    assert_allclose(shares, stats.binom.pmf(np.arange(people + 1), people, p), atol=0.004)


def test_a_proposal_reports_the_density_that_it_draws_from():
    rng = np.random.default_rng(0)
    centres = rng.gamma(3, size=(200, 3)) - 3
    points, log_density = Proposal(centres, [[0, 2], [1]]).draw(40_000, rng)
    weights = np.exp(stats.norm.logpdf(points).sum(axis=1) - log_density)
    assert_allclose(np.average(points, axis=0, weights=weights), 0, atol=0.04)
    assert_allclose(np.cov(points.T, aweights=weights), np.eye(3), atol=0.06)


def test_diagnostics_do_not_see_the_last_bits_of_tied_draws():
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(2, 100, 50)).repeat(3, axis=1)
    assert np.array_equal(mixing(draws), mixing(draws * (1 + 3e-16 * rng.normal(size=draws.shape))))


def test_stuck_chains_learn_a_better_proposal(monkeypatch):
    rng, area = np.random.default_rng(0), np.arange(40)
    yes = rng.binomial(50, special.expit(rng.normal(0, 1, 40)))
    priors = (blocks.fixed(1, 10),), blocks.half_cauchy("area_sd", 5)
    model = Model(1.0 * yes, np.full(40, 50.0), np.ones((40, 1)), area, 40, *priors)
    quadratic, good = adapt(model, rng)
    misplaced = Proposal(good.centres / 4 + 0.75 * np.quantile(good.centres, 0.01), model.groups)

    def effective_draws_of(tries):
        monkeypatch.setattr(hamiltonian, "_TRIES", tries)
        draws = hamiltonian.hamiltonian_sample(
            quadratic, misplaced, 2000, 1, np.random.default_rng(1)
        )
        return mixing(draws.hypers.reshape(2, -1, 1))[1][0]

    assert effective_draws_of(1) < 100 < effective_draws_of(3)  # below 100, a fit warns


@pytest.mark.parametrize("extra", [False, True])
def test_a_stack_of_hypers_gives_what_each_gives_alone(extra):
    rng, sd = np.random.default_rng(0), blocks.half_cauchy("sd", 1)
    parts = blocks.fixed(2, 10), blocks.independent(3, sd) if extra else blocks.fixed(3, 2)
    model = Model(
        np.ones(30), np.full(30, 3.0), rng.normal(size=(30, 5)), np.arange(30) % 4, 4, parts, sd
    )
    quadratic = Quadratic(model, rng.normal(size=30), rng.random(30))
    values, noise = rng.exponential(size=(6, 1 + extra)), rng.normal(size=(6, 9))
    stack = Conditional(quadratic, values)
    effects = stack.effects(noise)
    for k in range(6):
        alone = Conditional(quadratic, values[k])
        assert stack.log_marginal[k] == pytest.approx(alone.log_marginal)
        assert effects[k] == pytest.approx(alone.effects(noise[k]))


@pytest.mark.parametrize("values", [[1.0], [[1.0], [2.0]]])
def test_a_precision_that_is_not_positive_gets_no_weight(values):
    priors = (blocks.fixed(1, 10),), blocks.half_cauchy("sd", 1)
    model = Model(np.ones(2), np.full(2, 3.0), np.ones((2, 1)), np.arange(2), 2, *priors)
    quadratic = Quadratic(model, np.ones(2), np.ones(2))
    quadratic.uu -= 5  # as rounding can leave it
    conditional = Conditional(quadratic, np.array(values))
    assert conditional.failed
    assert conditional.log_marginal == -np.inf


def test_a_fit_samples_on_one_thread(monkeypatch):
    def counting(*job):
        seen.extend(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
        return adapt(*job)

    seen, table = [], {"id": range(6), "y": [0.2, 0.5, 0.4, 0.3, 0.6, 0.1], "n": 20}
    monkeypatch.setattr(sampling, "adapt", counting)
    with threadpool_limits(2):
        saelib.effective_binomial("y ~ 1", pd.DataFrame(table), area="id", size="n", seed=1)
    assert set(seen) == {1}
