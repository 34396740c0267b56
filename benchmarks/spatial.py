"""The spatial models on the design of Parker's Table 1, in all 100 replicates."""

import time
from functools import partial

import numpy as np
import pandas as pd

import saelib

FORMULA = "income ~ poverty + white + black + hispanic + asian"
everywhere = saelib.datasets.california_tracts(geometry=True, shares_from="census")
tracts = everywhere.dropna(subset="income")
graph = saelib.neighbors(tracts, area="tract")
table = pd.DataFrame(tracts.drop(columns="geometry"))
truth, se = table["income"].to_numpy(), table["se"].to_numpy()
options = {"area": "tract", "se": "se", "transform": "log"}
line = partial(saelib.fay_herriot, FORMULA, **options)
network = partial(saelib.nonlinear_fay_herriot, FORMULA, **options)
MODELS = {
    "FH": line,
    "NFH": network,
    "Spatial FH": partial(line, neighbors=graph),
    "Spatial NFH": partial(network, neighbors=graph),
}


def one_replicate(rng: np.random.Generator) -> pd.DataFrame:
    noisy, seed, rows = rng.normal(truth, se), rng.integers(2**32), {}
    survey = table.assign(income=np.where(noisy > 0, noisy, 100.0))
    direct = np.mean((survey["income"] - truth) ** 2)
    for name, model in MODELS.items():
        start = time.perf_counter()
        found = model(survey, seed=seed).estimates[["estimate", "lower", "upper"]].to_numpy()
        seconds, scores = time.perf_counter() - start, saelib.scores.by_area(truth, *found.T).mean()
        rows[name] = {
            "relative MSE": scores["mse"] / direct,
            **scores[["coverage", "interval_score"]],
            "seconds": seconds,
        }
    return pd.DataFrame(rows).T


runs = pd.concat(saelib.replicate(one_replicate, 100, seed=1)).groupby(level=0, sort=False)
print(f"Data: {tracts.attrs['data']}. Means, and their Monte Carlo errors.")
print(runs.agg(["mean", "sem"]).round(4).to_string())
