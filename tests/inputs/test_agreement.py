"""A sample and a population that do not mean the same thing are flagged, and others are not."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saelib
from saelib.inputs import agreement
from saelib.inputs.units import checked_survey
from tests.every_model import (
    BINARY,
    IDS,
    NUMBERS,
    OF_PEOPLE,
    WITH_COVARIATES,
    run,
    run_formula,
    tables,
)

pytestmark = pytest.mark.filterwarnings("ignore::saelib.FitWarning")
OF_COVARIATES = [name for name in OF_PEOPLE if name in WITH_COVARIATES]
OF_COUNTS = [name for name in OF_PEOPLE if name != "direct"]


def said(fit):
    return " ".join(fit.notes)


@pytest.mark.parametrize("name", OF_COVARIATES)
def test_every_model_compares_its_covariates(name):
    data, cells = tables(name)
    assert "very different" not in said(run(name, data, cells))
    cells["z"] = cells["x"]
    for z in (data["x"] + 1, data["x"] / 1000):
        assert "'z' is very different" in said(run_formula(name, "z", data.assign(z=z), cells))


def test_a_refusal_of_means_mentions_a_unit_that_differs():
    data, cells = tables("pseudo_ebp")
    with pytest.raises(saelib.InputError, match="'x' is very different"):
        run("pseudo_ebp", data.assign(x=1000 * data["x"]), cells)


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"area": np.arange(20_000) % 10, "sex": rng.integers(2, size=20_000)})
    return table.assign(
        grade=rng.integers(5, size=20_000),
        pay=rng.lognormal(10, 1, 20_000) * (rng.random(20_000) < 0.9),
        age=rng.uniform(18, 90, 20_000),
        kilos=rng.normal(75, 14, 20_000),
        rents=(rng.random(20_000) < 0.2).astype(int),
        rare=(rng.random(20_000) < 0.02).astype(int),
        tenure=np.where(rng.random(20_000) < 0.2, "rents", "owns"),
        density=rng.lognormal(size=10)[table["area"]],
    )


def as_means(people):
    means = people.drop(columns="tenure").groupby("area", as_index=False).mean()
    return means.assign(count=2000)


def notes(sample, population, weights=None):
    count = "count" if "count" in population else None
    shared = [name for name in sample if name in population and name != "area"]
    return agreement.notes(checked_survey(sample, "area", weights, population, count), shared)


@pytest.mark.parametrize("form", [lambda people: people, as_means])
@pytest.mark.parametrize("in_sample", [True, False])
@pytest.mark.parametrize(
    "change",
    [
        "sex = sex + 1",
        "pay = pay / 1000",
        "age = 12 * age",
        "age = 2020 - age",
        "age = age - 54",
        "rents = 100 * rents",
        "density = 2.59 * density + 1",
    ],
)
def test_other_codes_and_units_are_named(people, form, in_sample, change):
    sample, changed = people.head(400), people.eval(change)
    pair = (changed.head(400), form(people)) if in_sample else (sample, form(changed))
    (note,) = notes(*pair)
    assert f"{change.split()[0]!r} is very different" in note


@pytest.mark.parametrize("change", ["grade = grade + 1", "kilos = 2.2 * kilos"])
def test_smaller_changes_show_against_a_census(people, change):
    changed = people.eval(change)
    assert len(notes(changed.head(400), people)) == len(notes(people.head(400), changed)) == 1


@pytest.mark.parametrize(("name", "code"), [("sex", 9), ("grade", -1), ("age", 999)])
def test_a_code_for_no_answer_in_one_table_is_named(people, name, code):
    coded = people.assign(**{name: people[name].mask(people.index % 33 == 0, code)})
    (note,) = notes(people.head(400), coded)
    assert f"only the population has the value {code}" in note
    assert len(notes(coded.head(400), people)) == 1


def test_a_centred_column_in_another_unit_is_named(people):
    centred = people[["area"]].assign(z=(people["age"] - 54) / 20 + (people["area"] - 4.5) / 3)
    means = centred.groupby("area", as_index=False).mean().assign(count=2000)
    assert notes(centred.head(400), means) == []
    (note,) = notes(centred.head(400).eval("z = 100 * z"), means)
    assert "times as much in the sample" in note


def test_everyone_may_be_predicted_at_one_of_the_samples_answers(people):
    assert notes(people.head(400).assign(w=50.0), people.assign(sex=1, grade=0), "w") == []


def test_firms_drawn_by_their_size_are_not_doubted():
    rng = np.random.default_rng(0)
    firms = pd.DataFrame({"area": np.arange(200_000) % 10, "staff": rng.lognormal(2, 1.7, 200_000)})
    sample = firms.sample(400, weights="staff", replace=True, random_state=1)
    assert sample["staff"].mean() > 8 * firms["staff"].mean()
    assert notes(sample, firms.groupby("area", as_index=False).mean().assign(count=20_000)) == []


def test_swapped_codes_show_when_the_weights_add_up_to_the_population(people):
    sample = people.head(400).assign(w=50.0, rents=1 - people["rents"])
    sample["tenure"] = sample["tenure"].map({"owns": "rents", "rents": "owns"})
    assert [note.split()[1] for note in notes(sample, people, "w")] == ["'rents'", "'tenure'"]


@pytest.mark.parametrize("size", [30, 300, 3000])
@pytest.mark.parametrize("by", ["1 + 0 * age", "pay + 2000", "1 + 20 * rare", "age ** 2"])
def test_an_informative_sample_is_not_doubted(people, size, by):
    chance = saelib.designs.inclusion_probabilities(people.eval(by), size)
    for seed in range(5):
        sample = people.assign(w=1 / chance)[np.random.default_rng(seed).random(20_000) < chance]
        assert notes(sample, people) == notes(sample, people, "w") == []
        assert notes(sample, as_means(people), "w") == []


@pytest.mark.parametrize("decimals", [0, 1, 9])
@pytest.mark.parametrize("name", [name for name in OF_COUNTS if name != "model 3"])
def test_counts_that_are_percentages_are_flagged(name, decimals):
    data, cells = tables(name)
    percent = 100 * cells["count"] / cells.groupby("area")["count"].transform("sum")
    assert "as percentages do" in said(run(name, data, cells.assign(count=percent.round(decimals))))


@pytest.mark.parametrize("within", [["area"], ["area", "g"]])
def test_percentages_are_flagged_with_a_cell_withheld(within):
    data, cells = tables("model 1")
    percent = 100 * cells["count"] / cells.groupby(within)["count"].transform("sum")
    assert "as percentages do" in said(run("model 1", data, cells.assign(count=percent)[1:]))


def test_counts_in_thousands_are_flagged_where_they_matter(people):
    cells = people.value_counts(["area", "sex"]).reset_index()
    sample = people.head(400).assign(w=50_000.0)
    assert notes(sample, cells, "w") == []
    (note,) = notes(sample.assign(w=5000.0), cells.eval("count = count / 10"), "w")
    assert "in thousands" in note


def test_areas_of_a_hundred_people_are_believed_if_the_weights_agree(people):
    hundreds = people.head(1000)
    cells = hundreds.value_counts(["area", "sex"]).reset_index()
    assert notes(hundreds.head(200).assign(w=5.0), cells, "w") == []


def with_totals(cells, column, label):
    others = [name for name in cells if name not in (column, "count")]
    totals = cells.groupby(others, as_index=False)["count"].sum().assign(**{column: label})
    return pd.concat([cells, totals], ignore_index=True)


@pytest.mark.parametrize(
    ("column", "label"),
    [("g", "Total"), ("g", "Yhteensä"), ("g", None), ("x", 99.0), ("area", "99")],
)
@pytest.mark.parametrize("name", OF_COUNTS)
def test_rows_of_totals_are_flagged(name, column, label):
    data, cells = tables(name)
    cells = with_totals(cells, column, label)
    fit = run(name, data, cells) if name == "model 2" else run_formula(name, "1", data, cells)
    assert f"rows whose {column!r} is" in said(fit) and "counted twice" in said(fit)


@pytest.mark.parametrize("name", OF_COVARIATES)
def test_a_category_of_totals_is_to_be_dropped_and_not_merged(name):
    data, cells = tables(name)
    with pytest.raises(saelib.InputError, match="Drop any rows that are the total"):
        run(name, data, with_totals(cells, "g", "Total"))


def test_a_total_is_flagged_only_where_the_counts_matter():
    data, cells = tables("direct")
    cells = with_totals(cells, "g", "Total")
    assert "counted twice" in said(run("direct", data, cells, estimator="ht"))
    assert "counted twice" not in said(run("direct", data, cells))


def test_a_half_or_a_total_that_repeats_nothing_is_not_flagged(people):
    sample = people.head(400)
    cells = pd.MultiIndex.from_product([range(10), [0, 1, 2]], names=["area", "grade"])
    cells = cells.to_frame(index=False).assign(count=[1000, 500, 500] * 10, race="Total")
    assert notes(sample[sample["grade"] < 3], cells) == []


def test_totals_need_weights_that_were_not_rescaled():
    data, _ = tables("direct")
    assert "rescaled" not in said(run("direct", data, None, estimator="ht"))
    for weights in (data["w"] / data["w"].mean(), data["w"] / data["w"].sum(), 1 / data["w"]):
        assert "rescaled" in said(run("direct", data.assign(w=weights), None, estimator="ht"))


@pytest.mark.parametrize("name", OF_PEOPLE)
def test_a_row_that_holds_nobody_changes_nothing(name):
    data, cells = tables(name)
    nobody = cells.head(2).assign(g=["unheard of", None], x=[1e9, np.nan], count=0)
    fit, expected = run(name, data, pd.concat([nobody, cells])), run(name, data, cells)
    assert fit.notes == expected.notes
    assert_allclose(fit.estimates[NUMBERS], expected.estimates[NUMBERS])
    if name in BINARY and name != "model 2":
        assert fit.poststratify("g").at["unheard of", "count"] == 0


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("nested_error", {}),
        ("nested_error", {"method": "bayes", "weights": None}),
        ("pseudo_ebp", {"bootstrap": 0}),
    ],
)
def test_a_census_of_some_areas_gives_them_their_estimates_from_the_whole_sample(name, options):
    data, cells = tables(name)
    covered = sorted(IDS[8:])
    fit = run(name, data, cells[cells["area"].isin(covered)], **options)
    assert "does not list 8 of the sampled areas" in said(fit)
    pd.testing.assert_frame_equal(
        fit.estimates, run(name, data, cells, **options).estimates.loc[covered], rtol=1e-6
    )
