"""The generalised variance function, against closed forms and the variance over many samples."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saelib

SCHOOLS = {"cluster": ["district", "school"], "fpc": ["districts", "schools_in_district"]}


def smooth(data, response="y", area="area", **options):
    return saelib.direct(response, data, area=area, weights="weight", smooth=True, **options)


def layout(rng, areas):
    """Areas of 1 to 6 clusters, with 1 to 8 people in each and very uneven weights."""
    area = np.repeat(np.arange(areas), rng.integers(1, 7, areas))
    cluster = np.repeat(np.arange(area.size), rng.integers(1, 9, area.size))
    weight = 50 * rng.lognormal(0, 0.7, cluster.size)
    return pd.DataFrame({"area": area[cluster], "cluster": cluster, "weight": weight})


def test_equal_weights_give_the_pooled_variance_over_n():
    rng = np.random.default_rng(0)
    people = pd.DataFrame({"area": rng.integers(30, size=90), "y": rng.normal(size=90)})
    by_area = people.groupby("area")["y"]
    n = by_area.size()
    pooled = (by_area.var() * (n - 1)).sum() / (n - 1).sum()
    estimates = smooth(people.assign(weight=40)).estimates
    assert (n == 1).any()
    assert_allclose(estimates["se"] ** 2, pooled / n)
    assert_allclose(estimates["effective_size"], n)


@pytest.mark.parametrize("areas_are_strata", [False, True])
def test_the_two_variances_are_recovered_from_areas_with_few_clusters(areas_are_strata):
    rng = np.random.default_rng(1)
    people = layout(rng, 20_000)
    effect = rng.normal(0, 1, len(people))[people["cluster"]]
    people["y"] = rng.normal(people["area"] % 7 + effect, 2)
    design = {"strata": "area", "lonely": "certainty"} if areas_are_strata else {}
    fit = smooth(people, cluster="cluster", **design)
    assert fit.diagnostics["cluster_variance"] == pytest.approx(1, rel=0.1)
    assert fit.diagnostics["respondent_variance"] == pytest.approx(4, rel=0.1)
    z = (fit.estimates["estimate"] - fit.estimates.index % 7) / fit.estimates["se"]
    assert z.std() == pytest.approx(1, abs=0.03)


@pytest.mark.filterwarnings("ignore:Smoothing takes")  # one of 1,500 medians may be far out
@pytest.mark.parametrize("estimator", ["hajek", "ht", "median"])
def test_smoothed_variances_match_the_errors_of_a_sample_without_replacement(estimator):
    rng = np.random.default_rng(2)
    area = rng.choice(1500, 180_000, p=rng.dirichlet(np.full(1500, 20)))
    people = pd.DataFrame({"area": area, "y": rng.normal(10, 3, area.size)})
    truth = people.groupby("area")["y"].agg({"hajek": "mean", "ht": "sum"}.get(estimator, "median"))
    sample = people.sample(frac=1 / 3, random_state=rng).assign(weight=3, people=len(people))
    estimates = smooth(sample, estimator=estimator, fpc="people").estimates
    z = (estimates["estimate"] - truth) / estimates["se"]
    assert z.std() == pytest.approx(1, abs=0.1)


def test_a_ratio_to_a_subgroups_count_is_that_subgroups_mean():
    rng = np.random.default_rng(4)
    people = layout(rng, 200)
    people["x"] = rng.random(len(people)) < np.where(people["area"] < 100, 0.9, 0.4)
    people["y"] = people["x"] * rng.normal(size=len(people))
    mean = smooth(people.eval("weight = weight * x"), cluster="cluster").estimates
    with pytest.warns(saelib.FitWarning, match="adds up to zero"):
        ratio = smooth(people, denominator="x", cluster="cluster").estimates
    assert_allclose(ratio["se"], mean["se"], rtol=1e-6)


def test_a_total_is_less_certain_where_the_areas_size_is():
    """Nine areas are strata, and ten more share the last stratum."""
    row = np.arange(1000)
    people = pd.DataFrame({"stratum": row // 100, "weight": 50})
    people["y"] = np.random.default_rng(5).normal(100, 10, 1000)
    people["area"] = np.where(row < 900, people["stratum"], 10 + row % 10)
    se = smooth(people, strata="stratum", estimator="ht").estimates["se"]
    assert_allclose(se.loc[:8], 50 * 10 * np.sqrt(100), rtol=0.05)
    mean = people.groupby("area")["y"].mean().loc[10:]
    assert_allclose(se.loc[10:], 50 * np.sqrt(10 * 10**2 + mean**2 * 10 * 0.9), rtol=0.01)
    with pytest.warns(saelib.FitWarning, match="Even smoothing finds no variance for 0, 1"):
        counts = smooth(people.assign(y=1), strata="stratum", estimator="ht").estimates
    assert_allclose(counts["se"], counts["direct_se"])


def test_strata_that_add_no_variance_teach_nothing():
    people = layout(np.random.default_rng(6), 60)
    people["y"] = np.random.default_rng(7).normal(size=len(people))
    people["stratum"] = np.where(people["area"] < 30, -1, people["cluster"])
    design = {"strata": "stratum", "cluster": "cluster", "lonely": "certainty"}
    expected = smooth(people.query("area < 30"), **design).estimates["se"]
    assert_allclose(smooth(people, **design).estimates["se"][:30], expected)


def test_no_county_is_lost_on_the_way_to_fay_herriot():
    schools = saelib.datasets.school_sample("two-stage")
    schools["missed"] = ~schools["met_target"]
    with pytest.warns(saelib.FitWarning, match="only 8.5 degrees of freedom"):
        direct = smooth(schools, "missed", "county", **SCHOOLS).estimates
    assert (direct["estimate"] == 0).any()
    assert direct["direct_se"].isna().any()
    assert (direct[["se", "effective_size"]] > 0).all(axis=None)

    meals = saelib.datasets.california_schools().groupby("county")[["meals"]].mean()
    areas = meals.join(direct)
    fit = saelib.fay_herriot("estimate ~ meals", areas, area="county", se="se", method="bayes")
    assert fit.estimates.index[fit.estimates["sampled"]].equals(direct.index)
    assert len(fit.estimates) == 57


def test_replicates_and_linearisation_smooth_alike(with_replicates):
    data, columns = with_replicates("sdr")
    options = {"response": "income", "area": "domain"}
    replicated = smooth(data, replicates=columns, replicate_kind="sdr", **options)
    assert_allclose(replicated.estimates["se"], smooth(data, **options).estimates["se"], rtol=0.1)


def test_units_the_scale_of_weights_and_the_order_of_rows_do_not_matter(clustered):
    options = {"response": "income", "area": "domain", "strata": "stratum", "cluster": "psu"}
    expected = smooth(clustered, **options).estimates["se"]
    changed = clustered[::-1].eval("income = income / 1e9").eval("weight = weight * 1e6")
    assert_allclose(smooth(changed, **options).estimates["se"] * 1e9, expected, rtol=1e-7)


def test_an_area_that_varies_far_more_than_the_others_is_noted():
    rng = np.random.default_rng(3)
    area = np.repeat(np.arange(40), 50)
    people = pd.DataFrame({"area": area, "y": rng.normal(0, np.where(area == 7, 5, 1))})
    with pytest.warns(saelib.FitWarning, match="well measured standard error in 7"):
        smooth(people.assign(weight=10))


def test_there_must_be_something_to_learn_from():
    people = pd.DataFrame({"area": list("abbc"), "y": [1, 0, 1, 0], "weight": 5})
    with pytest.raises(saelib.InputError, match=r"at least 2 areas.*there are 1"):
        smooth(people)
