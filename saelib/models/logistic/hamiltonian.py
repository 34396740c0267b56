"""The logistic posterior by Hamiltonian Monte Carlo, for when importance weights are too uneven.

The chain lives in the noise that `Conditional.effects` turns into effects. There the posterior is a
standard normal, whose motion is an exact rotation, times a mild correction for the true likelihood.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from saelib._types import FloatArray
from saelib.inference.batches import is_vast
from saelib.inference.chains import Schedule, run_chains
from saelib.inference.convergence import mixing
from saelib.models.logistic.model import Draws
from saelib.models.logistic.proposal import Proposal
from saelib.models.logistic.quadratic import Conditional, Quadratic, best_quadratic

_WARM_UP = 60  # sweeps that tune the number of steps in a leap
_BURN_IN = 80
_TRIES = 3
_LESSONS = 300  # draws that a new proposal and quadratic learn from


class _State(NamedTuple):
    noise: FloatArray
    effects: FloatArray
    correction: float
    """The true log-likelihood less the quadratic."""
    gradient: FloatArray
    """Of the correction, in the noise."""


def hamiltonian_sample(
    quadratic: Quadratic, proposal: Proposal, count: int, effort: int, rng: np.random.Generator
) -> Draws:
    """Two chains end to end.

    Chains stick where they find hyperparameters that the proposal has missed, such as a second
    peak. Then the proposal and the quadratic learn from where they went, and new chains start.
    """
    model = quadratic.model
    if is_vast(count, model.areas):  # there is no room for spare draws
        schedule = Schedule(2, count // 2, _BURN_IN, thin=effort)
        effects, points = run_chains(partial(hamiltonian, quadratic, proposal), schedule, rng)
    else:
        for attempt in range(1, _TRIES + 1):
            is_last = attempt == _TRIES
            effects, points, mixed = _run(quadratic, proposal, count, effort, is_last, rng)
            if mixed or is_last:
                break
            chain, draw = rng.integers((2, count // 2), size=(_LESSONS, 2)).T
            centres = np.vstack([points[chain, draw], rng.choice(proposal.centres, _LESSONS)])
            proposal = Proposal(centres, model.groups)
            eta = model.log_odds(effects[chain, draw])
            quadratic = best_quadratic(model, eta, np.full(_LESSONS, 1 / _LESSONS))
    hyperparameters, _ = model.locate(points)
    return Draws.of_chains(effects, hyperparameters)


def _run(
    quadratic: Quadratic,
    proposal: Proposal,
    count: int,
    effort: int,
    is_last: bool,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray, bool]:
    """Effects, coordinates, and whether they have mixed. Slow chains run on, and are thinned."""
    chains = [hamiltonian(quadratic, proposal, stream) for stream in rng.spawn(2)]
    chains = [islice(chain, _BURN_IN, None) for chain in chains]
    histories: list[list[tuple[FloatArray, FloatArray]]] = [[], []]
    lengths = np.array([1, 1.5, 2, 3, 5, 8, 15]) * (count // 2)
    lengths = effort * lengths[lengths <= 1.5 * max(count, 2000)]
    enough_draws = max(count / 16, min(110, count / 2))
    for length in lengths:
        for history, chain in zip(histories, chains, strict=True):
            history.extend(islice(chain, int(length) - len(history)))
        spaced = np.linspace(0, int(length) - 1, count // 2).astype(int)
        thinned = [[history[k] for k in spaced] for history in histories]
        effects = np.array([[effect for effect, _ in chain] for chain in thinned])
        points = np.array([[point for _, point in chain] for chain in thinned])

        hyperparameters, _ = quadratic.model.locate(points)
        r_hat, effective = mixing(hyperparameters)
        mixed = r_hat.max() < 1.04 and effective.min() > enough_draws
        is_stuck = length >= 1000 and effective.min() < length / 12
        if mixed or (is_stuck and not is_last):
            break
    return effects, points, bool(mixed)


def hamiltonian(
    quadratic: Quadratic, proposal: Proposal, rng: np.random.Generator
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Yield (effects, the hyperparameters' coordinates) for ever. The first few only tune."""
    model = quadratic.model
    motion = _Motion(quadratic)
    point = rng.choice(proposal.centres)
    hyperparameters, _ = model.locate(point)
    conditional = Conditional(quadratic, hyperparameters)
    state = motion.state(conditional, np.zeros(model.effect_count))
    log_weight = -np.inf  # so that the first offer is taken
    steps = 2.0

    for sweep, (new_point, values, log_ratio) in enumerate(_offers(quadratic, proposal, rng)):
        # New hyperparameters are offered with the noise held still, so the effects move with them.
        new_conditional = Conditional(quadratic, values)
        new_state = motion.state(new_conditional, state.noise)
        new_log_weight = float(new_conditional.log_marginal) + log_ratio
        to_beat = log_weight + state.correction - rng.exponential()
        if new_log_weight + new_state.correction > to_beat:
            point = new_point
            conditional = new_conditional
            state = new_state
            log_weight = new_log_weight

        # Then the noise moves, with the hyperparameters held still.
        end, log_chance = motion.leap(conditional, state, int(np.ceil(steps)), rng)
        if log_chance > -rng.exponential():
            state = end
        if sweep < _WARM_UP:  # aim to accept four leaps in five
            chance = np.exp(min(log_chance, 0))
            steps = np.clip(steps * np.exp(0.3 * (0.8 - chance)), 1.1, 50)
        yield state.effects, point


def _offers(
    quadratic: Quadratic, proposal: Proposal, rng: np.random.Generator
) -> Iterator[tuple[FloatArray, FloatArray, float]]:
    """Coordinates, their hyperparameters, and the log of the prior over the proposal."""
    while True:
        points, log_density = proposal.draw(200, rng)
        hyperparameters, log_prior = quadratic.model.locate(points)
        yield from zip(points, hyperparameters, log_prior - log_density, strict=True)


class _Motion:
    """The Hamiltonian dynamics of the noise, with what every step needs worked out once."""

    def __init__(self, quadratic: Quadratic) -> None:
        model = quadratic.model
        self.trials = model.trials
        self.curvature = quadratic.curvature
        self.to_cells = model.predictor
        self.from_cells = model.predictor.T.tocsr()
        self.linear = model.successes - quadratic.slope
        self.least_slope = self.linear - model.trials

    def state(self, conditional: Conditional, noise: FloatArray) -> _State:
        """The correction is Σ {(S − slope) η + curvature η² / 2 − T log(1 + exp η)}."""
        effects = conditional.effects(noise)
        eta = self.to_cells @ effects
        one_plus_odds = 1 + np.exp(np.minimum(eta, 700))
        curved = self.curvature * eta
        correction = self.linear @ eta + curved @ eta / 2 - self.trials @ np.log(one_plus_odds)
        in_eta = self.least_slope + curved + self.trials / one_plus_odds
        return _State(noise, effects, correction, conditional.pull_back(self.from_cells @ in_eta))

    def leap(
        self, conditional: Conditional, start: _State, steps: int, rng: np.random.Generator
    ) -> tuple[_State, float]:
        """Where about a quarter turn ends, and the log chance of accepting that.

        If there were no correction, a quarter turn would give a fresh draw.
        """
        angle = rng.uniform(1.2, 1.9) / steps
        cos, sin = np.cos(angle), np.sin(angle)
        momentum = rng.standard_normal(start.noise.size)
        start_energy = (start.noise @ start.noise + momentum @ momentum) / 2 - start.correction
        end = start
        for _ in range(steps):
            momentum = momentum + angle / 2 * end.gradient
            position = cos * end.noise + sin * momentum
            momentum = cos * momentum - sin * end.noise
            end = self.state(conditional, position)
            momentum = momentum + angle / 2 * end.gradient
        end_energy = (end.noise @ end.noise + momentum @ momentum) / 2 - end.correction
        return end, float(start_energy - end_energy)
