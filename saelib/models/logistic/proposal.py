"""A distribution that imitates earlier draws, to propose new ones from."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_t

from saelib._types import FloatArray
from saelib.inference.batches import batches

# Widths are in units of the draws' own spread.
_KERNEL_WIDTH = 0.4
_GUARD_WIDTH = 1.4
_GUARD_SHARE = 0.15
_GUARD_DEGREES = 3


class Proposal:
    """Each group of coordinates is imitated by itself, which takes far fewer draws."""

    def __init__(self, centres: FloatArray, groups: list[list[int]]) -> None:
        self.centres = centres
        self.groups = groups
        covariance = np.atleast_2d(np.cov(centres.T)) + 1e-12 * np.eye(centres.shape[1])
        self._parts = [
            _Kernels(centres[:, group], np.linalg.cholesky(covariance[np.ix_(group, group)]))
            for group in groups
        ]

    def draw(self, count: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Points, and their log densities up to a constant."""
        points = np.empty((count, self.centres.shape[1]))
        log_density = np.zeros(count)
        for group, part in zip(self.groups, self._parts, strict=True):
            points[:, group] = part.draw(count, rng)
            log_density += part.log_density(points[:, group])
        return points, log_density


@dataclass(frozen=True)
class _Kernels:
    """Small normal kernels follow the draws' shape, and a wide Student's t guards their tails."""

    centres: FloatArray
    root: FloatArray

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        from_guard = rng.random((count, 1)) < _GUARD_SHARE
        start = np.where(from_guard, self.centres.mean(axis=0), rng.choice(self.centres, count))
        chi2 = rng.chisquare(_GUARD_DEGREES, (count, 1))
        width = np.where(from_guard, _GUARD_WIDTH * np.sqrt(_GUARD_DEGREES / chi2), _KERNEL_WIDTH)
        return start + width * (rng.standard_normal(start.shape) @ self.root.T)

    def log_density(self, points: FloatArray) -> FloatArray:
        """Up to a constant."""
        whiten = np.linalg.inv(self.root).T
        points = points @ whiten
        centres = self.centres @ whiten
        guard = multivariate_t.pdf(points, centres.mean(axis=0), _GUARD_WIDTH**2, _GUARD_DEGREES)

        distinct, copies = np.unique(centres, axis=0, return_counts=True)
        heights = np.empty(len(points))
        for rows in batches(len(points), len(distinct)):
            exponents = cdist(points[rows], distinct, "sqeuclidean") * (-0.5 / _KERNEL_WIDTH**2)
            np.maximum(exponents, -600, out=exponents)  # exp is slow to underflow
            heights[rows] = np.exp(exponents, out=exponents) @ copies
        volume = (2 * np.pi * _KERNEL_WIDTH**2) ** (len(self.root) / 2)
        kernels = heights / copies.sum() / volume
        return np.log(_GUARD_SHARE * guard + (1 - _GUARD_SHARE) * kernels)
