"""Invented geography for the stand-ins: places, their boundaries and smooth patterns over them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from saelib._types import FloatArray


def scatter(
    outline: Any, cities: Sequence[tuple[float, ...]], count: int, rng: np.random.Generator
) -> FloatArray:
    """Points inside an outline, round cities given as (longitude, latitude, spread, share)."""
    longitude, latitude, spread, share = np.array(cities).T
    centres = np.column_stack([longitude, latitude])
    candidates = 20 * count  # many will fall outside
    city = rng.choice(len(cities), candidates, p=share / share.sum())
    points = rng.normal(centres[city], spread[city, None])
    inside = points[shapely.contains_xy(outline, points)]
    return inside[:count]


def boundaries(outline: Any, points: FloatArray) -> np.ndarray:
    """The part of the outline nearest to each point."""
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=outline, ordered=True)
    return shapely.intersection(shapely.get_parts(cells), outline)


def pattern(points: FloatArray, reach: float, rng: np.random.Generator) -> FloatArray:
    """A smooth random field of variance about one, which changes over ``reach`` degrees."""
    waves = 60
    frequencies = rng.normal(0, 1 / reach, (2, waves))
    phases = rng.uniform(0, 2 * np.pi, waves)
    angles = points @ frequencies + phases
    return np.cos(angles).sum(axis=1) * np.sqrt(2 / waves)
