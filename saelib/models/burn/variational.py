"""BURN's posterior, by variational Bayes and by Gibbs sampling.

The linear predictor is Z ζ. The first few effects have a fixed prior variance, and the rest, the
hidden nodes' output weights, share an unknown one, κ².
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dtrtri
from scipy.special import gammaln

from saelib._types import FloatArray
from saelib.inference.polya_gamma import polya_gamma
from saelib.inference.priors import InverseGamma, draw_variance, updated
from saelib.inference.regression import weighted_gram
from saelib.models.fay_herriot.gibbs import draw_normal

_VAGUE = InverseGamma(0.5, 1e-6)


@dataclass(frozen=True)
class Model:
    """One row for each group of respondents who are alike: Σ w̃ y, and Σ w̃ trials."""

    design: FloatArray
    successes: FloatArray
    trials: FloatArray
    fixed: int
    coefficient_variance: float
    prior: InverseGamma
    """Of κ²."""
    squares: float | None = None
    """Σ w̃ y², which is given if the response is Gaussian."""
    noise_prior: InverseGamma = _VAGUE

    def prior_precision(self, of_nodes: float) -> FloatArray:
        is_fixed = np.arange(self.design.shape[1]) < self.fixed
        return np.where(is_fixed, 1 / self.coefficient_variance, of_nodes)


@dataclass(frozen=True)
class Approximation:
    """q(ζ) = N(mean, root′ root), q(κ²), q(noise variance), and the bound that they attain."""

    mean: FloatArray
    root: FloatArray
    node: InverseGamma
    noise: InverseGamma
    bound: float


def variational(model: Model) -> Iterator[Approximation]:
    """Yield ever better approximations. Each step maximises the bound in one factor at a time."""
    Z, p, prior_variance = model.design, model.fixed, model.coefficient_variance
    node_precision, start = 10.0, np.zeros(len(Z))
    curvature, slope, *_ = _data_factor(model, start, start)
    while True:
        precision = weighted_gram(Z, curvature) + np.diag(model.prior_precision(node_precision))
        root = dtrtri(np.linalg.cholesky(precision), lower=1)[0]
        mean = root.T @ (root @ (slope @ Z))
        second = mean**2 + np.square(root).sum(axis=0)  # E ζ²
        node, of_nodes = _variance_factor(model.prior, mean.size - p, second[p:].sum())
        node_precision = node.shape / node.scale
        spread = dtrmm(1.0, root, Z.T, lower=1)
        eta, variance = Z @ mean, np.einsum("ij,ij->j", spread, spread)
        curvature, slope, noise, of_data = _data_factor(model, eta, eta**2 + variance)
        of_fixed = -np.sum(np.log(prior_variance) + second[:p] / prior_variance) / 2
        entropy = np.log(root.diagonal()).sum() + mean.size / 2
        yield Approximation(mean, root, node, noise, float(of_data + of_fixed + of_nodes + entropy))


def _variance_factor(
    prior: InverseGamma, count: float, squares: float
) -> tuple[InverseGamma, float]:
    """The best factor for the variance of normal terms, and its part of the bound without 2π."""
    q = updated(prior, count, squares)
    before, after = (gammaln(x.shape) - x.shape * np.log(x.scale) for x in (prior, q))
    return q, after - before


def _data_factor(
    model: Model, eta: FloatArray, second: FloatArray
) -> tuple[FloatArray, FloatArray, InverseGamma, float]:
    """Given E η and E η²: the next curvature and slope, q(noise variance), the data's bound."""
    S, T = model.successes, model.trials
    if model.squares is None:
        xi, slope = np.sqrt(second) + 1e-12, S - T / 2
        bound = float(slope @ eta - T @ np.logaddexp(xi / 2, -xi / 2))
        return T * np.tanh(xi / 2) / (2 * xi), slope, model.noise_prior, bound
    misfit = float(model.squares - 2 * S @ eta + T @ second)
    noise, bound = _variance_factor(model.noise_prior, T.sum(), misfit)
    precision = noise.shape / noise.scale
    return T * precision, S * precision, noise, bound - T.sum() * np.log(2 * np.pi) / 2


def burn_gibbs(model: Model, rng: np.random.Generator) -> Iterator[tuple[FloatArray, float, float]]:
    """Yield (ζ, κ², the noise variance) for ever. The last is 1 for a binomial response."""
    Z, S, T = model.design, model.successes, model.trials
    zeta: FloatArray = np.zeros(Z.shape[1])
    kappa2, noise = rng.uniform(0.02, 0.2), 1.0
    slope: FloatArray
    curvature: FloatArray
    while True:
        eta = Z @ zeta
        if model.squares is None:
            curvature, slope = polya_gamma(T, eta, rng), S - T / 2
        else:
            misfit = float(model.squares - 2 * S @ eta + T @ eta**2)
            given = updated(model.noise_prior, T.sum(), misfit)
            noise = float(given.scale / rng.gamma(given.shape))
            curvature, slope = T / noise, S / noise
        precision = weighted_gram(Z, curvature) + np.diag(model.prior_precision(1 / kappa2))
        zeta = draw_normal(precision, slope @ Z, rng)
        kappa2 = draw_variance(model.prior, zeta[model.fixed :], rng)
        yield zeta, kappa2, noise
