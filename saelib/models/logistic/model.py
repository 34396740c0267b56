"""The logistic model: weighted binomial cells, blocks of normal effects, and area effects.

The log-odds of a cell are η = z′u + v, for its row z of the design and its area's effect v. The
samplers replace the likelihood by a quadratic in η, under which u and v integrate out exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.special import ndtr

from saelib._types import FloatArray, IntArray
from saelib.inference.regression import summing, weighted_gram
from saelib.models.logistic.blocks import Block, Hyper


@dataclass(frozen=True)
class Model:
    """Successes and trials need not be whole numbers, which is how weights enter."""

    successes: FloatArray
    trials: FloatArray
    design: FloatArray
    area: IntArray
    areas: int
    blocks: tuple[Block, ...]
    area_sd: Hyper | None
    """None leaves the area effects at zero."""

    @cached_property
    def hypers(self) -> list[Hyper]:
        of_blocks = [hyper for block in self.blocks for hyper in block.hypers]
        return [*of_blocks, self.area_sd] if self.area_sd else of_blocks

    @cached_property
    def groups(self) -> list[list[int]]:
        """The hypers of each block. The area effects' go with those of a spatial block."""
        place = count()
        groups = [[next(place) for _ in block.hypers] for block in self.blocks if block.hypers]
        if not self.area_sd:
            return groups
        spatial = [g for g in groups if any(self.hypers[j].area_share for j in g)]
        return [*(g for g in groups if g not in spatial), [*chain(*spatial), next(place)]]

    @cached_property
    def by_area(self) -> sparse.csr_array:
        return summing(self.area, self.areas)

    @cached_property
    def predictor(self) -> sparse.csr_array:
        return predictor(self.design, self.area, self.areas)

    def log_odds(self, effects: FloatArray) -> FloatArray:
        """η for each cell (across) under each row of effects."""
        return (self.predictor @ effects.T).T

    def values(self, probabilities: FloatArray) -> FloatArray:
        """The hypers that stand at these quantiles of their priors, along the last axis."""
        inside = np.clip(probabilities, 1e-9, 1 - 1e-4)
        return np.stack([h.quantile(inside[..., j]) for j, h in enumerate(self.hypers)], axis=-1)

    def locate(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The hypers at unbounded coordinates, and the log prior density of those coordinates.

        Each is the normal score of its prior quantile. But the data fixes only the total of a
        spatial and an independent area effect, so that pair is in polar form: the log of their
        joint size, and the angle that divides it. Otherwise the posterior would be a thin L.
        """
        values, log_prior = self.values(ndtr(points)), -np.square(points).sum(axis=-1) / 2
        for j, hyper in enumerate(self.hypers):
            if hyper.area_share and self.area_sd:
                size = np.exp(np.clip(points[..., -1], -12, 8))
                angle = np.pi / 2 * np.clip(ndtr(points[..., j]), 1e-6, 1 - 1e-6)
                sd, spatial = size * np.cos(angle), size * np.sin(angle)
                precision = (hyper.area_share / spatial) ** 2
                values[..., -1], values[..., j] = sd, precision
                log_prior += points[..., -1] ** 2 / 2 + np.log(size**2 * precision / spatial)
                for value, its in ((sd, self.area_sd), (precision, hyper)):  # both half-Cauchy
                    log_prior -= np.log1p((value / its.quantile(np.array(0.5))) ** 2)
        return values, log_prior

    def roots(self, values: FloatArray) -> Iterator[tuple[slice, FloatArray]]:
        """Each block's place among the effects, and its root."""
        row = used = 0
        for block in self.blocks:
            own, rows = values[used : used + len(block.hypers)], slice(row, row + block.size)
            yield rows, block.root(*own)
            row, used = rows.stop, used + own.size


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


class Quadratic:
    """The stand-in log-likelihood Σ (slope η − curvature η² / 2), as sums over the cells."""

    def __init__(self, model: Model, slope: FloatArray, curvature: FloatArray) -> None:
        self.model, self.slope, self.curvature = model, slope, curvature
        self.uu, self.u = weighted_gram(model.design, curvature), slope @ model.design
        self.vu = model.by_area @ (model.design * curvature[:, None])
        self.vv, self.v = model.by_area @ curvature, model.by_area @ slope


class Conditional:
    """The normal posterior of the effects under a quadratic, at one value of the hypers.

    The area effects are independent given u, so they are integrated out first, one by one. Then
    u = L z, and the precision of z is I + L′SL whatever the rank of the prior.
    """

    def __init__(self, quadratic: Quadratic, values: FloatArray) -> None:
        q, variance = quadratic, values[-1] ** 2 if quadratic.model.area_sd else 0.0
        self.quadratic, self.root = q, np.zeros(q.uu.shape)
        widening = 1 + variance * q.vv
        self.spread = variance / widening
        self.sd, pulled = np.sqrt(self.spread), self.spread * q.v
        linked = q.vu * self.sd[:, None]
        precision = q.uu - linked.T @ linked
        for rows, root in q.model.roots(values):  # the lower triangle of L′SL, block by block
            self.root[rows, rows] = root
            precision[rows, : rows.stop] = root.T @ precision[rows, : rows.stop]
            precision[rows.start :, rows] = precision[rows.start :, rows] @ root
        precision.flat[:: len(precision) + 1] += 1
        self.factor, failed = dpotrf(precision, lower=1)
        shift = self.root.T @ (q.u - pulled @ q.vu)
        self.centre = dtrtrs(self.factor, shift, lower=1)[0]
        self.log_marginal = -np.inf
        if not failed:
            of_v = pulled @ q.v - np.log(widening).sum()
            of_u = self.centre @ self.centre - 2 * np.log(self.factor.diagonal()).sum()
            self.log_marginal = (of_u + of_v) / 2

    def effects(self, noise: FloatArray) -> FloatArray:
        """Turn rows of standard normal noise into draws of (u, v). Zeros give the mean."""
        q, size = self.quadratic, self.centre.size
        if self.log_marginal == -np.inf:
            return np.zeros_like(noise)
        z = dtrtrs(self.factor, (self.centre + noise[..., :size]).T, lower=1, trans=1)[0]
        u = (self.root @ z).T
        v = self.spread * (q.v - u @ q.vu.T) + self.sd * noise[..., size:]
        return np.concatenate([u, v], axis=-1)

    def pull_back(self, gradient: FloatArray) -> FloatArray:
        """Turn a gradient in (u, v) into the gradient in the noise."""
        size = self.centre.size
        in_v = gradient[size:]
        in_z = (gradient[:size] - (self.spread * in_v) @ self.quadratic.vu) @ self.root
        return np.concatenate([dtrtrs(self.factor, in_z, lower=1)[0], self.sd * in_v])


def is_narrow(model: Model) -> bool:
    """Whether the algebra of a `Conditional` is so small that calling it is the main cost."""
    size = model.design.shape[1]
    return size <= 24 and size**2 * model.areas <= 2_000_000


def stacked(
    quadratic: Quadratic, values: FloatArray, noise: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """`Conditional`'s log marginals and effects for all rows of values, with one of noise each."""
    q, model, size = quadratic, quadratic.model, len(quadratic.u)
    variance = values[:, -1:] ** 2 if model.area_sd else np.zeros((len(values), 1))
    spread = variance / (1 + variance * q.vv)
    varying = values if any(block.hypers for block in model.blocks) else values[:1]
    root = np.zeros((len(varying), size, size))
    for its_root, its_values in zip(root, varying, strict=True):
        for rows, block in model.roots(its_values):
            its_root[rows, rows] = block
    products = (q.vu[:, :, None] * q.vu[:, None, :]).reshape(model.areas, -1)
    precision = root.mT @ (q.uu - (spread @ products).reshape(-1, size, size)) @ root
    factor = np.linalg.cholesky(precision + np.eye(size))
    centre = np.linalg.solve(factor, root.mT @ (q.u - (spread * q.v) @ q.vu)[..., None])
    u = (root @ np.linalg.solve(factor.mT, centre + noise[:, :size, None]))[..., 0]
    v = spread * (q.v - u @ q.vu.T) + np.sqrt(spread) * noise[:, size:]
    of_v = spread @ q.v**2 - np.log1p(variance * q.vv).sum(axis=1)
    of_u = np.square(centre).sum(axis=(1, 2)) - 2 * np.log(factor.diagonal(0, 1, 2)).sum(axis=1)
    return (of_u + of_v) / 2, np.hstack([u, v])
