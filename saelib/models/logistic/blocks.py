"""Blocks of normal effects, each given by a square root of its prior covariance.

On a map, W is the adjacency matrix and Δ holds the numbers of neighbours.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from saelib._types import FloatArray, IntArray
from saelib.inference.adjacency import map_spectrum


@dataclass(frozen=True)
class Hyperparameter:
    """A parameter of a covariance, with its prior as a quantile function."""

    name: str
    quantile: Callable[[FloatArray], FloatArray]
    has_mean: bool = True
    """False where the data cannot tame the prior's tail."""
    area_share: float = 0.0
    """For a precision t of effects on the areas: their typical standard deviation is this / √t."""
    power: int = 1
    """For a half-Cauchy prior: the power of the parameter that has it."""


@dataclass(frozen=True)
class Block:
    """Effects L z for standard normal z, where L is ``root`` of the hyperparameters' values."""

    size: int
    hypers: tuple[Hyperparameter, ...]
    root: Callable[..., FloatArray]


def half_cauchy(name: str, scale: float, has_mean: bool = True) -> Hyperparameter:
    return Hyperparameter(name, lambda u: scale * np.tan(np.pi * u / 2), has_mean)


def half_cauchy_variance(name: str, scale: float) -> Hyperparameter:
    """A standard deviation whose square is half-Cauchy, with the same median as `half_cauchy`."""
    return Hyperparameter(name, lambda u: scale * np.sqrt(np.tan(np.pi * u / 2)), power=2)


def truncated_half_cauchy(name: str, scale: float, upper: float) -> Hyperparameter:
    """A half-Cauchy without its tail beyond ``upper``, which may be infinite."""
    angle = np.arctan(upper / scale)
    return Hyperparameter(name, lambda u: scale * np.tan(angle * u), has_mean=upper < np.inf)


def correlation(name: str) -> Hyperparameter:
    """Uniform from −1 to 1."""
    return Hyperparameter(name, lambda u: 2 * u - 1)


def fixed(size: int, variance: float) -> Block:
    """Independent effects of known variance."""
    root = np.sqrt(variance) * np.eye(size)
    return Block(size, (), lambda: root)


def independent(size: int, sd: Hyperparameter) -> Block:
    """Independent effects of unknown standard deviation."""
    return Block(size, (sd,), lambda s: s * np.eye(size))


def autoregression(series: int, times: IntArray, sd: Hyperparameter) -> Block:
    """Independent AR(1) series, one after another, with covariance s² φ^|gap in time|."""
    gaps = np.abs(np.subtract.outer(times, times))

    def root(s: float, phi: float) -> FloatArray:
        return np.kron(np.eye(series), s * np.linalg.cholesky(phi**gaps))

    return Block(series * times.size, (sd, correlation("time_correlation")), root)


def icar(adjacency: FloatArray, scale: float) -> Block:
    """Intrinsic CAR effects, with precision t (Δ − W), that sum to zero in each piece of the map.

    The constant on a piece is an eigenvector with eigenvalue zero, so it is left out of the root.
    """
    eigenvalues, vectors = np.linalg.eigh(np.diag(adjacency.sum(axis=1)) - adjacency)
    kept = eigenvalues > 1e-9
    root = vectors[:, kept] / np.sqrt(eigenvalues[kept]) @ vectors[:, kept].T
    precision = _spatial_precision(adjacency, scale)
    return Block(len(adjacency), (precision,), lambda t: root / np.sqrt(t))


def car(adjacency: FloatArray, scale: float) -> Block:
    """Conditional autoregressive effects, with precision t (Δ − ρ W).

    An island counts as having one neighbour, which leaves it an independent effect. With
    Δ^−½ W Δ^−½ = E diag(λ) E′, a root is Δ^−½ E diag(t (1 − ρ λ))^−½ E′.
    """
    scaling, eigenvalues, vectors = map_spectrum(adjacency)
    scaled_vectors = scaling * vectors

    def root(t: float, rho: float) -> FloatArray:
        return scaled_vectors * (t - t * rho * eigenvalues) ** -0.5 @ vectors.T

    precision = _spatial_precision(adjacency, scale)
    return Block(len(adjacency), (precision, correlation("spatial_correlation")), root)


def _spatial_precision(adjacency: FloatArray, scale: float) -> Hyperparameter:
    neighbours = np.maximum(adjacency.sum(axis=1), 1)
    prior = half_cauchy("spatial_precision", scale, has_mean=False)
    return replace(prior, area_share=float(np.mean(neighbours**-0.5)))


def gaussian_process(
    points: FloatArray, scale: float, max_sd: float = np.inf, *, pinned: bool = False
) -> Block:
    """A smooth function's values at the points: covariance s² exp(−distance² / 2 length²).

    Where the answers are all alike, a higher curve always fits them better, and only the prior
    holds s down. A Cauchy tail is too weak for that, so s can be kept below ``max_sd``. With no
    such limit, s has a posterior mean and variance only if the data has ``pinned`` the curve.
    """
    half_squares = np.subtract.outer(points, points) ** 2 / 2
    identity = np.eye(points.size)

    def root(s: float, length: float) -> FloatArray:
        # A smooth kernel is singular to rounding without some jitter. But jitter is noise of
        # variance s² × jitter, which must stay too small to fit a rough curve by itself.
        jitter = min(max(1e-3 / s**2, 1e-11), 1e-6)
        # The floor keeps out subnormal numbers, which are very slow.
        exponent = np.maximum(half_squares * -(length**-2), -40)
        kernel = np.exp(exponent) + jitter * identity
        factor, _ = lapack.dpotrf(kernel.T, lower=1, overwrite_a=1)
        return s * factor

    height = truncated_half_cauchy("curve_sd", scale, max_sd)
    if pinned:
        height = replace(height, has_mean=True)
    length = half_cauchy("curve_length", scale, has_mean=False)
    return Block(points.size, (height, length), root)


def knots_for(values: FloatArray, most: int) -> FloatArray:
    """The distinct positive values or, if they are too many, some evenly spread in logs."""
    distinct = np.unique(values)
    if distinct.size <= most:
        return distinct
    logs = np.log(distinct)
    targets = np.linspace(logs[0], logs[-1], most)
    nearest = np.interp(targets, logs, np.arange(logs.size)).round().astype(int)
    return distinct[np.unique(nearest)]


def interpolation(values: FloatArray, knots: FloatArray) -> FloatArray:
    """The matrix that interpolates linearly from a function's values at the knots."""
    return np.column_stack([np.interp(values, knots, unit) for unit in np.eye(knots.size)])
