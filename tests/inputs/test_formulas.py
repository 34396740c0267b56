import numpy as np
import pytest
from numpy.testing import assert_allclose

import saelib


def estimates(formula, table):
    return saelib.fay_herriot(formula, table, area="id", se="se").estimates["estimate"]


@pytest.mark.parametrize(
    ("formula", "same"),
    [
        ("y ~ scale(x) + center(z)", "y ~ x + z"),
        ("y ~ poly(x, 2)", "y ~ x + square"),
        ("y ~ bs(x, df=3)", "y ~ x + square + I(x**3)"),
        ("y ~ I(abs(x) ** 2)", "y ~ square"),
        ("y ~ (x + z)**2", "y ~ x * z"),
        ("y ~ C(kind, contr.sum)", "y ~ kind"),
        ("y ~ C(small) + I(x * small**2)", "y ~ C(large) + I(x * large**2)"),
    ],
)
def test_formulas_that_span_the_same_columns_agree(towns, formula, same):
    large = np.tile([1, 20], 20)
    table = towns.assign(square=towns["x"] ** 2, large=large, small=large.astype("int8"))
    assert_allclose(estimates(formula, table), estimates(same, table))


@pytest.mark.parametrize("name", ["scale", "log", "C", "I", "a.b", "per cent", "año"])
def test_any_column_name_works(towns, name):
    table = towns.rename(columns={"x": name})
    assert_allclose(estimates(f"y ~ `{name}`", table), estimates("y ~ x", towns))
    assert_allclose(estimates(f"y ~ np.exp(`{name}`)", table), estimates("y ~ np.exp(x)", towns))


@pytest.mark.parametrize("name", ["Intercept", "area_variance"])
def test_a_parameters_name_is_refused(towns, name):
    with pytest.raises(saelib.InputError, match="name of a parameter"):
        estimates(f"y ~ {name}", towns.rename(columns={"x": name}))


def test_q_quotes_a_name_on_either_side(towns):
    table = towns.rename(columns={"y": "mean ~ pay", "x": "per cent"})
    assert_allclose(estimates("Q('mean ~ pay') ~ Q('per cent')", table), estimates("y ~ x", towns))


def test_ids_held_as_text_may_be_cut_into_categories(towns):
    table = towns.assign(id=[f"{k % 2}{k:03d}" for k in range(40)])
    assert_allclose(estimates("y ~ I(id.str[0])", table), estimates("y ~ kind", towns))
