"""How a table or a column is stored never changes a fit."""

from decimal import Decimal
from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import saelib
from saelib.inputs.columns import CENSUS_SENTINELS
from tests.every_model import (
    MAP,
    MODELS,
    NUMBERS,
    OF_PEOPLE,
    WITH_COVARIATES,
    run,
    run_formula,
    tables,
)

pytestmark = pytest.mark.filterwarnings("ignore::saelib.FitWarning")


def decimals(column):
    return column.map(lambda x: None if pd.isna(x) else Decimal(str(x))).astype(object)


def arrow(kind):
    return lambda column: column.astype(object).astype(pd.ArrowDtype(kind))


def arrow_dictionary(column):
    encoded = pa.array(column.tolist(), from_pandas=True).dictionary_encode()
    return pd.Series(pd.arrays.ArrowExtensionArray(encoded), column.index)


FORMS = {
    "f": [
        *["float32", "Float32", "Float64", "float[pyarrow]", "double[pyarrow]", object, decimals],
        *[pd.SparseDtype(float), ">f8"],
        lambda column: arrow(pa.decimal128(12, 3))(decimals(column)),
    ],
    "i": ["uint8", "int16", "Int64", "UInt8", "int32[pyarrow]", object, float, decimals],
    "b": ["boolean", "bool[pyarrow]", object, "int8", "Int8", "float32"],
    "O": [
        *[object, "string[python]", "string[pyarrow]", "category", arrow_dictionary],
        *[arrow(pa.string()), arrow(pa.large_string())],
    ],
}


def retyped(table, rng):
    """Each column in a type drawn from those that can hold it."""
    if table is None:
        return None
    columns = {}
    for name, column in table.items():
        forms = FORMS[column.dtype.kind]
        form = forms[rng.integers(len(forms))]
        is_function = callable(form) and not isinstance(form, type)
        columns[name] = form(column) if is_function else column.astype(form)
    return pd.DataFrame(columns)


@cache
def plain(name):
    """Tables of short decimals, which every type holds exactly, and their fit."""
    data, cells = tables(name)
    data = data.round(3)
    return data, cells, run(name, data, cells)


def assert_same_fit(fit, expected):
    assert fit.estimates.index.tolist() == expected.estimates.index.tolist()
    assert fit.parameters.index.tolist() == expected.parameters.index.tolist()
    assert fit.notes == expected.notes
    assert_allclose(fit.estimates[NUMBERS], expected.estimates[NUMBERS], rtol=1e-9)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", MODELS)
def test_any_mix_of_column_types_gives_the_same_fit(name, seed):
    data, cells, expected = plain(name)
    rng = np.random.default_rng([seed, *name.encode()])
    assert_same_fit(run(name, retyped(data, rng), retyped(cells, rng)), expected)


def polars_with_categories(table):
    return pl.from_pandas(table).with_columns(pl.col("area", "g").cast(pl.Categorical))


@pytest.mark.parametrize("convert", [pl.from_pandas, polars_with_categories, pa.Table.from_pandas])
@pytest.mark.parametrize("name", MODELS)
def test_polars_and_arrow_tables_give_the_same_fit(name, convert):
    data, cells, expected = plain(name)
    assert_same_fit(run(name, convert(data), None if cells is None else convert(cells)), expected)


def test_a_polars_table_may_hold_the_neighbours_and_the_groups():
    data, cells = tables("model 1")
    pairs = pl.DataFrame({"from": list(MAP), "to": [others[0] for others in MAP.values()]})
    expected = run("model 1", data, cells, neighbors=MAP).poststratify("g")
    fit = run("model 1", data, polars_with_categories(cells[::-1]), neighbors=pairs)
    assert_allclose(fit.poststratify("g"), expected)


def test_a_type_that_pandas_lacks_is_named():
    table = pl.DataFrame({"area": [1], "y": pl.Series([1], dtype=pl.Int128)})
    with pytest.raises(saelib.InputError, match="a type that pandas lacks"):
        saelib.direct("y", table, area="area")


def test_a_lazy_table_is_named():
    with pytest.raises(saelib.InputError, match=r"polars LazyFrame\. Call its collect"):
        saelib.direct("y", pl.LazyFrame({"area": [1], "y": [1]}), area="area")


@pytest.mark.parametrize("form", FORMS["O"])
def test_codes_of_digits_are_categories_in_any_type_of_text(form):
    data, _ = tables("fay_herriot")
    codes = pd.Series(["01", "02", "09"] * 5)[:14]
    is_function = callable(form) and form is not object
    data["code"] = form(codes) if is_function else codes.astype(form)
    fit = run_formula("fay_herriot", "code", data, None)
    assert fit.parameters.index[1:3].tolist() == ["code[T.02]", "code[T.09]"]


@pytest.mark.parametrize("form", ["float32", "Float32", "float[pyarrow]"])
@pytest.mark.parametrize("sentinel", CENSUS_SENTINELS)
def test_a_sentinel_is_known_in_single_precision(form, sentinel):
    data, _ = tables("fay_herriot")
    data["x"] = (5 + data["x"]).mask(data.index == 2, sentinel).astype("float32").astype(form)
    with pytest.raises(saelib.InputError, match=f"holds {sentinel}, a Census Bureau sentinel"):
        run("fay_herriot", data, None)


@pytest.mark.parametrize("form", ["Float64", "double[pyarrow]", "Int64", object])
@pytest.mark.parametrize("name", WITH_COVARIATES)
def test_a_gap_is_named_in_any_type(name, form):
    data, cells = tables(name)
    data["x"] = data["x"].round().astype(form).mask(data.index == 2, pd.NA)
    with pytest.raises(saelib.InputError, match="'x' is missing"):
        run(name, data, cells)


@pytest.mark.parametrize("name", [name for name in OF_PEOPLE if name in WITH_COVARIATES])
def test_a_sample_in_single_precision_still_finds_its_cells(name):
    data, cells = (table.assign(x=table["x"] / 7) for table in tables(name))
    assert_same_fit(run(name, data.astype({"x": "float32"}), cells), run(name, data, cells))


@pytest.mark.parametrize("form", ["Int64", "int64[pyarrow]", object])
def test_long_ids_keep_their_last_digits(form):
    ids = [2**60, 2**60 + 1]
    data = pd.DataFrame({"area": pd.Series(ids * 2).astype(form), "y": [1.0, 2, 3, 4]})
    assert saelib.direct("y", data, area="area").estimates["estimate"].to_dict() == {
        ids[0]: 2,
        ids[1]: 3,
    }
