from types import SimpleNamespace

import geopandas
import pandas as pd
import pytest
import shapely

import saelib
from saelib.inputs.graphs import adjacency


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


@pytest.mark.parametrize(("gap", "is_linked"), [(0.001, True), (1, True), (30, False)])
def test_a_hairline_is_bridged_and_a_strait_is_not(gap, is_linked):
    boxes = [shapely.box(0, 0, 1e4 - gap, 1e4), shapely.box(1e4, 0, 2e4, 1e4)]
    shapes = geopandas.GeoDataFrame({"id": ["a", "b"]}, geometry=boxes, crs=32615)
    assert saelib.neighbors(shapes, area="id")["a"] == (["b"] if is_linked else [])


@pytest.mark.parametrize("projection", [5070, 32614, 3857])
def test_a_projection_cuts_no_link(projection):
    small = [
        shapely.box(-100 + k / 5, south, -100 + (k + 1) / 5, south + 0.2)
        for south in (43.8, 45)
        for k in range(5)
    ]
    boxes = [shapely.box(-100, 44, -99, 45), *small]
    shapes = geopandas.GeoDataFrame({"id": range(11)}, geometry=boxes, crs=4326)
    linked = saelib.neighbors(shapes.to_crs(projection), area="id")
    assert linked == saelib.neighbors(shapes, area="id") and linked[0] == list(range(1, 11))


@pytest.mark.parametrize("projection", [4326, 5070])
def test_a_thin_area_parts_those_on_either_side_of_it(projection):
    north, strip = shapely.box(-109, 37, -102, 41), shapely.box(-106, 36.99, -105, 37)
    south = shapely.box(-105.8, 36, -105.2, 36.99)
    shapes = geopandas.GeoDataFrame({"id": list("abc")}, geometry=[north, strip, south], crs=4326)
    linked = saelib.neighbors(shapes.to_crs(projection), area="id")
    assert linked == {"a": ["b"], "b": ["a", "c"], "c": ["b"]}


def test_an_island_off_an_edge_that_was_never_bent_stays_one():
    boxes = [shapely.box(-109, 37, -102, 41), shapely.box(-106, 41.015, -105, 42)]
    shapes = geopandas.GeoDataFrame({"id": ["a", "b"]}, geometry=boxes, crs=4326)
    assert saelib.neighbors(shapes, area="id") == {"a": [], "b": []}
