"""An option does what was meant, or is refused."""

import inspect

import numpy as np
import pandas as pd
import pytest

import saelib
from saelib.inputs.periods import steps
from tests.every_model import MODELS, run, tables

SWITCHES = [
    (name, parameter.name)
    for name, model in MODELS.items()
    for parameter in inspect.signature(model.func).parameters.values()
    if isinstance(parameter.default, bool)
]


@pytest.mark.parametrize("word", ["no", "False", 2])
@pytest.mark.parametrize(("name", "switch"), SWITCHES)
def test_a_word_is_not_taken_for_true(name, switch, word):
    with pytest.raises(saelib.InputError, match=f"{switch} must be True or False"):
        run(name, *tables(name), **{switch: word})


@pytest.mark.parametrize(
    "periods",
    [
        [2018, 2019, 2020, 2022],
        [2000, 2005, 2010, 2020],
        [202211, 202212, 202301, 202303],
        [202209, 202212, 202303, 202309],
        [2211, 2212, 2301, 2303],
        [20223, 20224, 20231, 20233],
        [223, 224, 231, 233],
        [201718, 201819, 201920, 202122],
        ["2022Q3", "2022Q4", "2023Q1", "2023Q3"],
        ["2022-11", "2022-12", "2023-01", "2023-03"],
        ["2023-01-02", "2023-02-06", "2023-03-06", "2023-05-01"],
        ["2018-03-15", "2019-04-02", "2020-03-28", "2022-03-09"],
        pd.Categorical(pd.to_datetime(["2023-01-01", "2023-01-29", "2023-02-26", "2023-04-23"])),
        [20221130, 20221231, 20230131, 20230331],
        [20221225, 20230101, 20230108, 20230122],
        pd.to_datetime(["2022-12-01", "2023-01-01", "2023-02-01", "2023-04-01"]),
        pd.PeriodIndex(["2022Q3", "2022Q4", "2023Q1", "2023Q3"], freq="Q"),
    ],
)
def test_periods_are_counted_by_the_calendar(periods):
    np.testing.assert_array_equal(steps(pd.Series(periods, name="when")), [0, 1, 2, 4])


def test_periods_in_words_are_to_be_counted():
    with pytest.raises(saelib.InputError, match="Count the periods from the first"):
        steps(pd.Series(["spring", "summer"], name="when"))


@pytest.mark.parametrize(
    "periods", [[20221, 20222, 20231], [20221, 20222, 20223, 20231], [202251, 202252, 202301]]
)
def test_a_year_of_unknown_parts_is_refused(periods):
    with pytest.raises(saelib.InputError, match="how many parts a year has"):
        steps(pd.Series(periods, name="when"))
