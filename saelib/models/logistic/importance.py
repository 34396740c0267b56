"""The logistic posterior by importance sampling.

The proposal is the posterior under the quadratic that fits the log-likelihood best over the
posterior's own range. Unlike an expansion at the mode, that allows for the likelihood's skew.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logit, softmax

from saelib._types import FloatArray, IntArray
from saelib.models.logistic.model import Draws, Model
from saelib.models.logistic.proposal import Proposal
from saelib.models.logistic.quadratic import (
    Conditional,
    Quadratic,
    best_quadratic,
    log_correction,
    stacks_well,
)

_PILOT = 200  # draws in a round of adaptation
_ROUND = 1000  # and in a round of sampling
_FAMILY = 4  # draws that share their hyperparameters, where a `Conditional` is dear
_LEAST_EFFICIENCY = 0.3
_WORST_K = 0.7


class _Proposed(NamedTuple):
    """Hyperparameters' coordinates, their log weights under the quadratic, and their effects."""

    points: FloatArray
    log_weights: FloatArray
    effects: FloatArray


def adapt(model: Model, rng: np.random.Generator) -> tuple[Quadratic, Proposal]:
    """Start from the prior, and let the quadratic and the proposal settle on the posterior."""
    quadratic = _first_quadratic(model)
    proposal = Proposal(rng.normal(-0.5, 1, (_PILOT, len(model.hypers))), model.groups)
    settled: list[FloatArray] = []
    for _ in range(12):
        pilot = _propose(quadratic, proposal, _PILOT, 1, rng)
        weights, power = _flattened(pilot.log_weights)
        centres = pilot.points[_resample(weights, _PILOT, rng)]
        if power > 0.7:  # near enough to the posterior to be kept
            settled.append(centres)
            centres = np.concatenate(settled)
        proposal = Proposal(centres, model.groups)
        quadratic = best_quadratic(model, model.log_odds(pilot.effects), weights)
        if len(settled) == 3:
            break
    return quadratic, proposal


def importance_sample(
    quadratic: Quadratic, proposal: Proposal, count: int, effort: float, rng: np.random.Generator
) -> tuple[Draws, dict[str, float]] | None:
    """Draws and their diagnostics, or None if the weights are too uneven to trust."""
    model = quadratic.model
    family_size = 1 if stacks_well(model) else _FAMILY
    rounds: list[_Proposed] = []
    log_weights = np.empty(0)
    effective = 0.0
    while effective < effort * count:
        proposed = _propose(quadratic, proposal, _ROUND // family_size, family_size, rng)
        rounds.append(proposed)
        under_quadratic = np.repeat(proposed.log_weights, family_size)
        exact = under_quadratic + log_correction(quadratic, proposed.effects)
        log_weights = np.append(log_weights, exact)
        weights = softmax(log_weights)
        effective = 1 / (weights @ weights)
        if not effective >= _LEAST_EFFICIENCY * weights.size:
            return None
    k = pareto_k(log_weights)
    if not k <= _WORST_K:
        return None

    kept = _resample(weights, count, rng)
    family = kept // family_size
    points = np.concatenate([proposed.points for proposed in rounds])
    hyperparameters, _ = model.locate(points[family])
    # Round by round, so that the effects that are not kept are never copied.
    its_round, place = np.divmod(kept, _ROUND)
    effects = [proposed.effects[place[its_round == j]] for j, proposed in enumerate(rounds)]
    draws = Draws(np.vstack(effects), hyperparameters, family)
    return draws, {"proposals": float(weights.size), "pareto_k": k}


def pareto_k(log_weights: FloatArray) -> float:
    """The shape of the weights' upper tail. Above 0.7, their averages cannot be trusted."""
    from arviz_stats.base import array_stats  # slow to import

    weights = np.exp(log_weights - log_weights.max())
    return float(array_stats.pareto_khat(weights[None], r_eff=1.0, tail="right"))


def _first_quadratic(model: Model) -> Quadratic:
    """At the mode for small hyperparameters, by damped Newton steps from the overall rate."""
    overall = logit((model.successes.sum() + 0.5) / (model.trials.sum() + 1))
    eta = np.full((1, model.area.size), overall)
    hyperparameters = model.values(np.full(len(model.hypers), 0.1))
    no_noise = np.zeros((1, model.effect_count))
    for _ in range(8):
        quadratic = best_quadratic(model, eta, np.ones(1))
        mode = Conditional(quadratic, hyperparameters).effects(no_noise)
        eta += np.clip(model.log_odds(mode) - eta, -1.5, 1.5)
    return quadratic


def _flattened(log_weights: FloatArray) -> tuple[FloatArray, float]:
    """The weights, to a power that leaves a sixth of them effective, and that power."""
    power = 1.0
    weights = softmax(log_weights)
    while weights @ weights > 6 / weights.size and power > 1e-6:
        power *= 0.8
        weights = softmax(power * log_weights)
    return weights, power


def _propose(
    quadratic: Quadratic, proposal: Proposal, count: int, family_size: int, rng: np.random.Generator
) -> _Proposed:
    """Hyperparameters, and a family of effects for each."""
    model = quadratic.model
    points, log_density = proposal.draw(count, rng)
    hyperparameters, log_prior = model.locate(points)
    log_weights = log_prior - log_density
    draws = rng.standard_normal((count, family_size, model.effect_count))

    if family_size == 1 and stacks_well(model):
        stack = Conditional(quadratic, hyperparameters)
        if not stack.failed:  # or some value is extreme, and the loop will pass over it
            return _Proposed(points, log_weights + stack.log_marginal, stack.effects(draws[:, 0]))
    for k, values in enumerate(hyperparameters):
        conditional = Conditional(quadratic, values)
        log_weights[k] += conditional.log_marginal
        draws[k] = conditional.effects(draws[k])  # the noise becomes effects, in place
    return _Proposed(points, log_weights, draws.reshape(count * family_size, -1))


def _resample(weights: FloatArray, count: int, rng: np.random.Generator) -> IntArray:
    """Systematic resampling: each draw is kept within one of its expected number of times."""
    evenly_spaced = (np.arange(count) + rng.random()) / count
    return np.searchsorted(np.cumsum(weights)[:-1], evenly_spaced)
