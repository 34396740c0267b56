"""The posterior of y = Zβ + v + e without sampling.

Given the variances, β and v integrate out and each θᵢ = zᵢ′β + vᵢ is normal. The variances go
on a grid, so θᵢ's posterior is a finite mixture of normals. No areas-by-areas matrix is formed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from saelib._types import BoolArray, FloatArray
from saelib.inference import summaries
from saelib.inference.batches import batches
from saelib.inference.grid import Grid, adaptive_grid
from saelib.inference.priors import InverseGamma, log_prior
from saelib.inference.regression import Areas, regress, shrinkage, weighted_gram
from saelib.models.fay_herriot.spectrum import SingularSpectrum, ends_before, safe_limit

_NEGLIGIBLE, _SLIGHT = 2e-7, 3e-5


@dataclass(frozen=True)
class Slice:
    """The components that share one τ². In the k-th, β = basis α with independent normal αⱼ."""

    area_variance: float
    basis: FloatArray
    means: FloatArray
    """Of α: one column a component."""
    variances: FloatArray
    weights: FloatArray


@dataclass(frozen=True)
class Posterior:
    """A mixture over the grid, and the marginal grid of each log variance by name."""

    slices: list[Slice]
    grids: dict[str, Grid]

    @property
    def weights(self) -> FloatArray:
        weights = np.concatenate([part.weights for part in self.slices])
        return weights / weights.sum()

    @property
    def area_variances(self) -> FloatArray:
        return np.concatenate([np.full(p.weights.size, p.area_variance) for p in self.slices])

    @property
    def far(self) -> BoolArray:
        return self.area_variances == self.slices[-1].area_variance

    def linear_part(self, design: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Mean and variance of z′β for each row z (down) under each component (across)."""
        means, variances = [], []
        for part in self.slices:
            rotated = design @ part.basis
            means.append(rotated @ part.means)
            variances.append(np.square(rotated, out=rotated) @ part.variances)
        return np.hstack(means), np.hstack(variances)


@dataclass(frozen=True)
class AreaSummary:
    """The posterior of θ, the mean of its regression part, and the mean of γ."""

    theta: summaries.Summary
    synthetic: FloatArray
    shrinkage: FloatArray


def linear_posterior(
    sample: Areas, area_prior: Callable[[FloatArray], FloatArray], prior_variance: float
) -> Posterior:
    """β ~ N(0, prior_variance I), flat if that is infinite, leaves τ² alone on the grid.

    ``area_prior`` is the log density of log τ².
    """
    fit_at = cache(lambda t: regress(sample, np.exp(t), prior_variance))
    grid = adaptive_grid(
        lambda nodes: np.array([fit_at(t).log_marginal for t in nodes]) + area_prior(nodes),
        *sample.variance_range(),
    )
    slices = []
    for t, weight in zip(grid.nodes, grid.weights, strict=True):
        fit = fit_at(t)
        means = np.linalg.solve(fit.root, fit.beta)[:, None]
        slices.append(Slice(np.exp(t), fit.root, means, np.ones_like(means), np.array([weight])))
    return Posterior(slices, {"area_variance": grid})


class Spectrum:
    """G′V⁻¹G = U diag(d) U′ at one τ², after which any κ² costs one pass over the d."""

    def __init__(self, sample: Areas, area_variance: float) -> None:
        G, y, weights = sample.design, sample.direct, 1 / (area_variance + sample.sampling_variance)
        eigenvalues, self.basis = np.linalg.eigh(weighted_gram(G, weights))
        self.eigenvalues = np.maximum(eigenvalues, 0)[:, None]
        self.scores = (self.basis.T @ (G.T @ (weights * y)))[:, None]
        self.constant = (np.log(weights).sum() - weights @ y**2) / 2

    def variances(self, kappa2: FloatArray) -> FloatArray:
        """Posterior variances of U′β, 1 / (d + 1/κ²): one column for each κ²."""
        return 1 / (self.eigenvalues + 1 / kappa2)

    def log_marginal(self, kappa2: FloatArray) -> FloatArray:
        """log p(y | τ², κ²), with β and v integrated out."""
        gain = self.scores**2 * self.variances(kappa2) - np.log1p(kappa2 * self.eigenvalues)
        return self.constant + gain.sum(axis=0) / 2


def _sound_spectrum(
    sample: Areas, area_variance: float, node_prior: InverseGamma
) -> tuple[Spectrum | SingularSpectrum, float]:
    """The quick spectrum if it covers κ²'s posterior, and the highest log κ² it is good for."""
    quick = Spectrum(sample, area_variance)

    def log_density(k: FloatArray) -> FloatArray:
        return quick.log_marginal(np.exp(k)) + log_prior(node_prior, k)

    limit = safe_limit(quick.eigenvalues.max())
    if ends_before(limit, log_density, np.log(node_prior.scale / node_prior.shape)):
        return quick, limit
    weights = 1 / (area_variance + sample.sampling_variance)
    rows = np.column_stack([sample.design, sample.direct]) * np.sqrt(weights[:, None])
    return SingularSpectrum(rows, np.log(weights).sum() / 2), np.inf


def ridge_posterior(sample: Areas, area_prior: InverseGamma, node_prior: InverseGamma) -> Posterior:
    """β ~ N(0, κ² I) with κ² unknown: a grid over κ² inside the grid over τ²."""
    guess = np.log(node_prior.scale / node_prior.shape)
    spectrum_at = cache(lambda t: _sound_spectrum(sample, np.exp(t), node_prior))

    def log_joint(t: float, k: FloatArray) -> FloatArray:
        spectrum, limit = spectrum_at(t)
        priors = log_prior(area_prior, np.asarray(t)) + log_prior(node_prior, k)
        return spectrum.log_marginal(np.exp(np.minimum(k, limit))) + priors

    inner_at = cache(lambda t: adaptive_grid(lambda k: log_joint(t, k), guess - 4, guess + 12))
    outer = adaptive_grid(
        lambda nodes: np.array([inner_at(t).log_integral for t in nodes]), *sample.variance_range()
    )
    slices, peak = [], outer.nodes[outer.log_density.argmax()]
    weights_before = np.append(0.0, outer.weights[:-1])
    for t, weight, before in zip(outer.nodes, outer.weights, weights_before, strict=True):
        spectrum, inner = spectrum_at(t)[0], inner_at(t)
        weights = weight * inner.weights
        # A component can matter through its large variance as well as through its weight.
        keep = weights * max(1, np.exp(t - peak)) > _NEGLIGIBLE
        # The last slice stands for the far tail, so it must be slight even if the fall is steep.
        keep[inner.weights.argmax()] |= before > _SLIGHT
        if keep.any():
            variances = spectrum.variances(np.exp(inner.nodes[keep]))
            means = spectrum.scores * variances
            slices.append(Slice(np.exp(t), spectrum.basis, means, variances, weights[keep]))
    node_grid = adaptive_grid(
        lambda k: np.logaddexp.reduce([log_joint(t, k) for t in outer.nodes]), guess - 4, guess + 12
    )
    return Posterior(slices, {"area_variance": outer, "node_variance": node_grid})


def summarise_mixture(
    areas: Areas,
    line: FloatArray,
    line_variance: FloatArray,
    tau2: FloatArray,
    weights: FloatArray,
    far: BoolArray,
    level: float,
    exp: bool,
    extra: FloatArray | None = None,
) -> AreaSummary:
    """Mix N(γ y + (1 − γ) line, (1 − γ) τ² + (1 − γ)² Var line + extra) over the columns."""
    gamma = shrinkage(areas.sampling_variance[:, None], tau2)
    # Not 1 − γ, which rounds to zero for a very precise area.
    rest = 1 / (1 + tau2 / areas.sampling_variance[:, None])
    means = gamma * areas.direct[:, None] + rest * line
    variances = rest * (tau2 + rest * line_variance)
    if extra is not None:
        variances += extra[:, None]
    theta = summaries.of_mixture(means, variances, weights, far, level, exp)
    return AreaSummary(theta, line @ weights, gamma @ weights)


def summarise_areas(posterior: Posterior, areas: Areas, level: float, exp: bool) -> AreaSummary:
    """The posterior of every area."""
    far = posterior.far
    parts = [summarise_mixture(*part, far, level, exp) for part in mixtures(posterior, areas)]
    return AreaSummary(
        summaries.joined(part.theta for part in parts),
        np.concatenate([part.synthetic for part in parts]),
        np.concatenate([part.shrinkage for part in parts]),
    )


def mixtures(
    posterior: Posterior, areas: Areas
) -> Iterator[tuple[Areas, FloatArray, FloatArray, FloatArray, FloatArray]]:
    """A few areas at a time, with the mean and variance of z′β, τ² and the weight at each point."""
    weights, tau2 = posterior.weights, posterior.area_variances
    for rows in batches(areas.direct.size, weights.size, least=64):
        yield areas[rows], *posterior.linear_part(areas.design[rows]), tau2, weights


def summarise_coefficients(posterior: Posterior, level: float) -> summaries.Summary:
    """The posterior of each element of β."""
    means, variances = posterior.linear_part(np.eye(posterior.slices[0].basis.shape[0]))
    return summaries.of_mixture(means, variances, posterior.weights, posterior.far, level)
