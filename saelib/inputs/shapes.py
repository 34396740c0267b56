"""Which areas touch which."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from saelib._errors import InputError
from saelib._types import BoolArray, FloatArray, IntArray
from saelib.inputs import columns

_HAIRLINE = 3e-4  # of the side of a square with the shape's area
_EARTH_RADIUS = 6.371e6  # metres
_MOST_BEND = 0.1  # of an edge's length


def neighbors(shapes: pd.DataFrame, *, area: str) -> dict[Hashable, list[Hashable]]:
    """Each area's neighbours: those whose boundaries meet its own, if only at a point.

    Boundaries meet across a gap that round-off or a projection can have opened: one of up to
    0.03% of the smaller area's width, or that between a long straight edge and a corner that
    lay on it.

    Parameters
    ----------
    shapes
        A GeoDataFrame, one row an area.
    area
        The column of ids.

    Returns
    -------
    dict
        From each id to a list of ids, which is empty for an island.

    Examples
    --------
    >>> import geopandas, shapely
    >>> boxes = [shapely.box(x, 0, x + 1, 1) for x in (0, 1, 5)]
    >>> neighbors(geopandas.GeoDataFrame({"id": list("abc")}, geometry=boxes), area="id")
    {'a': ['b'], 'b': ['a'], 'c': []}
    """
    if not hasattr(shapes, "sindex"):
        raise InputError("shapes must be a GeoDataFrame, with a geometry for each area.")
    ids = columns.unique_ids(columns.column(columns.table(shapes, "shapes"), area, "area"))
    blank = shapes.geometry.isna() | shapes.geometry.is_empty
    named = pd.Series(0, ids.rename("area"), name=shapes.geometry.name)
    columns.refuse(named, blank, "is empty", "Drop those rows, or give them a shape.")
    geometry = np.asarray(shapes.geometry.values)
    touching = _touching(geometry)
    beside = _beside_a_long_edge(geometry, _metres(shapes.crs))
    pairs = np.hstack([touching, beside])
    both_ways = np.hstack([pairs, pairs[::-1]])

    labels = ids.tolist()
    linked: dict[Hashable, list[Hashable]] = {label: [] for label in labels}
    for i, j in np.unique(both_ways, axis=1).T:
        if i != j:
            linked[labels[i]].append(labels[j])
    return linked


def _hairline(geometry: np.ndarray) -> FloatArray:
    """For each shape, the widest gap that is put down to round-off."""
    import shapely

    return _HAIRLINE * np.sqrt(shapely.area(geometry))


def _touching(geometry: np.ndarray) -> IntArray:
    """Pairs of shapes, one a column, whose gap is at most the smaller one's hairline."""
    import shapely

    hairline = _hairline(geometry)
    first, second = shapely.STRtree(geometry).query(geometry, "dwithin", hairline)
    from_the_smaller = hairline[first] <= hairline[second]
    return np.stack([first, second])[:, from_the_smaller]


def _beside_a_long_edge(geometry: np.ndarray, metres_per_unit: float) -> IntArray:
    """Pairs of shapes in which a corner of one lay on an edge of the other until it was projected.

    A projection bends a straight line, but moves only an edge's two ends. A point that was a share
    t of the way along an edge of length L is left beside it, by up to about t (1 − t) L² / R.
    """
    import shapely

    lines, shape_of_line = shapely.get_parts(shapely.boundary(geometry), return_index=True)
    corners, line = shapely.get_coordinates(lines, return_index=True)
    owner = shape_of_line[line]
    length = np.linalg.norm(np.diff(corners, axis=0), axis=1)
    bend = np.minimum(length * metres_per_unit / _EARTH_RADIUS, _MOST_BEND) * length

    is_edge = (np.diff(line) == 0) & ~_is_as_drawn(corners)
    starts = np.flatnonzero(is_edge & (bend > _hairline(geometry).min()))
    edges = shapely.linestrings(np.stack([corners[starts], corners[starts + 1]], axis=1))
    points = shapely.points(corners)

    widest_gap = bend[starts] / 4  # halfway along, where t (1 − t) is largest
    edge, point = shapely.STRtree(points).query(edges, "dwithin", widest_gap)
    share = shapely.line_locate_point(edges[edge], points[point], normalized=True)
    gap = shapely.distance(edges[edge], points[point])
    was_on_it = gap < share * (1 - share) * bend[starts[edge]]
    edge = edge[was_on_it]
    point = point[was_on_it]

    pairs = np.stack([owner[starts[edge]], owner[point]])
    gap_lines = shapely.shortest_line(edges[edge], points[point])
    return pairs[:, ~_is_parted(geometry, pairs, gap_lines)]


def _is_as_drawn(corners: FloatArray) -> BoolArray:
    """For each edge, whether it runs along a round coordinate, which no projected edge does."""
    is_kept = np.diff(corners, axis=0) == 0
    is_round = corners[1:] == corners[1:].round(6)
    return np.asarray((is_kept & is_round).any(axis=1))


def _is_parted(geometry: np.ndarray, pairs: IntArray, gaps: np.ndarray) -> BoolArray:
    """For each pair, whether a third shape lies across the line from the edge to the corner."""
    import shapely

    # The ends are left out, since other shapes may meet there.
    ends = shapely.line_interpolate_point(gaps[:, None], [0.05, 0.95], normalized=True)
    middles = shapely.shortest_line(*ends.T)
    gap, shape = shapely.STRtree(geometry).query(middles, "intersects")
    is_third = (shape != pairs[:, gap]).all(axis=0)
    return np.isin(np.arange(len(gaps)), gap[is_third])


def _metres(crs: Any) -> float:
    """The length of one unit of the coordinates, or zero if it is not known."""
    if crs is None:
        return 0.0
    factor = crs.axis_info[0].unit_conversion_factor  # to metres, or to radians
    return float(factor * _EARTH_RADIUS if crs.is_geographic else factor)
