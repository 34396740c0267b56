"""Fay-Herriot by REML, with its MSE, beside samplics."""

import warnings

import numpy as np
import pandas as pd

import saelib
from benchmarks.agreement import same_optimum
from benchmarks.california import COVARIATES, FORMULA, tracts
from benchmarks.report import Entry, Row, labelled
from benchmarks.timing import typical

with warnings.catch_warnings(action="ignore", category=FutureWarning):
    from samplics.sae import EblupAreaModel
    from samplics.utils.types import FitMethod

AREAS = 2000


def by_samplics(table: pd.DataFrame) -> pd.DataFrame:
    """It starts from a moment estimate, because each of its iterations is costly."""
    y, se, x = (table[name].to_numpy() for name in ("income", "se", COVARIATES))
    squares = np.linalg.lstsq(np.column_stack([np.ones(y.size), x]), y)[1][0]
    start = max(squares / y.size - np.mean(se**2), squares / y.size / 10)
    model, area = EblupAreaModel(FitMethod.reml), np.arange(y.size)
    with np.errstate(divide="ignore"):  # the determinant in its log-likelihood underflows
        model.fit(y, x, area, se, re_std_start=np.sqrt(start))
    model.predict(x, area)
    found = pd.DataFrame({"estimate": model.area_est, "se": model.area_mse})
    return found.assign(se=np.sqrt(found["se"])).set_axis(table["tract"])


def run() -> list[Row]:
    table = tracts().sample(AREAS, random_state=1)
    table = table.assign(income=np.log(table["income"]), se=table["se"] / table["income"])
    fit, ours = typical(lambda: saelib.fay_herriot(FORMULA, table, area="tract", se="se"))
    found, theirs = typical(lambda: by_samplics(table))
    expected = fit.estimates[["estimate", "se"]]
    unit = expected.assign(estimate=expected["se"])
    check = same_optimum(expected.stack(), found.stack(), unit.stack())
    return [
        Row(
            labelled(f"Fay-Herriot REML with MSE, {AREAS:,} areas", table),
            Entry("saelib", ours),
            [Entry("samplics", theirs, check=check)],
            target=500,
            note="Log income in California tracts, on five covariates. samplics is given arrays "
            "and a good starting value. Every estimate and root MSE is compared.",
        )
    ]
