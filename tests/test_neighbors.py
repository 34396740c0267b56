from types import SimpleNamespace

import geopandas
import pandas as pd
import pytest
import shapely

import saelib
from saelib._inputs.graphs import adjacency


def test_corners_count_and_islands_are_kept():
    boxes = [shapely.box(x, y, x + 1, y + 1) for x, y in [(0, 0), (1, 1), (5, 5), (1, 0)]]
    shapes = geopandas.GeoDataFrame({"id": list("abcd")}, geometry=boxes, index=[9, 3, 3, 1])
    expected = {"a": ["b", "d"], "b": ["a", "d"], "c": [], "d": ["a", "b"]}
    assert saelib.neighbors(shapes, area="id") == expected
    with pytest.raises(saelib.InputError, match="empty in area 'c'"):
        saelib.neighbors(shapes.set_geometry([*boxes[:2], None, boxes[3]]), area="id")


@pytest.mark.parametrize(
    "form",
    [
        {"b": ["a"], "a": ["b", "a"], "c": []},
        {"a": {"b"}},
        pd.DataFrame([["b", "a"], ["b", "a"]]),
        SimpleNamespace(neighbors={"a": ("b",), "b": ("a",)}),  # as libpysal's graphs have
    ],
)
def test_every_form_gives_the_same_matrix(form):
    found = adjacency(form, pd.Index(["c", "b", "a"])).toarray()
    assert found.tolist() == [[0, 0, 0], [0, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize(
    ("form", "message"), [({1: [2]}, "leading zeros"), ({"01": "02"}, "list of ids"), ({}, "empty")]
)
def test_bad_forms(form, message):
    with pytest.raises(saelib.InputError, match=message):
        adjacency(form, pd.Index(["01", "02"]))
