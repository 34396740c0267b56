"""One sample of the unit-level simulation, and what the three logistic models' jobs share."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import saelib
from benchmarks import nuts, samplers
from benchmarks.report import Entry
from benchmarks.timing import once
from saelib import designs
from saelib._types import FloatArray, IntArray
from saelib.inference import summaries
from saelib.inference.batches import batches
from saelib.models.logistic.poststratify import successes

SIZE, DRAWS, COEFFICIENT_VARIANCE, CAUCHY_SCALE = 5000, 2000, 10.0, 5.0
KEYS = ["puma", "age", "race", "sex"]
NOTE = (
    f"Each side keeps {DRAWS:,} draws, poststratifies them and makes the table. The least ESS is "
    "over the areas and the parameters, by one estimator. The peers have collapsed cells and one "
    "chain, whose warm-up counts. Only saelib's time includes checking and collapsing the data, "
    "and diagnostics."
)


@cache
def survey() -> tuple[pd.DataFrame, pd.DataFrame]:
    """A sample under the paper's design, and the population's cells."""
    people = saelib.datasets.minnesota_people()
    pi = designs.inclusion_probabilities(people["weight"], SIZE)
    cells = people.groupby(KEYS, observed=True).size().reset_index(name="count")
    return people.assign(weight=1 / pi)[designs.midzuno(pi, seed=1)], cells


def with_logs(draws: pd.DataFrame) -> pd.DataFrame:
    """Scales are compared as logarithms, because some of them have no posterior mean."""
    scales = draws.filter(regex="_(sd|length|precision)$")
    return draws.assign(**np.log(scales))


def watched(fit_with: Callable[..., saelib.Fit], seed: int) -> tuple[saelib.Fit, samplers.Run]:
    """A fit and the draws behind its tables, which a Fit does not keep.

    They are noted as they are summarised, and then known by their summaries.
    """
    summarise, known = summaries.of_draws, {}

    def noting(draws: FloatArray, *options: Any) -> summaries.Summary:
        found = summarise(draws, *options)
        for column, estimate, _, *interval in zip(draws.T, *found, strict=True):
            # A parameter that has no mean is reported by its median.
            known[estimate, *interval] = known[*interval] = column
        return found

    with patch.object(summaries, "of_draws", noting):
        fit, seconds = once(partial(fit_with, seed=seed))
    rows = pd.concat([fit.estimates, fit.parameters])[["estimate", "lower", "upper"]].itertuples()
    draws = pd.DataFrame({name: known.get((x, *ends), known[*ends]) for name, x, *ends in rows})
    return fit, samplers.Run(with_logs(draws), seconds)


def ours(
    model: Callable[..., saelib.Fit], formula: str, seeds: Sequence[int], **options: object
) -> tuple[Entry, pd.DataFrame]:
    """The whole public call, after one that is not timed, since it pays for imports."""
    sample, cells = survey()
    options |= {"coefficient_variance": COEFFICIENT_VARIANCE, "cauchy_scale": CAUCHY_SCALE}
    fit_with = partial(
        model, formula, sample, area="puma", weights="weight", population=cells, **options
    )
    fit_with(seed=0)
    fits, runs = zip(*(watched(fit_with, seed) for seed in seeds), strict=True)
    methods = sorted({fit.model.split(", by ")[1].split(" [")[0] for fit in fits})
    return samplers.entry("saelib", runs, f"by {' or '.join(methods)}")


def log_likelihood(
    row: IntArray, area: IntArray, yes: FloatArray, trials: FloatArray
) -> Callable[[nuts.Tensor, nuts.Tensor, SimpleNamespace], nuts.Tensor]:
    """Of cells whose log-odds are a row's effect plus an area's, at one logarithm a cell."""
    seen = trials > 0
    by_row, by_area = np.bincount(row, yes), np.bincount(area, yes)

    def at(of_row: nuts.Tensor, of_area: nuts.Tensor, f: SimpleNamespace) -> nuts.Tensor:
        odds = f.exp(of_row)[row[seen]] * f.exp(of_area)[area[seen]]
        linear = f.dot(by_row, of_row) + f.dot(by_area, of_area)
        return linear - f.dot(trials[seen], f.log(1 + odds))

    return at


def area_totals(
    cells: Callable[[slice], tuple[FloatArray, FloatArray]],
    area: IntArray,
    rng: np.random.Generator,
) -> FloatArray:
    """Successes among the unsampled, from the cells' people and log-odds under some draws.

    The peers borrow saelib's binomial sampler, so that this step is no slower for them than for us.
    """
    starts = np.flatnonzero(np.diff(area, prepend=-1))
    parts = (successes(*cells(some), rng) for some in batches(DRAWS, area.size // 2))
    return np.vstack([np.add.reduceat(part, starts, axis=1) for part in parts])
