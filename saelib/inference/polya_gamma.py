"""Draws of the Pólya-Gamma variable, for any positive shape and any tilt.

PG(b, z) is Σₖ gₖ / dₖ over k = 1, 2, ..., where the gₖ are independent Gamma(b) variables and
dₖ = 2π² (k − ½)² + z² / 2.

The polyagamma package (2.0.2) draws it where its mean and variance are right. At the other shapes
below 8, which survey weights give, its quick methods miss the variance by 5% or more, and its
``"gamma"`` takes ten times as long and leaves out the series' tail. At a steep tilt its draws can
be several times too large.

The package has no wheel for some systems. Without it the draws are exact up to a shape of 50, and
above that come from an approximation with the exact mean and variance.
"""

import functools
from collections.abc import Callable

import numpy as np

from saelib._types import FloatArray

_LARGE_SHAPE = 8.0
_MOST_FOR_JUMPS = 50.0
_TERMS = 20
_FLAT_TILT = 1e-6
_STEEP_TILT = 25.0
_SLOWEST = np.pi**2 / 2  # d₁ at z = 0
_ENVELOPE = 2.0  # a rate at which `_excess(x)` stays below π² x exp(−rate x) / 2


def polya_gamma(trials: FloatArray, eta: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Draw PG(trials, η)."""
    # Just off zero, the package's variance for a large shape is lost in rounding.
    eta = np.where(np.abs(eta) < _FLAT_TILT, 0.0, eta)
    steep = np.abs(eta) > _STEEP_TILT
    package = _package_sampler()
    if package:
        by_package = ~steep & ((trials == 1) | (trials >= _LARGE_SHAPE))
    else:
        by_package = np.zeros(trials.shape, dtype=bool)
    by_series = ~steep & ~by_package & (trials > _MOST_FOR_JUMPS)
    by_jumps = ~steep & ~by_package & ~by_series

    omega = np.empty(trials.shape)
    if package and by_package.any():
        omega[by_package] = package(trials[by_package], eta[by_package], random_state=rng)
    if by_series.any():
        omega[by_series] = _truncated_series(trials[by_series], eta[by_series], rng)
    if by_jumps.any():
        omega[by_jumps] = _sum_of_jumps(trials[by_jumps], eta[by_jumps], rng)
    if steep.any():
        omega[steep] = _inverse_gaussian(trials[steep], eta[steep], rng)
    return omega


@functools.cache
def _package_sampler() -> Callable[..., FloatArray] | None:
    try:
        from polyagamma import random_polyagamma
    except ImportError:
        return None
    return random_polyagamma


def _truncated_series(b: FloatArray, z: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Draw PG(b, z) approximately, at a cost that does not grow with b.

    The series' first 20 terms are drawn as they are. One gamma variable with the same mean and
    variance replaces the rest, which hold under 0.3% of the variance while |z| ≤ 25.
    """
    tail_mean, tail_variance = _unit_moments(z)
    omega = np.zeros(b.shape)
    for k in range(1, _TERMS + 1):
        d = 2 * np.pi**2 * (k - 0.5) ** 2 + z**2 / 2
        omega += rng.standard_gamma(b) / d
        tail_mean -= 1 / d
        tail_variance -= 1 / d**2
    scale = tail_variance / tail_mean
    return omega + rng.gamma(b * tail_mean / scale, scale)


def _unit_moments(z: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean and variance of PG(1, z), by Taylor's series where the closed forms near 0 / 0."""
    near_zero = np.abs(z) < 0.01
    x = np.where(near_zero, 1.0, z)
    mean = np.tanh(x / 2) / (2 * x)
    variance = (np.sinh(x) - x) / (4 * x**3 * np.cosh(x / 2) ** 2)
    taylor_mean = 1 / 4 - z**2 / 48 + z**4 / 480
    taylor_variance = 1 / 24 - z**2 / 120 + 17 * z**4 / 13440
    return np.where(near_zero, taylor_mean, mean), np.where(near_zero, taylor_variance, variance)


def _inverse_gaussian(b: FloatArray, z: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Draw the sum of Poisson jumps whose sizes x come at the rate b (8π x³)^−½ exp(−z² x / 2).

    That is PG(b, z) itself but for terms of order exp(−|z|).
    """
    b = np.maximum(b, 1e-100)
    drawn = rng.wald(b / (2 * np.abs(z)), b**2 / 4)
    return np.maximum(drawn, 0)  # at a vanishing shape it can round to just below zero


def _sum_of_jumps(b: FloatArray, z: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Draw PG(b, z) exactly, at a cost that grows with b.

    A gamma variable is a sum of Poisson jumps, so the series is one too. Jumps of size x come at
    the rate b Σₖ exp(−dₖ x) / x, which is b (8π x³)^−½ exp(−z² x / 2) {exp(−π² x / 2) + excess(x)}.
    Those of the first term add up to an inverse Gaussian. Those of the second are few: they are
    proposed at a higher rate, under which their sizes are Gamma(½), and then thinned.
    """
    small_jumps = _inverse_gaussian(b, np.hypot(z, np.pi), rng)
    rate = _ENVELOPE + z**2 / 2
    counts = rng.poisson(b * _SLOWEST / np.sqrt(8 * rate))
    cell = np.repeat(np.arange(b.size), counts)
    x = rng.standard_normal(cell.size) ** 2 / (2 * rate[cell])
    envelope = _SLOWEST * x * np.exp(-_ENVELOPE * x)
    kept = rng.random(cell.size) * envelope < _excess(x)
    return small_jumps + np.bincount(cell, x * kept, b.size)


def _excess(x: FloatArray) -> FloatArray:
    """√(8πx) Σₖ exp(−2π² (k − ½)² x) − exp(−π² x / 2), which is positive.

    For a small x the first term is Jacobi's 1 + 2 Σₙ (−1)ⁿ exp(−n² / 2x), which converges faster.
    The terms left out of either series are below 1e-11.
    """
    slowest = np.exp(-_SLOWEST * x)
    direct = np.sqrt(8 * np.pi * x) * (slowest + np.exp(-9 * _SLOWEST * x))
    power = -0.5 / np.maximum(x, 0.01)  # exp is slow to underflow, and the sum is 1 long before
    jacobi = 1 - 2 * (np.exp(power) - np.exp(4 * power) + np.exp(9 * power))
    return np.where(x < 0.25, jacobi, direct) - slowest
