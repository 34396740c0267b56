"""The samples that several chapters draw, and the simulation that scores unit-level methods."""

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


def draw_schools(schools: pd.DataFrame, districts: int, rng: np.random.Generator) -> pd.DataFrame:
    """Draw so many districts, and then up to five schools in each."""
    all_districts = schools["district"].unique()
    chosen = rng.choice(all_districts, districts, replace=False)
    listed = schools[schools["district"].isin(chosen)]
    shuffled = listed.sample(frac=1, random_state=rng)
    sample = shuffled.groupby("district").head(5).copy()

    sample["districts"] = len(all_districts)
    sample["schools_in_district"] = sample["district"].map(listed["district"].value_counts())
    district_weight = len(all_districts) / districts
    school_weight = sample["schools_in_district"] / sample["schools_in_district"].clip(upper=5)
    return sample.assign(weight=district_weight * school_weight)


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

    def score_one_sample(rng: np.random.Generator) -> pd.DataFrame:
        sample = draw_sample(people, rng)
        scores = {name: _scores(method, sample, truth) for name, method in methods.items()}
        return pd.DataFrame(scores).T

    replicates = replicate(score_one_sample, _REPLICATES, seed=1, workers=workers)
    by_method = pd.concat(replicates).groupby(level=0, sort=False)
    mean = by_method.mean()
    error = by_method.sem()

    bias = mean["bias"].map("{:+.3f}".format).str.replace("-", "−")
    bias_error = error["bias"].map("{:.3f}".format)
    mse = (1e3 * mean["mse"]).map(rounded, digits=2)
    mse_error = (1e3 * error["mse"]).map(rounded, digits=1)
    table = pd.DataFrame(
        {
            "Bias": bias + " ± " + bias_error,
            "1,000 × MSE": mse + " ± " + mse_error,
            "Coverage": mean["coverage"].map("{:.0%}".format).replace("nan%", ""),
        }
    )
    if mean["warned"].any():
        table["Fits that warned"] = by_method["warned"].sum().astype(int)
    show(table)

    if record:
        for name in methods:
            key = re.sub(r"[\W_]+", "-", f"{response} {name}".lower()).strip("-")
            quote(**{f"{key}-bias": bias[name], f"{key}-mse": mse[name]})
    return mean


def _scores(method: Method, sample: pd.DataFrame, truth: pd.Series) -> dict[str, float]:
    """An area with no estimate is an error, and one with no interval counts as a miss."""
    with warnings.catch_warnings(record=True, action="always", category=FitWarning) as caught:
        result = method(sample)
    for warning in caught:
        if warning.category is not FitWarning:
            warnings.warn(warning.message, stacklevel=1)

    table = result.estimates if isinstance(result, Fit) else result
    if table.ndim == 1:
        table = table.to_frame("estimate")
    table = table.reindex(truth.index)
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
