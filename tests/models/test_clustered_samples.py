"""``design_effect=True`` with strata and clusters, in each model of respondents that has it."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import saelib

MODELS = {
    "pseudo_likelihood": partial(saelib.pseudo_likelihood, cauchy_on="sd"),
    "mrp": partial(saelib.mrp, effects="age", cauchy_on="sd"),
    "burn": saelib.burn,
    "burn with area effects": partial(saelib.burn, area_effects=True),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


@pytest.fixture
def heads():
    """One person from each of 900 households, in 15 areas."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"household": range(900), "area": np.arange(900) % 15})
    table["sex"] = rng.choice(["f", "m"], 900)
    table["age"] = rng.choice(list("abcde"), 900)
    log_odds = rng.normal(-1, 0.6, 15)[table["area"]] + (table["sex"] == "f")
    return table.assign(poor=rng.random(900) < expit(log_odds), weight=rng.uniform(5e4, 9e4, 900))


def fit(model, sample, design_effect=True, **design):
    cells = sample.groupby(["area", "sex", "age"], as_index=False)["weight"].sum()
    options = {"area": "area", "weights": "weight", "population": cells, "count": "weight"}
    return model("poor ~ sex", sample, design_effect=design_effect, seed=1, **options, **design)


@each_model
def test_three_copies_of_a_person_are_worth_one(model, heads):
    expected = fit(model, heads).estimates
    everyone = heads.loc[heads.index.repeat(3)]
    found = fit(model, everyone, cluster="household").estimates
    assert_allclose(found["se"], expected["se"], rtol=0.12)
    assert_allclose(found["estimate"], expected["estimate"], atol=0.25 * expected["se"].mean())
    assert_allclose(found["direct_se"], expected["direct_se"])
    assert fit(model, everyone).estimates["se"].mean() < 0.75 * expected["se"].mean()


@each_model
def test_clusters_of_one_change_nothing(model, heads):
    found = fit(model, heads, cluster="household").estimates
    assert_allclose(found["se"], fit(model, heads).estimates["se"], rtol=0.02)


def test_strata_count_unless_the_model_has_them_already(heads):
    def se(sample, **design):
        return fit(saelib.burn, sample, **design).poststratify().at["all", "se"]

    assert se(heads, strata="sex") == pytest.approx(se(heads), rel=0.02)
    # Strata in which 90% and 10% are poor leave 0.09 of a variance of 0.25.
    rng = np.random.default_rng(1)
    heads["street"] = rng.integers(2, size=900)
    heads["poor"] = rng.random(900) < np.where(heads["street"], 0.9, 0.1)
    assert se(heads, strata="street") / se(heads) == pytest.approx(0.6, abs=0.06)


def test_the_unsampled_live_in_households_too(heads):
    """With as few unsampled people as these, their own luck is much of an area's error."""
    everyone = heads.loc[heads.index.repeat(3)]
    found = fit(MODELS["pseudo_likelihood"], everyone.assign(weight=2), cluster="household")
    expected = fit(saelib.pseudo_likelihood, heads.assign(weight=2))
    assert found.estimates["se"].mean() == pytest.approx(expected.estimates["se"].mean(), rel=0.05)


@each_model
def test_a_design_is_never_passed_over(model, heads):
    with pytest.raises(saelib.InputError, match="only with design_effect=True"):
        fit(model, heads, design_effect=False, cluster="household")
    with pytest.raises(saelib.InputError, match=r"Only one cluster was drawn in area '0'.*Merge"):
        fit(model, heads, strata="area", cluster="area")
    heads.loc[5, "household"] = np.nan
    with pytest.raises(saelib.InputError, match="'household' has no id in row 5"):
        fit(model, heads, cluster="household")


@pytest.mark.parametrize("method", ["bayes", "gibbs"])
def test_a_design_moves_the_prior_from_the_sd_to_the_variance(heads, method):
    """Near zero that multiplies the prior by τ, so the mean of τ becomes E τ² / E τ."""
    heads["poor"] = heads["poor"].sample(frac=1, random_state=0).to_numpy()
    model = partial(saelib.pseudo_likelihood, method=method, cluster="household")
    on_sd = fit(model, heads, cauchy_on="sd").parameters.loc["area_sd"]
    expected = on_sd["estimate"] + on_sd["se"] ** 2 / on_sd["estimate"]
    assert expected > 1.2 * on_sd["estimate"]
    assert fit(model, heads).parameters.at["area_sd", "estimate"] == pytest.approx(
        expected, rel=0.08
    )


@pytest.mark.parametrize("name", ["pseudo_likelihood", "burn with area effects"])
def test_clusters_that_give_many_areas_one_error_are_noted(heads, name):
    heads["interviewer"] = heads.index // 15
    heads["poor"] = heads["interviewer"] % 2 == 0
    with pytest.warns(saelib.FitWarning, match=r"span several areas.*factor of about 3\.9"):
        fit(MODELS[name], heads.assign(weight=1e4), cluster="interviewer")


def test_clusters_that_are_the_areas_cannot_be_told_from_them(heads):
    with pytest.raises(saelib.InputError, match="No area has respondents in two clusters"):
        fit(saelib.pseudo_likelihood, heads, cluster="area")
    heads["town"] = heads["area"].mask(heads.index == 0, 99)
    with pytest.warns(saelib.FitWarning, match="cost of the clusters is estimated on only"):
        fit(saelib.pseudo_likelihood, heads, cluster="town")
