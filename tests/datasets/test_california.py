import numpy as np
import pytest

import saelib
from saelib.datasets import california_tracts

SHARES = ["poverty", "white", "black", "hispanic", "asian"]

DATA_SET = "california"


def test_the_real_table_has_the_papers_figures(real_data):
    tracts = california_tracts(geometry=True)
    known = tracts.dropna(subset="income")
    assert tracts.attrs["data"] == "real"
    assert (len(tracts), len(known), tracts["top_coded"].sum()) == (9129, 8927, 64)
    assert known["income"].agg(["min", "mean", "max"]).round().tolist() == [8667, 90177, 249901]
    assert known["se"].mean() == pytest.approx(12003.87, abs=0.01)
    assert known[[*SHARES, "geometry"]].notna().all(axis=None)


def test_the_census_changes_the_race_shares_and_nothing_else(real_data):
    survey = california_tracts().dropna(subset="income")
    census = california_tracts(shares_from="census").dropna(subset="income")
    if census.attrs["data"] != "real":
        pytest.skip("needs the 2020 Census's file")
    groups = SHARES[1:]
    assert census.drop(columns=groups).equals(survey.drop(columns=groups))
    assert census[groups].notna().all(axis=None)
    assert census[groups].mean().round(4).tolist() == [0.3623, 0.0545, 0.3880, 0.1473]
    assert survey[groups].corrwith(census[groups]).between(0.9, 0.999).all()


def test_an_unknown_source_of_shares_is_refused():
    with pytest.raises(saelib.InputError, match="shares_from"):
        california_tracts(shares_from="2020")


def test_the_stand_in_is_labelled_repeatable_and_of_the_same_shape(monkeypatch):
    other = california_tracts()
    monkeypatch.setenv("SAELIB_DATA", "stand-in")
    tracts = california_tracts(geometry=True)
    assert tracts.attrs["data"] == "stand-in"
    assert tracts["tract"].str.startswith("stand-in").all()
    assert california_tracts().equals(tracts.drop(columns="geometry"))
    assert tracts.dtypes.drop("geometry").equals(other.dtypes)
    assert len(tracts.dropna(subset=SHARES)) == len(other.dropna(subset=SHARES))
    assert not tracts.geometry.is_empty.any()


def test_the_stand_in_is_curved(monkeypatch):
    monkeypatch.setenv("SAELIB_DATA", "stand-in")
    tracts = california_tracts().dropna(subset="income")
    formula, options = "income ~ " + " + ".join(SHARES), {"area": "tract", "se": "se"}
    line, network = (
        model(formula, tracts, transform="log", seed=1, **options).parameters["estimate"]
        for model in (saelib.fay_herriot, saelib.nonlinear_fay_herriot)
    )
    assert np.log(network["area_variance"] / line["area_variance"]) < -0.05
