"""The flexible Fay-Herriot posterior by importance sampling.

With the indicators and the effects summed out, only β, τ² and p are left. A grid of Laplace
approximations serves as the proposal, and the weights correct whatever it gets wrong.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, ndtri

from saelib._types import FloatArray, IntArray
from saelib.inference.batches import batches
from saelib.inference.regression import Areas
from saelib.models.flexible.likelihood import Standard, climb, information, weigh
from saelib.models.flexible.posterior import Draws

_CELLS = 20  # along each axis
_DEPTH = 11  # a cell counts while its mass is within this many powers of e of the largest
_WIDE_SHARE = 0.2


@dataclass(frozen=True)
class _Cells:
    """A grid over (log τ²/D̄, logit p), with two normal laws for β in each cell.

    The first is the Laplace approximation. The second is Fay-Herriot's posterior, widened: no tail
    of the true one is wider, so it guards against peaks that the first has missed.
    """

    centres: FloatArray
    size: FloatArray
    log_mass: FloatArray
    means: FloatArray
    """Shaped (laws, cells, coefficients)."""
    precisions: FloatArray


def importance_sample(
    areas: Areas, fixed_p: float | None, count: int, rng: np.random.Generator
) -> Draws:
    """Draw a cell, a point in it and then β, from evenly spread (Sobol) numbers."""
    from scipy.stats import qmc  # slow to import

    standard = Standard(areas)
    sample = standard.sample
    cells = _zoom(sample, fixed_p)
    sobol = qmc.Sobol(4 + sample.design.shape[1], rng=rng)
    uniform = sobol.random_base2(int(np.ceil(np.log2(count)))) + 2.0**-31
    for_cell, for_beta, for_law, for_point = np.split(uniform, [1, -3, -2], axis=1)

    # Flattened a little, so that no cell is proposed much more rarely than it deserves.
    chance = np.exp(0.8 * (cells.log_mass - cells.log_mass.max()))
    chance /= chance.sum()
    cell = np.searchsorted(np.cumsum(chance)[:-1], for_cell.ravel())
    logits = cells.centres[cell] + (for_point - 0.5) * cells.size
    tau2, p = _parameters(logits, fixed_p)
    beta, log_density_of_beta = _propose_beta(cells, cell, for_law.ravel(), for_beta)

    log_weights = log_prior(logits).sum(axis=1) - np.log(chance[cell]) - log_density_of_beta
    for rows in batches(cell.size, sample.direct.size):
        r = sample.direct - beta[rows] @ sample.design.T
        terms = weigh(r, sample.sampling_variance, tau2[rows], p[rows]).log_likelihood
        log_weights[rows] += terms.sum(axis=1)
    weights = np.exp(log_weights - log_weights.max())
    beta, area_variance = standard.restore(beta, tau2)
    return Draws(beta, np.asarray(area_variance), p, weights / weights.sum())


def log_prior(logits: FloatArray) -> FloatArray:
    """τ²/(τ² + D̄) and p are uniform, so their logits are logistic."""
    return log_expit(logits) + log_expit(-logits)


def _parameters(logits: FloatArray, fixed_p: float | None) -> tuple[FloatArray, FloatArray]:
    """τ² and p, as columns."""
    log_tau2, logit_p = np.hsplit(logits, 2)
    p = expit(logit_p) if fixed_p is None else np.full(logit_p.shape, fixed_p)
    return np.exp(log_tau2), p


def _propose_beta(
    cells: _Cells, cell: IntArray, for_law: FloatArray, for_beta: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """From uniform numbers, β by one of its cell's two laws, and its log density under both."""
    factors = np.linalg.cholesky(cells.precisions).mT
    law = (for_law < _WIDE_SHARE).astype(int)
    steps = np.linalg.inv(factors)[law, cell] @ ndtri(for_beta[..., None])
    beta = cells.means[law, cell] + steps[..., 0]

    whitened = np.einsum("lkij,lkj->lki", factors[:, cell], beta - cells.means[:, cell])
    log_determinants = np.linalg.slogdet(factors).logabsdet[:, cell]
    narrow, wide = log_determinants - np.square(whitened).sum(axis=-1) / 2
    return beta, np.logaddexp(narrow + np.log(1 - _WIDE_SHARE), wide + np.log(_WIDE_SHARE))


def _zoom(sample: Areas, fixed_p: float | None) -> _Cells:
    """Shrink a box round the cells that hold the mass, until it no longer shrinks much."""
    log_small_D = min(np.log(np.quantile(sample.sampling_variance, 0.1)), 0)
    log_large_square = np.log1p(np.max(sample.direct**2))
    low = np.array([log_small_D - 10, -10 - np.log(sample.direct.size)])
    high = np.array([log_large_square + 11, 10.0])
    shape = (_CELLS, _CELLS if fixed_p is None else 1)
    places = np.indices(shape).reshape(2, -1).T + 0.5
    while True:
        size = (high - low) / shape
        cells = _laplace(sample, low + places * size, size, fixed_p)
        alive = cells.centres[cells.log_mass > cells.log_mass.max() - _DEPTH]
        new_low = np.maximum(alive.min(axis=0) - 1.5 * size, low)
        new_high = np.minimum(alive.max(axis=0) + 1.5 * size, high)
        share_kept = np.prod((new_high - new_low) / (high - low))
        if share_kept > 0.6:
            return cells
        low, high = new_low, new_high


def _laplace(sample: Areas, centres: FloatArray, size: FloatArray, fixed_p: float | None) -> _Cells:
    """In each cell, β's mode and the curvature there, and the mass that they imply."""
    X, y, D = sample.design, sample.direct, sample.sampling_variance
    tau2, p = _parameters(centres, fixed_p)
    V = tau2 + D
    fay_herriot = climb(sample, tau2, p, steps=1)
    modes = climb(sample, tau2, p, steps=4, beta=fay_herriot)

    r = y - modes @ X.T
    terms, probability = weigh(r, D, tau2, p)
    curvature = probability / V + (1 - probability) * (1 / D - probability * (r / D - r / V) ** 2)
    wide = information(X, 1 / V) / 1.5
    # The curvature can be negative, so in no direction may the first law be the wider one.
    excess, directions = np.linalg.eigh(information(X, curvature) - wide)
    narrow = wide + (directions * np.maximum(excess, 0)[:, None]) @ directions.mT

    log_height = terms.sum(axis=1) + log_prior(centres).sum(axis=1)
    log_mass = log_height - np.linalg.slogdet(narrow).logabsdet / 2
    return _Cells(centres, size, log_mass, np.array([modes, fay_herriot]), np.array([narrow, wide]))
