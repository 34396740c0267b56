"""Means by area under a design, beside svy and, if R has it, the survey package."""

import pandas as pd
import polars as pl
import svy

from benchmarks import rscript, surveys
from benchmarks.agreement import same_formula
from benchmarks.report import Entry, Row
from benchmarks.timing import Seconds, typical

NATION = (1_000_000, 3000)
STATE = (100_000, 300)


def by_svy(sample: pd.DataFrame, design: str) -> tuple[pd.Series, Seconds]:
    """Each area's standard error. svy is handed its own kind of table, with no spare columns."""
    if design == "replicates":
        sample = sample.drop(columns=["stratum", "cluster"])
        described = svy.Design(wgt="weight", rep_wgts=svy.SdrWgts(prefix="w", n_reps=80))
        options = {"method": "replication", "variance_center": "estimate"}
    else:
        sample = sample.drop(columns=surveys.REPLICATES)
        described = svy.Design(wgt="weight", stratum="stratum", psu="cluster")
        options = {}
    table = pl.from_pandas(sample)
    means, seconds = typical(
        lambda: svy.Sample(table, described).estimation.mean("y", by="area", **options)
    )
    found = means.to_polars().to_pandas().astype({"area": int})
    return found.set_index("area")["se"], seconds


def by_survey(sample: pd.DataFrame, design: str) -> tuple[pd.Series, Seconds]:
    if design == "clusters":
        sample = sample.drop(columns=surveys.REPLICATES)
    errors, seconds = rscript.run("survey.R", sample)
    return pd.Series(errors), seconds


def compare(people: int, areas: int, design: str, with_r: bool) -> Row:
    sample = surveys.generate(people, areas)
    fit, ours = typical(lambda: surveys.means(sample, design))
    results = {f"svy {svy.__version__}": by_svy(sample, design)}
    note = "Generated data. Each side describes the design and gives every area's mean and se."
    if not with_r:
        note += " R's survey is run on the smaller job only."
    elif version := rscript.version("survey"):
        results[f"survey {version}"] = by_survey(sample, design)
    else:
        note += " R with survey was not found, so it is left out."
    peers = [
        Entry(name, seconds, check=same_formula(fit.estimates["se"], errors))
        for name, (errors, seconds) in results.items()
    ]
    job = f"Direct, by {design}, {people:,} people in {areas:,} areas"
    return Row(job, Entry("saelib", ours), peers, target=10, note=note)


def run() -> list[Row]:
    """The nation's clusters are left out, since svy 0.35 needs over 24 GB for them."""
    return [
        compare(*STATE, "clusters", with_r=True),
        compare(*STATE, "replicates", with_r=True),
        compare(*NATION, "replicates", with_r=False),
    ]
