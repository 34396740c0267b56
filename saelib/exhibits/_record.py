"""Writing a paper's exhibits to ``_build/exhibits/<paper>/``."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from saelib.datasets import _fallback
from saelib.datasets._embedded import EMBEDDED
from saelib.exhibits import _display
from saelib.exhibits._verdict import INPUTS, TOLERANCE, Claim, verdict


def printed_table(paper: str, number: int) -> pd.DataFrame:
    """A table as the paper prints it, in natural units."""
    cells = _printed_cells(paper, number)
    table = cells.pivot(index="row", columns="column", values="printed")
    return table.loc[cells["row"].unique(), cells["column"].unique()]


def _printed_cells(paper: str, number: int) -> pd.DataFrame:
    cells = pd.read_csv(EMBEDDED / "printed-tables.csv")
    cells = cells[(cells["paper"] == paper) & (cells["table"] == number)]
    if cells.empty:
        raise KeyError(f"{paper!r} has no Table {number}")
    return cells[["row", "column", "printed"]].reset_index(drop=True)


class Exhibits:
    """One paper's exhibits, made from one data set. On a stand-in, making this shows a banner."""

    def __init__(self, paper: str, data: pd.DataFrame) -> None:
        self.paper = paper
        self.data = data.attrs["data"]
        self.real = self.data == "real"
        if self.real:  # the page may read a second data set, which may not be
            _fallback.listen(_display.partial_banner)
        else:
            _display.banner()

    def replicates(self, full: int) -> int:
        """The size of a study: in full on the real data, and a tenth on a stand-in."""
        return full if self.real else max(full // 10, 2)

    def table(
        self,
        number: int,
        title: str,
        ours: pd.DataFrame,
        error: pd.DataFrame | None = None,
        *,
        claims: Sequence[Claim],
        reason: str,
        inputs: str | None = None,
        tolerance: float = TOLERANCE,
    ) -> None:
        """File and show a table with its Monte Carlo errors. Rows of our own are shown only.

        ``inputs`` is "same", "partly", "other data" or "unsaid", and ``reason`` says what differs.
        Only with one of the first two can the table be reproduced, and then every cell must be
        close to print. The book's own chapters leave ``tolerance`` as it is.
        """
        error = ours * np.nan if error is None else error
        cells = _printed_cells(self.paper, number)
        places = list(zip(cells["row"], cells["column"], strict=True))
        cells["regenerated"] = [ours.at[place] for place in places]
        cells["mc_se"] = [round(error.at[place], 12) for place in places]
        cells["data"] = self.data
        cells.to_csv(self._path(f"table-{number}.csv"), index=False)

        close = (cells["regenerated"] / cells["printed"] - 1).abs() <= tolerance
        tally = f"{close.sum()} of {len(cells)} cells are within {tolerance:.0%} of print."
        _display.side_by_side(printed_table(self.paper, number), ours, error)
        matches = bool(close.all()) and inputs not in ("other data", "unsaid")
        self._judge(f"Table {number}", title, inputs, matches, claims, f"{tally} {reason}")

    def figure(
        self,
        number: int,
        title: str,
        figure: Figure,
        *,
        claims: Sequence[Claim],
        reason: str,
        inputs: str | None = None,
        same_study: bool = False,
    ) -> None:
        """File a figure, and judge it by what the paper says that it shows.

        With no cells to compare, it can be reproduced only if ``inputs`` is "same", for which
        ``same_study`` is another name.
        """
        if same_study:
            inputs = "same"
        if not self.real:
            warning = "STAND-IN DATA: this reproduces nothing"
            figure.suptitle(warning, color="crimson", weight="bold")
        path = self._path(f"figure-{number}.png")
        metadata = {"Comment": f"{self.data} data"}
        figure.savefig(path, dpi=150, bbox_inches="tight", metadata=metadata)
        self._judge(f"Figure {number}", title, inputs, inputs == "same", claims, reason)

    def _judge(
        self,
        exhibit: str,
        title: str,
        inputs: str | None,
        matches: bool,
        claims: Sequence[Claim],
        reason: str,
    ) -> None:
        if inputs is not None and inputs not in INPUTS:
            raise ValueError(f"inputs must be one of {list(INPUTS)}, not {inputs!r}")
        record: dict[str, Any] = {
            "paper": self.paper,
            "exhibit": exhibit,
            "title": title,
            "data": self.data,
            "verdict": verdict(self.real, matches, claims),
            "reason": reason if self.real else "Made from stand-in data.",
        }
        if self.real:
            record["claims"] = [claim.outcome for claim in claims]
        if self.real and inputs:
            record["inputs"] = INPUTS[inputs]
        _display.judgement(record, claims)

    def _path(self, name: str) -> Path:
        folder = _exhibits_folder() / self.paper
        folder.mkdir(parents=True, exist_ok=True)
        return folder / name


def _exhibits_folder() -> Path:
    """The one that SAELIB_EXHIBITS names, or else that of the book in which the chapter runs."""
    if setting := os.environ.get("SAELIB_EXHIBITS"):
        return Path(setting)
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / "_toc.yml").exists():
            return folder / "_build" / "exhibits"
    return here / "_build" / "exhibits"
