"""The logistic posterior by Hamiltonian Monte Carlo, for when importance weights are too uneven.

The chain lives in the noise that `Conditional.effects` turns into effects. There the posterior is a
standard normal, whose motion is an exact rotation, times a mild correction for the true likelihood.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from saelib._types import FloatArray
from saelib.engines.chains import mixing
from saelib.engines.logistic import Conditional, Draws, Quadratic
from saelib.engines.proposal import Proposal

_WARM_UP = 60


@dataclass(frozen=True)
class _State:
    noise: FloatArray
    effects: FloatArray
    correction: float
    gradient: FloatArray


def sample(
    quadratic: Quadratic, proposal: Proposal, count: int, effort: float, rng: np.random.Generator
) -> Draws:
    """Two chains end to end. If the hypers are slow they run longer, and are thinned."""
    chains = [
        islice(hamiltonian(quadratic, proposal, r), _WARM_UP + 20, None) for r in rng.spawn(2)
    ]
    states: list[list[tuple[FloatArray, FloatArray]]] = [[], []]
    lengths = np.array([1, 1.5, 2, 3, 5, 8, 15]) * (count // 2)
    for length in effort * lengths[lengths <= 1.5 * max(count, 2000)]:
        for kept, chain in zip(states, chains, strict=True):
            kept.extend(islice(chain, int(length) - len(kept)))
        chosen = np.linspace(0, int(length) - 1, count // 2).astype(int)
        effects, hypers = (
            np.array([[kept[k][j] for k in chosen] for kept in states]) for j in (0, 1)
        )
        r_hat, effective = mixing(hypers)
        if r_hat.max() < 1.04 and effective.min() > max(count / 16, min(110, count / 2)):
            break
    return Draws.of_chains(effects, hypers)


def hamiltonian(
    quadratic: Quadratic, proposal: Proposal, rng: np.random.Generator
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Yield (effects, hypers) for ever. The first few tune the steps: discard them."""
    model = quadratic.model
    design = model.predictor
    transposed, linear = design.T.tocsr(), model.successes - quadratic.slope

    def state(given: Conditional, noise: FloatArray) -> _State:
        effects = given.effects(noise[None])[0]
        eta = design @ effects
        odds, bent = 1 + np.exp(np.minimum(eta, 700)), quadratic.curvature * eta
        correction = (linear + bent / 2) @ eta - model.trials @ np.log(odds)
        slope = linear + bent - model.trials * (1 - 1 / odds)
        return _State(noise, effects, correction, given.pull_back(transposed @ slope))

    def leap(given: Conditional, start: _State, steps: int) -> tuple[_State, float]:
        """About a quarter turn, which would give a fresh draw if there were no correction."""
        step, end = rng.uniform(1.2, 1.9) / steps, start
        first = momentum = rng.standard_normal(start.noise.size)
        for _ in range(steps):
            momentum = momentum + step / 2 * end.gradient
            position = np.cos(step) * end.noise + np.sin(step) * momentum
            momentum = np.cos(step) * momentum - np.sin(step) * end.noise
            end = state(given, position)
            momentum = momentum + step / 2 * end.gradient
        energy = (
            end.noise @ end.noise + momentum @ momentum - start.noise @ start.noise - first @ first
        )
        return end, float(end.correction - start.correction - energy / 2)

    def offers() -> Iterator[tuple[FloatArray, float]]:
        while True:
            points, log_density = proposal.draw(200, rng)
            hypers, log_prior = model.locate(points)
            yield from zip(hypers, log_prior - log_density, strict=True)

    values = model.locate(rng.choice(proposal.centres))[0]
    given, weight = Conditional(quadratic, values), -np.inf
    now, steps = state(given, np.zeros(design.shape[1])), 2.0
    for sweep, (offered, log_ratio) in enumerate(offers()):
        # New hypers are offered with the noise held still, so that the effects move with them.
        other = Conditional(quadratic, offered)
        moved, its_weight = state(other, now.noise), other.log_marginal + log_ratio
        if its_weight + moved.correction > weight + now.correction - rng.exponential():
            values, given, weight, now = offered, other, its_weight, moved
        end, log_chance = leap(given, now, int(np.ceil(steps)))
        if log_chance > -rng.exponential():
            now = end
        if sweep < _WARM_UP:  # aim to accept four leaps in five
            steps = np.clip(steps * np.exp(0.3 * (0.8 - np.exp(min(log_chance, 0)))), 1.1, 50)
        yield now.effects, values
