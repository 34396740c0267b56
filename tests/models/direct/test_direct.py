import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saelib


@pytest.fixture
def sample(reference):
    return saelib.datasets.small_survey()


def estimates(sample, **options):
    return saelib.direct("poor", sample, area="area", weights="weight", **options).estimates


@pytest.mark.parametrize(("estimator", "key"), [("hajek", "hajek"), ("ht", "total")])
def test_matches_r(sample, from_r, estimator, key):
    found = estimates(sample.sample(frac=1, random_state=0), estimator=estimator)
    assert found.index.tolist() == from_r["survey"]["area"]
    assert_allclose(found["estimate"], from_r["survey"][key], rtol=1e-7)
    assert_allclose(found["se"], from_r["survey"][f"{key}_se"], rtol=1e-7)


def test_ht_means_divide_by_the_population(sample, reference, from_r):
    population = reference("survey-population").rename(columns={"count": "N"})
    found = estimates(sample, estimator="ht", population=population[::-1], count="N")
    size = population.groupby("area")["N"].sum()[:-1]
    assert_allclose(found["estimate"][:-1], from_r["survey"]["total"] / size, rtol=1e-7)
    assert_allclose(found["se"][:-1], from_r["survey"]["total_se"] / size, rtol=1e-7)
    assert not found.at["24", "sampled"]
    assert np.isnan(found.at["24", "estimate"])
    people = population.loc[population.index.repeat(population["N"])]
    assert estimates(sample, estimator="ht", population=people, count=None).equals(found)


def test_zero_weights_count_for_nothing_and_booleans_work(sample):
    padded = pd.concat([sample, sample.head(50).assign(weight=0, poor=1)])
    assert estimates(padded.astype({"poor": bool})).equals(estimates(sample))


@pytest.mark.parametrize("estimator", ["hajek", "ht"])
def test_no_confident_zero(estimator):
    table = pd.DataFrame({"area": list("abbcc"), "poor": [1, 0, 0, 0, 1], "weight": 2})
    with pytest.warns(saelib.FitWarning, match="'a', 'b'"):
        found = estimates(table, estimator=estimator)
    assert found["se"].isna().tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("weight", -1, "'weight' is negative in row 5"),
        ("weight", np.nan, "'weight' is missing in row 5"),
        ("poor", np.nan, "'poor' is missing in row 5"),
        ("area", None, "'area' has no id in row 5"),
    ],
)
def test_a_bad_cell_is_named(sample, column, value, message):
    sample.loc[5, column] = value
    with pytest.raises(saelib.InputError, match=message):
        estimates(sample)


def test_ids_that_do_not_match_get_their_likely_cause(sample, reference):
    population = reference("survey-population")
    with pytest.raises(saelib.InputError, match=r"23 of the 23 ids.*leading zeros"):
        estimates(sample.astype({"area": int}), population=population)
    with pytest.raises(saelib.InputError, match=r"1 of the 23 ids.*'02'.*different years"):
        estimates(sample, population=population.query("area != '02'"))


def test_ht_needs_weights(sample):
    with pytest.raises(saelib.InputError, match="needs weights"):
        saelib.direct("poor", sample, area="area", estimator="ht")


def test_ht_warns_when_weights_and_counts_disagree(sample, reference):
    population = reference("survey-population")
    with pytest.warns(saelib.FitWarning, match="not rescaled"):
        estimates(sample.assign(weight=1), estimator="ht", population=population)
    population.loc[population["area"] == "03", "count"] = 1
    with pytest.warns(saelib.FitWarning, match="more respondents than people in '03'"):
        estimates(sample, estimator="ht", population=population)


def test_answers_that_differ_by_rounding_are_the_same():
    with pytest.warns(saelib.FitWarning, match="same answer"):
        estimates(pd.DataFrame({"area": "a", "poor": [0.3, 0.1 + 0.2], "weight": 1}))


def test_a_head_count_has_the_standard_error_of_a_total():
    table = pd.DataFrame({"area": list("aaabbc"), "poor": 1, "weight": [5.0, 9, 7, 4, 4, 8]})
    in_area = pd.get_dummies(table["area"]).mul(table["weight"], axis=0)
    assert_allclose(estimates(table, estimator="ht")["se"], (6 * in_area.var()) ** 0.5)
