"""Models 1 and 3 of Parker, Janicki and Holan, beside NUTS."""

from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
from formulaic import model_matrix
from scipy.special import logit

import saelib
from benchmarks import minnesota, nuts, samplers
from benchmarks.minnesota import CAUCHY_SCALE, COEFFICIENT_VARIANCE, DRAWS, KEYS, SIZE
from benchmarks.report import Row, labelled
from saelib._types import FloatArray

COVARIATES, SEEDS = "age + race + sex", range(1, 9)


@dataclass(frozen=True)
class Cells:
    """The population's cells with the sample's totals, and one design row for each kind of cell."""

    table: pd.DataFrame
    design: pd.DataFrame
    ids: pd.Index


def collapse(weighted: bool) -> Cells:
    sample, population = minnesota.survey()
    w = sample["weight"] / sample["weight"].mean() if weighted else 1.0
    parts = sample[KEYS].assign(seen=1, known=sample["poor"], trials=w, yes=w * sample["poor"])
    totals = parts.groupby(KEYS, observed=True).sum().astype(float)
    table = population.join(totals, on=KEYS).fillna(dict.fromkeys(totals, 0))
    table["row"] = table.groupby(KEYS[1:], observed=True).ngroup()
    table["area"], ids = pd.factorize(table["puma"])
    return Cells(table, pd.DataFrame(model_matrix(COVARIATES, table.groupby("row").first())), ids)


def logistic_target(cells: Cells) -> nuts.Target:
    """Records β, τ and v.

    β is whitened, with the mean log-odds in the intercept's place. v is half centred, v = √τ z,
    which mixes three or four times as fast here as either the centred or the non-centred form.
    """
    row, area, yes, trials = (cells.table[k].to_numpy() for k in ("row", "area", "yes", "trials"))
    likelihood, X = minnesota.log_likelihood(row, area, yes, trials), cells.design.to_numpy()
    size, rate = X.shape[1], yes.sum() / trials.sum()
    information = X.T @ (X * np.bincount(row, trials)[:, None]) * rate * (1 - rate)
    root = np.linalg.inv(np.linalg.cholesky(information + np.eye(size) / COEFFICIENT_VARIANCE)).T
    shares, first = np.bincount(area, trials) / trials.sum(), np.eye(size)[0]

    def density(point: nuts.Tensor, f: SimpleNamespace) -> tuple[nuts.Tensor, nuts.Tensor]:
        log_tau, z = point[size], point[size + 1 :]
        v = f.exp(log_tau / 2) * z
        beta = f.dot(root, point[:size]) + first * (logit(rate) - f.dot(shares, v))
        prior = nuts.half_cauchy(log_tau, CAUCHY_SCALE, f)
        prior -= (beta**2).sum() / COEFFICIENT_VARIANCE / 2
        prior -= ((z**2).sum() * f.exp(-log_tau) + shares.size * log_tau) / 2
        recorded = f.concatenate([beta, f.exp(point[size : size + 1]), v])
        return prior + likelihood(f.dot(X, beta), v, f), recorded

    effects = np.random.default_rng(0).normal(0, 0.3, shares.size)
    start = np.concatenate([np.zeros(size), [-1], effects])
    return nuts.Target(density, start, DRAWS, warm_up=200)


def with_weight_model(logistic: nuts.Target) -> nuts.Target:
    """Also records α and σ of the log weights' regression, which needs only its least squares."""
    sample = minnesota.survey()[0]
    Z = np.column_stack([model_matrix(COVARIATES, sample), sample["poor"]])
    fitted, (misfit,), *_ = np.linalg.lstsq(Z, np.log(sample["weight"]))
    rough, split = np.sqrt(misfit / SIZE), logistic.start.size
    root = rough * np.linalg.inv(np.linalg.cholesky(Z.T @ Z)).T

    def density(point: nuts.Tensor, f: SimpleNamespace) -> tuple[nuts.Tensor, nuts.Tensor]:
        log_density, recorded = logistic.density(point[:split], f)
        z, log_sigma = point[split:-1], np.log(rough) + point[-1:] / np.sqrt(2 * SIZE)
        alpha, squares = fitted + f.dot(root, z), misfit + rough**2 * (z**2).sum()
        log_density -= SIZE * log_sigma[0] + squares * f.exp(-2 * log_sigma[0]) / 2
        log_density -= (alpha**2).sum() / COEFFICIENT_VARIANCE / 2
        log_density += nuts.half_cauchy(log_sigma[0], CAUCHY_SCALE, f)
        return log_density, f.concatenate([recorded, alpha, f.exp(log_sigma)])

    start = np.append(logistic.start, np.zeros(fitted.size + 1))
    return replace(logistic, density=density, start=start)


def finish(cells: Cells, recorded: FloatArray, rng: np.random.Generator) -> pd.DataFrame:
    table, X, names = cells.table, cells.design.to_numpy(), list(cells.design)
    beta, tau, v, of_weights = np.split(recorded, np.cumsum([len(names), 1, len(cells.ids)]), 1)
    of_row, labels = beta @ X.T, [*cells.ids, *names, "area_sd"]
    if of_weights.size:  # the odds of the unsampled are the sample's times (m₁ − 1) / (m₀ − 1)
        log_mean = of_weights[:, :-2] @ X.T + of_weights[:, -1:] ** 2 / 2
        of_row += np.log(np.expm1(log_mean + of_weights[:, -2:-1]) / np.expm1(log_mean))
        labels += [*(f"weight:{name}" for name in [*names, "poor"]), "weight_sd"]
    row, area = table["row"].to_numpy(), table["area"].to_numpy()
    others = (table["count"] - table["seen"]).to_numpy()
    totals = minnesota.area_totals(
        lambda some: (others, of_row[some].take(row, 1) + v[some].take(area, 1)), area, rng
    )
    rates = (totals + np.bincount(area, table["known"])) / np.bincount(area, table["count"])
    return minnesota.with_logs(
        pd.DataFrame(np.hstack([rates, beta, tau, of_weights]), None, labels)
    )


def run() -> list[Row]:
    rows = []
    for number, model in {1: saelib.pseudo_likelihood, 3: saelib.sample_likelihood}.items():
        ours, moments = minnesota.ours(model, f"poor ~ {COVARIATES}", SEEDS)
        cells = collapse(weighted=number == 1)
        target = logistic_target(cells)
        if number == 3:
            target = with_weight_model(target)
        peers = samplers.nuts_peers(target, partial(finish, cells), SEEDS, moments)
        job = labelled(f"Model {number}, n = {SIZE:,}", minnesota.survey()[0])
        note = (
            f"The average of {len(SEEDS)} seeds. NUTS has whitened coefficients and half-centred "
            f"area effects. {minnesota.NOTE}"
        )
        rows.append(Row(job, ours, peers, target=20, note=note))
    return rows
