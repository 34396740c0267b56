"""Files such as a reader would have, for the chapter that starts from files."""

import shutil
from pathlib import Path

import pandas as pd

from saelib import datasets
from saelib.datasets._california import INCOME
from saelib.datasets._files import locate
from saelib.datasets._manifest import manifest

_ONE_IN = 20  # of Minnesota's people is a respondent


def fill_with_examples(folder: Path) -> None:
    """A Census download and a workbook of covariates; respondents and population counts."""
    tracts = datasets.california_tracts()
    download = folder / Path(INCOME).name
    source = locate(manifest(INCOME)) if tracts.attrs["data"] == "real" else None
    if source:
        shutil.copyfile(source / INCOME, download)
    else:
        _like_a_download(tracts).to_csv(download, index=False)
    tracts[["tract", "poverty", "hispanic"]].to_excel(folder / "covariates.xlsx", index=False)

    people = datasets.minnesota_people()
    cells = people.groupby(["puma", "age"], observed=True)["weight"].sum().reset_index(name="count")
    cells.to_csv(folder / "population.csv", sep=";", decimal=",", index=False)
    respondents = people[::_ONE_IN].assign(weight=_ONE_IN * people["weight"])
    respondents.to_csv(folder / "respondents.csv", index=False)


def _like_a_download(tracts: pd.DataFrame) -> pd.DataFrame:
    """With the Census Bureau's second line of labels, its marks and its 90% margins."""
    marks = tracts["top_coded"].map({True: "250,000+", False: "-"})
    ids = "1400000US" + tracts["tract"]
    estimates = tracts["income"].round().astype(object).fillna(marks)
    margins = (1.645 * tracts["se"]).astype(object).fillna("**")
    table = {
        "GEO_ID": ["Geography", *ids],
        "B19013_001E": ["Estimate", *estimates],
        "B19013_001M": ["Margin of Error", *margins],
    }
    return pd.DataFrame(table)
