"""The flexible Fay-Herriot posterior by importance sampling, and its summaries.

With the indicators and the effects summed out, only β, τ² and p are left. A grid of Laplace
approximations serves as the proposal, and the weights correct whatever it gets wrong.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, ndtri

from saelib._types import FloatArray
from saelib.inference import summaries
from saelib.inference.batches import batches
from saelib.inference.regression import Areas, shrinkage
from saelib.models.flexible.likelihood import Standard, climb, information, predict, weigh

_CELLS = 20  # along each axis
_WIDE_SHARE = 0.2


@dataclass(frozen=True)
class Draws:
    """Weighted draws of the parameters, one row a draw."""

    beta: FloatArray
    tau2: FloatArray
    p: FloatArray
    weights: FloatArray

    @property
    def effective(self) -> float:
        return float(1 / np.sum(self.weights**2))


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
    precisions: FloatArray


def log_prior(logits: FloatArray) -> FloatArray:
    """τ²/(τ² + D̄) and p are uniform, so their logits are logistic."""
    return log_expit(logits) + log_expit(-logits)


def importance_sample(
    areas: Areas, fixed_p: float | None, count: int, rng: np.random.Generator
) -> Draws:
    """Draw a cell, a point in it and then β, from evenly spread (Sobol) numbers."""
    from scipy.stats import qmc  # slow to import

    standard = Standard(areas)
    sample, cells = standard.sample, _zoom(standard.sample, fixed_p)
    sobol = qmc.Sobol(4 + sample.design.shape[1], rng=rng)
    spread = sobol.random_base2(int(np.ceil(np.log2(count)))) + 2.0**-31

    # Flattened a little, so that no cell is proposed much more rarely than it deserves.
    chance = np.exp(0.8 * (cells.log_mass - cells.log_mass.max()))
    chance /= chance.sum()
    k = np.searchsorted(np.cumsum(chance)[:-1], spread[:, 0])
    logits = cells.centres[k] + (spread[:, -2:] - 0.5) * cells.size
    tau2, p = _parameters(logits, fixed_p)

    factors = np.linalg.cholesky(cells.precisions).swapaxes(-1, -2)
    law = (spread[:, -3] < _WIDE_SHARE).astype(int)
    steps = np.linalg.inv(factors)[law, k] @ ndtri(spread[:, 1:-3, None])
    beta = cells.means[law, k] + steps[..., 0]
    z = np.einsum("lkij,lkj->lki", factors[:, k], beta - cells.means[:, k])
    densities = np.linalg.slogdet(factors)[1][:, k] - np.square(z).sum(axis=-1) / 2
    log_proposal = np.logaddexp(*(densities + np.log([[1 - _WIDE_SHARE], [_WIDE_SHARE]])))

    log_weights = log_prior(logits).sum(axis=1) - np.log(chance[k]) - log_proposal
    for rows in batches(k.size, sample.direct.size):
        r = sample.direct - beta[rows] @ sample.design.T
        log_weights[rows] += weigh(r, sample.sampling_variance, tau2[rows], p[rows])[0].sum(axis=1)
    weights = np.exp(log_weights - log_weights.max())
    beta, variance = standard.restore(beta, tau2)
    return Draws(beta, np.asarray(variance), p, weights / weights.sum())


def summarise_areas(
    draws: Draws, areas: Areas, level: float, rng: np.random.Generator
) -> tuple[summaries.Summary, FloatArray, FloatArray]:
    """Each area's θ, probability of an effect and shrinkage.

    Moments average the closed forms of `predict`. Only the intervals need θ itself to be drawn.
    """
    toss, noise = rng.random(draws.p.shape), rng.standard_normal(draws.p.shape)
    parts, probabilities, shrinkages = [], [], []
    for rows in batches(areas.direct.size, draws.weights.size):
        chunk = areas[rows]
        given = predict(chunk, draws.beta, draws.tau2, draws.p)
        mean = draws.weights @ given.estimate
        variance = draws.weights @ (given.variance + (given.estimate - mean) ** 2)
        line, D = draws.beta @ chunk.design.T, chunk.sampling_variance
        effect = shrinkage(D, draws.tau2) * (chunk.direct - line)
        effect += noise * np.sqrt(draws.tau2 / (1 + draws.tau2 / D))
        theta = line + (toss < given.probability) * effect
        ends = summaries.weighted_quantiles(theta, draws.weights, summaries.tails(level))
        parts.append(summaries.Summary(mean, np.sqrt(variance), *ends))
        probabilities.append(draws.weights @ given.probability)
        shrinkages.append(draws.weights @ given.shrinkage)
    return summaries.joined(parts), np.concatenate(probabilities), np.concatenate(shrinkages)


def _parameters(logits: FloatArray, fixed_p: float | None) -> tuple[FloatArray, FloatArray]:
    p = expit(logits[:, 1:]) if fixed_p is None else np.full((len(logits), 1), fixed_p)
    return np.exp(logits[:, :1]), p


def _zoom(sample: Areas, fixed_p: float | None) -> _Cells:
    """Shrink a box round the cells that hold the mass, until it no longer shrinks much."""
    top = 11 + np.log1p(np.max(sample.direct**2))
    low = np.array([min(np.log(np.quantile(sample.sampling_variance, 0.1)), 0) - 10, -10.0])
    high = np.array([top, 10.0])
    low[1] -= np.log(sample.direct.size)
    shape = (_CELLS, _CELLS if fixed_p is None else 1)
    while True:
        size = (high - low) / shape
        centres = low + (np.indices(shape).reshape(2, -1).T + 0.5) * size
        cells = _laplace(sample, centres, size, fixed_p)
        alive = centres[cells.log_mass > cells.log_mass.max() - 11]
        new_low = np.maximum(alive.min(axis=0) - 1.5 * size, low)
        new_high = np.minimum(alive.max(axis=0) + 1.5 * size, high)
        if np.prod((new_high - new_low) / (high - low)) > 0.6:
            return cells
        low, high = new_low, new_high


def _laplace(sample: Areas, centres: FloatArray, size: FloatArray, fixed_p: float | None) -> _Cells:
    X, y, D = sample.design, sample.direct, sample.sampling_variance
    tau2, p = _parameters(centres, fixed_p)
    plain = climb(sample, tau2, p, 1)
    modes = climb(sample, tau2, p, 4, plain)
    r, V = y - modes @ X.T, tau2 + D
    terms, probability = weigh(r, D, tau2, p)
    curvature = probability / V + (1 - probability) * (1 / D - probability * (r / D - r / V) ** 2)
    wide = information(X, 1 / V) / 1.5
    values, vectors = np.linalg.eigh(information(X, curvature) - wide)
    narrow = wide + (vectors * np.maximum(values, 0)[:, None]) @ vectors.swapaxes(1, 2)
    log_mass = terms.sum(axis=1) + log_prior(centres).sum(axis=1) - np.linalg.slogdet(narrow)[1] / 2
    return _Cells(centres, size, log_mass, np.array([modes, plain]), np.array([narrow, wide]))
