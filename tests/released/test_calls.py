"""The released chapters' calls to the internals give what they gave in the release."""

import numpy as np
import pytest

import saelib
from tests.released import usage
from tests.released.interface import recorded

RESULTS = recorded("results")


def assert_as_released(call, **tolerance):
    today = call()
    for name, released in RESULTS[call.__name__].items():
        values = np.asarray(today[name], dtype=float)
        assert values.shape == np.shape(released), name
        np.testing.assert_allclose(values, released, err_msg=name, **tolerance)


@pytest.mark.parametrize("call", usage.EXACT)
def test_a_computation_gives_the_released_numbers(call):
    assert_as_released(call, rtol=1e-7)


@pytest.mark.parametrize("call", usage.SAMPLED)
def test_a_sampler_gives_the_released_posterior(call):
    # A rate's posterior SD is at most 0.07, so two means of 400 draws differ by about 0.005.
    assert_as_released(call, rtol=0, atol=0.025)


def test_an_old_module_reaches_the_workers_of_a_study():
    from saelib.engines import blocks

    def experiment(rng):
        return blocks.fixed(3, 10).size

    assert saelib.replicate(experiment, 2, seed=1, workers=2) == [3, 3]
