"""BURN's algorithms against quadrature, and its imputation against doing it person by person."""

from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, special, stats

from saelib.inference.priors import InverseGamma
from saelib.models.burn.donors import Groups
from saelib.models.burn.gibbs import burn_gibbs
from saelib.models.burn.imputation import Population, domain_totals
from saelib.models.burn.model import Model
from saelib.models.burn.variational import variational


def small_case(gaussian):
    """A coefficient and one node. On a grid, with the variances integrated out in closed form."""
    rng, n = np.random.default_rng(0), 60
    C, w = np.c_[np.ones(n), rng.random(n)], rng.uniform(0.3, 1.7, n)
    y = rng.normal(C @ [-0.5, 1.5]) if gaussian else rng.random(n) < special.expit(C @ [-0.5, 1.5])
    model = Model(
        C, w * y, w, 1, 2.0, InverseGamma(3, 2), w @ y**2 if gaussian else None, InverseGamma(3, 2)
    )
    axis = np.linspace(-7, 7, 281)
    theta = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    eta = theta @ C.T
    if gaussian:
        shape = 3 + w.sum() / 2
        log_joint = special.gammaln(shape) - shape * np.log(2 + (y - eta) ** 2 @ w / 2)
        log_joint += 3 * np.log(2) - special.gammaln(3) - w.sum() / 2 * np.log(2 * np.pi)
    else:
        log_joint = special.log_expit(np.where(y, eta, -eta)) @ w
    log_joint += stats.norm.logpdf(theta[:, 0], 0, 2**0.5)
    log_joint += stats.t.logpdf(theta[:, 1], 6, 0, (2 / 3) ** 0.5)
    weights = special.softmax(log_joint)
    sd = np.sqrt(np.diag(np.cov(theta.T, aweights=weights, ddof=0)))
    return model, weights @ theta, sd, special.logsumexp(log_joint) + 2 * np.log(0.05)


@pytest.mark.parametrize("gaussian", [False, True])
def test_the_bound_climbs_to_just_below_the_evidence(gaussian):
    model, mean, sd, evidence = small_case(gaussian)
    steps = list(islice(variational(model), 60))
    assert np.diff([q.bound for q in steps]).min() > -1e-10
    assert evidence - 0.3 < steps[-1].bound < evidence
    assert (np.abs(steps[-1].mean - mean) < 0.2 * sd).all()  # it is an approximation
    spread = np.linalg.norm(steps[-1].root, axis=0)
    assert (spread > 0.75 * sd).all() and (spread < sd).all()


@pytest.mark.parametrize("gaussian", [False, True])
def test_gibbs_matches_quadrature(gaussian):
    model, mean, sd, _ = small_case(gaussian)
    chain = islice(burn_gibbs(model, np.random.default_rng(1)), 100, 10_100)
    theta = np.array([state[0] for state in chain])
    assert (np.abs(theta.mean(axis=0) - mean) < 0.05 * sd).all()
    assert_allclose(theta.std(axis=0), sd, rtol=0.04)


@pytest.mark.parametrize("family", ["binomial", "multinomial", "gaussian"])
def test_totals_match_imputing_each_person(family):
    rng, draws, sticks = np.random.default_rng(2), 40_000, 1 + (family == "multinomial")
    chances, count = np.array([[0.7, 0.3, 0], [0.2, 0.3, 0.5], [0, 1, 0]]), np.array([1, 30, 4])
    design, layer, cell = rng.normal(size=(2, 1)), rng.normal(size=(3, 2)), np.array([0, 1, 1])
    effects = rng.normal(rng.normal(size=(sticks, 3)), 0.1, (draws, sticks, 3))
    noise = np.full(draws, 0.5) if family == "gaussian" else None
    population = Population(
        design=design,
        layer=layer,
        groups=Groups(cell, np.arange(3), sparse.csr_array(chances)),
        count=count.astype(float),
        effects=effects,
        noise_variance=noise,
        seed=3,
    )
    found = domain_totals(population, np.array([0, 1, 1]), 2)

    expected = np.zeros_like(found)
    for g in np.repeat(range(3), count):
        x = np.c_[np.full(draws, design[cell[g]]), layer[rng.choice(3, draws, p=chances[g])]]
        eta = np.einsum("dse,de->ds", effects, x)
        stops = rng.random(eta.shape) < special.expit(eta)
        first = stops & (stops.cumsum(axis=1) == 1)
        expected[:, min(g, 1)] += rng.normal(eta, 0.5**0.5) if family == "gaussian" else first
    spread = expected.std(axis=0)
    assert (np.abs(found.mean(axis=0) - expected.mean(axis=0)) < 0.03 * spread).all()
    assert_allclose(found.std(axis=0), spread, rtol=0.04)
    if family == "gaussian":  # the normal approximation, for 34 people
        ends = [np.quantile(x[:, 1], [0.025, 0.975]) for x in (found, expected)]
        assert_allclose(*ends, atol=0.1 * spread[1, 0])
    if family == "multinomial":
        assert_allclose(np.cov(found[:, 1].T), np.cov(expected[:, 1].T), rtol=0.1)
