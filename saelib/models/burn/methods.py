"""Running either of BURN's algorithms on one regression, to get draws."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from saelib._types import FloatArray
from saelib.inference.chains import Schedule, run_chains
from saelib.inference.threads import one_thread
from saelib.models.burn.gibbs import burn_gibbs
from saelib.models.burn.model import Model
from saelib.models.burn.variational import variational

_TOLERANCE = 0.01  # that of the authors' program
_MOST_STEPS = 2000


@dataclass(frozen=True)
class Draws:
    """Of ζ, κ² and the noise variance, one a row. The rest is for variational Bayes."""

    effects: FloatArray
    node_variance: FloatArray
    noise_variance: FloatArray
    steps: int = 0
    bound: float = np.nan

    @property
    def ran_out_of_steps(self) -> bool:
        return self.steps >= _MOST_STEPS


@one_thread()
def by_variational_bayes(model: Model, draws: int, rng: np.random.Generator) -> Draws:
    """Climb until a step gains less than the tolerance, then draw from the approximation."""
    bound = -np.inf
    steps = 0
    for q in variational(model):
        steps += 1
        gain = q.bound - bound
        bound = q.bound
        if gain < _TOLERANCE or steps == _MOST_STEPS:
            break
    effects = q.mean + rng.standard_normal((draws, q.mean.size)) @ q.root
    node_variance = q.node.scale / rng.gamma(q.node.shape, size=draws)
    noise_variance = q.noise.scale / rng.gamma(q.noise.shape, size=draws)
    return Draws(effects, node_variance, noise_variance, steps, bound)


def by_gibbs(model: Model, schedule: Schedule, rng: np.random.Generator) -> Draws:
    """With the chains end to end."""
    effects, node_variance, noise_variance = run_chains(partial(burn_gibbs, model), schedule, rng)
    return Draws(np.concatenate(effects), node_variance.ravel(), noise_variance.ravel())
