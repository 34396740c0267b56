"""Maps of areas."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter

from saelib._errors import InputError
from saelib.inputs import arguments, columns

_NO_ESTIMATE = "#c8c8c8"


def maps(
    shapes: pd.DataFrame,
    values: pd.DataFrame | pd.Series,
    *,
    area: str,
    label: str,
    insets: Mapping[str, tuple[float, float, float, float]] | None = None,
    limits: tuple[float, float] | None = None,
    cmap: str = "viridis",
    missing: str = "No estimate",
    across: int | None = None,
) -> Figure:
    """Maps side by side, in an equal-area projection, with one colour bar.

    Parameters
    ----------
    shapes
        A GeoDataFrame with a coordinate system. An area that has no value is grey.
    values
        Indexed by area id, with one column for each map.
    area
        The column of ids in ``shapes``.
    label
        The quantity and its unit, for the colour bar.
    insets
        Places to enlarge under each map, as ``{name: (west, south, east, north)}`` in degrees.
    limits
        The range of the colour bar. By default it holds every value.
    cmap
        The name of a matplotlib colour map.
    missing
        What grey means, for the legend.
    across
        The most maps to put in a row. By default they all go in one.

    Examples
    --------
    >>> import geopandas, shapely
    >>> squares = [shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)]
    >>> shapes = geopandas.GeoDataFrame({"id": ["a", "b"]}, geometry=squares, crs=4326)
    >>> figure = maps(shapes, pd.Series({"b": 0.2, "a": 0.1}, name="Poor"), area="id", label="Rate")
    >>> figure.axes[0].get_title()
    'Poor'
    >>> plt.close(figure)
    """
    if getattr(shapes, "crs", None) is None:
        raise InputError("shapes must be a GeoDataFrame with a coordinate system: see its set_crs.")
    given = pd.DataFrame(values).replace([np.inf, -np.inf], np.nan)
    titles = [""] if getattr(values, "name", "") is None else [str(c) for c in given.columns]
    numbers = [columns.numbers(column, missing=None) for _, column in given.items()]
    table = pd.DataFrame(np.column_stack(numbers), given.index)
    ids = columns.unique_ids(columns.column(columns.table(shapes, "shapes"), area, "area"))
    columns.unique_ids(table.index.to_series(name="the index of values"))
    columns.positions(table.index, ids, "values", "shapes")
    projected = _equal_area(shapes.geometry.set_axis(ids))
    paths = pd.Series([_path(shape) for shape in projected], projected.index)
    windows = {name: _window(box, projected.crs) for name, box in (insets or {}).items()}

    least, most = table.min().min(), table.max().max()
    low, high = limits or ((least, most) if least < most else (least - 0.5, most + 0.5))
    if low is None or high is None or not low < high:
        raise InputError(
            f"The colours need limits (low, high), and values: {(low, high)} won't do."
        )
    scale = ScalarMappable(Normalize(low, high), cmap)
    figure, axes = _panels(table.shape[1], across, [projected.total_bounds, *windows.values()])
    for panels, name in zip(axes, table, strict=False):
        _paint(panels[0], paths, table[name], scale, projected.total_bounds)
        panels[0].set_title(titles[name], parse_math=False)
        for ax, (place, (west, south, east, north)) in zip(
            panels[1:], windows.items(), strict=True
        ):
            near = projected.cx[west:east, south:north].index
            _paint(ax, paths[near], table[name], scale, (west, south, east, north))
            ax.set_title(place, fontsize="small", pad=2, parse_math=False)
            outline = Rectangle((west, south), east - west, north - south, fill=False, color="k")
            panels[0].add_patch(outline).set_linewidth(0.6)

    extend = [["neither", "max"], ["min", "both"]][int(least < low)][int(most > high)]
    ticks = FuncFormatter(lambda value, _: f"{value:,.10g}")
    bar = figure.colorbar(scale, ax=axes, shrink=0.7, aspect=30, extend=extend, format=ticks)
    bar.set_label(label, parse_math=False)
    if table.reindex(projected.index).isna().any(axis=None):
        grey = Patch(color=_NO_ESTIMATE, label=missing)
        figure.legend(handles=[grey], loc="outside lower right")
    return figure


def _equal_area(geometry: Any) -> Any:
    drawn = geometry[~(geometry.isna() | geometry.is_empty)]
    west, south, east, north = drawn.to_crs(4326).total_bounds
    middle = (west + east) / 2
    if east - west > 180:  # the map crosses the date line, as Alaska does
        middle = np.angle(
            np.exp(1j * np.radians(drawn.to_crs(4326).bounds["minx"])).sum(), deg=True
        )
    return drawn.to_crs(f"+proj=laea +lon_0={middle} +lat_0={(south + north) / 2}")


def _window(box: tuple[float, float, float, float], crs: Any) -> Any:
    from pyproj import Transformer

    if len(box) != 4 or box[0] >= box[2] or box[1] >= box[3]:
        raise InputError(f"An inset is (west, south, east, north) in degrees, not {box}.")
    return Transformer.from_crs(4326, crs, always_xy=True).transform_bounds(*box)


def _panels(count: int, across: int | None, bounds: list[Any]) -> tuple[Figure, np.ndarray]:
    """A row of axes for each map and its insets, and blank ones to fill the grid."""
    if across is not None:
        arguments.whole_number("across", across, 1)
    across = min(across or count, count)
    down, width = -(-count // across), min(7.2 / across, 4.5)
    heights = [(north - south) / (east - west) for west, south, east, north in bounds] * down
    size = (width * across + 1, max(width * sum(heights) + 0.35 * len(heights), 2.6))
    figure, axes = plt.subplots(
        len(heights), across, figsize=size, height_ratios=heights, layout="constrained"
    )
    for ax in np.ravel(axes):
        ax.set_axis_off()
    by_map = np.reshape(axes, (down, len(bounds), across)).transpose(0, 2, 1)
    return figure, by_map.reshape(-1, len(bounds))


def _path(shape: Any) -> Path:
    import shapely

    # Holes must wind against their shells to be left unfilled.
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(shape)))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(r), closed=True) for r in rings))


def _paint(ax: Axes, paths: pd.Series, values: pd.Series, scale: ScalarMappable, box: Any) -> None:
    """One collection of ready-made paths: many times faster than plotting the shapes anew."""
    numbers = values.reindex(paths.index).to_numpy(dtype=float, na_value=np.nan)
    colors = scale.to_rgba(numbers)
    colors[np.isnan(numbers)] = to_rgba(_NO_ESTIMATE)
    # Small areas are edged in their own colour, so that no hairlines show between them.
    edge, width = (colors, 0.1) if len(paths) > 300 else ("white", 0.3)
    ax.add_collection(
        PathCollection(list(paths), facecolors=colors, edgecolors=edge, linewidths=width),
        autolim=False,
    )
    ax.set(xlim=box[::2], ylim=box[1::2], aspect="equal")
