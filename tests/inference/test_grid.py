import numpy as np
import pytest
from scipy import special, stats

from saelib import InputError
from saelib.inference.grid import adaptive_grid


@pytest.mark.parametrize(("mean", "sd"), [(0.3, 1), (25.1, 0.004), (-40, 6)])
def test_finds_a_normal_wherever_it_is(mean, sd):
    grid = adaptive_grid(stats.norm(mean, sd).logpdf, -1, 1)
    assert grid.log_integral == pytest.approx(0, abs=1e-5)
    assert grid.quantiles(np.array([0.975])) == pytest.approx(mean + 1.96 * sd, abs=2e-3 * sd)


def test_integrates_a_skewed_density():
    grid = adaptive_grid(lambda t: 0.7 * t - np.exp(t), -1, 1)
    assert grid.log_integral == pytest.approx(special.gammaln(0.7), abs=1e-6)


def test_keeps_two_peaks():
    grid = adaptive_grid(lambda t: np.logaddexp(-2 * (t + 6) ** 2, -2 * (t - 5) ** 2), -8, 8)
    assert grid.weights[grid.nodes < 0].sum() == pytest.approx(0.5, abs=1e-5)


def test_an_improper_density_is_an_error():
    with pytest.raises(InputError, match="does not die away"):
        adaptive_grid(np.zeros_like, -1, 1)


def test_noise_is_an_error_and_not_halved_for_ever():
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match="rounding"):
        adaptive_grid(lambda t: rng.normal(-(t**2), 3), -8, 8)


def test_finds_the_peak_of_a_log_density_too_vast_to_have_decimals():
    grid = adaptive_grid(lambda t: -1e18 - 1e6 * (t - 3.3) ** 2, -8, 8)
    assert grid.weights @ grid.nodes == pytest.approx(3.3, abs=0.05)
