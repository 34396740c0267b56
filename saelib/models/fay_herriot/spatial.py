"""The Fay-Herriot model with a spatial effect, θ = Zβ + u + v, at given variances.

u has precision (Δ − ρW) / s², for the adjacency matrix W and the numbers of neighbours Δ. With
weights 1 / (τ² + D) on the diagonal of Ω, its precision given the data and β is that plus Ω, which
is as sparse as the map.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit

from saelib._types import FloatArray
from saelib.inference.priors import InverseGamma
from saelib.inference.regression import Areas
from saelib.models.fay_herriot.sparse_precision import Factor
from saelib.models.fay_herriot.spectrum import (
    GramSpectrum,
    SingularSpectrum,
    Spectrum,
    has_digits_enough,
    log_posterior,
    node_variance_grid,
)


class Map:
    """Neighbours. An island counts as having one, which leaves it an independent effect."""

    def __init__(self, adjacency: sparse.csr_array) -> None:
        self.degrees = np.maximum(adjacency.sum(axis=1), 1)
        self._links = sparse.csc_array(adjacency)
        self._log_determinants: dict[float, float] = {}

    def precision(self, rho: float, scale: float, diagonal: FloatArray | float) -> Factor:
        """(Δ − ρW) / s², plus a diagonal."""
        own = sparse.diags_array(self.degrees / scale + diagonal, format="csc")
        return Factor(own - rho / scale * self._links)

    def log_determinant(self, rho: float) -> float:
        """log |Δ − ρW|"""
        if rho not in self._log_determinants:
            self._log_determinants[rho] = self.precision(rho, 1, 0).log_determinant
        return self._log_determinants[rho]

    def contrasts(self, rho: float, u: FloatArray) -> FloatArray:
        """Rows R with R′R = u′(Δ − ρW)u: one for each area, and one for each pair of neighbours."""
        pairs = sparse.triu(self._links, format="coo")
        own = np.sqrt(self.degrees - rho * self._links.sum(axis=1))[:, None] * u
        differences = np.sqrt(rho * pairs.data)[:, None] * (u[pairs.row] - u[pairs.col])
        return np.vstack([own, differences])


@dataclass(frozen=True)
class Model:
    """``coefficients`` is β's prior variance, or that variance's own prior."""

    areas: Areas
    map: Map
    coefficients: float | InverseGamma
    integrate_beta: bool = True

    def variances(self, point: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """τ², s² and ρ at unbounded coordinates, along the last axis.

        They are the log of a total, the logit of the spatial effect's share of it, and the logit
        of ρ within its range. The share is of the variance of an effect given its neighbours. ρ
        stops at 1 − 1/m, beyond which the map's level could not be told from the intercept.
        """
        log_total, logit_share, logit_rho = np.moveaxis(point, -1, 0)
        total = np.exp(log_total)
        tau2 = total * expit(-logit_share)
        scale = total * expit(logit_share) * self.map.degrees.mean()
        rho = (1 - 1 / self.map.degrees.size) * expit(logit_rho)
        return tau2, scale, rho


class Coefficients(NamedTuple):
    """The posterior of β at one point, whose covariance is ``root @ root.T``."""

    mean: FloatArray
    root: FloatArray
    log_likelihood: float
    """The terms that hold y."""
    node_moments: FloatArray
    """The mean and mean square of log κ². Empty if κ² is known."""


class Conditional:
    """β and u, integrated out at one point."""

    def __init__(self, model: Model, point: FloatArray) -> None:
        areas = self.areas = model.areas
        self.tau2, scale, rho = map(float, model.variances(point))
        weights = 1 / (self.tau2 + areas.sampling_variance)
        self.factor = model.map.precision(rho, scale, weights)

        # The map smooths each column of [Z y], and β is fitted to the rough part that is left.
        columns = np.column_stack([areas.design, areas.direct])
        weighted = weights[:, None] * columns
        self.rough = columns - self.factor.solve(weighted)
        gram = weighted.T @ self.rough
        if isinstance(model.coefficients, InverseGamma):
            precise_rows = partial(_whitened, model, point, self.rough)
            self.beta = _with_unknown_variance(gram, precise_rows, model.coefficients)
        else:
            self.beta = _with_known_variance(gram, model.coefficients, model.integrate_beta)

        # The log determinants of three precisions: u's prior and posterior ones, and Ω.
        of_prior = model.map.log_determinant(rho) - weights.size * np.log(scale)
        of_posterior = self.factor.log_determinant
        of_errors = np.log(weights[areas.observed]).sum()
        self.log_likelihood = (of_prior - of_posterior + of_errors) / 2 + self.beta.log_likelihood

    def line(self) -> FloatArray:
        """The mean of Zβ + u."""
        rough_residual = self.rough @ np.append(-self.beta.mean, 1)
        return self.areas.direct - rough_residual

    def line_variance(self) -> FloatArray:
        """Its variance: that of u given β, and what the uncertainty of β adds."""
        from_beta = np.square(self.rough[:, :-1] @ self.beta.root).sum(axis=1)
        return self.factor.inverse_diagonal() + from_beta


def _with_known_variance(gram: FloatArray, variance: float, integrate: bool) -> Coefficients:
    """β ~ N(0, variance I). Unless it is to be integrated out, it is set to its best value."""
    information = gram[:-1, :-1]
    score = gram[:-1, -1]
    precision = information + np.eye(score.size) / variance
    root = np.linalg.inv(np.linalg.cholesky(precision)).T
    whitened = score @ root
    gain = whitened @ whitened / 2
    if integrate:
        gain += np.log(root.diagonal()).sum()
    return Coefficients(root @ whitened, root, float(gain - gram[-1, -1] / 2), np.empty(0))


def _with_unknown_variance(
    gram: FloatArray, precise_rows: Callable[[], FloatArray], prior: InverseGamma
) -> Coefficients:
    """β ~ N(0, κ² I), averaged over a grid of κ²."""
    spectrum: Spectrum = GramSpectrum(gram)
    if not has_digits_enough(spectrum, prior):
        spectrum = SingularSpectrum(precise_rows(), 0.0)
    grid = node_variance_grid(partial(log_posterior, spectrum, prior), prior)
    weights = grid.weights

    variances = spectrum.variances(np.exp(grid.nodes))
    means = spectrum.scores * variances
    mean = means @ weights
    within = np.diag(np.sqrt(variances @ weights))
    between = (means - mean[:, None]) * np.sqrt(weights)
    return Coefficients(
        mean=spectrum.basis @ mean,
        root=spectrum.basis @ np.hstack([within, between]),
        log_likelihood=grid.log_integral,
        node_moments=np.array([weights @ grid.nodes, weights @ grid.nodes**2]),
    )


def _whitened(model: Model, point: FloatArray, rough: FloatArray) -> FloatArray:
    """Rows R with R′R = gram, which is rough′ Ω rough + smooth′ (Δ − ρW) smooth / s²."""
    tau2, scale, rho = map(float, model.variances(point))
    areas = model.areas
    smooth = np.column_stack([areas.design, areas.direct]) - rough
    of_errors = rough / np.sqrt(tau2 + areas.sampling_variance)[:, None]
    of_map = model.map.contrasts(rho, smooth) / np.sqrt(scale)
    return np.vstack([of_errors, of_map])
