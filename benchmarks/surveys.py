"""A generated national survey, with strata, clusters and successive-difference weights."""

import numpy as np
import pandas as pd
from scipy.linalg import hadamard

import saelib

REPLICATES = [f"w{number}" for number in range(1, 81)]
DESIGNS = {
    "replicates": {"replicates": REPLICATES, "replicate_kind": "sdr"},
    "clusters": {"strata": "stratum", "cluster": "cluster"},
}


def generate(people: int, areas: int) -> pd.DataFrame:
    """Clusters of 20 people, in strata of 50 clusters. The areas cut across both."""
    rng = np.random.default_rng(1)
    cluster = np.arange(people) // 20
    weight = rng.lognormal(4.5, 0.5, people).round()
    columns = {
        "area": rng.choice(areas, people, p=rng.dirichlet(np.full(areas, 10.0))),
        "stratum": cluster // 50,
        "cluster": cluster,
        "y": rng.normal(rng.normal(10, 0.5, people // 20)[cluster]),
        "weight": weight,
    }
    signs = hadamard(128)
    row = np.arange(people) % 127
    for number, name in enumerate(REPLICATES):
        factor = 1 + (signs[row, number] - signs[row + 1, number]) / 2**1.5
        columns[name] = (weight * factor).round()
    return pd.DataFrame(columns, copy=False)


def means(sample: pd.DataFrame, design: str) -> saelib.Fit:
    return saelib.direct("y", sample, area="area", weights="weight", **DESIGNS[design])
