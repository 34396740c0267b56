"""The logistic posterior by importance sampling.

The proposal is the posterior under the quadratic that fits the log-likelihood best over the
posterior's own range. Unlike an expansion at the mode, that allows for the likelihood's skew.
"""

from contextlib import suppress

import numpy as np
from scipy.special import logit, softmax

from saelib._types import FloatArray
from saelib.inference.batches import batches
from saelib.models.logistic.model import Conditional, Draws, Model, Quadratic, is_narrow, stacked
from saelib.models.logistic.proposal import Proposal

_PILOT, _ROUND, _FAMILY = 200, 1000, 4  # draws in a round; those that share dear hypers
_WORST_K, _LEAST_EFFICIENCY = 0.7, 0.3


def best_quadratic(model: Model, eta: FloatArray, weights: FloatArray) -> Quadratic:
    """Match the log-likelihood's average slope and curvature over weighted draws of η."""
    p = (1 + np.tanh(eta / 2)) / 2  # the logistic function, in its quickest form
    curvature = model.trials * (weights @ (p * (1 - p)))
    slope = model.successes - model.trials * (weights @ p) + curvature * (weights @ eta)
    return Quadratic(model, slope, curvature)


def log_correction(quadratic: Quadratic, effects: FloatArray) -> FloatArray:
    """The true log-likelihood less the quadratic, for each draw."""
    model, parts = quadratic.model, []
    for some in batches(len(effects), model.area.size):
        eta = model.log_odds(effects[some])
        exact = eta @ model.successes - np.log1p(np.exp(np.minimum(eta, 700))) @ model.trials
        parts.append(exact - eta @ quadratic.slope + eta**2 @ quadratic.curvature / 2)
    return np.concatenate(parts)


def importance_sample(
    quadratic: Quadratic, proposal: Proposal, count: int, effort: float, rng: np.random.Generator
) -> tuple[Draws, dict[str, float]] | None:
    """Draws and their diagnostics, or None if the weights are too uneven to trust."""
    rounds: list[tuple[FloatArray, ...]] = []
    each = 1 if is_narrow(quadratic.model) else _FAMILY
    while True:
        points, log_weights, effects = _propose(quadratic, proposal, _ROUND // each, each, rng)
        log_weights = np.repeat(log_weights, each) + log_correction(quadratic, effects)
        rounds.append((points, log_weights, effects))
        weights = softmax(np.concatenate([one[1] for one in rounds]))
        effective = 1 / (weights @ weights)
        if effective < _LEAST_EFFICIENCY * weights.size:
            return None
        if effective >= effort * count:
            break
    points, log_weights = (np.concatenate([one[j] for one in rounds]) for j in (0, 1))
    k = pareto_k(log_weights)
    if not k <= _WORST_K:
        return None
    kept = _resample(weights, count, rng)
    family = kept // each
    effects = np.vstack(
        [one[2][kept[kept // _ROUND == j] % _ROUND] for j, one in enumerate(rounds)]
    )
    draws = Draws(effects, quadratic.model.locate(points[family])[0], family)
    return draws, {"proposals": float(weights.size), "pareto_k": k}


def pareto_k(log_weights: FloatArray) -> float:
    """The shape of the weights' upper tail. Above 0.7, their averages cannot be trusted."""
    from arviz_stats.base import array_stats  # slow to import

    weights = np.exp(log_weights - log_weights.max())
    return float(array_stats.pareto_khat(weights[None], r_eff=1.0, tail="right"))


def adapt(model: Model, rng: np.random.Generator) -> tuple[Quadratic, Proposal]:
    """Start from the prior, and let the quadratic and the proposal settle on the posterior."""
    size, width = len(model.hypers), model.design.shape[1] + model.areas
    overall = logit((model.successes.sum() + 0.5) / (model.trials.sum() + 1))
    eta = np.full((1, model.area.size), overall)
    for _ in range(8):
        quadratic = best_quadratic(model, eta, np.ones(1))
        mode = Conditional(quadratic, model.values(np.full(size, 0.1))).effects(
            np.zeros((1, width))
        )
        eta += np.clip(model.log_odds(mode) - eta, -1.5, 1.5)

    proposal = Proposal(rng.normal(-0.5, 1, (_PILOT, size)), model.groups)
    settled: list[FloatArray] = []
    for _ in range(12):
        points, log_weights, effects = _propose(quadratic, proposal, _PILOT, 1, rng)
        # Flatten weights that are too uneven to learn a shape from.
        power = 1.0
        while (weights := softmax(power * log_weights)) @ weights > 6 / _PILOT and power > 1e-6:
            power *= 0.8
        centres = points[_resample(weights, _PILOT, rng)]
        if power > 0.7:
            settled.append(centres)
            centres = np.concatenate(settled)
        proposal = Proposal(centres, model.groups)
        quadratic = best_quadratic(model, model.log_odds(effects), weights)
        if len(settled) == 3:
            break
    return quadratic, proposal


def _propose(
    quadratic: Quadratic, proposal: Proposal, count: int, family: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Hypers, their log weights under the quadratic, and a family of effects for each."""
    model = quadratic.model
    points, log_density = proposal.draw(count, rng)
    hypers, log_prior = model.locate(points)
    log_weights = log_prior - log_density
    effects = rng.standard_normal((count, family, model.design.shape[1] + model.areas))
    if family == 1 and is_narrow(model):
        with suppress(np.linalg.LinAlgError):  # some extreme value, which the loop passes over
            log_marginal, found = stacked(quadratic, hypers, effects[:, 0])
            return points, log_weights + log_marginal, found
    for k, values in enumerate(hypers):
        given = Conditional(quadratic, values)
        log_weights[k] += given.log_marginal
        effects[k] = given.effects(effects[k])
    return points, log_weights, effects.reshape(count * family, -1)


def _resample(weights: FloatArray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling: each draw is kept within one of its expected number of times."""
    return np.searchsorted(np.cumsum(weights)[:-1], (np.arange(count) + rng.random()) / count)
