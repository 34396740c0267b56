"""Poverty in Minnesota, person by person."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from saelib.datasets._embedded import EMBEDDED, marked, state_outlines
from saelib.datasets._files import locate
from saelib.datasets._manifest import manifest
from saelib.reading.table import read_table

_PEOPLE, _TRACTS = "minnesota/p_27.parquet", "minnesota/tracts-2020.zip"
_AGES = ["0-17", "18-24", "25-44", "45-64", "65+"]
_RACES = ["White", "Black", "Hispanic", "Other"]
_SEXES = ["Male", "Female"]


def minnesota_people() -> pd.DataFrame:
    """The public microdata of the 2024 American Community Survey. Needs the ``book`` extra.

    Returns
    -------
    pandas.DataFrame
        One row for each person whose poverty status is defined: the area ``puma``, the categories
        ``age``, ``race`` and ``sex``, whether the person is ``poor``, and the survey ``weight``.

    Examples
    --------
    >>> people = minnesota_people()
    >>> len(people), people["puma"].nunique()
    (57636, 48)
    """
    folder = locate(manifest(_PEOPLE, _TRACTS))
    return marked(_invented_people() if folder is None else _people(folder), folder is not None)


def minnesota_pumas() -> pd.DataFrame:
    """The boundaries of Minnesota's 48 public use microdata areas. Needs the ``book`` extra.

    Returns
    -------
    geopandas.GeoDataFrame
        ``puma`` and ``geometry``.

    Examples
    --------
    >>> len(minnesota_pumas())
    48
    """
    import geopandas

    folder = locate(manifest(_PEOPLE, _TRACTS))
    if folder is None:
        from saelib.datasets._landscape import boundaries

        cells = boundaries(state_outlines().geometry["Minnesota"], _invented_centres())
        return marked(
            geopandas.GeoDataFrame({"puma": _invented_ids()}, geometry=cells, crs=4326), False
        )
    pumas = read_table(EMBEDDED / "minnesota-tract-to-puma.csv", text=["tract", "puma"]).set_index(
        "tract"
    )
    tracts = geopandas.read_file(folder / _TRACTS, columns=["geoid"]).join(pumas, on="geoid")
    return marked(tracts.dissolve("puma")[["geometry"]].reset_index(), True)


def _table(puma: object, codes: list[np.ndarray], poor: object, weight: object) -> pd.DataFrame:
    age, race, sex = map(pd.Categorical.from_codes, codes, [_AGES, _RACES, _SEXES])
    return pd.DataFrame(dict(puma=puma, age=age, race=race, sex=sex, poor=poor, weight=weight))


def _people(folder: Path) -> pd.DataFrame:
    numbers = ["AGEP", "RAC1P", "HISP", "SEX", "POVPIP", "PWGTP"]
    raw = read_table(folder / _PEOPLE, columns=["PUMA", *numbers]).dropna(subset="POVPIP")
    age, race, hispanic, sex, income_ratio, weight = raw[numbers].to_numpy(dtype=int).T
    group = np.select([hispanic > 1, race == 1, race == 2], [2, 0, 1], 3)
    codes = [np.digitize(age, [18, 25, 45, 65]), group, sex - 1]
    return _table(raw["PUMA"].to_numpy(), codes, income_ratio < 100, weight.astype(float))


def _invented_ids() -> np.ndarray:
    return np.array([f"stand-in-{k:02d}" for k in range(48)])


def _invented_centres() -> np.ndarray:
    from saelib.datasets._landscape import scatter

    cities = [(-93.25, 45.0, 0.17, 0.45), (-94.2, 46.0, 1.7, 0.55)]
    return scatter(state_outlines().geometry["Minnesota"], cities, 48, np.random.default_rng(27))


def _invented_people() -> pd.DataFrame:
    """As many people as the real file, with poverty near 9% and higher weights for the poor."""
    from saelib.datasets._landscape import pattern

    rng, count = np.random.default_rng(2024), 57_636
    effect = 0.35 * pattern(_invented_centres(), 0.8, rng) + rng.normal(0, 0.2, 48)
    puma = rng.choice(48, count, p=rng.dirichlet(np.full(48, 6.0)))
    shares = [[0.2, 0.07, 0.23, 0.26, 0.24], [0.85, 0.03, 0.04, 0.08], [0.5, 0.5]]
    age, race, sex = codes = [rng.choice(len(p), count, p=p) for p in shares]
    risk = np.array([0.1, 0.8, -0.2, -0.2, 0.1])[age] + np.array([0, 1.3, 0.8, 0.6])[race]
    poor = rng.random(count) < expit(-2.7 + risk + 0.15 * sex + effect[puma])
    weight = np.ceil(np.exp(rng.normal(4 + 0.2 * poor + 0.4 * (race > 0), 0.95)))
    return _table(_invented_ids()[puma], codes, poor, weight)
