"""Model 2 when the poor are three times as likely to be sampled: its bias, time and accuracy.

Twenty samples of 3,000 from Minnesota, beside the other estimators. The first is also fitted by
NUTS, so run it where the peers are installed: `python -m benchmarks.sharp_selection`.
"""

import sys
import warnings
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.special import expit

import saelib
from benchmarks import agreement, minnesota, nuts
from benchmarks.minnesota import CAUCHY_SCALE, COEFFICIENT_VARIANCE
from benchmarks.timing import once
from saelib._types import FloatArray
from saelib.models.logistic.blocks import interpolation, knots_for

SAMPLES, SIZE, KNOTS, MAX_CURVE_SD = 20, 3000, 50, 4.0
NUTS_DRAWS, NUTS_WARM_UP, SEEDS = 2000, 700, (1, 2)
PARAMETERS = ["Intercept", "curve_sd", "curve_length", "area_sd"]

people = saelib.datasets.minnesota_people()
truth = people.groupby("puma")["poor"].mean()
totals = people.groupby("puma").size().reset_index(name="count")
COMMON = {"area": "puma", "population": totals}
WEIGHTED = COMMON | {"weights": "weight"}
MODELS = {
    "Model 1": partial(saelib.pseudo_likelihood, "poor ~ 1", **WEIGHTED),
    "Model 2": partial(saelib.weight_regression, "poor", **WEIGHTED),
    "Model 2, the paper's prior": partial(
        saelib.weight_regression, "poor", max_curve_sd=None, **WEIGHTED
    ),
    "Model 3": partial(saelib.sample_likelihood, "poor ~ 1", **WEIGHTED),
}
DIRECT = {
    "Unweighted": partial(saelib.direct, "poor", **COMMON),
    "Hájek": partial(saelib.direct, "poor", **WEIGHTED),
}


def draw_sample(seed: int) -> pd.DataFrame:
    """The sizes are clipped, so the lightest respondents are all poor and the heaviest never."""
    size = people["weight"].clip(30, 200) * (1 + 2 * people["poor"])
    pi = saelib.designs.inclusion_probabilities(size, SIZE)
    return people.assign(weight=1 / pi)[saelib.designs.midzuno(pi, seed=seed)]


def scores(seed: int) -> pd.DataFrame:
    """One row for each method, on one sample."""
    sample, rows = draw_sample(seed), {}
    methods = DIRECT | {name: partial(model, seed=seed) for name, model in MODELS.items()}
    for name, method in methods.items():
        with warnings.catch_warnings(action="ignore", category=saelib.FitWarning):  # counted below
            fit, seconds = once(partial(method, sample))
        error = fit.estimates["estimate"] - truth
        rows[name] = {
            "bias": error.mean(),
            "rmse": np.sqrt(np.mean(error**2)),
            "coverage": truth.between(fit.estimates["lower"], fit.estimates["upper"]).mean(),
            "seconds": seconds.cpu,
            "unconverged": any("not converged" in note for note in fit.notes),
        }
    return pd.DataFrame(rows).T.astype(float)


def print_study() -> None:
    runs = pd.concat(map(scores, range(1, SAMPLES + 1)))
    naive = runs.loc["Unweighted", "bias"].mean()
    print("| Method | Bias | Removed | RMSE | Coverage | Median s | Most s | Not converged |")
    print("| --- " * 8 + "|")
    for name, run in runs.groupby(level=0, sort=False):
        mean, error = run.mean(), run.sem()
        bias, rmse, coverage = (
            f"{mean[score]:.4f} ± {error[score]:.4f}" for score in ("bias", "rmse", "coverage")
        )
        print(
            f"| {name} | {bias} | {1 - abs(mean['bias']) / naive:z.0%} | {rmse} | {coverage} "
            f"| {run['seconds'].median():.1f} | {run['seconds'].max():.1f} "
            f"| {run['unconverged'].sum():.0f} |",
            flush=True,
        )


def target(sample: pd.DataFrame) -> nuts.Target:
    """The model written plainly, and non-centred. Records the parameters and each log-odds."""
    weight, y = sample["weight"].to_numpy(), sample["poor"].to_numpy(float)
    area = truth.index.get_indexer(sample["puma"])
    distinct, row = np.unique(weight, return_inverse=True)
    knots = knots_for(distinct, KNOTS)
    basis = interpolation(distinct, knots)
    squares = np.subtract.outer(knots, knots) ** 2 / (2 * weight.var())
    likelihood = minnesota.log_likelihood(row, area, y, np.ones(y.size))
    split = len(PARAMETERS) + knots.size

    def density(point: nuts.Tensor, f: SimpleNamespace) -> tuple[nuts.Tensor, nuts.Tensor]:
        intercept, scales = point[:1], f.exp(point[2:4])
        share = 1 / (1 + f.exp(-point[1:2]))
        height = MAX_CURVE_SD * share
        kernel = f.exp(f.maximum(-squares / scales[0] ** 2, -40)) + 1e-6 * np.eye(knots.size)
        curve = height * f.dot(f.cholesky(kernel), point[4:split])
        of_row, v = intercept + f.dot(basis, curve), scales[1] * point[split:]
        prior = -(point[4:] ** 2).sum() / 2 - intercept[0] ** 2 / COEFFICIENT_VARIANCE / 2
        prior += (f.log(share * (1 - share)) - f.log1p((height / CAUCHY_SCALE) ** 2)).sum()
        prior += nuts.half_cauchy(point[2:4], CAUCHY_SCALE, f).sum()
        recorded = f.concatenate([intercept, height, scales, of_row[row] + v[area]])
        return prior + likelihood(of_row, v, f), recorded

    start = np.append([0, 0, -2, -1], np.zeros(knots.size + truth.size))
    return nuts.Target(density, start, NUTS_DRAWS, NUTS_WARM_UP)


def finish(sample: pd.DataFrame, recorded: FloatArray, rng: np.random.Generator) -> pd.DataFrame:
    """Each area's rate, with every respondent as a cell of their own, beside the parameters."""
    parameters, eta = np.split(recorded, [len(PARAMETERS)], axis=1)
    draws = dict(zip(PARAMETERS, parameters.T, strict=True))
    for puma, count in totals.itertuples(index=False):
        own = (sample["puma"] == puma).to_numpy()
        shares = sample["weight"].to_numpy()[own] * rng.exponential(size=(len(eta), own.sum()))
        others = np.maximum(count * shares / shares.sum(axis=1, keepdims=True) - 1, 0)
        others *= (count - own.sum()) / others.sum(axis=1, keepdims=True)
        whole = np.floor(others + rng.random(others.shape)).astype(int)
        p = expit(eta[:, own])
        poor = rng.binomial(whole, p) + (others - whole) * p
        draws[puma] = (poor.sum(axis=1) + sample["poor"][own].sum()) / count
    return minnesota.with_logs(pd.DataFrame(draws))


def agrees_with_nuts() -> bool:
    sample, rng = draw_sample(1), np.random.default_rng(1)
    fit_with = partial(MODELS["Model 2"], sample)
    ours = agreement.moments([minnesota.watched(fit_with, seed)[1].draws for seed in SEEDS])
    recorded, diverged = zip(*map(nuts.compile_numpyro(target(sample)), SEEDS), strict=True)
    theirs = agreement.moments([finish(sample, chain, rng) for chain in recorded])
    check = agreement.same_posterior(ours, theirs)
    gaps = ((ours["mean"] - theirs["mean"]) / theirs["mean_noise"])[truth.index].abs()
    ratios = (ours["mean_noise"] / theirs["mean_noise"])[truth.index]
    print(
        f"\nNumPyro's NUTS {check}, with at least {theirs['mean_effective'].min():.0f} effective "
        f"draws; {sum(diverged)} of {len(SEEDS) * NUTS_DRAWS:,} diverged. The areas' estimates "
        f"differ by at most {gaps.max():.2f} standard errors, and our standard errors are "
        f"{ratios.min():.2f} to {ratios.max():.2f} of theirs."
    )
    return check.passed


if __name__ == "__main__":
    print(f"Data: {people.attrs['data']}. Means of {SAMPLES} samples ± Monte Carlo errors.\n")
    print_study()
    sys.exit(int(not agrees_with_nuts()))
