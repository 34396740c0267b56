"""Small public tables that ship with the package."""

from pathlib import Path

import pandas as pd

EMBEDDED = Path(__file__).parent / "embedded"


def marked(table: pd.DataFrame, real: bool) -> pd.DataFrame:
    table.attrs["data"] = "real" if real else "stand-in"
    return table


def milk() -> pd.DataFrame:
    """Average spending on fresh milk in 1989, in 43 small areas.

    Returns
    -------
    pandas.DataFrame
        ``area``, its ``region`` (1 to 4), the number of ``respondents``, and the direct estimate
        ``spending`` with its ``se``.

    Examples
    --------
    >>> milk().shape
    (43, 5)
    """
    return marked(pd.read_csv(EMBEDDED / "milk.csv"), real=True)


def state_outlines() -> pd.DataFrame:
    """A GeoDataFrame of the states, indexed by name, in longitude and latitude, with FIPS codes."""
    import geopandas

    states = geopandas.read_file(EMBEDDED / "us-states.topojson", layer="states")
    states = states.set_crs("EPSG:4326").set_index("name")
    states = states.assign(fips=states["id"].astype(int))[["fips", "geometry"]]
    return states.set_geometry(states.make_valid(method="structure"))
