import numpy as np
import pandas as pd
import pytest
from scipy import stats

from saelib import InputError, scores


def test_scores_by_hand():
    found = scores.by_area([5.0], [[6], [2]], [[4], [1]], [[8], [3]], level=0.9).loc[0]
    expected = {"mse": 5, "bias": -1, "coverage": 0.5, "interval_score": (4 + 2 + 40) / 2}
    assert found.to_dict() == pytest.approx(expected)


def test_series_are_matched_by_id():
    truth = pd.Series({"a": 1.0, "b": 10.0})
    assert scores.by_area(truth, pd.Series({"b": 12, "a": 1}))["bias"].to_dict() == {"a": 0, "b": 2}
    with pytest.raises(InputError, match="'c'"):
        scores.by_area(truth, pd.Series({"a": 1, "c": 2}))
    with pytest.raises(InputError, match="2 areas"):
        scores.by_area(truth, [[1], [2]])


def test_a_missing_interval_is_not_a_miss():
    assert np.isnan(scores.by_area([1], [1], [np.nan], [np.nan]).at[0, "coverage"])
    assert np.isnan(scores.by_area([np.nan], [1], [0], [2]).at[0, "coverage"])


def test_monte_carlo_error_of_a_mean():
    runs = pd.DataFrame(np.random.default_rng(0).normal(0, 3, (400, 1)))
    found = scores.monte_carlo_error(
        lambda rows: runs.iloc[rows].mean().to_frame(), 400, seed=1, resamples=1000
    )
    assert found.iat[0, 0] == pytest.approx(runs[0].sem(), rel=0.08)


@pytest.mark.parametrize("bias", [0, 0.1, 1])
@pytest.mark.parametrize("replicates", [50, 51])
def test_monte_carlo_error_of_an_absolute_bias_is_its_spread_over_studies(bias, replicates):
    areas = 400
    errors = np.random.default_rng(0).normal(bias, 1, (replicates, areas))

    def absolute_bias(rows):
        return pd.DataFrame([np.abs(errors[rows].mean(axis=0)).mean()])

    se = 1 / np.sqrt(replicates)
    exact = stats.foldnorm(bias / se, scale=se).std() / np.sqrt(areas)
    error = scores.monte_carlo_error(absolute_bias, replicates, seed=1, resamples=1000)
    assert error.iat[0, 0] == pytest.approx(exact, rel=0.2)


def test_lists_of_series_and_tables_are_matched_by_id_too():
    truth = pd.Series({"a": 1.0, "b": 5.0})
    assert scores.by_area(truth, [truth[::-1], truth])["mse"].tolist() == [0, 0]
    table = pd.DataFrame([truth, truth + 1])
    assert scores.by_area(table, table[["b", "a"]])["mse"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], [1], [2], [0]), "wrong way round"),
        (([1], ["high"]), "need numbers"),
        (([1], [[1]] * 2, [[0]] * 2, [[2]] * 3), "shapes"),
        ((pd.Series([1, 2], ["a", "a"]), [1, 2]), "duplicated ids"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        scores.by_area(*arguments)


def test_monte_carlo_error_matches_cells_by_label():
    runs = pd.DataFrame({"kind": list("ab") * 20, "x": [0.0, 100.0] * 20})
    found = scores.monte_carlo_error(
        lambda rows: runs.iloc[rows].groupby("kind", sort=False).mean(), 40, seed=1
    )
    assert found["x"].tolist() == [0, 0]


def test_deviations_by_hand():
    found = scores.deviations(pd.Series({"a": 10, "b": -4}), pd.Series({"b": -2, "a": 9}))
    assert found.to_dict() == pytest.approx({"asd": 2.5, "asrb": 0.13, "aab": 1.5, "arb": 0.3})
    with pytest.raises(InputError, match="zero"):
        scores.deviations([0], [1])


def test_rows_are_labelled_by_whichever_argument_has_ids():
    in_order = pd.Series([1.0, 2], ["a", "b"])
    reversed_order = pd.Series([5.0, 1], ["b", "a"])
    assert scores.by_area([in_order], reversed_order)["bias"].to_dict() == {"a": 0, "b": 3}
    assert scores.by_area([1, 2], reversed_order)["bias"].to_dict() == {"b": 4, "a": -1}
