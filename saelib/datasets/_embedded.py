"""Small public tables that ship with the package."""

from pathlib import Path

import pandas as pd

from saelib.inputs import arguments
from saelib.reading.table import read_table

EMBEDDED = Path(__file__).parent / "embedded"


def marked(table: pd.DataFrame, real: bool) -> pd.DataFrame:
    """The table, which now says whether it is real or a stand-in."""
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
    return marked(read_table(EMBEDDED / "milk.csv"), real=True)


def corn_segments() -> pd.DataFrame:
    """Corn in 37 surveyed segments of land, in 12 counties of Iowa.

    Returns
    -------
    pandas.DataFrame
        The ``county``, the hectares of ``corn``, and the numbers of satellite pixels that were
        classed as each crop, ``corn_pixels`` and ``soybean_pixels``.

    Examples
    --------
    >>> corn_segments().shape
    (37, 4)
    """
    raw = read_table(EMBEDDED / "corn-segments.csv")
    raw["county"] = corn_counties()["county"].to_numpy()[raw["county_id"] - 1]
    names = {"corn_area": "corn", "corn_pixel": "corn_pixels", "soybeans_pixel": "soybean_pixels"}
    return marked(raw[["county", *names]].rename(columns=names), real=True)


def corn_counties() -> pd.DataFrame:
    """The counties of :func:`corn_segments`.

    Returns
    -------
    pandas.DataFrame
        The ``county``, its ``count`` of segments, and their mean ``corn_pixels`` and
        ``soybean_pixels``.

    Examples
    --------
    >>> int(corn_counties()["count"].sum())
    6809
    """
    raw = read_table(EMBEDDED / "corn-counties.csv").drop(columns=["county_id", "samp_segments"])
    raw.columns = ["county", "count", "corn_pixels", "soybean_pixels"]
    return marked(raw, real=True)


def small_survey() -> pd.DataFrame:
    """An invented informative survey, on which `saelib` is checked against R and Stan.

    Returns
    -------
    pandas.DataFrame
        Each respondent's ``area``, ``age``, ``sex`` and ``weight``, and whether they are ``poor``.

    Examples
    --------
    >>> len(small_survey())
    1113
    """
    table = read_table(EMBEDDED / "survey-sample.csv")
    table.attrs["data"] = "invented"
    return table


def california_schools() -> pd.DataFrame:
    """All 6,194 schools in California that had 100 pupils or more in 1999-2000.

    Returns
    -------
    pandas.DataFrame
        The numbers of the ``school``, its ``district`` and its ``county``, and its ``type``. Its
        ``score`` on the Academic Performance Index of 2000, and whether it ``met_target`` for the
        whole school's growth. The percentages of its pupils who get subsidised ``meals`` and who
        are English ``learners``, and the number ``tested``.

    Examples
    --------
    >>> schools = california_schools()
    >>> len(schools), schools["district"].nunique(), schools["county"].nunique()
    (6194, 757, 57)
    """
    table = read_table(EMBEDDED / "schools.csv")
    table["type"] = table["type"].map({"E": "Elementary", "M": "Middle", "H": "High"})
    table["met_target"] = table["met_target"] == 1
    return marked(table, real=True)


def school_sample(design: str) -> pd.DataFrame:
    """One of the published samples of :func:`california_schools`, with each school's ``weight``.

    Parameters
    ----------
    design
        ``"stratified"`` is 200 schools, drawn within each ``type`` from its ``schools_of_type``.
        ``"one-stage"`` is 183 schools in 15 of the 757 ``districts``. ``"two-stage"`` is 40
        districts, and in each up to five of its ``schools_in_district``.

    Examples
    --------
    >>> len(school_sample("two-stage"))
    126
    """
    arguments.one_of("design", design, ("stratified", "one-stage", "two-stage"))
    drawn = read_table(EMBEDDED / f"schools-{design}.csv")
    return marked(california_schools().merge(drawn, on="school"), real=True)


def state_outlines() -> pd.DataFrame:
    """A GeoDataFrame of the states, indexed by name, in longitude and latitude, with FIPS codes."""
    import geopandas

    states = geopandas.read_file(EMBEDDED / "us-states.topojson", layer="states")
    states = states.set_crs("EPSG:4326").set_index("name")
    states = states.assign(fips=states["id"].astype(int))[["fips", "geometry"]]
    return states.set_geometry(states.make_valid(method="structure"))
