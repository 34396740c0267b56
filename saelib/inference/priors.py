"""Priors for a variance."""

from dataclasses import dataclass

import numpy as np

from saelib._types import FloatArray


@dataclass(frozen=True)
class InverseGamma:
    """Prior for a variance s, with density proportional to s^−(shape + 1) exp(−scale / s).

    Parameters
    ----------
    shape, scale
        Both positive. ``scale`` has the unit of the variance: that of the response squared,
        after any transform.

    Examples
    --------
    >>> InverseGamma(20, 8)
    InverseGamma(shape=20, scale=8)
    """

    shape: float
    scale: float


FLAT = InverseGamma(-1.0, 0.0)
"""A constant density is the family's improper limit, so it needs no code of its own."""


def log_prior(prior: InverseGamma, log_variance: FloatArray) -> FloatArray:
    """Log density of t = log s, Jacobian included: −shape t − scale exp(−t)."""
    return -prior.shape * log_variance - prior.scale * np.exp(-log_variance)


def updated(prior: InverseGamma, count: float, squares: float) -> InverseGamma:
    """The posterior of s, given the number of effects from N(0, s) and their sum of squares."""
    return InverseGamma(prior.shape + count / 2, prior.scale + squares / 2)
