import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import saelib

TABLE = pd.DataFrame(
    {
        "id": list("abcdef"),
        "place": list("xxxyyy"),
        "year": [2020, 2021, 2023] * 2,
        "rate": [0, 0.2, 0.3, 0.7, np.nan, 0.5],
        "n": [6.5, 9, 4.2, 8, np.nan, 5],
    }
)
KINDS = {
    "independent": {"area": "id"},
    "ICAR": {"area": "id", "neighbors": {"a": ["b"], "b": ["c"], "d": ["e"]}},
    "AR(1)": {"area": "place", "time": "year"},
}


def run(table=TABLE, **options):
    defaults = {"area": "id", "size": "n", "cauchy_scale": 1, "coefficient_variance": 1, "seed": 1}
    return saelib.effective_binomial("rate ~ 1", table, **(defaults | options))


@pytest.mark.parametrize("method", ["bayes", "gibbs"])
@pytest.mark.parametrize("kind", KINDS)
def test_it_matches_weighted_draws_from_the_prior(kind, method):
    rng, n = np.random.default_rng(0), 500_000
    v = rng.normal(size=(n, 2, 4))
    if kind == "AR(1)":
        phi = rng.uniform(-1, 1, (n, 1))
        for t in range(1, 4):
            v[..., t] = phi * v[..., t - 1] + np.sqrt(1 - phi**2) * v[..., t]
    eta = rng.normal(size=(n, 1)) + rng.standard_cauchy((n, 1)) * v[..., [0, 1, 3]].reshape(n, 6)
    if kind == "ICAR":  # on a path it is a centred random walk
        walks = [rng.normal(size=(n, k)).cumsum(axis=1) for k in (3, 2, 1)]
        u = np.hstack([walk - walk.mean(axis=1, keepdims=True) for walk in walks])
        eta += u / np.sqrt(np.abs(rng.standard_cauchy((n, 1))))
    yes, no = (np.nan_to_num(TABLE["n"] * p) for p in (TABLE["rate"], 1 - TABLE["rate"]))
    chance, p = (
        special.softmax(special.log_expit(eta) @ yes + special.log_expit(-eta) @ no),
        special.expit(eta),
    )
    sd = np.sqrt(chance @ p**2 - (chance @ p) ** 2)
    fit = run(method=method, burn_in=50, **KINDS[kind])
    assert kind in fit.model and fit.estimates["sampled"].sum() == 5
    assert (np.abs(fit.estimates["estimate"] - chance @ p) < 0.1 * sd).all()
    assert_allclose(fit.estimates["se"], sd, rtol=0.08)


@pytest.mark.parametrize("kind", KINDS)
def test_row_order_changes_nothing(kind):
    expected, found = (run(table, **KINDS[kind]).estimates for table in (TABLE, TABLE[::-1]))
    pd.testing.assert_frame_equal(found[::-1], expected)
    assert np.isnan(expected["direct_se"].iloc[0])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"rate": 20.0}, {}, "not percentages"),
        ({"n": 0.05}, {}, "For standard errors"),
        ({"year": [1, 2, 90] * 2}, KINDS["AR(1)"], "uneven gaps"),
        ({"n": 0}, {}, "'n' is missing or not positive in areas 'a'"),
        ({"rate": np.nan}, {}, "missing in every row"),
        ({}, {"area": "place"}, "duplicated ids"),
        ({"year": [1, 1, 2] * 2}, KINDS["AR(1)"], "repeats an area's period"),
        ({"year": 1.5}, KINDS["AR(1)"], "not a whole number"),
        ({"year": 1}, {"time": "year"}, "one period only"),
        ({}, KINDS["ICAR"] | {"time": "year"}, "not both"),
        ({}, {"neighbors": {"a": ["z"]}}, "not in data: 'z'"),
    ],
)
def test_bad_input_is_named(change, options, message):
    with pytest.raises(saelib.InputError, match=message):
        run(TABLE.assign(**change), **options)


def test_the_step_is_the_gaps_divisor_and_a_panel_prints():
    yearly, decennial = (
        run(TABLE.assign(year=k * TABLE["year"]), **KINDS["AR(1)"]) for k in (1, 10)
    )
    assert_allclose(decennial.parameters, yearly.parameters)
    assert "2 areas, 2 of them sampled" in repr(yearly)


def test_a_mean_that_is_all_tail_is_flagged():
    with pytest.warns(saelib.FitWarning, match="'e' is driven by the prior's tail"):
        run(
            TABLE.assign(rate=TABLE["rate"] * 1e-4, n=1e6), coefficient_variance=100, cauchy_scale=5
        )
