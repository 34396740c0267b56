"""The 2012 American National Election Study, and the adults that it stands for."""

import contextlib
import hashlib
import os
import warnings
from pathlib import Path

import pandas as pd

from saelib.datasets._embedded import marked, state_outlines
from saelib.datasets._files import cache_folder, locate
from saelib.datasets._manifest import manifest
from saelib.reading.table import read_table

_SURVEY = "anes/timeseries_2012.rda"
_TEXT = "anes/anesText.csv"
_AGES = "anes/acsagetable.rda"
_COLUMNS = [
    "caseid",
    "sample_state",
    "sample_stfips",
    "weight_full",
    "dem_hisp",
    "gender_respondent_x",
    "presapp_job",
    "pid_x",
    "ft_dpc",
]
_LAST_STATE = 56  # Wyoming's FIPS code, after which come the territories
_CHILDREN = ["Under 5 years", "5 to 9 years", "10 to 14 years", "15 to 17 years"]
_LEVELS = {
    "ethnicity": ["Hispanic", "Not Hispanic"],
    "sex": ["Male", "Female"],
    "party": ["Democrat", "Independent", "Republican"],
}


def anes_respondents() -> pd.DataFrame:
    """The respondents of the 2012 ANES in the 48 contiguous states. Needs the ``book`` extra.

    The ANES is for research. Cite it, and do not use it to identify anyone.

    Returns
    -------
    pandas.DataFrame
        ``state``, ``ethnicity``, ``sex`` and the survey ``weight``; whether the person
        ``approves`` of the president's work, their ``party``, and their ``warmth`` towards him
        from 0 to 100; and ``problem``, their own words on the country's most important problem.
        ``party`` and ``warmth`` are missing, and ``problem`` is empty, where there was no answer;
        ``approves`` is then false, as in the BURN paper.

    Examples
    --------
    >>> people = anes_respondents()
    >>> len(people), people["state"].nunique()
    (5878, 48)
    """
    from saelib.datasets._anes_stand_in import invented_respondents

    folder = locate(manifest("anes/"))
    table = invented_respondents(state_shapes()) if folder is None else _respondents(folder)
    return marked(_with_categories(table), real=folder is not None)


def state_adults() -> pd.DataFrame:
    """The adults of the 48 contiguous states, from the 2010-14 ACS. Needs the ``book`` extra.

    Returns
    -------
    pandas.DataFrame
        One row for each ``state``, ``ethnicity`` and ``sex``, with its ``count``.

    Examples
    --------
    >>> len(state_adults())
    192
    """
    from saelib.datasets._anes_stand_in import invented_adults

    folder = locate(manifest("anes/"))
    table = invented_adults(state_shapes()) if folder is None else _adults(folder)
    return marked(_with_categories(table), real=folder is not None)


def state_shapes() -> pd.DataFrame:
    """The boundaries of the 48 contiguous states. Needs the ``book`` extra.

    Returns
    -------
    geopandas.GeoDataFrame
        ``state`` and ``geometry``.

    Examples
    --------
    >>> state_shapes()["state"].iloc[[0, -1]].tolist()
    ['Alabama', 'Wyoming']
    """
    return marked(_contiguous()[["state", "geometry"]].reset_index(drop=True), real=True)


def _contiguous() -> pd.DataFrame:
    """The 48 states in order of name, indexed by FIPS code."""
    states = state_outlines().drop(["Alaska", "Hawaii", "District of Columbia"]).sort_index()
    states = states[states["fips"] <= _LAST_STATE]
    return states.rename_axis("state").reset_index().set_index("fips")


def _with_categories(table: pd.DataFrame) -> pd.DataFrame:
    kinds = {name: pd.CategoricalDtype(levels) for name, levels in _LEVELS.items() if name in table}
    return table.astype(kinds).reset_index(drop=True)


def _respondents(folder: Path) -> pd.DataFrame:
    raw = _survey(folder).query("dem_hisp in (1, 2)")
    text = read_table(folder / _TEXT, columns=["caseid", "mip_prob1"], text="mip_prob1")
    answers = text.set_index("caseid")["mip_prob1"].fillna("")
    answers = answers.str.replace(r"^\s*-\d+ Refused\s*$|\[REDE?ACTED[^\]]*\]", "", regex=True)
    table = {
        "state": raw["sample_stfips"].map(_contiguous()["state"]),
        "ethnicity": raw["dem_hisp"].map({1: "Hispanic", 2: "Not Hispanic"}),
        "sex": raw["gender_respondent_x"].map({1: "Male", 2: "Female"}),
        "weight": raw["weight_full"],
        "approves": raw["presapp_job"] == 1,
        "party": pd.cut(raw["pid_x"], [0, 2, 5, 7], labels=_LEVELS["party"]),
        "warmth": raw["ft_dpc"].where(raw["ft_dpc"] >= 0),
        "problem": raw["caseid"].map(answers).str.strip(),
    }
    return pd.DataFrame(table).dropna(subset="state")


def _adults(folder: Path) -> pd.DataFrame:
    import rdata

    fips = _survey(folder).groupby("sample_state")["sample_stfips"].first()
    raw = rdata.read_rda(folder / _AGES, default_encoding="utf-8")["acsagetable"]
    raw = raw[(raw["raceethnicity"] == "HISPANIC OR LATINO") & ~raw["age"].isin(_CHILDREN)]
    state = raw["region"].map(fips).map(_contiguous()["state"]).rename("state")
    counts = pd.DataFrame(
        {"Hispanic": raw["population"], "Not Hispanic": raw["sextotal"] - raw["population"]}
    )
    totals = counts.groupby([state, raw["sex"]]).sum()
    cells = totals.rename_axis(columns="ethnicity").stack().reset_index(name="count")
    return cells[["state", "ethnicity", "sex", "count"]]


def _survey(folder: Path) -> pd.DataFrame:
    """The few columns that we use. They are cached, because the R file is slow to read."""
    (file,) = manifest(_SURVEY)
    key = hashlib.sha256(repr([file.sha256, _COLUMNS]).encode()).hexdigest()
    path = cache_folder() / f"anes-{key[:16]}.parquet"
    with contextlib.suppress(OSError, ValueError):  # absent or damaged: make it again
        return pd.read_parquet(path, page_checksum_verification=True)
    table = _parsed(folder / _SURVEY)
    with contextlib.suppress(OSError):  # a cache that cannot be written only costs time
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        table.to_parquet(draft, write_page_checksum=True)
        draft.replace(path)
    return table


def _parsed(path: Path) -> pd.DataFrame:
    import rdata

    def plain(columns: dict[str, object], _: object) -> pd.DataFrame:
        return pd.DataFrame({name: columns[name] for name in _COLUMNS})

    with warnings.catch_warnings(action="ignore"):  # of R classes and encodings that we do not use
        return rdata.read_rda(path, constructor_dict={"data.frame": plain})["timeseries_2012"]
