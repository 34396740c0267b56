import numpy as np
import pandas as pd
import pytest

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


def test_monte_carlo_error_of_a_mean():
    runs = pd.DataFrame(np.random.default_rng(0).normal(0, 3, (400, 1)))
    found = scores.monte_carlo_error(
        lambda rows: runs.iloc[rows].mean().to_frame(), 400, seed=1, resamples=1000
    )
    assert found.iat[0, 0] == pytest.approx(runs[0].sem(), rel=0.08)
