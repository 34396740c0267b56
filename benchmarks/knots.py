"""How far Model 2's 50 knots move the estimates from those of the exact Gaussian process.

One sample of 5,000 under each design of the unit-level simulation. The exact fits take minutes.
"""

import pandas as pd

import saelib
from saelib import designs

people = saelib.datasets.minnesota_people()
graph = saelib.neighbors(saelib.datasets.minnesota_pumas(), area="puma")
totals = people.groupby("puma").size().reset_index(name="count")


def estimates(sample: pd.DataFrame, knots: int, seed: int) -> pd.DataFrame:
    papers_priors = {"standardize": False, "max_curve_sd": None}
    options = papers_priors | {"neighbors": graph, "knots": knots, "seed": seed}
    return saelib.weight_regression(
        "poor", sample, area="puma", weights="weight", population=totals, **options
    ).estimates


print(f"Data: {people.attrs['data']}. Gaps are in standard errors, over the areas.")
for design, boost in {"the paper's": 0, "ours": 2}.items():
    pi = designs.inclusion_probabilities(people["weight"] * (1 + boost * people["poor"]), 5000)
    sample = people.assign(weight=1 / pi)[designs.midzuno(pi, seed=1)]
    distinct = sample["weight"].nunique()
    exact, rough = estimates(sample, distinct, seed=1), estimates(sample, 50, seed=2)
    gaps = ((rough["estimate"] - exact["estimate"]) / exact["se"]).abs()
    ratios = rough["se"] / exact["se"]
    print(
        f"Design {design}, {distinct} weights: mean gap {gaps.mean():.2f}, largest "
        f"{gaps.max():.2f}; standard errors {ratios.min():.2f} to {ratios.max():.2f} of the exact",
        flush=True,
    )
