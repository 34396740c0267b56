"""The likelihood of κ² in a ridge regression, y ~ N(Gβ, V) and β ~ N(0, κ² I), with β gone.

A hidden layer's columns are nearly collinear, so most eigenvalues d of G′V⁻¹G are below its
rounding error, about 1e-16 of the largest. They enter only as d + 1/κ², so that does no harm until
κ² is huge. Beyond that point the errors let the fit seem to improve for ever. Then the singular
values of G serve instead: they have twice the digits, but take several times as long to find.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from saelib._types import FloatArray
from saelib.inference.grid import DEPTH, Grid, adaptive_grid
from saelib.inference.priors import InverseGamma, log_prior
from saelib.inference.regression import Areas, weighted_gram

_TOLERANCE = 1e-3  # the most that rounding may change d + 1/κ² by, as a share of it


class Spectrum:
    """G′V⁻¹G = U diag(d) U′ at one τ², after which any κ² costs one pass over the d."""

    def __init__(self, sample: Areas, area_variance: float) -> None:
        G, y = sample.design, sample.direct
        weights = 1 / (area_variance + sample.sampling_variance)
        self.constant = (np.log(weights).sum() - weights @ y**2) / 2
        self._decompose(weighted_gram(G, weights), G.T @ (weights * y))

    def _decompose(self, information: FloatArray, c: FloatArray) -> None:
        eigenvalues, self.basis = np.linalg.eigh(information)
        self.eigenvalues = np.maximum(eigenvalues, 0)[:, None]
        self.scores = (self.basis.T @ c)[:, None]  # U′c

    def variances(self, kappa2: FloatArray) -> FloatArray:
        """Posterior variances of U′β, 1 / (d + 1/κ²): one column for each κ²."""
        return 1 / (self.eigenvalues + 1 / kappa2)

    def log_marginal(self, kappa2: FloatArray) -> FloatArray:
        """log p(y | τ², κ²), with β and v integrated out."""
        reward = self.scores**2 * self.variances(kappa2)
        charge = np.log1p(kappa2 * self.eigenvalues)
        return self.constant + (reward - charge).sum(axis=0) / 2

    @cached_property
    def limit(self) -> float:
        """The highest log κ² at which the eigenvalues have digits enough."""
        rounding = np.finfo(float).eps * self.eigenvalues.max()
        return float(np.log(_TOLERANCE) - np.log(max(rounding, 1e-250)))


class GramSpectrum(Spectrum):
    """The same from [G y]′V⁻¹[G y], for a V that is not diagonal. Its determinant is left out."""

    def __init__(self, gram: FloatArray) -> None:
        self.constant = -gram[-1, -1] / 2
        self._decompose(gram[:-1, :-1], gram[:-1, -1])


class SingularSpectrum(Spectrum):
    """The same to twice the digits, from rows [G y] whose errors are independent N(0, 1).

    With G = L diag(√d) U′, the elements of L′y are independent N(0, 1 + κ² d). So the likelihood
    is a sum of terms of one sign, in which nothing cancels.
    """

    def __init__(self, rows: FloatArray, constant: float) -> None:
        size = rows.shape[1] - 1
        padding = np.zeros((size + 1, size + 1))  # there may be more columns than rows
        triangle = np.asarray(np.linalg.qr(np.vstack([rows, padding]), mode="r"))
        left, singular_values, right = np.linalg.svd(triangle[:size, :size])
        self.basis = right.T
        self.eigenvalues = singular_values[:, None] ** 2
        self.coordinates = left.T @ triangle[:size, size:]
        self.scores = singular_values[:, None] * self.coordinates
        self.constant = constant - triangle[size, size] ** 2 / 2
        self.limit = np.inf

    def log_marginal(self, kappa2: FloatArray) -> FloatArray:
        signal = kappa2 * self.eigenvalues
        terms = self.coordinates**2 / (1 + signal) + np.log1p(signal)
        return self.constant - terms.sum(axis=0) / 2


def has_digits_enough(spectrum: Spectrum, prior: InverseGamma) -> bool:
    """Whether the posterior of log κ² has died away by the spectrum's limit."""
    start = _typical(prior)
    if spectrum.limit <= start:
        return False
    scan = np.linspace(start, min(spectrum.limit, start + 40), 16)
    heights = log_posterior(spectrum, prior, scan)
    return bool(heights[-1] < heights.max() - DEPTH)


def log_posterior(spectrum: Spectrum, prior: InverseGamma, log_kappa2: FloatArray) -> FloatArray:
    """The log density of log κ² and y together."""
    kappa2 = np.exp(np.minimum(log_kappa2, spectrum.limit))
    return spectrum.log_marginal(kappa2) + log_prior(prior, log_kappa2)


def node_variance_grid(
    log_density: Callable[[FloatArray], FloatArray], prior: InverseGamma
) -> Grid:
    """A grid over log κ², whose search starts round the prior's peak."""
    typical = _typical(prior)
    return adaptive_grid(log_density, typical - 4, typical + 12)


def _typical(prior: InverseGamma) -> float:
    return float(np.log(prior.scale / prior.shape))
