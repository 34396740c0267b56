import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saelib
from saelib.inference.design_effect import effective_weights


@pytest.fixture(params=["meaningless", "informative"])
def survey(request):
    rng, n = np.random.default_rng(0), 400_000
    people = pd.DataFrame({"area": np.arange(n) % 2, "y": rng.random(n) < 0.3})
    size = rng.lognormal(0, 0.8, n) * (1 + 2 * people["y"] * (request.param == "informative"))
    pi = saelib.designs.inclusion_probabilities(size, 4000)
    return people, people.assign(w=1 / pi)[rng.random(n) < pi]


@pytest.mark.parametrize("model", [saelib.pseudo_likelihood, saelib.burn])
def test_the_adjusted_spread_is_the_sandwich_on_any_scale(survey, model):
    people, sample = survey
    options = {"area": "area", "weights": "w", "population": people, "count": None, "seed": 1}
    found, scaled = (
        model("y ~ 1", t, design_effect=True, **options).poststratify()
        for t in (sample, sample.assign(w=sample["w"] / 512))
    )
    direct = saelib.direct("y", sample.assign(area=0), area="area", weights="w").estimates
    assert_allclose(found["se"], direct["se"], rtol=0.08)
    assert_allclose(found, scaled)


def test_a_large_sample_is_not_counted_twice():
    rng = np.random.default_rng(0)
    people = pd.DataFrame({"area": np.arange(20_000) % 10, "y": rng.random(20_000) < 0.2})
    pi = np.where(people["y"], 0.6, 0.1)
    sample = people.assign(w=1 / pi)[rng.random(20_000) < pi]
    fit = saelib.pseudo_likelihood(
        "y ~ 1",
        sample,
        area="area",
        weights="w",
        population=people,
        count=None,
        design_effect=True,
        seed=1,
    )
    assert fit.poststratify().at["all", "estimate"] == pytest.approx(people["y"].mean(), abs=0.01)


def test_one_area_s_weights_cannot_inflate_the_others():
    y, area = (np.arange(400) % 5 == 1)[:, None] * 1.0, np.arange(400) // 40
    stratified = np.where(area == 0, 30.0, 2.5)
    assert_allclose(effective_weights(stratified, y, area), 1)
    stratified[0] = 1e4
    assert_allclose(effective_weights(stratified, y, area)[40:], 1, rtol=0.05)


@pytest.mark.parametrize("model", [saelib.pseudo_likelihood, saelib.burn])
def test_a_switch_must_be_true_or_false(model):
    table = pd.DataFrame({"area": [1, 2], "y": [0, 1], "count": 9})
    with pytest.raises(saelib.InputError, match="True or False"):
        model("y ~ 1", table, area="area", population=table, design_effect="no")
