"""The tracts that have a direct estimate, and the nonlinear model as Parker (2024) sets it."""

from functools import cache

import pandas as pd

import saelib

COVARIATES = ["poverty", "white", "black", "hispanic", "asian"]
FORMULA = f"income ~ {' + '.join(COVARIATES)}"
NODES, DRAWS, BURN_IN, SEED = 100, 1500, 500, 1
AREA_PRIOR, NODE_PRIOR = saelib.InverseGamma(0.1, 0.1), saelib.InverseGamma(20, 8)


@cache
def tracts() -> pd.DataFrame:
    return saelib.datasets.california_tracts().dropna(subset="income")


def nonlinear_fit() -> saelib.Fit:
    return saelib.nonlinear_fay_herriot(
        FORMULA,
        tracts(),
        area="tract",
        se="se",
        transform="log",
        nodes=NODES,
        area_variance_prior=AREA_PRIOR,
        node_variance_prior=NODE_PRIOR,
        center=False,
        seed=SEED,
    )
