import numpy as np
import pytest
from scipy import special, stats

from saelib.engines.grid import adaptive_grid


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
    with pytest.raises(FloatingPointError):
        adaptive_grid(np.zeros_like, -1, 1)
