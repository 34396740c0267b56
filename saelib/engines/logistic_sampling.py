"""The logistic posterior by whichever of its default samplers can vouch for itself."""

from functools import partial

import numpy as np

from saelib.engines import logistic_hamiltonian
from saelib.engines.chains import Schedule, run_chains
from saelib.engines.logistic import Draws, Model
from saelib.engines.logistic_importance import adapt, importance_sample

_ROOM = 25_000_000  # numbers; above this there is no room for spare draws


def sample(
    model: Model, draws: int, rng: np.random.Generator, effort: int = 1
) -> tuple[str, Draws, dict[str, float]]:
    """The method that was used in the end, its draws, and any diagnostics of its own."""
    job = (*adapt(model, rng), draws, effort, rng)
    if model.areas * draws > _ROOM:  # and so many effects would defeat importance sampling anyway
        chain = partial(logistic_hamiltonian.hamiltonian, *job[:2])
        states = run_chains(chain, Schedule(2, draws // 2, 100, thin=effort), rng)
        return "Hamiltonian Monte Carlo", Draws.of_chains(*states), {}
    if weighted := importance_sample(*job):
        return "importance sampling", *weighted
    return "Hamiltonian Monte Carlo", logistic_hamiltonian.sample(*job), {}
