"""The nested-error model by REML, beside statsmodels and, if R has it, lme4."""

import numpy as np
import pandas as pd
from statsmodels.regression.mixed_linear_model import MixedLM

import saelib
from benchmarks import rscript
from benchmarks.agreement import Check, same_optimum
from benchmarks.report import Entry, Row
from benchmarks.timing import typical
from saelib._types import FloatArray

PEOPLE, AREAS, COVARIATES = 200_000, 1000, ["a", "b", "c"]


def generate() -> tuple[pd.DataFrame, pd.DataFrame]:
    """A sample with areas of uneven size, and each area's count and mean covariates."""
    rng = np.random.default_rng(1)
    means = rng.normal(size=(AREAS, 3))
    area = rng.choice(AREAS, PEOPLE, p=rng.dirichlet(np.full(AREAS, 5.0)))
    x = rng.normal(means[area])
    y = rng.normal(1 + x @ [0.5, -0.3, 0.2] + rng.normal(0, 0.5, AREAS)[area])
    population = pd.DataFrame(means, columns=COVARIATES).assign(area=range(AREAS), count=20_000)
    return pd.DataFrame(x, columns=COVARIATES).assign(y=y, area=area), population


def by_statsmodels(sample: pd.DataFrame) -> FloatArray:
    """β, τ², σ² and the area effects, end to end."""
    design = np.column_stack([np.ones(len(sample)), sample[COVARIATES]])
    fit = MixedLM(sample["y"].to_numpy(), design, sample["area"].to_numpy()).fit(reml=True)
    effects = [effect.iloc[0] for effect in fit.random_effects.values()]
    return np.concatenate([fit.fe_params, [fit.cov_re[0, 0], fit.scale], effects])


def compare(
    fit: saelib.Fit, found: FloatArray, sample: pd.DataFrame, population: pd.DataFrame
) -> Check:
    """Each area's mean is the sample's own part, plus the prediction for everyone else."""
    parameters, effects = np.split(found, [len(fit.parameters)])
    intercept, slopes = parameters[0], parameters[1:-2]
    residuals = sample["y"] - intercept - sample[COVARIATES] @ slopes - effects[sample["area"]]
    means = intercept + population[COVARIATES] @ slopes + effects
    means += residuals.groupby(sample["area"]).sum() / population["count"]
    ours = pd.concat([fit.parameters, fit.estimates])
    theirs = pd.concat([pd.Series(parameters, fit.parameters.index), means])
    return same_optimum(ours["estimate"], theirs, ours["se"])


def run() -> list[Row]:
    sample, population = generate()
    fit, ours = typical(
        lambda: saelib.nested_error("y ~ a + b + c", sample, area="area", population=population)
    )
    results = {"statsmodels": typical(lambda: by_statsmodels(sample))}
    note = (
        "Generated data, with three covariates. The peers stop at the parameters and the area "
        "effects; saelib also gives each area's mean, its MSE and the direct estimate."
    )
    if version := rscript.version("lme4"):
        results[f"lme4 {version}"] = rscript.run("lme4.R", sample)
    else:
        note += " R with lme4 was not found, so it is left out."
    peers = [
        Entry(name, seconds, check=compare(fit, found, sample, population))
        for name, (found, seconds) in results.items()
    ]
    job = f"Nested error, {PEOPLE:,} people in {AREAS:,} areas"
    return [Row(job, Entry("saelib", ours), peers, target=10, note=note)]
