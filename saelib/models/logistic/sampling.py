"""The logistic posterior by whichever of its default samplers can vouch for itself."""

import numpy as np

from saelib.inference.batches import is_vast
from saelib.models.logistic import hamiltonian as logistic_hamiltonian
from saelib.models.logistic.importance import adapt, importance_sample
from saelib.models.logistic.model import Draws, Model


def sample(
    model: Model, draws: int, rng: np.random.Generator, effort: int = 1
) -> tuple[str, Draws, dict[str, float]]:
    """The method that was used in the end, its draws, and any diagnostics of its own."""
    job = (*adapt(model, rng), draws, effort, rng)
    # A vast number of effects would defeat importance sampling.
    if not is_vast(draws, model.areas) and (weighted := importance_sample(*job)):
        return "importance sampling", *weighted
    return "Hamiltonian Monte Carlo", logistic_hamiltonian.sample(*job), {}
