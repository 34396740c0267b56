"""The nonlinear Fay-Herriot model beside the paper's Gibbs sampler and NUTS."""

from functools import partial
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pandas as pd

from benchmarks import agreement, california, nuts, samplers
from benchmarks.california import AREA_PRIOR, BURN_IN, DRAWS, NODE_PRIOR, NODES, tracts
from benchmarks.report import Entry, Row, labelled
from benchmarks.timing import typical
from saelib._types import FloatArray
from saelib.inference.hidden_layer import hidden_layer
from saelib.inference.regression import Areas
from saelib.models.fay_herriot.gibbs import fay_herriot_gibbs

VARIANCES = ["area_variance", "node_variance"]


def arrays() -> Areas:
    """The hidden layer that the fit's seed gives, and the direct estimates on the log scale."""
    table = tracts()
    x, y = table[california.COVARIATES], table["income"].to_numpy()
    inputs, rng = ((x - x.mean()) / x.std()).to_numpy(), np.random.default_rng(california.SEED)
    layer = np.asfortranarray(hidden_layer(inputs, NODES, rng))  # the quicker order to multiply
    return Areas(layer, np.log(y), (table["se"].to_numpy() / y) ** 2)


def gibbs(areas: Areas, seed: int) -> tuple[FloatArray, int]:
    """Rows of (τ², κ², θ). The sampler's cross-products are formed once, outside its loop."""
    chain = fay_herriot_gibbs(areas, AREA_PRIOR, NODE_PRIOR, np.random.default_rng(seed))
    betas, kept = np.empty((DRAWS, NODES)), np.empty((DRAWS, 2 + areas.direct.size))
    for k, (beta, v, *variances) in enumerate(islice(chain, BURN_IN, BURN_IN + DRAWS)):
        betas[k], kept[k, :2], kept[k, 2:] = beta, variances, v
    kept[:, 2:] += betas @ areas.design.T
    return kept, 0


def target(areas: Areas) -> nuts.Target:
    """v is integrated out, and β is in coordinates where its posterior is near standard normal.

    With G′WG = U diag(d) U′ at a rough τ², each element of U′β is centred and scaled as far as
    the data and κ² call for. The hidden layer is too collinear for NUTS otherwise.
    """
    G, y, D = areas.design, areas.direct, areas.sampling_variance
    rough = np.median(np.square(y - G @ np.linalg.lstsq(G, y)[0])) / 0.455  # χ²₁'s median
    rough = max(rough - np.median(D), rough / 10)
    d, U = np.linalg.eigh(G.T @ (G / (rough + D)[:, None]))
    rotated = G @ U
    scores = (y / (rough + D)) @ rotated

    def density(point: nuts.Tensor, f: SimpleNamespace) -> tuple[nuts.Tensor, nuts.Tensor]:
        tau2, kappa2 = variances = f.exp(point[0]), f.exp(point[1])
        spread = 1 / (1 / kappa2 + d)
        alpha = spread * scores + f.sqrt(spread) * point[2:]
        total, residuals = tau2 + D, y - f.dot(rotated, alpha)
        twice = (f.log(total) + residuals**2 / total).sum()
        twice += (alpha**2 / kappa2 + point[1] - f.log(spread)).sum()
        for k, prior in enumerate((AREA_PRIOR, NODE_PRIOR)):
            twice += 2 * (prior.shape * point[k] + prior.scale / variances[k])
        return -twice / 2, f.concatenate([f.exp(point[:2]), f.dot(U, alpha)])

    start = np.append(np.log([rough, NODE_PRIOR.scale / NODE_PRIOR.shape]), np.zeros(NODES))
    return nuts.Target(density, start, DRAWS, warm_up=200)


def incomes(recorded: FloatArray, _: np.random.Generator) -> pd.DataFrame:
    np.exp(recorded[:, 2:], out=recorded[:, 2:])
    return pd.DataFrame(recorded, columns=[*VARIANCES, *tracts()["tract"]], copy=False)


def with_area_effects(areas: Areas, recorded: FloatArray, rng: np.random.Generator) -> pd.DataFrame:
    """Draw each θ given a row of (τ², κ², β)."""
    y, D = areas.direct, areas.sampling_variance
    found = np.hstack([recorded[:, :2], recorded[:, 2:] @ areas.design.T])
    for row in found:
        gamma = row[0] / (row[0] + D)
        row[2:] += gamma * (y - row[2:]) + np.sqrt(gamma * D) * rng.standard_normal(y.size)
    return incomes(found, rng)


def run() -> list[Row]:
    fit, seconds = typical(california.nonlinear_fit)
    exact = agreement.exact_moments(pd.concat([fit.parameters, fit.estimates]))
    # The least of thousands of estimated sample sizes is low by chance, so ours must be too.
    independent = pd.DataFrame(np.random.default_rng(1).standard_normal((DRAWS, len(exact))))
    ours = Entry("saelib", seconds, agreement.effective_size(independent).min())

    areas = arrays()
    peers = [
        samplers.peer("Gibbs in NumPy", partial(gibbs, areas), incomes, [1], exact),
        *samplers.nuts_peers(target(areas), partial(with_area_effects, areas), [1], exact),
    ]
    note = (
        f"Each peer keeps {DRAWS:,} draws of every tract and both variances, under the paper's "
        "priors and the same hidden layer. saelib integrates and has no Monte Carlo error, so it "
        f"is credited with the least ESS that {DRAWS:,} independent draws show. NUTS has the area "
        "effects integrated out and the coefficients whitened. The peers' layer and whitening "
        "are not timed."
    )
    job = labelled(f"NFH, {len(tracts()):,} tracts, {NODES} nodes", tracts())
    return [Row(job, ours, peers, target=50, note=note)]
