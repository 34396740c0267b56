"""The logistic posterior by whichever of its default samplers can vouch for itself."""

from typing import NamedTuple

import numpy as np

from saelib.inference.batches import is_vast
from saelib.models.logistic.hamiltonian import hamiltonian_sample
from saelib.models.logistic.importance import adapt, importance_sample
from saelib.models.logistic.model import Draws, Model

IMPORTANCE = "importance sampling"


class Sampled(NamedTuple):
    """The method that was used in the end, its draws, and any diagnostics of its own."""

    method: str
    draws: Draws
    diagnostics: dict[str, float]


def sample(model: Model, draws: int, rng: np.random.Generator, effort: int = 1) -> Sampled:
    """``effort`` multiplies the work that goes into each draw."""
    quadratic, proposal = adapt(model, rng)
    # A vast number of effects would defeat importance sampling.
    if not is_vast(draws, model.areas):
        weighted = importance_sample(quadratic, proposal, draws, effort, rng)
        if weighted is not None:
            return Sampled(IMPORTANCE, *weighted)
    chains = hamiltonian_sample(quadratic, proposal, draws, effort, rng)
    return Sampled("Hamiltonian Monte Carlo", chains, {})
