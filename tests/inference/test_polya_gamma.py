"""Draws of PG(b, z) against its Laplace transform, {cosh(z/2) / cosh √(z²/4 + t/2)}ᵇ."""

import sys

import numpy as np
import pytest

from saelib.inference.polya_gamma import _package_sampler, polya_gamma

DRAWS = 200_000
ERRORS = 4.5  # of the 550 comparisons below, a right sampler fails one at about 1 seed in 250


@pytest.fixture
def without_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "polyagamma", None)  # which makes importing it fail
    _package_sampler.cache_clear()
    yield
    _package_sampler.cache_clear()


def log_laplace(t, b, z):
    root = np.sqrt(z**2 / 4 + t / 2)
    return b * (np.logaddexp(z / 2, -z / 2) - np.logaddexp(root, -root))


def cumulants(b, z):
    """The first four, from the series of gamma variables, with an integral for the mean's tail."""
    d = 2 * np.pi**2 * (np.arange(100_000) + 0.5) ** 2 + z**2 / 2
    mean = np.sum(1 / d) + 1 / (2 * np.pi**2 * d.size)
    return b * np.array([mean, np.sum(d**-2), 2 * np.sum(d**-3), 6 * np.sum(d**-4)])


def draw(b, z):
    return polya_gamma(np.full(DRAWS, float(b)), np.full(DRAWS, float(z)), np.random.default_rng(0))


def assert_laplace(omega, t, b, z):
    relative = np.exp(-t * omega - log_laplace(t, b, z))
    variance = np.expm1(log_laplace(2 * t, b, z) - 2 * log_laplace(t, b, z))
    assert relative.mean() == pytest.approx(1, abs=ERRORS * np.sqrt(variance / DRAWS))


def assert_polya_gamma(b, z, laplace):
    omega = draw(b, z)
    mean, variance, _, fourth = cumulants(b, z)
    assert omega.min() > 0
    assert omega.mean() == pytest.approx(mean, abs=ERRORS * np.sqrt(variance / DRAWS))
    error = np.sqrt((fourth + 2 * variance**2) / DRAWS)
    assert np.mean((omega - mean) ** 2) == pytest.approx(variance, abs=ERRORS * error)
    if laplace:
        assert_laplace(omega, 1 / np.sqrt(variance), b, z)


@pytest.mark.parametrize("z", [0, 1e-8, 1.1, -3, 12, 25, -40, 200, -800])
@pytest.mark.parametrize("b", [0.02, 0.5, 1, 1.5, 2.7, 4, 4.1, 7.9, 8, 30, 51, 1000.5, 1e6])
def test_moments_and_laplace_transform(b, z):
    assert_polya_gamma(b, z, laplace=b <= 50)  # above which the package draws a normal variable


@pytest.mark.parametrize("z", [0, 1e-8, 1.1, -3, 12, 25])
@pytest.mark.parametrize("b", [1, 8, 20.5, 51, 1000.5, 1e8])
def test_moments_and_laplace_transform_without_the_package(b, z, without_package):
    assert_polya_gamma(b, z, laplace=b < 1e8)  # where the transform would underflow


@pytest.mark.parametrize("z", [0, -3, 200])
@pytest.mark.parametrize("b", [1e-6, 1e-4, 0.02])
def test_a_vanishing_shape(b, z):
    """Nearly all draws are of order b², and the moments rest on ones too rare to be seen."""
    omega = draw(b, z)
    for t in (0.1 / b**2, 2 / b**2):
        assert_laplace(omega, t, b, z)


@pytest.mark.parametrize("hide_package", [False, True])
def test_each_cell_keeps_its_own_shape_and_tilt(request, hide_package):
    if hide_package:
        request.getfixturevalue("without_package")
    b, z = np.array([0.4, 80, 2.5, 0, 6]), np.array([5.0, 0, -1, 2, 30])
    omega = polya_gamma(np.tile(b, 20_000), np.tile(z, 20_000), np.random.default_rng(0))
    mean, variance = np.transpose([cumulants(*cell)[:2] for cell in zip(b, z, strict=True)])
    allowed = ERRORS * np.sqrt(variance / 20_000) + 1e-12
    assert np.all(np.abs(omega.reshape(-1, 5).mean(axis=0) - mean) < allowed)


@pytest.mark.parametrize("z", [0, 0.009, 0.011, -3, 25])
@pytest.mark.parametrize("b", [51, 1e8, 1e14])
def test_large_shapes_without_the_package_have_three_right_cumulants(b, z, without_package):
    """Jumps would need terabytes here, and a normal variable would have no skew."""
    mean, variance, third, _ = cumulants(b, z)
    standardised = (draw(b, z) - mean) / np.sqrt(variance)
    skewness = third / variance**1.5
    assert np.mean(standardised) == pytest.approx(0, abs=ERRORS * np.sqrt(1 / DRAWS))
    assert np.var(standardised) == pytest.approx(1, abs=ERRORS * np.sqrt(2.2 / DRAWS))
    assert np.mean(standardised**3) == pytest.approx(skewness, abs=ERRORS * np.sqrt(18 / DRAWS))


def test_the_package_draws_where_it_is_right():
    random_polyagamma = pytest.importorskip("polyagamma").random_polyagamma
    b, z = np.array([1, 1, 8, 20.5, 300]), np.array([0, -4, 2, 0.3, -1])
    expected = random_polyagamma(b, z, random_state=np.random.default_rng(0))
    assert np.array_equal(polya_gamma(b, z, np.random.default_rng(0)), expected)
