"""Judging whether Markov chains have mixed, and what dependent draws are worth."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from saelib._errors import some
from saelib._types import FloatArray, IntArray
from saelib.inference.batches import by_columns
from saelib.inference.regression import summing

_WORST_R_HAT = 1.05
_LEAST_EFFECTIVE_DRAWS = 100
_WATCHED_AREAS = 100


class Convergence(NamedTuple):
    """The figures that a fit reports, and a warning if they are poor."""

    diagnostics: dict[str, float]
    warnings: list[str]
    least_area_draws: float
    """The effective number of draws of the slowest area."""


def judge_chains(parameters: Mapping[str, FloatArray], **of_areas: FloatArray) -> Convergence:
    """Judge every parameter, shaped (chains, draws), and the slowest areas.

    Each keyword names something that the areas have, and gives it as (chains, draws, areas).
    """
    names = list(parameters)
    watched = list(parameters.values())
    for name, draws in of_areas.items():
        slow = slowest(draws)
        names += [name] * slow.size
        watched.append(draws[..., slow])
    r_hat, effective = mixing(np.dstack(watched))

    total_draws = watched[0].size
    diagnostics = {
        "draws": float(total_draws),
        "max_r_hat": float(r_hat.max()),
        "min_effective_draws": float(effective.min()),
    }
    warnings = []
    has_mixed = (r_hat <= _WORST_R_HAT) & (effective >= _LEAST_EFFECTIVE_DRAWS)
    if not has_mixed.all():
        stuck = dict.fromkeys(np.array(names)[~has_mixed])
        warnings.append(
            f"The chains have not converged for {some(stuck, 3)}: R-hat is above {_WORST_R_HAT} or "
            f"there are fewer than {_LEAST_EFFECTIVE_DRAWS} effective draws. Ask for more draws, "
            "or try another method."
        )
    least_area_draws = effective[len(parameters) :].min(initial=total_draws)
    return Convergence(diagnostics, warnings, float(least_area_draws))


def mixing(draws: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Rank-normalised split R-hat and bulk effective sample size of (chains, draws, quantities)."""
    from arviz_stats.base import array_stats  # slow to import, and only samplers need it

    # Ranks turn the last bits of tied draws into visible digits, and those differ between BLASes.
    fraction, exponent = np.frexp(draws)
    rounded = np.ldexp(np.rint(fraction * 2.0**32), exponent - 32)
    r_hat = array_stats.rhat(rounded, chain_axis=0, draw_axis=1)
    effective = array_stats.ess(rounded, chain_axis=0, draw_axis=1)
    return r_hat, effective


def slowest(draws: FloatArray) -> IntArray:
    """The 100 of (chains, draws, quantities) whose means over tenths of a chain vary most.

    Slow mixing and chains that disagree both show here, at a fraction of the cost of `mixing`.
    Quantities that do not vary are left out.
    """
    drift = np.concatenate([_drift(columns) for columns in by_columns(draws)])
    varying = np.count_nonzero(drift >= 0)
    return np.argsort(-drift)[: min(_WATCHED_AREAS, varying)]


def _drift(draws: FloatArray) -> FloatArray:
    """The share of each quantity's variance that lies between tenths, or −1 if it has none."""
    tenths = np.array_split(draws, 10, axis=1)
    between = np.concatenate([tenth.mean(axis=1) for tenth in tenths]).var(axis=0)
    total = draws.var(axis=(0, 1))
    varies = np.ptp(draws, axis=(0, 1)) > 1e-12 * np.abs(draws[0, 0])
    return np.divide(between, total, out=np.full(total.shape, -1.0), where=varies)


def effective_draws(values: FloatArray, family: IntArray) -> FloatArray:
    """Each column's variance over that of its mean, when only families are independent."""
    centred = values - values.mean(axis=0)
    family_totals = summing(family, int(family.max()) + 1) @ centred
    variance_of_mean = np.square(family_totals).sum(axis=0) / len(values) ** 2
    return centred.var(axis=0) / variance_of_mean
