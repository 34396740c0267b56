import pytest

import saelib
from saelib.datasets import median_income

DATA_SET = "median-income"


def test_the_survey_misses_the_census_by_the_known_amounts(real_data):
    states = median_income()
    errors = (states["income"] - states["census"]).abs().groupby(states["year"]).mean()
    assert errors.tolist() == pytest.approx([1090.41, 2928.82], abs=0.01)


@pytest.mark.filterwarnings("ignore:The area variance is estimated at zero")
@pytest.mark.parametrize(("year", "tau2", "p"), [(1979, 0, 0), (1989, 5.657e6, 1)])
def test_both_real_years_end_on_a_boundary(real_data, year, tau2, p):
    states = median_income().query("year == @year")
    options = {"area": "state", "se": "se", "method": "eb", "bootstrap": 0}
    found = saelib.flexible_fay_herriot("income ~ projected", states, **options).parameters
    assert found.at["area_variance", "estimate"] == pytest.approx(tau2, rel=1e-4)
    assert found.at["effect_probability", "estimate"] == p


def test_the_stand_in_is_labelled_and_of_the_same_shape(monkeypatch):
    other = median_income()
    monkeypatch.setenv("SAELIB_DATA", "stand-in")
    states = median_income()
    assert states.attrs["data"] == "stand-in"
    assert states.dtypes.equals(other.dtypes)
    assert states.notna().all(axis=None)
