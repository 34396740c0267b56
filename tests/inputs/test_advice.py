"""Advice is followed as it is written, and the result is checked."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import saelib
from tests.every_model import BINARY, NUMBERS, OF_AREAS, run, run_formula, tables

pytestmark = pytest.mark.filterwarnings("ignore::saelib.FitWarning")
OF_ESTIMATES = [name for name in OF_AREAS if name != "binomial"]


def refusal(call, *arguments, **options):
    with pytest.raises(saelib.InputError) as raised:
        call(*arguments, **options)
    return str(raised.value)


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("answers", [("no", "yes"), ("False", "True"), ("0", "1"), ("N", "Y")])
@pytest.mark.parametrize("name", BINARY)
def test_the_suggested_recode_keeps_yes_as_yes(name, answers, first):
    data, cells = tables(name)
    data = data.sort_values("y", ascending=not first)
    worded = data.assign(y=np.where(data["y"], answers[1], answers[0]))
    recode = re.search(r"as in (data.*?')\.", refusal(run, name, worded, cells))[1]
    assert eval(recode, {"data": worded}).equals(data["y"])


@pytest.mark.parametrize("answers", [(2, 1), ("rich", "poor"), ("no", "yes", "refused")])
def test_no_recode_is_chosen_when_the_meaning_is_in_doubt(answers):
    data, cells = tables("model 1")
    message = refusal(run, "model 1", data.assign(y=np.resize(answers, 300)), cells)
    assert "the answer whose rate you want" in message
    assert ("refusals" in message) == (len(answers) == 3)


@pytest.fixture
def rare():
    """Direct estimates of a rare answer, a third of them zero, beside the true rates."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=200)
    rate = expit(-3 + 0.4 * x + rng.normal(0, 0.3, 200))
    people = pd.DataFrame({"area": np.arange(4000) % 200})
    people["y"] = rng.random(4000) < rate[people["area"]]
    direct = saelib.direct("y", people, area="area").estimates.reset_index()
    return direct.assign(y=direct["estimate"], x=x, rate=rate)


@pytest.mark.parametrize("name", OF_ESTIMATES)
def test_areas_of_zero_are_never_to_be_set_to_missing(name, rare):
    messages = [
        refusal(run_formula, name, "x", rare, None),
        refusal(run_formula, "fay_herriot", "x", rare, None, transform="log"),
        run_formula(name, "x", rare.fillna({"se": 0}), None).notes[0],
        run_formula(name, "x", rare.fillna({"se": 0}).eval("y = y - 1e-17"), None).notes[0],
        refusal(run_formula, name, "C(estimate > 0)", rare.fillna({"se": 0}), None),
    ]
    for message in messages:
        assert "effective_binomial" in message and "to missing" not in message


def test_the_advice_for_areas_of_zero_leaves_no_bias(rare):
    binomial = saelib.effective_binomial("y ~ x", rare, area="area", size="respondents", seed=1)
    sd = np.sqrt(rare["y"].mean() * (1 - rare["y"].mean()))
    pooled = rare.assign(se=sd / np.sqrt(rare["respondents"]))
    linear = saelib.fay_herriot("y ~ x", pooled, area="area", se="se")
    dropped = rare.assign(y=rare["y"].where(rare["y"] > 0))
    harmed = saelib.fay_herriot("y ~ x", dropped, area="area", se="se")

    def error(fit):
        return abs(fit.estimates["estimate"].mean() - rare["rate"].mean()) / (sd / np.sqrt(4000))

    assert error(binomial) < 3 and error(linear) < 3 < error(harmed)


def test_a_size_that_a_zero_rate_cannot_give_is_not_to_be_left_out(rare):
    sized = rare.assign(n=rare["y"] * (1 - rare["y"]) / rare["se"] ** 2)
    message = refusal(run_formula, "binomial", "x", sized, None)
    assert "Kish" in message and "to missing" not in message


def test_the_suggested_shift_is_enough():
    data, cells = tables("pseudo_ebp")
    data.loc[0, "income"] = -3.21987
    shift = re.search(r"shift=([\d.]+),", refusal(run, "pseudo_ebp", data, cells))[1]
    fit = run("pseudo_ebp", data, cells, shift=float(shift))
    assert fit.estimates["estimate"].between(0, 1).all()


def test_the_suggested_way_to_declare_categories_works_for_any_name():
    data, _ = tables("fay_herriot")
    data["job code"] = data["g"].map({"a": "1.1", "b": "1.2"})
    message = refusal(run_formula, "fay_herriot", "`job code`", data, None)
    fit = run_formula("fay_herriot", re.search(r"C\(.*\)", message)[0], data, None)
    expected = run_formula("fay_herriot", "g", data, None)
    assert_allclose(fit.estimates[NUMBERS], expected.estimates[NUMBERS])


@pytest.mark.parametrize(
    ("role", "remainder"), [("se", 3e-17), ("se", 2e-9), ("variance", 1e-33), ("variance", -2e-18)]
)
@pytest.mark.parametrize("name", OF_ESTIMATES)
def test_round_off_is_the_zero_that_it_stands_for(name, role, remainder):
    data, _ = tables(name)
    spread = data["se"] if role == "se" else data["se"] ** 2
    options = {"se": None} | {role: "spread"}
    tiny, zero = (
        run(name, data.assign(spread=spread.mask(data.index == 2, x)), None, **options)
        for x in (remainder, 0)
    )
    assert tiny.notes == zero.notes and "variance is zero" in tiny.notes[0]
    assert_allclose(tiny.estimates[NUMBERS], zero.estimates[NUMBERS])


@pytest.mark.parametrize("name", OF_ESTIMATES)
def test_a_rate_below_zero_is_flagged_and_the_remedies_keep_it_above(name):
    rng = np.random.default_rng(0)
    x = np.append(-1.0, rng.uniform(0, 1, 39))
    rate = 0.02 + 0.2 * np.abs(x) + rng.normal(0, 0.005, 40)
    data = pd.DataFrame({"area": range(40), "x": x, "y": np.where(x < 0, np.nan, rate)})
    data = data.assign(se=0.01, n=1000)
    fit = run_formula(name, "x", data, None)
    assert fit.estimates.at[0, "estimate"] < 0 and "outside that range for 0" in " ".join(fit.notes)
    for other, options in [("binomial", {}), ("fay_herriot", {"transform": "log"})]:
        assert run_formula(other, "x", data, None, **options).estimates.at[0, "estimate"] > 0


def test_a_linear_model_of_a_yes_or_no_answer_says_when_it_leaves_the_range():
    data, cells = tables("nested_error")
    far = cells.assign(x=cells["x"].mask(cells["area"] == "11", 40))
    fit = saelib.nested_error("y ~ x", data, area="area", population=far)
    assert "outside that range for '11'" in " ".join(fit.notes)
