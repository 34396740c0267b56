"""Model 2 of Parker, Janicki and Holan, beside NUTS with the same knots."""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.special import logit

import saelib
from benchmarks import minnesota, nuts, samplers
from benchmarks.minnesota import CAUCHY_SCALE, COEFFICIENT_VARIANCE, DRAWS, SIZE
from benchmarks.report import Row, labelled
from saelib._types import FloatArray
from saelib.models.logistic.blocks import interpolation, knots_for
from saelib.models.logistic.weight_model import unseen_people

KNOTS, SEEDS = 50, range(1, 7)
SCALES = ["curve_sd", "curve_length", "spatial_precision", "area_sd"]
PARAMETERS = ["Intercept", *SCALES, "spatial_correlation"]


class Cells:
    """One cell for each distinct weight in each area, with the curve's basis and the map."""

    def __init__(self, graph: dict[str, list[str]]) -> None:
        sample, population = minnesota.survey()
        table = sample.groupby(["puma", "weight"], as_index=False)["poor"].agg(["size", "sum"])
        self.area, self.ids = pd.factorize(table["puma"])
        self.weight, self.seen, self.yes = table[["weight", "size", "sum"]].to_numpy(float).T
        distinct, self.row = np.unique(self.weight, return_inverse=True)
        self.knots = knots_for(distinct, KNOTS)
        self.basis = interpolation(distinct, self.knots)
        self.people = population.groupby("puma")["count"].sum()[self.ids].to_numpy(float)
        self.adjacency = np.array([self.ids.isin(graph[one]) for one in self.ids], float)


def curve_at_knots(cells: Cells) -> Callable[..., tuple[nuts.Tensor, nuts.Tensor]]:
    """The Gaussian process and its log prior, from coordinates that are near standard normal.

    They are whitened by the prior and by a rough quadratic log-likelihood together. Plainly
    non-centred, the chain diverges and misses the long tail of the curve's length.
    """
    identity, trials = np.eye(cells.knots.size), np.bincount(cells.row, cells.seen)
    squares, rate = np.subtract.outer(cells.knots, cells.knots) ** 2 / 2, cells.yes.sum() / SIZE
    basis = cells.basis - trials @ cells.basis / SIZE
    information = basis.T @ (basis * trials[:, None]) * rate * (1 - rate)
    score = (np.bincount(cells.row, cells.yes) - rate * trials) @ basis

    def at(
        point: nuts.Tensor, height: nuts.Tensor, length: nuts.Tensor, f: SimpleNamespace
    ) -> tuple[nuts.Tensor, nuts.Tensor]:
        kernel = f.exp(f.maximum(-1 / length**2 * squares, -40)) + 1e-6 * identity
        root = height * f.cholesky(kernel)
        factor = f.cholesky(f.dot(root.T, f.dot(information, root)) + identity)
        z = f.solve(factor.T, f.solve(factor, f.dot(score, root), lower=True) + point, lower=False)
        return f.dot(root, z), -(z**2).sum() / 2 - f.log(f.diag(factor)).sum()

    return at


def area_effects(cells: Cells) -> Callable[..., tuple[nuts.Tensor, nuts.Tensor]]:
    """The sum of the CAR and the independent effect, half centred, and its log prior."""
    inverse = np.maximum(cells.adjacency.sum(axis=1), 1)[:, None] ** -0.5
    spectrum, vectors = np.linalg.eigh(inverse * cells.adjacency * inverse.T)
    left, identity = inverse * vectors, np.eye(spectrum.size)

    def at(
        point: nuts.Tensor, t: nuts.Tensor, a: nuts.Tensor, tau: nuts.Tensor, f: SimpleNamespace
    ) -> tuple[nuts.Tensor, nuts.Tensor]:
        spread = 1 / (t * (1 - a * spectrum))
        root = f.cholesky(f.dot(spread * left, left.T) + tau**2 * identity)
        scale = (f.dot(left**2, spread) + tau**2) ** 0.25
        z = f.solve(root, scale * point, lower=True)
        return scale * point, (f.log(scale / f.diag(root)) - z**2 / 2).sum()

    return at


def target(cells: Cells) -> nuts.Target:
    """Records the parameters, the curve and the area effects.

    The mean log-odds takes the intercept's place among the coordinates, which removes a ridge.
    """
    likelihood = minnesota.log_likelihood(cells.row, cells.area, cells.yes, cells.seen)
    curve_from, effects_from = curve_at_knots(cells), area_effects(cells)
    at_knots = np.bincount(cells.row, cells.seen) @ cells.basis / SIZE
    in_areas, split = np.bincount(cells.area, cells.seen) / SIZE, 6 + cells.knots.size

    def density(point: nuts.Tensor, f: SimpleNamespace) -> tuple[nuts.Tensor, nuts.Tensor]:
        height, length, precision, tau = (f.exp(point[k]) for k in range(1, 5))
        correlation = f.tanh(point[5])
        curve, of_curve = curve_from(point[6:split], height, length, f)
        v, of_v = effects_from(point[split:], precision, correlation, tau, f)
        level = logit(cells.yes.sum() / SIZE) + point[:1] / 20
        intercept = level - f.dot(at_knots, curve) - f.dot(in_areas, v)
        prior = of_curve + of_v - intercept[0] ** 2 / COEFFICIENT_VARIANCE / 2
        prior += nuts.half_cauchy(point[1:5], CAUCHY_SCALE, f).sum() + f.log1p(-(correlation**2))
        recorded = f.concatenate([intercept, f.exp(point[1:5]), f.tanh(point[5:6]), curve, v])
        return prior + likelihood(intercept[0] + f.dot(cells.basis, curve), v, f), recorded

    effects = np.random.default_rng(0).normal(0, 0.5, cells.knots.size + len(cells.ids))
    return nuts.Target(density, np.append([0, -1, 1, 1, -1, 0], effects), DRAWS, warm_up=300)


def finish(cells: Cells, recorded: FloatArray, rng: np.random.Generator) -> pd.DataFrame:
    parameters, curve, v = np.split(recorded, np.cumsum([len(PARAMETERS), cells.knots.size]), 1)
    of_row = parameters[:, :1] + curve @ cells.basis.T
    others = partial(unseen_people, cells.weight, cells.seen, cells.seen, cells.area, cells.people)

    def under(some: slice) -> tuple[FloatArray, FloatArray]:
        eta = of_row[some].take(cells.row, 1) + v[some].take(cells.area, 1)
        return others(len(eta), rng), eta

    totals = minnesota.area_totals(under, cells.area, rng) + np.bincount(cells.area, cells.yes)
    draws = np.hstack([totals / cells.people, parameters])
    return minnesota.with_logs(pd.DataFrame(draws, columns=[*cells.ids, *PARAMETERS]))


def run() -> list[Row]:
    graph = saelib.neighbors(saelib.datasets.minnesota_pumas(), area="puma")
    options = {"neighbors": graph, "knots": KNOTS, "standardize": False, "max_curve_sd": None}
    ours, moments = minnesota.ours(saelib.weight_regression, "poor", SEEDS, **options)
    cells = Cells(graph)
    peers = samplers.nuts_peers(target(cells), partial(finish, cells), SEEDS[:2], moments)
    job = labelled(f"Model 2, n = {SIZE:,}", minnesota.survey()[0])
    note = (
        f"With the spatial effect and the same {KNOTS} knots. The average of {len(SEEDS)} seeds, "
        "and of two for a peer. NUTS has the curve whitened, and one half-centred effect for each "
        f"area. {minnesota.NOTE}"
    )
    return [Row(job, ours, peers, target=5, note=note)]
