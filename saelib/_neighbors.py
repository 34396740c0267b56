"""Which areas touch which."""

from collections.abc import Hashable

import pandas as pd

from saelib._errors import InputError
from saelib._inputs import columns


def neighbors(shapes: pd.DataFrame, *, area: str) -> dict[Hashable, list[Hashable]]:
    """Each area's neighbours: those whose boundaries meet its own, if only at a point.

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
    labels = ids.tolist()
    found: dict[Hashable, list[Hashable]] = {label: [] for label in labels}
    for i, j in shapes.sindex.query(shapes.geometry, predicate="intersects", sort=True).T:
        if i != j:
            found[labels[i]].append(labels[j])
    return found
