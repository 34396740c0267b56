"""Direct estimates under strata, clusters and replicate weights, against R and by enumeration."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import saelib

pytestmark = pytest.mark.filterwarnings("ignore::saelib.FitWarning")

NO_FPC = {"strata": "stratum", "cluster": "psu"}
TWO_STAGES = NO_FPC | {"cluster": ["psu", "id"], "fpc": ["psus_in_stratum", "units_in_psu"]}
DESIGNS = {
    "two_stage_fpc": TWO_STAGES,
    "first_stage_fpc": NO_FPC | {"fpc": "psus_in_stratum"},
    "no_fpc": NO_FPC,
    "weights_only": {"cluster": "id"},
}
STATISTICS = {
    "mean": {"response": "income"},
    "proportion": {"response": "poor"},
    "total": {"response": "income", "estimator": "ht"},
    "ratio": {"response": "income", "denominator": "size"},
}
SCHOOL_DESIGNS = {
    "stratified": {"strata": "type", "fpc": "schools_of_type"},
    "one-stage": {"cluster": "district", "fpc": "districts"},
    "two-stage": {"cluster": ["district", "school"], "fpc": ["districts", "schools_in_district"]},
}


def fit(data, response="income", area="domain", weights="weight", **options):
    return saelib.direct(response, data, area=area, weights=weights, **options)


def assert_as_in_r(estimates, expected):
    """R gives a standard error of zero where we give none."""
    se = np.array(expected["se"], dtype=float)
    assert_allclose(estimates["estimate"], expected["estimate"], rtol=1e-8)
    assert_allclose(estimates["se"], np.where(se > 1e-9, se, np.nan), rtol=1e-8)
    if "deff_replace" in expected:
        deff = np.array(expected["deff_replace"], dtype=float)
        assert_allclose(estimates["design_effect"], deff, rtol=1e-8)
        assert_allclose(estimates["effective_size"], estimates["respondents"] / deff, rtol=1e-8)


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("design", DESIGNS)
def test_linearisation_matches_r(clustered, survey_package, design, statistic):
    expected = survey_package["linearised"][design]
    shuffled = clustered.sample(frac=1, random_state=0)
    estimates = fit(shuffled, **DESIGNS[design], **STATISTICS[statistic]).estimates
    assert_as_in_r(estimates, expected[statistic])
    assert estimates["df"].tolist() == expected["df"]


@pytest.mark.parametrize("design", DESIGNS)
def test_medians_match_r(clustered, survey_package, design):
    expected = survey_package["linearised"][design]["median_woodruff_t"]
    estimates = fit(clustered, estimator="median", **DESIGNS[design]).estimates
    for column, values in expected.items():
        assert_allclose(estimates[column], np.array(values, dtype=float), rtol=1e-8)


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("lonely", ["remove", "certainty", "adjust", "average"])
@pytest.mark.parametrize("design", ["two_stage_fpc", "no_fpc"])
def test_a_lonely_cluster_matches_r(clustered, survey_package, design, lonely, statistic):
    left = clustered.query("not (stratum == 1 and psu == 2)").copy()
    left.loc[left["stratum"] == 1, "weight"] *= 2
    estimates = fit(left, lonely=lonely, **DESIGNS[design], **STATISTICS[statistic]).estimates
    assert_as_in_r(estimates, survey_package["lonely"][design][lonely][statistic])


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize(
    "key", ["jkn_fpc_mse", "jkn_fpc_centred", "jkn_no_fpc_mse", "fay_mse", "fay_centred", "sdr_mse"]
)
def test_replicates_match_r(with_replicates, jackknife_scales, survey_package, key, statistic):
    kind = key.partition("_")[0]
    data, columns = with_replicates(kind)
    described = {
        "jkn": {"replicate_scale": jackknife_scales["rscale_no_fpc" if "no" in key else "rscale"]},
        "fay": {"replicate_kind": "fay", "fay_rho": 0.3},
        "sdr": {"replicate_kind": "sdr"},
    }[kind]
    center = "mean" if key.endswith("centred") else "estimate"
    found = fit(
        data, replicates=columns, replicate_center=center, **described, **STATISTICS[statistic]
    )
    assert_as_in_r(found.estimates, survey_package["replicate"][key][statistic])
    assert not any("vary" in note for note in found.notes)


@pytest.mark.parametrize("area", ["type", "county"])
@pytest.mark.parametrize("design", SCHOOL_DESIGNS)
def test_the_schools_match_r(survey_package, design, area):
    schools = saelib.datasets.school_sample(design)
    estimates = fit(schools, "score", area, **SCHOOL_DESIGNS[design]).estimates
    expected = survey_package["schools"][design][area]
    # For a county with one district, R gives the second stage's variance alone.
    has_one_district = schools.groupby(area)["district"].nunique() == 1
    se = np.where(has_one_district & (design != "stratified"), 0, expected["se"])
    assert_as_in_r(estimates, expected | {"se": se})


def with_jackknife(schools, decimals=15):
    districts = schools["district"].unique()
    kept = {f"without {d}": (schools["district"] != d) * 15 / 14 for d in districts}
    weights = pd.DataFrame(kept).mul(schools["weight"], axis=0).round(decimals)
    return schools.join(weights), {"replicates": list(weights), "replicate_kind": "jackknife"}


def test_a_jackknife_of_the_schools_matches_r_and_counts_their_districts(survey_package):
    schools, options = with_jackknife(saelib.datasets.school_sample("one-stage"))
    estimates = fit(schools, "score", "type", **options).estimates
    assert_as_in_r(estimates, survey_package["schools"]["jackknife"]["type"])
    assert (estimates["df"] == schools.groupby("type")["district"].nunique() - 1).all()


@pytest.mark.parametrize("kind", ["fay", "jkn"])
def test_clusters_are_read_from_the_replicates(with_replicates, jackknife_scales, kind):
    data, columns = with_replicates(kind)
    data[columns] = data[columns].round(3)
    scale = jackknife_scales["rscale"] if kind == "jkn" else 1 / (20 * 0.7**2)
    design = {"replicates": columns, "replicate_scale": scale, "smooth": True}
    data = data.query("stratum != 8")  # whose clusters were certain, so that none is ever moved
    data = data.assign(
        domain=data["stratum"] * 10 + data["psu"].clip(upper=2) * (data["stratum"] < 4)
    )
    found = fit(data, strata="stratum", **design)
    expected = fit(data, **NO_FPC, **design)
    assert expected.estimates["direct_se"].isna().any()
    pd.testing.assert_frame_equal(found.estimates, expected.estimates)


def test_a_median_of_few_values_is_noted(clustered):
    assert "take only" in fit(clustered, "size", estimator="median").notes[0]


def test_rounded_replicates_give_one_cluster_no_standard_error():
    schools = saelib.datasets.school_sample("one-stage")
    schools["weight"] *= 1 + schools["meals"] / 100
    schools, options = with_jackknife(schools, decimals=3)
    estimates = fit(schools, "score", "county", **options).estimates
    assert estimates["se"].isna().equals(schools.groupby("county")["district"].nunique() == 1)


@pytest.mark.parametrize(("kind", "scale"), [("brr", 1 / 20), ("bootstrap", 1 / 19)])
def test_half_samples_give_a_total_its_linearised_variance(with_replicates, kind, scale):
    data, columns = with_replicates("fay")
    fay = fit(data, estimator="ht", replicates=columns, replicate_kind="fay", fay_rho=0.3)
    data[columns] = data[columns].gt(data["weight"], axis=0).mul(2 * data["weight"], axis=0)
    halves = fit(data, estimator="ht", replicates=columns, replicate_kind=kind)
    assert_allclose(halves.estimates["se"], fay.estimates["se"] * np.sqrt(20 * scale))


def test_replicated_medians_match_r(with_replicates, survey_package):
    """R's were made with the normal 1.96, so each area is asked for the level that has that t."""
    data, columns = with_replicates("sdr")
    design = {"estimator": "median", "replicates": columns, "replicate_kind": "sdr"}
    expected = survey_package["replicate"]["sdr_mse"]["median_woodruff_normal"]
    df = fit(data, **design).estimates["df"]
    for position, area in enumerate(df.index):
        level = 2 * stats.t.cdf(stats.norm.ppf(0.975), df[area]) - 1
        found = fit(data, level=level, **design).estimates.loc[area, list(expected)]
        of_area = np.array([values[position] for values in expected.values()], dtype=float)
        assert_allclose(found.astype(float), of_area, rtol=1e-8)


def test_a_median_of_equal_weights_is_the_lower_middle_value():
    people = pd.DataFrame({"domain": np.repeat(range(500), 10), "income": np.arange(5000)})
    estimates = fit(people.assign(weight=0.1), estimator="median").estimates
    assert estimates["estimate"].tolist() == list(range(4, 5000, 10))


def test_three_stages_estimate_the_variance_over_all_samples():
    """Two of three at each stage, but for the second, which takes both of two."""
    y = np.random.default_rng(0).gamma(2, size=(3, 2, 3))
    pairs = list(combinations(range(3), 2))
    samples = []
    for towns, people in product(pairs, product(pairs, repeat=4)):
        blocks = zip(product(towns, range(2)), people, strict=True)
        rows = [(t, b, y[t, b, p]) for (t, b), pair in blocks for p in pair]
        samples.append(pd.DataFrame(rows, columns=["town", "block", "income"]))
    # Each possible sample is a stratum and an area of one large table.
    table = pd.concat(samples, keys=range(len(samples)), names=["domain", None])
    table = table.assign(weight=9 / 4, towns=3, blocks=2, people=3)
    design = {"strata": "domain", "cluster": ["town", "block"]}
    totals = fit(table, estimator="ht", fpc=["towns", "blocks", "people"], **design).estimates
    assert totals["estimate"].mean() == pytest.approx(y.sum())
    assert (totals["se"] ** 2).mean() == pytest.approx(totals["estimate"].var(ddof=0))


def test_other_ways_to_state_a_design_agree(clustered):
    expected = fit(clustered, **TWO_STAGES).estimates
    drawn = clustered.groupby("stratum")["psu"].transform("nunique")
    clustered["fraction"] = drawn / clustered["psus_in_stratum"]
    clustered["label"] = pd.Categorical("psu " + clustered["psu"].astype(str))
    found = fit(clustered, strata="stratum", cluster="label", fpc=["fraction", "units_in_psu"])
    pd.testing.assert_frame_equal(found.estimates, expected)
    later_stage = fit(clustered, strata="stratum", cluster=["psu", "id"]).estimates
    pd.testing.assert_frame_equal(later_stage, fit(clustered, **NO_FPC).estimates)


def test_rows_of_weight_zero_keep_their_clusters(clustered):
    expected = fit(clustered, **TWO_STAGES).estimates.loc["D06"]
    clustered.loc[clustered["domain"] != "D06", ["weight", "income"]] = [0, np.nan]
    found = fit(clustered, **TWO_STAGES).estimates.loc["D06"]
    assert_allclose(found.astype(float), expected.astype(float))


def test_intervals_use_the_areas_degrees_of_freedom(clustered):
    found = fit(clustered, level=0.9, **NO_FPC)
    table = found.estimates
    assert_allclose(
        table["upper"] - table["estimate"], stats.t.ppf(0.95, table["df"]) * table["se"]
    )
    assert any("'D11'" in note and "no degrees of freedom" in note for note in found.notes)


def test_a_mean_over_the_population_is_the_total_over_its_size(clustered):
    population = pd.DataFrame({"domain": [f"D{k:02}" for k in range(1, 14)], "count": 1000})
    totals = fit(clustered, estimator="ht", **NO_FPC).estimates
    means = fit(clustered, estimator="ht", population=population, **NO_FPC).estimates
    scaled = ["estimate", "se", "lower", "upper", "direct", "direct_se"]
    assert_allclose(means[scaled][:12], totals[scaled] / 1000)
    assert_allclose(means["design_effect"][:12], totals["design_effect"])
    assert means.loc["D13", scaled].isna().all()


@pytest.mark.parametrize("estimator", ["hajek", "ht", "median"])
@pytest.mark.parametrize("design", ["two_stage_fpc", "no_fpc"])
def test_one_cluster_has_no_standard_error(clustered, design, estimator):
    found = fit(clustered, area="edge", estimator=estimator, **DESIGNS[design])
    assert found.estimates["se"].isna().tolist() == [True, True, False]
    assert found.estimates["lower"].isna().tolist() == [True, True, False]
    assert any("'one_person', 'one_psu': there is one cluster" in note for note in found.notes)


def test_clusters_beside_replicates_find_the_areas_that_have_one(with_replicates):
    data, columns = with_replicates("sdr")
    design = {"area": "edge", "replicates": columns, "replicate_kind": "sdr"}
    alone = fit(data, **design).estimates
    found = fit(data, **design, **NO_FPC).estimates
    assert found["se"].isna().tolist() == [True, True, False]
    assert found.loc["rest", ["se", "df"]].tolist() == [alone.at["rest", "se"], 25]


def test_a_cluster_that_was_certain_is_a_stratum(clustered):
    city = clustered.query("stratum == 8 and psu == 1")
    clustered["domain"] = clustered.index.isin(city.index)
    se = fit(clustered, **TWO_STAGES).estimates.at[True, "se"]
    fraction = len(city) / city["units_in_psu"].iloc[0]
    assert se == pytest.approx(city["income"].sem() * np.sqrt(1 - fraction))
    undescribed = fit(clustered, **DESIGNS["first_stage_fpc"])
    assert np.isnan(undescribed.estimates.at[True, "se"])
    assert any("certain to be taken" in note for note in undescribed.notes)


@pytest.mark.parametrize("estimator", ["hajek", "ht", "median"])
def test_only_a_census_has_a_standard_error_of_zero(estimator):
    people = pd.DataFrame({"domain": list("aaabbb"), "income": [1, 2, 6, 5, 5, 5]})
    people = people.assign(size=np.repeat([3, 30], 3), weight=np.repeat([1, 10], 3))
    estimates = fit(people, strata="domain", fpc="size", estimator=estimator).estimates
    assert_allclose(estimates["se"], [0, np.nan])
    assert estimates.at["a", "lower"] == estimates.at["a", "estimate"]


def test_a_ratio_with_nothing_below_it_is_missing(clustered):
    found = fit(clustered, denominator="poor", **NO_FPC)
    assert found.estimates["estimate"].isna().tolist() == [False] * 11 + [True]
    assert any("adds up to zero in 'D12'" in note for note in found.notes)


def test_a_household_of_three_who_agree_is_worth_one_person():
    rng = np.random.default_rng(0)
    heads = pd.DataFrame({"domain": np.arange(240) % 4, "poor": rng.random(240) < 0.2})
    heads = heads.assign(weight=100).rename_axis("household").reset_index()
    everyone = heads.loc[heads.index.repeat(3)]
    estimates = fit(everyone, "poor", cluster="household").estimates
    assert_allclose(estimates["se"], fit(heads, "poor").estimates["se"])
    assert_allclose(estimates["design_effect"], 3, rtol=0.01)


def test_a_call_without_a_design_has_no_more_columns(clustered):
    assert fit(clustered).estimates.columns[-1] == "respondents"
