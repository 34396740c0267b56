"""A formula means what it does in formulaic, learnt from the respondents, in every model."""

import formulaic
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saelib
from tests.every_model import NUMBERS, OF_PEOPLE, WITH_COVARIATES, run_formula

pytestmark = pytest.mark.filterwarnings("ignore::saelib.FitWarning")
NAMES = [name for name in OF_PEOPLE if name in WITH_COVARIATES]
GRADES = pd.CategoricalDtype(["low", "mid", "high"], ordered=True)


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"area": np.arange(4000) % 8, "count": 1, "w": 10.0, "said": "jobs"})
    table["age"] = np.minimum(rng.geometric(0.08, 4000), 60)
    table["code"] = pd.Categorical(rng.integers(1, 4, 4000))
    table["grade"] = pd.Series(rng.choice(GRADES.categories, 4000)).astype(GRADES)
    table["g"] = rng.choice(["a", "b", "c"], 4000)
    table["old"], table["rents"] = table["age"] > 20, rng.random(4000) < 0.4
    table["x"] = rng.integers(3, size=4000)
    table["per cent"] = 10.0 * table["x"]
    table["income"] = rng.lognormal(rng.normal(0, 0.3, 8)[table["area"]] + table["age"] / 50)
    return table.assign(y=table["income"] < 1)


@pytest.fixture(scope="module")
def sample(people):
    return people.head(400)


def assert_same_numbers(fit, expected):
    assert_allclose(fit.parameters["estimate"], expected.parameters["estimate"], rtol=1e-6)
    assert_allclose(fit.estimates[NUMBERS], expected.estimates[NUMBERS], rtol=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_statistics_are_those_of_the_respondents(name, people, sample):
    age = sample["age"]
    learnt = "scale(age) + I(age > np.median(age)) + I(center(age) * center(age))"
    typed = (
        f"I((age - {age.mean()}) / {age.std()}) + I(age > {age.median()})"
        f" + I((age - {age.mean()}) ** 2)"
    )
    assert_same_numbers(*(run_formula(name, x, sample, people) for x in (learnt, typed)))


@pytest.mark.parametrize("name", NAMES)
def test_a_splines_knots_are_the_respondents_quantiles(name, people, sample):
    age = sample["age"]
    typed = f"bs(age, knots=[{age.median()}], lower_bound={age.min()}, upper_bound={age.max()})"
    within = people[people["age"] <= age.max()]
    assert_same_numbers(*(run_formula(name, x, sample, within) for x in ("bs(age, df=4)", typed)))


def test_a_spline_is_carried_on_beyond_the_sample(people, sample):
    young = sample[sample["age"] < 40]
    spline, cubic = (
        run_formula("nested_error", x, young, people) for x in ("bs(age, df=3)", "poly(age, 3)")
    )
    assert_allclose(spline.estimates[NUMBERS], cubic.estimates[NUMBERS], rtol=1e-6)


@pytest.mark.parametrize(
    "right",
    [
        "C(age > 25)",
        "I(code == 2)",
        "C(code, contr.treatment(base=2))",
        "C(g, Treatment('c')) + x",
        "C(g, levels=['c', 'a', 'b'])",
        "C(grade, contr.poly)",
        "C(age // 20 % 2) * x",
        "grade",
        "0 + g:x",
        "I(grade >= 'mid')",
        "I(g > 'a')",
        "I(g.isin(['a', 'c']))",
        "I(g.map({'a': 1, 'b': 5, 'c': 2}))",
        "I(old & ~rents)",
        "I((age > 5) | rents)",
        "I(age.map(lambda years: years % 2))",
        "I((age / 3).astype(int))",
        "I(x.astype(str) == '2')",
        "I(age.where(rents, 0))",
        "np.select([old, rents], [2, 1], 0)",
        "I(rents.map({True: 3, False: 1}))",
        "C(rents, levels=[True, False])",
        "Q('per cent') + np.log1p(Q('age'))",
        "center(`per cent`)",
        "standardize(age) + cr(x, df=2, constraints='center')",
        "poly(age, 2) + {x ** 2}",
    ],
)
def test_the_columns_are_formulaics(right, people, sample):
    ours = formulaic.model_matrix(right, sample)
    theirs = ours.model_spec.get_model_matrix(people)
    names = [f"v{k}" for k in range(ours.shape[1])]
    by_hand = [
        table.assign(**dict(zip(names, matrix.to_numpy(float).T, strict=True)))
        for table, matrix in [(sample, ours), (people, theirs)]
    ]
    fit = run_formula("nested_error", right, sample, people)
    assert fit.parameters.index[:-2].tolist() == ours.columns.tolist()
    assert_same_numbers(fit, run_formula("nested_error", " + ".join(["0", *names]), *by_hand))


@pytest.mark.parametrize("name", NAMES)
def test_categories_keep_their_values_and_order_whatever_the_population_has(name, people, sample):
    right = "I(grade >= 'mid') + C(code, contr.treatment(base=2)) + C(age > 25)"
    as_text = people.astype({"grade": str, "code": str})
    assert_same_numbers(*(run_formula(name, right, sample, x) for x in (as_text, people)))


def test_bands_may_be_cut_at_the_respondents_quantiles(people, sample):
    cuts = sample["age"].quantile([0.3, 0.6]).tolist()
    rights = ["C(np.digitize(age, np.quantile(age, [0.3, 0.6])))", f"C(np.digitize(age, {cuts}))"]
    assert_same_numbers(*(run_formula("nested_error", x, sample, people) for x in rights))


def test_a_category_that_a_term_does_not_single_out_need_not_be_sampled(people, sample):
    two = sample[sample["g"] != "c"]
    expected = run_formula("nested_error", "g", two, people.replace({"g": {"c": "a"}}))
    assert_same_numbers(run_formula("nested_error", "I(g == 'b')", two, people), expected)


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("I(age.rank())", "depends on the other rows"),
        ("np.cumsum(age)", "depends on the other rows"),
        ("I(age - age.groupby(area).transform('mean'))", "depends on the other rows"),
        ("pd.qcut(age, 3)", "depends on the other rows"),
        ("pd.cut(age, [0, 10, 20])", "has no category"),
        ("I(age.mean())", "one value for each row"),
        ("wiggle(age)", "name 'wiggle' is not defined"),
        ("Q('no such')", "no column 'no such'"),
        ("Q('income')", "on both sides"),
    ],
)
def test_a_formula_is_refused_for_its_true_cause(right, message, people, sample):
    with pytest.raises(saelib.InputError, match=message):
        run_formula("nested_error", right, sample, people)


def test_a_statistic_may_be_of_some_of_the_respondents(people, sample):
    median = sample["age"][sample["rents"]].quantile(0.8)
    rights = ["I(age > age[rents].quantile(0.8))", f"I(age > {median})"]
    assert_same_numbers(*(run_formula("nested_error", x, sample, people) for x in rights))


@pytest.mark.parametrize("name", NAMES)
def test_bands_are_never_cut_at_the_populations_range(name, people, sample):
    with pytest.raises(saelib.InputError, match="depends on the other rows"):
        run_formula(name, "pd.cut(age, 3)", sample[sample["age"] < 20], people)


@pytest.mark.parametrize(
    ("right", "spelling"),
    [("I(g.str.lower())", {"a": "A", "b": "B"}), ("I(g == 'a')", {"b": "bc", "c": "bc"})],
)
def test_a_formula_may_bring_two_spellings_together(right, spelling, people, sample):
    tables = [people.replace({"g": spelling}), people]
    assert_same_numbers(*(run_formula("nested_error", right, sample, x) for x in tables))


def test_a_category_spelt_otherwise_is_refused_inside_a_term(people, sample):
    with pytest.raises(saelib.InputError, match="'B' in population but not in data"):
        run_formula("nested_error", "I(g == 'b')", sample, people.replace({"g": {"b": "B"}}))


@pytest.mark.parametrize(
    ("right", "is_exact"),
    [
        ("center(age)", True),
        ("scale(age) * z", True),
        ("I(age / 10 + x)", True),
        ("age * x", False),
        ("np.log(age)", False),
        ("bs(age, df=4)", False),
    ],
)
def test_means_are_doubted_just_when_they_change_the_answer(right, is_exact, people):
    people = people.assign(z=people["area"] % 3)
    means = people.groupby("area", as_index=False)[["age", "x", "z"]].mean().assign(count=500)
    fit, exact = (run_formula("nested_error", right, people.head(400), x) for x in (means, people))
    assert np.allclose(fit.estimates["estimate"], exact.estimates["estimate"]) == is_exact
    assert ("computed from the covariates' means" in " ".join(fit.notes)) != is_exact
