"""Blocks of normal effects, each given by a square root of its prior covariance."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from saelib._types import FloatArray, IntArray


@dataclass(frozen=True)
class Hyper:
    """A parameter of a covariance, with its prior as a quantile function."""

    name: str
    quantile: Callable[[FloatArray], FloatArray]
    has_mean: bool = True
    """False where the data cannot tame the prior's tail."""
    area_share: float = 0.0
    """For a precision t of effects on the areas: their typical standard deviation is this / √t."""


@dataclass(frozen=True)
class Block:
    """Effects L z for standard normal z, where L = root(*values of the hypers)."""

    size: int
    hypers: tuple[Hyper, ...]
    root: Callable[..., FloatArray]


def half_cauchy(name: str, scale: float, has_mean: bool = True) -> Hyper:
    return Hyper(name, lambda u: scale * np.tan(np.pi * u / 2), has_mean)


def truncated_half_cauchy(name: str, scale: float, upper: float) -> Hyper:
    """A half-Cauchy without its tail beyond ``upper``, which may be infinite."""
    angle = np.arctan(upper / scale)
    return Hyper(name, lambda u: scale * np.tan(angle * u), has_mean=upper < np.inf)


def fixed(size: int, variance: float) -> Block:
    """Independent effects of known variance."""
    root = np.sqrt(variance) * np.eye(size)
    return Block(size, (), lambda: root)


def independent(size: int, sd: Hyper) -> Block:
    """Independent effects of unknown standard deviation."""
    return Block(size, (sd,), lambda s: s * np.eye(size))


def autoregression(series: int, times: IntArray, sd: Hyper) -> Block:
    """Independent AR(1) series, one after another, with covariance s² φ^|gap in time|."""
    gaps = np.abs(np.subtract.outer(times, times))

    def root(s: float, phi: float) -> FloatArray:
        return np.kron(np.eye(series), s * np.linalg.cholesky(phi**gaps))

    return Block(series * times.size, (sd, Hyper("time_correlation", lambda u: 2 * u - 1)), root)


def icar(adjacency: FloatArray, scale: float) -> Block:
    """Intrinsic CAR effects, with precision t (D − W), that sum to zero in each piece of the map.

    The constant on a piece is an eigenvector with eigenvalue zero, so it is left out of the root.
    """
    values, vectors = np.linalg.eigh(np.diag(adjacency.sum(axis=1)) - adjacency)
    kept = values > 1e-9
    root = vectors[:, kept] / np.sqrt(values[kept]) @ vectors[:, kept].T
    typical = float(np.mean(np.maximum(adjacency.sum(axis=1), 1) ** -0.5))
    hyper = replace(half_cauchy("spatial_precision", scale, False), area_share=typical)
    return Block(len(adjacency), (hyper,), lambda t: root / np.sqrt(t))


def map_spectrum(adjacency: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """D^−½ as a column, and the eigenvalues and eigenvectors of D^−½ W D^−½."""
    inverse = np.maximum(adjacency.sum(axis=1), 1)[:, None] ** -0.5
    return inverse, *np.linalg.eigh(inverse * adjacency * inverse.T)


def car(adjacency: FloatArray, scale: float) -> Block:
    """Conditional autoregressive effects, with precision t (D − a W).

    W is the adjacency matrix and D holds the numbers of neighbours. An island counts as having one,
    which leaves it an independent effect. With D^−½ W D^−½ = E diag(λ) E′, a root is
    D^−½ E diag(t (1 − a λ))^−½ E′.
    """
    inverse, values, vectors = map_spectrum(adjacency)
    hypers = (
        replace(half_cauchy("spatial_precision", scale, False), area_share=float(inverse.mean())),
        Hyper("spatial_correlation", lambda u: 2 * u - 1),
    )
    left = inverse * vectors
    return Block(
        len(adjacency), hypers, lambda t, a: left * (t - t * a * values) ** -0.5 @ vectors.T
    )


def gaussian_process(points: FloatArray, scale: float, max_sd: float = np.inf) -> Block:
    """A smooth function's values at the points: covariance s² exp(−distance² / 2 length²).

    Where the answers are all alike, a higher curve always fits them better, and only the prior
    holds s down. A Cauchy tail is too weak for that, so s can be kept below ``max_sd``.
    """
    squares = np.subtract.outer(points, points) ** 2 / 2
    identity = np.eye(points.size)

    def root(s: float, length: float) -> FloatArray:
        # A smooth kernel is singular to rounding without some jitter. But jitter is noise of
        # variance s² × jitter, which must stay too small to fit a rough curve by itself.
        jitter = min(max(1e-3 / s**2, 1e-11), 1e-6)
        # The cap keeps out subnormal numbers, which are very slow.
        kernel = np.exp(np.maximum(squares * -(length**-2), -40)) + jitter * identity
        return s * lapack.dpotrf(kernel.T, lower=1, overwrite_a=1)[0]

    height = truncated_half_cauchy("curve_sd", scale, max_sd)
    length = half_cauchy("curve_length", scale, False)
    return Block(points.size, (height, length), root)


def knots_for(values: FloatArray, most: int) -> FloatArray:
    """The distinct positive values or, if they are too many, some evenly spread in logs."""
    distinct = np.unique(values)
    if distinct.size <= most:
        return distinct
    logs = np.log(distinct)
    targets = np.linspace(logs[0], logs[-1], most)
    return distinct[np.unique(np.interp(targets, logs, np.arange(logs.size)).round().astype(int))]


def interpolation(values: FloatArray, knots: FloatArray) -> FloatArray:
    """The matrix that interpolates linearly from a function's values at the knots."""
    return np.column_stack([np.interp(values, knots, unit) for unit in np.eye(knots.size)])
