"""A distribution that imitates earlier draws, to propose new ones from."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_t

from saelib._types import FloatArray
from saelib.inference.batches import batches

_WIDTH, _GUARD_WIDTH, _GUARD_SHARE, _GUARD_DEGREES = 0.4, 1.4, 0.15, 3


@dataclass(frozen=True)
class _Kernels:
    """Small normal kernels follow the draws' shape, and a wide Student's t guards their tails."""

    centres: FloatArray
    root: FloatArray

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        guarded = rng.random((count, 1)) < _GUARD_SHARE
        start = np.where(guarded, self.centres.mean(axis=0), rng.choice(self.centres, count))
        wide = _GUARD_WIDTH * np.sqrt(_GUARD_DEGREES / rng.chisquare(_GUARD_DEGREES, (count, 1)))
        steps = rng.standard_normal(start.shape) @ self.root.T
        return start + np.where(guarded, wide, _WIDTH) * steps

    def log_density(self, points: FloatArray) -> FloatArray:
        """Up to a constant."""
        whiten, size = np.linalg.inv(self.root).T, len(self.root)
        points, centres = points @ whiten, self.centres @ whiten
        middle = centres.mean(axis=0)
        centres, copies = np.unique(centres, axis=0, return_counts=True)
        heights = np.empty(len(points))
        for some in batches(len(points), len(centres)):
            logs = cdist(points[some], centres, "sqeuclidean") * (-0.5 / _WIDTH**2)
            heights[some] = np.exp(np.maximum(logs, -600, out=logs), out=logs) @ copies
        heights /= copies.sum()
        kernels = heights / (2 * np.pi * _WIDTH**2) ** (size / 2)
        guard = multivariate_t.pdf(points, middle, _GUARD_WIDTH**2, _GUARD_DEGREES)
        return np.log(_GUARD_SHARE * guard + (1 - _GUARD_SHARE) * kernels)


class Proposal:
    """Each group of coordinates is imitated by itself, which takes far fewer draws."""

    def __init__(self, centres: FloatArray, groups: list[list[int]]) -> None:
        self.centres, self.groups = centres, groups
        spread = np.atleast_2d(np.cov(centres.T)) + 1e-12 * np.eye(centres.shape[1])
        self._parts = [
            _Kernels(centres[:, group], np.linalg.cholesky(spread[np.ix_(group, group)]))
            for group in groups
        ]

    def draw(self, count: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Points, and their log densities up to a constant."""
        points, log_density = np.empty((count, self.centres.shape[1])), np.zeros(count)
        for group, part in zip(self.groups, self._parts, strict=True):
            points[:, group] = part.draw(count, rng)
            log_density += part.log_density(points[:, group])
        return points, log_density
