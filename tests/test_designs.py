from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose

from saelib import InputError, designs

SIZE = np.array([0, 1, 1, 2, 3, 5, 8, 13, 60.0])


def test_certainty_units_are_found_in_turn():
    # With n = 5, taking 60 pushes 13 over one, and taking that pushes 8 over too.
    expected = [0, *(2 * SIZE[1:6] / 12), 1, 1, 1]
    assert_allclose(designs.inclusion_probabilities(SIZE, 5), expected)
    assert designs.inclusion_probabilities(SIZE, 8).tolist() == [0] + [1] * 8


@pytest.mark.parametrize("design", [designs.poisson, designs.midzuno])
@pytest.mark.parametrize("n", [1, 3, 6])
def test_units_appear_as_often_as_they_should(design, n):
    pi, rng = designs.inclusion_probabilities(SIZE, n), np.random.default_rng(n)
    samples = np.array([design(pi, seed=rng) for _ in range(2500)])
    assert (np.abs(samples.mean(axis=0) - pi) <= 4 * np.sqrt(pi * (1 - pi) / 2500) + 1e-12).all()
    assert (samples.sum(axis=1) == n).all() == (design is designs.midzuno)


def test_midzuno_gives_the_samples_of_the_textbook_method_where_that_exists():
    # One unit with chance qᵢ and one of the other three at random: P{i, j} = (qᵢ + qⱼ) / 3.
    q, rng = np.array([0.1, 0.2, 0.3, 0.4]), np.random.default_rng(0)
    draws = [tuple(np.flatnonzero(designs.midzuno(q + (1 - q) / 3, seed=rng))) for _ in range(4000)]
    for pair, times in Counter(draws).items():
        assert times / 4000 == pytest.approx(q[list(pair)].sum() / 3, abs=0.025)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: designs.inclusion_probabilities([1, 0], 2), "from 1 to 1"),
        (lambda: designs.inclusion_probabilities([1, -1], 1), "negative in position 1"),
        (lambda: designs.poisson([0.5, 2]), "above one"),
        (lambda: designs.poisson([0.5, np.nan]), "missing"),
        (lambda: designs.midzuno([0.5, 0.2]), "no sample size"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
