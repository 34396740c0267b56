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
_CENSUS = "california/Demographic_Data_CA.v06.zip"
_POVERTY = "california/ACS_deprivation_index_by_census_tracts.rds"
_SHAPES = "california/tracts/"
_SHARES = {
    "white": "Total Population: Not Hispanic or Latino: White Alone",
    "black": "Total Population: Not Hispanic or Latino: Black or African American Alone",
    "hispanic": "Total Population: Hispanic or Latino",
    "asian": "Total Population: Not Hispanic or Latino: Asian Alone",
}
# The file's all-age Black and Asian counts include people of several races, so the adults' serve.
_CENSUS_SHARES = {
    "white": ("T_20_CENS_White", "T_20_CENS_Total"),
    "black": ("V_20_VAP_NH_BlackAlone", "V_20_VAP_NH_Total"),
    "hispanic": ("T_20_CENS_Hispanic", "T_20_CENS_Total"),
    "asian": ("V_20_VAP_NH_AsianAlone", "V_20_VAP_NH_Total"),
}


def california_tracts(*, geometry: bool = False, shares_from: str = "acs") -> pd.DataFrame:
    """Median household income in California's 9,129 tracts, 2017-21. Needs the ``book`` extra.

    Parameters
    ----------
    geometry
        Whether to return a GeoDataFrame with the boundaries. Tracts of open water have none.
    shares_from
        The source of the four race and ethnicity shares. ``"acs"`` is the same survey as the
        incomes'. ``"census"`` is the 2020 Census, which Parker (2024) uses; here its Black and
        Asian shares are those of adults.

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
    arguments.one_of("shares_from", shares_from, ("acs", "census"))
    needed = [INCOME, _POVERTY, _RACE if shares_from == "acs" else _CENSUS]
    if geometry:
        needed.append(_SHAPES)
    folder = locate(manifest(*needed))
    if folder is None and shares_from == "census":
        # The ACS's shares stand in, so that the tracts stay real where the other files are.
        return marked(california_tracts(geometry=geometry), real=False)
    if folder is None:
        from saelib.datasets._california_stand_in import generate

        return marked(generate(geometry), real=False)
    shares = _acs_shares(folder) if shares_from == "acs" else _census_shares(folder)
    table = _income(folder).join(_poverty(folder)).join(shares)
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


def _acs_shares(folder: Path) -> pd.DataFrame:
    counts = read_table(folder / _RACE, columns=["FIPS", "Total Population", *_SHARES.values()])
    counts = counts.set_index("FIPS")
    total = counts["Total Population"]
    return pd.DataFrame({group: counts[column] / total for group, column in _SHARES.items()})


def _census_shares(folder: Path) -> pd.DataFrame:
    names = {name for pair in _CENSUS_SHARES.values() for name in pair}
    block_groups = read_table(folder / _CENSUS, columns=["GEOID20", *names], text="GEOID20")
    tract = block_groups.pop("GEOID20").str[:11].rename(None)
    counts = block_groups.groupby(tract).sum()
    shares = {
        group: counts[part] / counts[whole] for group, (part, whole) in _CENSUS_SHARES.items()
    }
    return pd.DataFrame(shares)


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
