"""The logistic model: weighted binomial cells, blocks of normal effects, and area effects.

The log-odds of a cell are η = z′u + v, for its row z of the design and its area's effect v. A row
of "effects" is u and then v.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from saelib._types import FloatArray, IntArray
from saelib.inference.regression import summing
from saelib.models.logistic.blocks import Block, Hyperparameter


@dataclass(frozen=True)
class Model:
    """Successes and trials need not be whole numbers, which is how weights enter."""

    successes: FloatArray
    trials: FloatArray
    design: FloatArray
    area: IntArray
    areas: int
    blocks: tuple[Block, ...]
    area_sd: Hyperparameter | None
    """None leaves the area effects at zero."""

    @property
    def effect_count(self) -> int:
        return self.design.shape[1] + self.areas

    @cached_property
    def hypers(self) -> list[Hyperparameter]:
        """The blocks' hyperparameters, and last the area effects' standard deviation."""
        of_blocks = [hyperparameter for block in self.blocks for hyperparameter in block.hypers]
        return [*of_blocks, self.area_sd] if self.area_sd else of_blocks

    @cached_property
    def groups(self) -> list[list[int]]:
        """The places of each block's hyperparameters. `area_sd` goes with a spatial block's."""
        groups = []
        with_area_sd = []
        start = 0
        for block in self.blocks:
            places = list(range(start, start + len(block.hypers)))
            start += len(places)
            is_spatial = any(hyperparameter.area_share for hyperparameter in block.hypers)
            if is_spatial and self.area_sd:
                with_area_sd += places
            elif places:
                groups.append(places)
        if self.area_sd:
            groups.append([*with_area_sd, start])
        return groups

    @cached_property
    def by_area(self) -> sparse.csr_array:
        """The matrix that adds up the cells of each area."""
        return summing(self.area, self.areas)

    @cached_property
    def predictor(self) -> sparse.csr_array:
        return predictor(self.design, self.area, self.areas)

    def log_odds(self, effects: FloatArray) -> FloatArray:
        """η for each cell (across) under each row of effects."""
        return (self.predictor @ effects.T).T

    def values(self, probabilities: FloatArray) -> FloatArray:
        """The hyperparameters at these quantiles of their priors, along the last axis."""
        inside = np.clip(probabilities, 1e-9, 1 - 1e-4)
        each = [prior.quantile(inside[..., j]) for j, prior in enumerate(self.hypers)]
        return np.stack(each, axis=-1)

    def locate(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The hyperparameters at unbounded coordinates, and the coordinates' log prior density.

        Each is the normal score of its prior quantile. But the data fixes only the total of a
        spatial and an independent area effect, so that pair is in polar form: the log of their
        joint size, and the angle that divides it. Otherwise the posterior would be a thin L.
        """
        values = self.values(ndtr(points))
        log_prior = -np.square(points).sum(axis=-1) / 2
        for j, spatial in enumerate(self.hypers):
            if not (spatial.area_share and self.area_sd):
                continue
            log_size = points[..., -1]
            size = np.exp(np.clip(log_size, -12, 8))
            angle = np.pi / 2 * np.clip(ndtr(points[..., j]), 1e-6, 1 - 1e-6)
            area_sd = size * np.cos(angle)
            spatial_sd = size * np.sin(angle)
            precision = (spatial.area_share / spatial_sd) ** 2
            values[..., -1] = area_sd
            values[..., j] = precision

            # In place of the size's normal density go a Jacobian and the two half-Cauchy ones.
            log_jacobian = np.log(size**2 * precision / spatial_sd)
            log_prior += log_size**2 / 2 + log_jacobian
            log_prior += _log_half_cauchy(area_sd, self.area_sd)
            log_prior += _log_half_cauchy(precision, spatial)
        return values, log_prior

    def roots(self, values: FloatArray) -> Iterator[tuple[slice, FloatArray]]:
        """Each block's place among the effects, and its root: a stack, for rows of values."""
        first_effect = 0
        first_value = 0
        for block in self.blocks:
            own = values[..., first_value : first_value + len(block.hypers)]
            if not block.hypers:
                root = block.root()
            elif own.ndim == 1:
                root = block.root(*own)
            else:
                root = np.array([block.root(*row) for row in own])
            yield slice(first_effect, first_effect + block.size), root
            first_effect += block.size
            first_value += len(block.hypers)


def _log_half_cauchy(value: FloatArray, prior: Hyperparameter) -> FloatArray:
    scale = prior.quantile(np.array(0.5))
    log_jacobian = (prior.power - 1) * np.log(value)
    return log_jacobian - np.log1p((value / scale) ** (2 * prior.power))


@dataclass(frozen=True)
class Draws:
    """Equally weighted draws, one a row. Those that share a ``family`` are not independent."""

    effects: FloatArray
    hypers: FloatArray
    family: IntArray

    @staticmethod
    def of_chains(effects: FloatArray, hypers: FloatArray) -> "Draws":
        """From arrays shaped (chains, draws, ...), with the chains end to end."""
        chain = np.repeat(np.arange(len(effects)), effects.shape[1])
        return Draws(effects.reshape(chain.size, -1), hypers.reshape(chain.size, -1), chain)


def predictor(design: FloatArray, area: IntArray, areas: int) -> sparse.csr_array:
    """The matrix that takes the effects, u and then v, to each cell's η."""
    return sparse.hstack([sparse.csr_array(design), summing(area, areas).T], format="csr")
