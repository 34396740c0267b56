import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import saelib

AREA, AGE = np.divmod(np.arange(12), 3)
CELLS = pd.DataFrame({"area": AREA, "region": AREA // 2, "age": AGE, "count": 10**7 * (1 + AGE)})


@pytest.fixture
def sample():
    rng = np.random.default_rng(0)
    people = CELLS.query("age < 2").sample(40, replace=True, random_state=0)
    y = rng.random(40) < special.expit(people["age"] * 1.5 - people["area"] / 2)
    return people.assign(y=y, w=rng.uniform(1, 4, 40))


def run(sample, population=CELLS, **options):
    defaults = {"effects": ["age", "region", ("age", "region")], "cauchy_scale": 0.5, "seed": 1}
    return saelib.mrp("y ~ 1", sample, area="area", population=population, **(defaults | options))


@pytest.mark.parametrize(("weights", "method"), [(None, "bayes"), ("w", "bayes"), ("w", "gibbs")])
def test_it_matches_weighted_draws_from_the_prior(sample, weights, method):
    rng, n = np.random.default_rng(1), 400_000
    eta = rng.normal(size=(n, 1))
    for codes in (AREA, AGE, AREA // 2, AREA // 2 * 3 + AGE):
        eta = (
            eta
            + 0.5 * rng.standard_cauchy((n, 1)) * rng.normal(size=(n, codes.max() + 1))[:, codes]
        )
    w = sample["w"] / sample["w"].mean() if weights else np.ones(40)
    yes, no = (np.bincount(sample.index, w * y, 12) for y in (sample["y"], ~sample["y"]))
    chance = special.softmax(special.log_expit(eta) @ yes + special.log_expit(-eta) @ no)
    rates = special.expit(eta).reshape(n, 4, 3) @ np.array([1, 2, 3]) / 6
    sd = np.sqrt(chance @ rates**2 - (chance @ rates) ** 2)
    found = run(
        sample, weights=weights, method=method, coefficient_variance=1, burn_in=50
    ).estimates
    assert (np.abs(found["estimate"] - chance @ rates) < 0.1 * sd).all()
    assert_allclose(found["se"], sd, rtol=0.08)


def test_order_changes_nothing_and_an_unsampled_category_is_predicted(sample):
    fit = run(sample)
    assert_allclose(run(sample[::-1], CELLS[::-1]).estimates["estimate"], fit.estimates["estimate"])
    assert fit.poststratify(pd.Index(["age"]))["se"].idxmax() == 2
    assert list(fit.parameters.index[1:]) == ["age_sd", "region_sd", "age:region_sd", "area_sd"]


@pytest.mark.parametrize(
    ("effects", "message"),
    [
        ([], "names no column"),
        ("area", "effect already"),
        (["age", "age"], "twice"),
        ("y", "response"),
        ("w", "no column 'w' for effects, in population"),
    ],
)
def test_bad_effects_are_named(sample, effects, message):
    with pytest.raises(saelib.InputError, match=message):
        run(sample, effects=effects)


def test_a_category_that_the_population_lacks_is_named(sample):
    with pytest.raises(saelib.InputError, match="data's 'age' are not in population: 7"):
        run(sample.replace({"age": {1: 7}}))


def test_a_batch_cannot_take_the_name_of_the_area_effects(sample):
    names = {"area": "county", "region": "area"}
    data, cells = sample.rename(columns=names), CELLS.rename(columns=names)
    with pytest.raises(saelib.InputError, match="area_sd is the name of a parameter"):
        saelib.mrp("y ~ 1", data, area="county", effects="area", population=cells)
