"""The logistic posterior by Hamiltonian Monte Carlo, for when importance weights are too uneven.

The chain lives in the noise that `Conditional.effects` turns into effects. There the posterior is a
standard normal, whose motion is an exact rotation, times a mild correction for the true likelihood.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from saelib._types import FloatArray
from saelib.inference.batches import is_vast
from saelib.inference.chains import Schedule, mixing, run_chains
from saelib.models.logistic.importance import best_quadratic
from saelib.models.logistic.model import Conditional, Draws, Quadratic
from saelib.models.logistic.proposal import Proposal

_WARM_UP, _BURN_IN, _TRIES = 60, 80, 3


@dataclass(frozen=True)
class _State:
    noise: FloatArray
    effects: FloatArray
    correction: float
    gradient: FloatArray


def sample(
    quadratic: Quadratic, proposal: Proposal, count: int, effort: int, rng: np.random.Generator
) -> Draws:
    """Two chains end to end.

    Chains stick where they find hypers that the proposal has missed, such as a second peak. Then
    the proposal and the quadratic learn from where they went, and new chains start.
    """
    model = quadratic.model
    if is_vast(count, model.areas):  # there is no room for spare draws
        schedule = Schedule(2, count // 2, _BURN_IN, thin=effort)
        effects, points = run_chains(partial(hamiltonian, quadratic, proposal), schedule, rng)
        return Draws.of_chains(effects, model.locate(points)[0])
    for tries_left in reversed(range(_TRIES)):
        effects, points, mixed = _run(quadratic, proposal, count, effort, not tries_left, rng)
        if mixed or not tries_left:
            break
        some = rng.integers((2, count // 2), size=(300, 2)).T
        proposal = Proposal(
            np.vstack([points[*some], rng.choice(proposal.centres, 300)]), model.groups
        )
        quadratic = best_quadratic(model, model.log_odds(effects[*some]), np.full(300, 1 / 300))
    return Draws.of_chains(effects, model.locate(points)[0])


def _run(
    quadratic: Quadratic,
    proposal: Proposal,
    count: int,
    effort: int,
    patient: bool,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray, bool]:
    """Draws, and whether they have mixed. Chains that are merely slow run on, and are thinned."""
    chains = [islice(hamiltonian(quadratic, proposal, r), _BURN_IN, None) for r in rng.spawn(2)]
    states: list[list[tuple[FloatArray, FloatArray]]] = [[], []]
    lengths = np.array([1, 1.5, 2, 3, 5, 8, 15]) * (count // 2)
    for length in effort * lengths[lengths <= 1.5 * max(count, 2000)]:
        for kept, chain in zip(states, chains, strict=True):
            kept.extend(islice(chain, int(length) - len(kept)))
        chosen = np.linspace(0, int(length) - 1, count // 2).astype(int)
        effects, points = (
            np.array([[kept[k][j] for k in chosen] for kept in states]) for j in (0, 1)
        )
        r_hat, effective = mixing(quadratic.model.locate(points)[0])
        mixed = r_hat.max() < 1.04 and effective.min() > max(count / 16, min(110, count / 2))
        if mixed or (effective.min() < length / 12 and length >= 1000 and not patient):
            break
    return effects, points, bool(mixed)


def hamiltonian(
    quadratic: Quadratic, proposal: Proposal, rng: np.random.Generator
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Yield (effects, the hypers' coordinates) for ever. Discard the first few, which tune."""
    model = quadratic.model
    design = model.predictor
    transposed, linear = design.T.tocsr(), model.successes - quadratic.slope
    floor = linear - model.trials

    def state(given: Conditional, noise: FloatArray) -> _State:
        effects = given.effects(noise)
        eta = design @ effects
        odds, bent = 1 + np.exp(np.minimum(eta, 700)), quadratic.curvature * eta
        correction = linear @ eta + bent @ eta / 2 - model.trials @ np.log(odds)
        slope = floor + bent + model.trials / odds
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

    def offers() -> Iterator[tuple[FloatArray, FloatArray, float]]:
        while True:
            points, log_density = proposal.draw(200, rng)
            hypers, log_prior = model.locate(points)
            yield from zip(points, hypers, log_prior - log_density, strict=True)

    point = rng.choice(proposal.centres)
    given, weight = Conditional(quadratic, model.locate(point)[0]), -np.inf
    now, steps = state(given, np.zeros(design.shape[1])), 2.0
    for sweep, (offered, values, log_ratio) in enumerate(offers()):
        # New hypers are offered with the noise held still, so that the effects move with them.
        other = Conditional(quadratic, values)
        moved, its_weight = state(other, now.noise), other.log_marginal + log_ratio
        if its_weight + moved.correction > weight + now.correction - rng.exponential():
            point, given, weight, now = offered, other, its_weight, moved
        end, log_chance = leap(given, now, int(np.ceil(steps)))
        if log_chance > -rng.exponential():
            now = end
        if sweep < _WARM_UP:  # aim to accept four leaps in five
            steps = np.clip(steps * np.exp(0.3 * (0.8 - np.exp(min(log_chance, 0)))), 1.1, 50)
        yield now.effects, point
