"""What must hold for every area-level model and method: invariances, and bad input."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saelib

# These properties hold draw by draw, so the chains need not be long enough to converge.
pytestmark = pytest.mark.filterwarnings("ignore:The chains have not", "ignore:.*so heavy a tail")
SHORT = {"draws": 200, "burn_in": 50}
MODELS = {
    "reml": saelib.fay_herriot,
    "ml": partial(saelib.fay_herriot, method="ml"),
    "moment": partial(saelib.fay_herriot, method="moment"),
    "bayes": partial(saelib.fay_herriot, method="bayes"),
    "gibbs": partial(saelib.fay_herriot, method="gibbs", **SHORT),
    "flexible": partial(saelib.flexible_fay_herriot, draws=500),
    "flexible-eb": partial(saelib.flexible_fay_herriot, method="eb", bootstrap=10),
    "flexible-gibbs": partial(saelib.flexible_fay_herriot, method="gibbs", thin=1, **SHORT),
    "nonlinear": partial(saelib.nonlinear_fay_herriot, nodes=8),
    "nonlinear-gibbs": partial(saelib.nonlinear_fay_herriot, nodes=8, method="gibbs", **SHORT),
}
LINEAR = [name for name in MODELS if "nonlinear" not in name]
LOGS = [name for name in MODELS if "flexible" not in name]
NUMBERS = ["estimate", "se", "lower", "upper", "synthetic"]


def run(name, table, formula="y ~ x + z", **options):
    return MODELS[name](formula, table, **({"area": "id", "se": "se", "seed": 1} | options))


@pytest.fixture(params=MODELS)
def fit(request):
    return partial(run, request.param)


def test_order_labels_and_unused_columns_change_nothing(fit, towns):
    towns.loc[7, "y"] = np.nan
    before = towns.copy()
    expected = fit(towns).estimates
    pd.testing.assert_frame_equal(towns, before)
    names = dict(zip(towns["id"], range(40, 0, -1), strict=True))
    other = towns.sample(frac=1, random_state=1).assign(junk=np.nan)
    found = fit(other.assign(id=other["id"].map(names))).estimates
    assert found.index.tolist() == other["id"].map(names).tolist()
    assert_allclose(found.loc[list(names.values()), NUMBERS], expected[NUMBERS], rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "options"), [(name, {}) for name in MODELS] + [(n, {"transform": "log"}) for n in LOGS]
)
@pytest.mark.parametrize("unit", [1e-8, 1e7])
def test_units_change_nothing(towns, unit, name, options):
    expected = run(name, towns, **options).estimates
    scaled = towns.assign(y=towns["y"] * unit, se=towns["se"] * unit, x=towns["x"] / unit)
    found = run(name, scaled, **options).estimates
    assert_allclose(found[NUMBERS] / unit, expected[NUMBERS], rtol=1e-6)


def test_a_missing_estimate_is_predicted_and_changes_no_other(fit, towns):
    towns.loc[0, ["y", "se"]] = np.nan
    found = fit(towns).estimates
    assert found["sampled"].tolist() == [False] + [True] * 39
    assert found.at["t00", "se"] == found["se"].max()
    assert found.eval("lower < estimate < upper").all()
    assert_allclose(found[NUMBERS][1:], fit(towns[1:]).estimates[NUMBERS], rtol=1e-7)


def test_zero_variance_keeps_the_direct_value(fit, towns):
    towns.loc[4, "se"] = 0
    with pytest.warns(saelib.FitWarning, match="zero for 't04'") as caught:
        found = fit(towns)
    assert caught[0].filename == __file__
    assert found.estimates.loc["t04", ["estimate", "se"]].tolist() == [towns.at[4, "y"], 0]
    assert found.notes[0] == str(caught[0].message)


def test_nullable_types_and_an_index_of_ids_work(fit, towns):
    towns.loc[3, "y"] = np.nan
    found = fit(towns.convert_dtypes().set_index("id"), "y ~ x + kind").estimates
    assert_allclose(found[NUMBERS], fit(towns, "y ~ x + kind").estimates[NUMBERS])


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("se", -1.0, "'se' is negative in area 't03'"),
        ("se", np.inf, "'se' is infinite in area 't03'"),
        ("se", np.nan, "'se' is missing beside an estimate in area 't03'"),
        ("se", -222222222.0, "'se' holds -222222222, a Census Bureau sentinel"),
        ("y", -666666666.0, "'y' holds -666666666, a Census Bureau sentinel"),
        ("x", -666666666.0, "'x' holds -666666666, a Census Bureau sentinel"),
        ("y", "250,000+", "'y' holds text.*250,000.*'t03'"),
        ("x", np.nan, "'x' is missing in area 't03'"),
        ("x", "(X)", "'x' is text, but looks like numbers"),
        ("id", "t00", "duplicated ids: 't00'"),
        ("id", " t00", "same id in more than one way"),
        ("id", None, "'id' has no id in row 3"),
    ],
)
def test_a_bad_cell_is_named(fit, towns, column, value, message):
    if isinstance(value, str):
        towns[column] = towns[column].astype(object)
    towns.loc[3, column] = value
    with pytest.raises(saelib.InputError, match=message):
        fit(towns)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "y ~ xx"}, "no column 'xx'.*Did you mean 'x'"),
        ({"formula": "y"}, "must read like"),
        ({"formula": "y ~ x +* z"}, "cannot be read"),
        ({"formula": "y ~ x + y"}, "both sides"),
        ({"formula": "y ~ x | id"}, "area="),
        ({"formula": "np.log(y) ~ x"}, "transform='log'"),
        ({"formula": "y ~ np.log(x)"}, r"'np.log\(x\)' is not finite"),
        ({"se": None}, "exactly one of"),
        ({"variance": "se"}, "exactly one of"),
        ({"se": np.ones(40)}, "name of a column"),
        ({"area": "town"}, "no column 'town'"),
        ({"formula": "y ~ x + x**2"}, r"I\(x\*\*2\)"),
        ({"formula": "y ~ bs(xx, df=4)"}, "no column 'xx'"),
        ({"method": "magic"}, "method='magic' is not known"),
        ({"level": 95}, "between 0 and 1"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_a_bad_argument_is_named(fit, towns, options, message):
    with pytest.raises(saelib.InputError, match=message):
        fit(towns, **options)


@pytest.mark.parametrize("name", LOGS)
def test_only_logarithms_and_none_of_zero(name, towns):
    with pytest.raises(saelib.InputError, match="transform='sqrt' is not known"):
        run(name, towns, transform="sqrt")
    towns.loc[3, "y"] = 0
    with pytest.raises(saelib.InputError, match="zero or negative in area 't03'"):
        run(name, towns, transform="log")


def test_a_minute_standard_error_is_used_or_refused(fit, towns):
    towns.loc[3, "se"] = 1e-10
    if "gibbs" in fit.args[0] or "flexible" in fit.args[0]:
        with pytest.raises(saelib.InputError, match="'t03' is too small"):
            fit(towns)
    else:
        assert fit(towns).estimates.at["t03", "se"] == pytest.approx(1e-10, rel=1e-3, abs=0)


def test_too_few_areas(fit, towns):
    with pytest.raises(saelib.InputError, match="Only 3 areas"):
        fit(towns.head(3))


@pytest.mark.parametrize("level", ["A", "c"])  # first, so the reference, and last
def test_a_category_with_no_data_is_named(fit, towns, level):
    towns.loc[0, ["y", "kind"]] = np.nan, level
    with pytest.raises(saelib.InputError, match=f"'kind' has no data for the category '{level}'"):
        fit(towns, "y ~ x + kind")


@pytest.mark.parametrize("name", LINEAR)
def test_shares_that_sum_to_one_are_named(name, towns):
    with pytest.raises(saelib.InputError, match="'Intercept', 'z', 'rest' are collinear"):
        run(name, towns.assign(rest=1 - towns["z"]), "y ~ x + z + rest")


def test_an_id_as_a_covariate_is_refused_before_it_is_built(fit):
    table = pd.DataFrame({"id": np.arange(60_000), "y": 1.0, "se": 1.0})
    with pytest.raises(saelib.InputError, match=r"limit is 2,000.*'id' has 60,000 categories"):
        fit(table, "y ~ C(id)")


@pytest.mark.parametrize("name", [name for name in MODELS if "gibbs" in name])
def test_too_many_draws_are_refused(name, towns):
    with pytest.raises(saelib.InputError, match="limit is 2 GB"):
        run(name, towns, draws=10**8)


def test_the_summary_shows_ids_as_typed_and_owns_up_to_stand_ins(fit, towns):
    towns.loc[0, "id"] = "<b>$x$"
    towns.attrs["data"] = "stand-in"
    summary = repr(fit(towns))
    assert all(part in summary for part in ("<b>$x$", "STAND-IN", "area_variance", "Diagnostics"))
