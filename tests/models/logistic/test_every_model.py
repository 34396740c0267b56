"""What must hold for each logistic model: invariances, poststratification and bad input."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saelib

pytestmark = pytest.mark.filterwarnings("ignore:There is no respondent in")
MODELS = {
    1: partial(saelib.pseudo_likelihood, "poor ~ age + sex"),
    2: partial(saelib.weight_regression, "poor", knots=8),
    3: partial(saelib.sample_likelihood, "poor ~ age + sex"),
}
NUMBERS = ["estimate", "se", "lower", "upper"]
CHAIN = {f"{k:02d}": [f"{k + 1:02d}"] for k in range(1, 24) if k not in (10, 22, 23)}


@pytest.fixture
def sample(reference):
    return saelib.datasets.small_survey().round({"weight": 0})


@pytest.fixture
def cells(reference):
    return reference("survey-population")


def run(model, sample, cells, **options):
    defaults = {"area": "area", "weights": "weight", "population": cells, "draws": 400, "seed": 1}
    return MODELS[model](sample, **(defaults | options))


@pytest.mark.parametrize("model", MODELS)
def test_order_labels_types_and_zero_weights_change_nothing(model, sample, cells):
    before = sample.copy(), cells.copy()
    expected = run(model, sample, cells).estimates
    assert sample.equals(before[0]) and cells.equals(before[1])
    assert expected["sampled"].tolist() == [True] * 23 + [False]
    assert expected.eval("0 < lower < estimate < upper < 1").all()

    padded = pd.concat([sample, sample.head(9).assign(weight=0)]).astype({"poor": bool})
    people = cells.loc[cells.index.repeat(cells["count"])].astype({"age": "category"})
    other = [
        t.assign(area=100 - t["area"].astype(int)).sample(frac=1, random_state=0)
        for t in (padded, people)
    ]
    found = run(model, *other, count=None).estimates
    assert_allclose(found[NUMBERS][::-1], expected[NUMBERS], rtol=1e-6)


@pytest.mark.parametrize("model", [1, 2])
def test_the_scale_of_the_weights_and_the_order_of_neighbours_change_nothing(model, sample, cells):
    expected = run(model, sample, cells, neighbors=CHAIN, draws=1000)
    pairs = pd.DataFrame([(b, a) for a, (b,) in CHAIN.items()])[::-1]
    found = run(
        model, sample.assign(weight=sample["weight"] / 64), cells, neighbors=pairs, draws=1000
    )
    assert "spatial_correlation" in found.parameters.index
    assert_allclose(found.estimates[NUMBERS], expected.estimates[NUMBERS], rtol=1e-6)


@pytest.mark.parametrize("model", [saelib.pseudo_likelihood, saelib.sample_likelihood])
def test_a_numeric_covariates_unit_changes_nothing(model, sample, cells):
    def fit(unit):
        years = {"child": 10 * unit, "adult": 40 * unit, "senior": 75 * unit}
        tables = [t.assign(age=t["age"].map(years)) for t in (sample, cells)]
        return model(
            "poor ~ age", tables[0], area="area", weights="weight", population=tables[1], seed=1
        )

    years, days = fit(1), fit(365)
    assert_allclose(days.estimates[NUMBERS], years.estimates[NUMBERS], rtol=1e-6)
    assert_allclose(365 * days.parameters.loc["age"], years.parameters.loc["age"], rtol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_groupings_add_up_and_survive_a_pickle(model, sample, cells):
    cells["north"] = cells["area"] < "10"
    fit = pickle.loads(pickle.dumps(run(model, sample, cells)))
    whole = fit.poststratify().loc["all"]
    assert_allclose(fit.poststratify("area")[NUMBERS], fit.estimates[NUMBERS])
    assert whole["count"] == cells["count"].sum()
    for by in ["north"] + [["area", "age"]] * (model != 2):
        parts = fit.poststratify(by)
        assert parts["count"].tolist() == cells.groupby(by)["count"].sum().tolist()
        assert np.average(parts["estimate"], weights=parts["count"]) == pytest.approx(
            whole["estimate"]
        )
    if model == 2:
        with pytest.raises(saelib.InputError, match="cannot tell apart"):
            fit.poststratify("age")


@pytest.mark.parametrize("model", MODELS)
def test_an_area_sampled_in_full_is_known_exactly(model, sample, cells):
    first = sample[sample["area"] == "01"]
    cells = pd.concat([cells[cells["area"] != "01"], first[["area", "age", "sex"]].assign(count=1)])
    found = run(model, sample, cells).estimates.loc["01"]
    assert [found["estimate"], found["se"]] == pytest.approx([first["poor"].mean(), 0])


@pytest.mark.parametrize("model", MODELS)
def test_counts_may_be_fractional_and_too_small_ones_are_flagged(model, sample, cells):
    cells["count"] = np.where(cells["area"] == "02", 0.9, cells["count"] + 0.3)
    with pytest.warns(saelib.FitWarning, match="more respondents than .*'02'"):
        found = run(model, sample, cells).estimates
    assert found["estimate"].between(0, 1).all()


def test_the_cost_follows_cells_and_not_people(sample, cells):
    found = run(1, sample, cells.assign(count=cells["count"] * 10**9)).estimates
    assert found["estimate"].between(0.05, 0.7).all()


def test_model_2_says_when_it_borrows_weights(sample, cells):
    with pytest.warns(saelib.FitWarning, match="no respondent in '24'"):
        run(2, sample, cells)


def test_a_chain_that_is_too_short_says_so(sample, cells):
    with pytest.warns(saelib.FitWarning, match="not converged"):
        run(1, sample, cells, method="gibbs", draws=100, burn_in=0)


@pytest.mark.parametrize("model", [2, 3])
def test_equal_weights_agree_with_the_unweighted_model(model, sample, cells):
    even = sample.assign(weight=30.0)
    expected = run(1, even, cells, draws=2000).estimates
    found = run(model, even, cells, draws=2000).estimates
    assert ((found["estimate"] - expected["estimate"]).abs() < 0.7 * expected["se"]).all()


@pytest.mark.parametrize("scale", [lambda w: w / w.mean(), lambda w: w * 0 + 1])
def test_model_3_refuses_rescaled_weights(sample, cells, scale):
    with pytest.raises(saelib.InputError, match="inverse inclusion probabilities"):
        run(3, sample.assign(weight=scale(sample["weight"])), cells)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(poor=t["poor"] + 1), r"Recode it, as in data\['poor'\] =="),
        (lambda t: t.assign(poor=t["poor"].map({0: "no", 1: "yes"})), "must hold 0 and 1"),
        (lambda t: t.assign(poor=t["poor"].shift()), "'poor' is missing in row 0"),
        (lambda t: t.assign(weight=-t["weight"]), "'weight' is negative"),
        (lambda t: t.astype({"area": int}), "leading zeros"),
    ],
)
def test_a_bad_sample_is_named(model, sample, cells, change, message):
    with pytest.raises(saelib.InputError, match=message):
        run(model, change(sample), cells)


@pytest.mark.parametrize("model", [1, 3])
def test_categories_must_match(model, sample, cells):
    with pytest.raises(saelib.InputError, match="'senior' in population but not in data"):
        run(model, sample.query("age != 'senior'"), cells)
    with pytest.raises(saelib.InputError, match="'senior' in data but not in population"):
        run(model, sample, cells.query("age != 'senior'"))
    with pytest.raises(saelib.InputError, match="same type in both"):
        run(model, sample, cells.assign(sex=1))
    with pytest.raises(saelib.InputError, match="no column 'sex' for the formula, in population"):
        run(model, sample, cells.drop(columns="sex"))


def test_only_models_of_cells_poststratify(sample):
    with pytest.raises(saelib.InputError, match="no cells"):
        saelib.direct("poor", sample, area="area").poststratify()


def test_models_1_and_3_warn_of_their_own_biases():
    rng = np.random.default_rng(0)
    people = pd.DataFrame({"area": np.arange(20_000) % 10, "poor": rng.random(20_000) < 0.2})
    for model, of_poor, message in [
        (saelib.pseudo_likelihood, 0.9, "biases this model's estimates by about \\+0.1"),
        (saelib.sample_likelihood, rng.choice([1, 0.05], 20_000), "odds may be too low"),
    ]:
        pi = np.where(people["poor"], of_poor, 0.1)
        sample = people.assign(w=1 / pi)[rng.random(20_000) < pi]
        with pytest.warns(saelib.FitWarning, match=message):
            model(
                "poor ~ 1", sample, area="area", weights="w", population=people, count=None, seed=1
            )


def test_model_3_needs_both_answers(sample, cells):
    with pytest.raises(saelib.InputError, match="same for everyone"):
        run(3, sample.assign(poor=0), cells)


@pytest.mark.parametrize("model", MODELS)
def test_counts_must_be_people(model, sample, cells):
    with pytest.raises(saelib.InputError, match="not shares or thousands"):
        run(model, sample, cells.assign(count=cells["count"] / 1000))


def test_codes_match_across_types_and_an_empty_category_is_harmless(sample, cells):
    codes = {"f": 1, "m": 2}
    sample["sex"] = sample["sex"].map(codes).astype("category")
    cells["sex"] = cells["sex"].map(codes).astype(float).astype("category")
    padded = pd.concat([cells, cells.head(1).assign(age="infant", count=0)])
    expected, found = (run(1, sample, table, draws=2000).estimates for table in (cells, padded))
    assert ((found["estimate"] - expected["estimate"]).abs() < 0.2 * expected["se"]).all()


def test_respondents_with_no_cell_are_reported(sample, cells):
    with pytest.warns(saelib.FitWarning, match="in '01', have covariates that nobody"):
        run(1, sample, cells.drop(index=0))


def test_model_3_warns_when_the_sampling_rate_follows_the_areas_rates():
    rng, area = np.random.default_rng(0), np.arange(40_000) % 8
    people = pd.DataFrame({"area": area, "w": np.where(area < 4, 10, 30)})
    people["poor"] = rng.random(area.size) < np.where(area < 4, 0.3, 0.1)
    sample = people[rng.random(area.size) < 1 / people["w"]]
    with pytest.warns(saelib.FitWarning, match="odds may be too low"):
        fit = saelib.sample_likelihood(
            "poor ~ 1", sample, area="area", weights="w", population=people, count=None, seed=1
        )
    assert fit.poststratify().at["all", "upper"] < people["poor"].mean()


@pytest.mark.parametrize("model", [MODELS[1], MODELS[2], partial(saelib.direct, "poor")])
def test_probabilities_given_as_weights_are_flagged(model, sample, cells):
    flipped = sample.assign(weight=1 / sample["weight"])
    with pytest.warns(saelib.FitWarning, match="look like inclusion probabilities"):
        model(flipped, area="area", weights="weight", population=cells)


def test_a_weight_that_gives_the_answer_away_is_named(sample, cells):
    telling = sample.assign(weight=np.where(sample["poor"], 10, 40))
    with pytest.warns(saelib.FitWarning, match="same weight gave the same answer"):
        run(2, telling, cells, method="gibbs", draws=100, burn_in=0)


@pytest.mark.parametrize("model", [saelib.direct, saelib.weight_regression])
def test_a_formula_where_a_name_belongs_is_explained(model, sample, cells):
    with pytest.raises(saelib.InputError, match="not a formula"):
        model("poor ~ age", sample, area="area", weights="weight", population=cells)
