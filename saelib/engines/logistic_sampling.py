"""The logistic posterior by whichever of its default samplers can vouch for itself."""

import numpy as np

from saelib.engines import logistic_hamiltonian
from saelib.engines.logistic import Draws, Model
from saelib.engines.logistic_importance import adapt, importance_sample


def sample(
    model: Model, draws: int, rng: np.random.Generator, effort: float = 1
) -> tuple[str, Draws, dict[str, float]]:
    """The method that was used in the end, its draws, and any diagnostics of its own."""
    job = (*adapt(model, rng), draws, effort, rng)
    if weighted := importance_sample(*job):
        return "importance sampling", *weighted
    return "Hamiltonian Monte Carlo", logistic_hamiltonian.sample(*job), {}
