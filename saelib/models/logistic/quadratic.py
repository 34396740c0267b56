"""A quadratic in η in place of the log-likelihood. Under it, u and v integrate out exactly.

Every sampler stands on this. For Gibbs sampling the quadratic is exact, given the Pólya-Gamma
variables. The others take the one that fits best, and then correct for the difference.
"""

from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from saelib._types import FloatArray
from saelib.inference.batches import batches
from saelib.inference.hidden_layer import sigmoid
from saelib.inference.regression import weighted_gram
from saelib.models.logistic.model import Model


class Quadratic:
    """Σ (slope η − curvature η² / 2), as sums over the cells.

    ``u`` and ``v`` are its slopes in those effects, and ``uu``, ``vu`` and ``vv`` its curvatures.
    The last is diagonal, since no cell has two areas.
    """

    def __init__(self, model: Model, slope: FloatArray, curvature: FloatArray) -> None:
        self.model = model
        self.slope = slope
        self.curvature = curvature
        self.u = slope @ model.design
        self.v = model.by_area @ slope
        self.uu = weighted_gram(model.design, curvature)
        self.vu = model.by_area @ (model.design * curvature[:, None])
        self.vv = model.by_area @ curvature

    def curvature_without_v(self, v_variance: FloatArray) -> FloatArray:
        """uu − vu′ diag(v_variance) vu, or a stack of those for rows of variances."""
        if v_variance.ndim > 1:
            return self.uu - np.tensordot(v_variance, self._outer_products, axes=1)
        scaled = self.vu * np.sqrt(v_variance)[:, None]
        return self.uu - scaled.T @ scaled

    @cached_property
    def _outer_products(self) -> FloatArray:
        return self.vu[:, :, None] * self.vu[:, None, :]


def best_quadratic(model: Model, eta: FloatArray, weights: FloatArray) -> Quadratic:
    """Match the log-likelihood's average slope and curvature over weighted draws of η."""
    p = sigmoid(eta)
    mean_slope = model.successes - model.trials * (weights @ p)
    mean_curvature = model.trials * (weights @ (p * (1 - p)))
    slope_at_zero = mean_slope + mean_curvature * (weights @ eta)
    return Quadratic(model, slope_at_zero, mean_curvature)


def log_correction(quadratic: Quadratic, effects: FloatArray) -> FloatArray:
    """The true log-likelihood less the quadratic, for each row of effects."""
    model = quadratic.model
    corrections = []
    for rows in batches(len(effects), model.area.size):
        eta = model.log_odds(effects[rows])
        exact = eta @ model.successes - np.log1p(np.exp(np.minimum(eta, 700))) @ model.trials
        corrections.append(exact - eta @ quadratic.slope + eta**2 @ quadratic.curvature / 2)
    return np.concatenate(corrections)


class Conditional:
    """The normal posterior of the effects under a quadratic, given the hyperparameters' values.

    The area effects are independent given u, so they are integrated out first, one by one. That
    leaves u a curvature S. Then u = L z, and the precision of z is I + L′SL whatever the rank of
    the prior. Rows of values give a stack of these posteriors.
    """

    def __init__(self, quadratic: Quadratic, values: FloatArray) -> None:
        q = self.quadratic = quadratic
        area_sd = values[..., -1:] if q.model.area_sd else np.zeros_like(values[..., :1])
        tau2 = area_sd**2
        widening = 1 + tau2 * q.vv
        self.v_variance = tau2 / widening
        self.v_sd = np.sqrt(self.v_variance)
        v_mean = self.v_variance * q.v  # when u is zero

        precision = q.curvature_without_v(self.v_variance)
        self.root = np.zeros(precision.shape)
        for block, root in q.model.roots(values):  # the lower triangle of L′SL, block by block
            self.root[..., block, block] = root
            precision[..., block, : block.stop] = root.mT @ precision[..., block, : block.stop]
            precision[..., block.start :, block] = precision[..., block.start :, block] @ root
        diagonal = np.arange(q.u.size)
        precision[..., diagonal, diagonal] += 1
        self.factor, self.failed = _cholesky(precision)
        z_slope = _times(self.root.mT, q.u - v_mean @ q.vu)
        self.centre = _solve(self.factor, z_slope)

        self.log_marginal: FloatArray | float = -np.inf
        if not self.failed:
            log_determinant = 2 * np.log(self.factor[..., diagonal, diagonal]).sum(axis=-1)
            of_u = np.vecdot(self.centre, self.centre) - log_determinant
            of_v = v_mean @ q.v - np.log(widening).sum(axis=-1)
            self.log_marginal = (of_u + of_v) / 2

    def effects(self, noise: FloatArray) -> FloatArray:
        """Turn rows of standard normal noise into draws of (u, v). Zeros give the mean."""
        if self.failed:
            return np.zeros_like(noise)
        q = self.quadratic
        size = q.u.size
        z = _solve(self.factor, self.centre + noise[..., :size], transposed=True)
        u = _times(self.root, z)
        v = self.v_variance * (q.v - u @ q.vu.T) + self.v_sd * noise[..., size:]
        return np.concatenate([u, v], axis=-1)

    def pull_back(self, gradient: FloatArray) -> FloatArray:
        """Turn a gradient in (u, v) into the gradient in the noise. Not for a stack."""
        q = self.quadratic
        in_u, in_v = gradient[: q.u.size], gradient[q.u.size :]
        in_z = (in_u - (self.v_variance * in_v) @ q.vu) @ self.root
        return np.concatenate([_solve(self.factor, in_z), self.v_sd * in_v])


def stacks_well(model: Model) -> bool:
    """Whether the algebra of a `Conditional` is so small that calling it is the main cost."""
    size = model.design.shape[1]
    return size <= 24 and size**2 * model.areas <= 2_000_000


# One matrix goes straight to LAPACK, which knows that it is triangular. A stack goes to NumPy.
# Vectors lie in rows: any number for one matrix, and one for each matrix of a stack.


def _cholesky(matrix: FloatArray) -> tuple[FloatArray, bool]:
    """The lower factor, and whether extreme values have made it fail."""
    if matrix.ndim == 2:
        factor, failed = dpotrf(matrix, lower=1)
        return factor, bool(failed)
    try:
        return np.linalg.cholesky(matrix), False
    except np.linalg.LinAlgError:
        return np.broadcast_to(np.eye(matrix.shape[-1]), matrix.shape), True


def _solve(factor: FloatArray, vectors: FloatArray, transposed: bool = False) -> FloatArray:
    if factor.ndim == 2:
        solutions, _ = dtrtrs(factor, vectors.T, lower=1, trans=transposed)
        return solutions.T
    return np.linalg.solve(factor.mT if transposed else factor, vectors[..., None])[..., 0]


def _times(matrix: FloatArray, vectors: FloatArray) -> FloatArray:
    if matrix.ndim == 2:
        return (matrix @ vectors.T).T
    return (matrix @ vectors[..., None])[..., 0]
