"""A design that cannot be right is refused, with its rows."""

import numpy as np
import pandas as pd
import pytest

import saelib

DESIGN = {"strata": "region", "cluster": "block", "fpc": "blocks"}
COLUMNS = ["r0", "r1", "r2", "r3"]
JACKKNIFE = {"replicates": COLUMNS, "replicate_kind": "jackknife"}


@pytest.fixture
def people():
    """Two regions, with two blocks each of three people, and a jackknife of the four blocks."""
    row = np.arange(12)
    table = pd.DataFrame({"town": row % 2, "y": row**2, "w": 50.0, "blocks": 100.0})
    table["region"] = np.where(row < 6, "north", "south")
    table["block"] = row // 3 % 2
    for block, name in enumerate(COLUMNS):
        table[name] = np.where(row // 3 == block, 0, 50 * 4 / 3)
    return table


def direct(people, weights="w", **options):
    return saelib.direct("y", people, area="town", weights=weights, **options)


@pytest.mark.parametrize(
    ("column", "rows", "value", "message"),
    [
        ("region", [4], None, "'region' has no id in row 4"),
        ("region", [4], " ", "'region' has no id in row 4"),
        ("region", [4], "north ", "spells the same id in more than one way"),
        ("block", [4, 7], np.nan, "'block' has no id in rows 4, 7"),
        ("blocks", [4], np.nan, "'blocks' is missing in row 4"),
        ("blocks", [4], -1, "'blocks' is negative in row 4"),
        ("blocks", [4], 99, "differs from the rest of its stratum in row 4"),
        ("blocks", range(6, 12), 1, "below the number of clusters .* in rows 6, 7, 8"),
        ("blocks", range(6, 12), 0.02, "below the number of clusters .* in rows 6, 7, 8"),
        ("block", range(6, 12), 0, r"region 'south' \(rows 6, 7.*Merge.*adjust.*average.*certain"),
    ],
)
def test_a_bad_design_names_its_rows(people, column, rows, value, message):
    people[column] = people[column].mask(people.index.isin(rows), value)
    with pytest.raises(saelib.InputError, match=message):
        direct(people, **DESIGN)


def test_a_lonely_unit_at_a_later_stage_names_its_cluster(people):
    people = people.drop([4, 5]).assign(in_block=30)
    design = DESIGN | {"fpc": ["blocks", "in_block"]}
    with pytest.raises(saelib.InputError, match=r"stage 2.*region / block 'north / 1' \(rows 3\)"):
        direct(people, **design)
    least = direct(people, lonely="certainty", **design).estimates["se"]
    assert direct(people, lonely="adjust", **design).estimates.at[1, "se"] > least[1]


@pytest.mark.parametrize(
    ("value", "message"), [(np.nan, "is missing"), (np.inf, "is infinite"), ("x", "holds text")]
)
def test_a_gap_in_a_replicate_names_its_row(people, value, message):
    people["r2"] = people["r2"].astype(object).mask(people.index == 7, value)
    with pytest.raises(saelib.InputError, match=f"'r2' {message}.* in row 7"):
        direct(people, **JACKKNIFE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cluster": "blocks"}, "whole sample is one cluster"),
        ({"cluster": ["block", "block"]}, "names a column twice"),
        ({"fpc": ["blocks", "w"]}, "fpc= names 2 columns and cluster= names 0"),
        ({"cluster": ["region", "block"], "fpc": "blocks"}, "Give both for every stage"),
        ({"cluster": ["region", "house"]}, "no column 'house'"),
        ({"strata": "regoin"}, "Did you mean 'region'"),
        ({"strata": "region", "lonely": "ignore"}, "lonely='ignore' is not known"),
        ({"strata": "region", "lonely": None}, "lonely=None is not known"),
        ({"denominator": "w", "estimator": "median"}, "Leave out estimator"),
        ({"replicate_kind": "brr"}, "with replicates="),
        ({"replicates": COLUMNS}, "Say how the replicates were made"),
        (JACKKNIFE | {"replicate_scale": 1}, "Say how the replicates were made"),
        (JACKKNIFE | {"replicate_kind": "JK"}, "not known"),
        (JACKKNIFE | {"replicate_kind": "fay"}, "go together"),
        (JACKKNIFE | {"fay_rho": 0.5}, "go together"),
        (JACKKNIFE | {"replicate_kind": "fay", "fay_rho": 1}, "below 1"),
        (JACKKNIFE | {"replicates": "r"}, "two or more columns"),
        (JACKKNIFE | {"replicates": ["w", *COLUMNS]}, "includes the full weight"),
        (JACKKNIFE | {"replicates": ["r0", *COLUMNS]}, "'r0' twice"),
        (JACKKNIFE | {"fpc": "blocks"}, "would do nothing"),
        (JACKKNIFE | {"weights": None}, "needs weights="),
        ({"replicates": COLUMNS, "replicate_scale": [1, 1]}, "2 numbers for 4 replicates"),
        ({"replicates": COLUMNS, "replicate_scale": [1, 1, -1, 1]}, "negative in position 2"),
        ({"replicates": COLUMNS, "replicate_scale": 0}, "positive number"),
    ],
)
def test_arguments_that_do_not_fit_together(people, options, message):
    with pytest.raises(saelib.InputError, match=message):
        direct(people, **options)


def test_unequal_sampling_fractions_need_weights(people):
    direct(people, weights=None, **DESIGN)
    people.loc[6:, "blocks"] = 10
    with pytest.raises(saelib.InputError, match="different chances"):
        direct(people, weights=None, **DESIGN)


def test_factors_are_not_taken_for_weights(people):
    people[COLUMNS] /= 50
    with pytest.raises(saelib.InputError, match="If they are factors"):
        direct(people, **JACKKNIFE)


def test_the_wrong_kind_of_replicates_is_noticed(people):
    assert direct(people, **JACKKNIFE).notes == ()
    with pytest.warns(saelib.FitWarning, match="vary 0.33 times as much"):
        direct(people, **JACKKNIFE | {"replicate_kind": "brr"})


def test_a_replicate_that_misses_an_area_is_noted(people):
    people["town"] = np.where(people.index < 6, 0, 1)
    halves = [[0, 0, 2, 2], [2, 0, 2, 0], [0, 2, 2, 0], [2, 2, 0, 2]]
    people[COLUMNS] = 50 * np.transpose(halves).repeat(3, axis=0)
    with pytest.warns(saelib.FitWarning, match="give no weight to 0"):
        direct(people, replicates=COLUMNS, replicate_kind="brr")
