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
    table = np.array(cities)
    home = table[rng.choice(len(table), 20 * count, p=table[:, 3] / table[:, 3].sum())]
    points = rng.normal(home[:, :2], home[:, 2:3])
    return points[shapely.contains_xy(outline, points)][:count]


def boundaries(outline: Any, points: FloatArray) -> np.ndarray:
    """The part of the outline nearest to each point."""
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=outline, ordered=True)
    return shapely.intersection(shapely.get_parts(cells), outline)


def pattern(points: FloatArray, reach: float, rng: np.random.Generator) -> FloatArray:
    """A smooth random field of variance about one, which changes over ``reach`` degrees."""
    waves = 60
    angles = points @ rng.normal(0, 1 / reach, (2, waves)) + rng.uniform(0, 2 * np.pi, waves)
    return np.cos(angles).sum(axis=1) * np.sqrt(2 / waves)
