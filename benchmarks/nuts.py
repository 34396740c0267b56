"""One log density, sampled by PyMC with nutpie and by NumPyro, with compiling timed apart.

A density is written once, against the few functions that PyTensor and JAX have in common, so the
two peers cannot be given different models. On one core a single chain is best: it warms up once.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import ModuleType, SimpleNamespace
from typing import Any

import jax
import numpy as np
import numpyro

from saelib._types import FloatArray

with warnings.catch_warnings(action="ignore", category=FutureWarning):  # ArviZ's notice
    import nutpie
    import pymc
    import pytensor.tensor as pt

numpyro.enable_x64()

Tensor = Any
Sampler = Callable[[int], tuple[FloatArray, int]]
"""From a seed to the recorded vector's draws, one a row, and the number that diverged."""


@dataclass(frozen=True)
class Target:
    """A posterior in unbounded coordinates, and how long to sample it."""

    density: Callable[[Tensor, SimpleNamespace], tuple[Tensor, Tensor]]
    """From the coordinates and the functions, the log density and a vector to record."""
    start: FloatArray
    draws: int
    warm_up: int


def _functions(arrays: ModuleType, linalg: ModuleType) -> SimpleNamespace:
    shared = ("exp", "log", "log1p", "sqrt", "tanh", "dot", "maximum", "concatenate", "diag")
    return SimpleNamespace(
        **{name: getattr(arrays, name) for name in shared},
        cholesky=partial(linalg.cholesky, lower=True, check_finite=False),
        solve=partial(linalg.solve_triangular, check_finite=False),
    )


def compile_nutpie(target: Target) -> Sampler:
    functions = _functions(pt, pt.linalg)
    with pymc.Model() as model:
        point = pymc.Flat("point", shape=target.start.size, initval=target.start)
        log_density, recorded = target.density(point, functions)
        pymc.Potential("density", log_density)
        pymc.Deterministic("recorded", recorded)
    with warnings.catch_warnings():
        # That concerns PyTensor's C backend. Numba's, which runs here, has SciPy's BLAS.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        compiled = nutpie.compile_pymc_model(model, jitter_rvs=set())

    def sample(seed: int) -> tuple[FloatArray, int]:
        trace = nutpie.sample(
            compiled,
            draws=target.draws,
            tune=target.warm_up,
            chains=1,
            cores=1,
            seed=seed,
            save_warmup=False,
            progress_bar=False,
        )
        return trace.posterior["recorded"].to_numpy()[0], int(trace.sample_stats["diverging"].sum())

    return sample


def compile_numpyro(target: Target) -> Sampler:
    """The whole run is one compiled function, since `MCMC.run` would compile on every call."""
    functions = _functions(jax.numpy, jax.scipy.linalg)
    kernel = numpyro.infer.NUTS(potential_fn=lambda point: -target.density(point, functions)[0])

    def step(state: Any, _: None) -> tuple[Any, tuple[Tensor, Tensor]]:
        state = kernel.sample(state, (), {})
        return state, (target.density(state.z, functions)[1], state.diverging)

    def chain(key: Tensor) -> tuple[Tensor, Tensor]:
        first = kernel.init(key, target.warm_up, jax.numpy.asarray(target.start), (), {})
        return jax.lax.scan(step, first, length=target.warm_up + target.draws)[1]

    compiled = jax.jit(chain).lower(jax.random.PRNGKey(0)).compile()

    def sample(seed: int) -> tuple[FloatArray, int]:
        recorded, diverged = (
            np.asarray(x)[target.warm_up :] for x in compiled(jax.random.PRNGKey(seed))
        )
        return recorded, int(diverged.sum())

    return sample


COMPILERS = {"PyMC with nutpie": compile_nutpie, "NumPyro": compile_numpyro}


def half_cauchy(log_value: Tensor, scale: float, f: SimpleNamespace) -> Tensor:
    """The log density of the logarithm of a half-Cauchy variable."""
    return log_value - f.log1p(f.exp(2 * log_value) / scale**2)
