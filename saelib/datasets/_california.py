"""Median household income in California's census tracts."""

import warnings
from pathlib import Path

import pandas as pd

from saelib._errors import ReadWarning
from saelib.datasets._embedded import marked
from saelib.datasets._files import locate
from saelib.datasets._manifest import manifest
from saelib.inputs import arguments
from saelib.reading.table import read_table, standard_error

INCOME = "california/ACSDT5Y2021.B19013-Data.csv"
_RACE = "california/ca-tract.csv"
_POVERTY = "california/ACS_deprivation_index_by_census_tracts.rds"
_SHAPES = "california/tracts/"
_SHARES = {
    "white": "Total Population: Not Hispanic or Latino: White Alone",
    "black": "Total Population: Not Hispanic or Latino: Black or African American Alone",
    "hispanic": "Total Population: Hispanic or Latino",
    "asian": "Total Population: Not Hispanic or Latino: Asian Alone",
}


def california_tracts(*, geometry: bool = False) -> pd.DataFrame:
    """Median household income in California's 9,129 tracts, 2017-21. Needs the ``book`` extra.

    Parameters
    ----------
    geometry
        Whether to return a GeoDataFrame with the boundaries. Tracts of open water have none.

    Returns
    -------
    pandas.DataFrame
        ``tract``; ``income`` in dollars and its ``se``, both missing where none is published;
        ``top_coded``, true where the reason is an income above $250,000; and the shares
        ``poverty``, ``white``, ``black``, ``hispanic`` and ``asian``, missing in a few tracts that
        have no income either.

    Examples
    --------
    >>> tracts = california_tracts()
    >>> len(tracts), int(tracts["income"].count())
    (9129, 8927)
    """
    arguments.switches(geometry=geometry)
    needed = [INCOME, _RACE, _POVERTY]
    if geometry:
        needed.append(_SHAPES)
    folder = locate(manifest(*needed))
    if folder is None:
        from saelib.datasets._california_stand_in import generate

        return marked(generate(geometry), real=False)
    table = _income(folder).join(_poverty(folder)).join(_shares(folder))
    if geometry:
        table = _boundaries(folder).join(table, how="right")[[*table.columns, "geometry"]]
    return marked(table.rename_axis("tract").reset_index(), real=True)


def _income(folder: Path) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=ReadWarning):  # top_coded marks them
        raw = read_table(folder / INCOME)
    raw.index = raw["GEO_ID"].str[-11:]  # the digits of the state, county and tract
    table = {
        "income": raw["B19013_001E"].astype(float),
        "se": standard_error(raw["B19013_001M"]),
        "top_coded": raw["B19013_001EA"] == "250,000+",
    }
    return pd.DataFrame(table)


def _shares(folder: Path) -> pd.DataFrame:
    counts = read_table(folder / _RACE, columns=["FIPS", "Total Population", *_SHARES.values()])
    counts = counts.set_index("FIPS")
    total = counts["Total Population"]
    return pd.DataFrame({group: counts[column] / total for group, column in _SHARES.items()})


def _poverty(folder: Path) -> pd.DataFrame:
    import rdata

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor")  # of R classes that we do not use
        raw = rdata.read_rds(folder / _POVERTY)
    ids = raw["census_tract_id_2020"].astype(str).to_numpy()
    return pd.DataFrame({"poverty": raw["fraction_poverty"].to_numpy(dtype=float)}, index=ids)


def _boundaries(folder: Path) -> pd.DataFrame:
    import geopandas

    counties = [geopandas.read_file(folder / f.name, columns=["GEOID"]) for f in manifest(_SHAPES)]
    return pd.concat(counties).set_index("GEOID")
