"""The one simulation by which the chapters on unit-level methods score each of them."""

import re
import warnings
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from saelib import designs
from saelib._errors import FitWarning
from saelib._replicates import replicate
from saelib._types import Seed
from saelib.exhibits._display import quote, rounded, show
from saelib.results.fit import Fit

Method = Callable[[pd.DataFrame], Fit | pd.DataFrame | pd.Series]
_REPLICATES = 30


def draw_sample(people: pd.DataFrame, seed: Seed) -> pd.DataFrame:
    """Take each person independently, with their own probability."""
    chosen = people[designs.poisson(people["probability"], seed=seed)]
    return chosen.assign(weight=1 / chosen["probability"])


def study(
    people: pd.DataFrame,
    response: str,
    methods: Mapping[str, Method],
    *,
    record: bool = True,
    workers: int | None = 1,
) -> pd.DataFrame:
    """Show each method's errors over the areas and the same 30 samples.

    With ``record``, other pages can quote the scores, as ``response-method-bias`` and ``-mse``.
    """
    truth = people.groupby("area")[response].mean()

    def one(rng: np.random.Generator) -> pd.DataFrame:
        sample = draw_sample(people, rng)
        return pd.DataFrame(
            {name: _scores(method, sample, truth) for name, method in methods.items()}
        ).T

    runs = pd.concat(replicate(one, _REPLICATES, seed=1, workers=workers)).groupby(
        level=0, sort=False
    )
    mean, error = runs.mean(), runs.sem()
    table = pd.DataFrame(
        {
            "Bias": mean["bias"].map("{:+.3f}".format).str.replace("-", "−")
            + error["bias"].map(" ± {:.3f}".format),
            "1,000 × MSE": [
                f"{rounded(1e3 * x, 2)} ± {rounded(1e3 * e, 1)}"
                for x, e in zip(mean["mse"], error["mse"], strict=True)
            ],
            "Coverage": mean["coverage"].map("{:.0%}".format).replace("nan%", ""),
        }
    )
    if mean["warned"].any():
        table["Fits that warned"] = runs["warned"].sum().astype(int)
    show(table)
    for name in methods if record else ():
        key = re.sub(r"[\W_]+", "-", f"{response} {name}".lower()).strip("-")
        bias, mse = (table.at[name, column].split()[0] for column in ["Bias", "1,000 × MSE"])
        quote(**{f"{key}-bias": bias, f"{key}-mse": mse})
    return mean


def _scores(method: Method, sample: pd.DataFrame, truth: pd.Series) -> dict[str, float]:
    """An area with no estimate is an error, and one with no interval counts as a miss."""
    with warnings.catch_warnings(record=True, action="always", category=FitWarning) as caught:
        found = method(sample)
    for other in (w for w in caught if w.category is not FitWarning):
        warnings.warn(other.message, stacklevel=1)
    table = found.estimates if isinstance(found, Fit) else found
    table = (table.to_frame("estimate") if table.ndim == 1 else table).reindex(truth.index)
    error = table["estimate"] - truth
    if error.isna().any():
        raise ValueError("a method left an area without an estimate")
    has_intervals = "lower" in table and table["lower"].notna().any()
    covered = truth.between(table["lower"], table["upper"]).mean() if has_intervals else np.nan
    return {
        "bias": error.mean(),
        "mse": (error**2).mean(),
        "coverage": covered,
        "warned": float(bool(caught)),
    }
