"""Files such as a reader would have, for the chapter that starts from files."""

import shutil
from pathlib import Path

import pandas as pd

from saelib import datasets
from saelib.datasets._california import INCOME
from saelib.datasets._files import locate
from saelib.datasets._manifest import manifest


def fill_with_examples(folder: Path) -> None:
    """A Census download and a workbook of covariates; respondents and population counts."""
    tracts = datasets.california_tracts()
    source = locate(manifest(INCOME)) if tracts.attrs["data"] == "real" else None
    if source:
        shutil.copyfile(source / INCOME, folder / "ACSDT5Y2021.B19013-Data.csv")
    else:
        _like_a_download(tracts).to_csv(folder / "ACSDT5Y2021.B19013-Data.csv", index=False)
    tracts[["tract", "poverty", "hispanic"]].to_excel(folder / "covariates.xlsx", index=False)

    people = datasets.minnesota_people()
    cells = people.groupby(["puma", "age"], observed=True)["weight"].sum().reset_index(name="count")
    cells.to_csv(folder / "population.csv", sep=";", decimal=",", index=False)
    respondents = people[::20].assign(weight=20 * people["weight"])
    respondents.to_csv(folder / "respondents.csv", index=False)


def _like_a_download(tracts: pd.DataFrame) -> pd.DataFrame:
    missing = tracts["top_coded"].map({True: "250,000+", False: "-"})
    table = {
        "GEO_ID": ["Geography", *("1400000US" + tracts["tract"])],
        "B19013_001E": ["Estimate", *tracts["income"].round().astype(object).fillna(missing)],
        "B19013_001M": ["Margin of Error", *(1.645 * tracts["se"]).astype(object).fillna("**")],
    }
    return pd.DataFrame(table)
