"""The Fay-Herriot model with a spatial effect, θ = Zβ + u + v, at given variances.

u has precision (Δ − ρW) / s², for the adjacency matrix W and the numbers of neighbours Δ. With
weights 1 / (τ² + D) on the diagonal of Ω, its precision given the data and β is that plus Ω, which
is as sparse as the map.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import expit

from saelib._types import FloatArray
from saelib.inference.grid import adaptive_grid
from saelib.inference.priors import InverseGamma, log_prior
from saelib.inference.regression import Areas
from saelib.models.fay_herriot.sparse_precision import Factor
from saelib.models.fay_herriot.spectrum import SingularSpectrum, ends_before, safe_limit


class Map:
    """Neighbours. An island counts as having one, which leaves it an independent effect."""

    def __init__(self, adjacency: sparse.csr_array) -> None:
        self.degrees = np.maximum(adjacency.sum(axis=1), 1)
        self._links, self._known = sparse.csc_array(adjacency), dict[float, float]()

    def precision(self, rho: float, scale: float, diagonal: FloatArray | float) -> Factor:
        own = sparse.diags_array(self.degrees / scale + diagonal, format="csc")
        return Factor(own - rho / scale * self._links)

    def log_determinant(self, rho: float) -> float:
        if rho not in self._known:
            self._known[rho] = self.precision(rho, 1, 0).log_determinant
        return self._known[rho]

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
        total, degrees = np.exp(point[..., 0]), self.map.degrees
        scale = total * expit(point[..., 1]) * degrees.mean()
        return total * expit(-point[..., 1]), scale, (1 - 1 / degrees.size) * expit(point[..., 2])


class Conditional:
    """β and u, integrated out at one point."""

    def __init__(self, model: Model, point: FloatArray) -> None:
        self.tau2, scale, rho = map(float, model.variances(point))
        areas = self.areas = model.areas
        weights = 1 / (self.tau2 + areas.sampling_variance)
        self.factor = model.map.precision(rho, scale, weights)
        data = np.column_stack([areas.design, areas.direct])
        # What is left of each column when the map has smoothed it.
        self.rough = data - self.factor.solve(weights[:, None] * data)
        gram = (weights[:, None] * data).T @ self.rough
        rows = partial(_whitened, model, point, self.rough)  # in case gram has too few digits
        self.beta, self.root, self.node_variance, of_beta = _coefficients(gram, rows, model)
        of_u = (
            model.map.log_determinant(rho)
            - weights.size * np.log(scale)
            - self.factor.log_determinant
        )
        of_y = np.log(weights[areas.observed]).sum()
        self.log_likelihood = (of_u + of_y) / 2 + of_beta

    def line(self) -> FloatArray:
        """The mean of Zβ + u."""
        return self.areas.direct - self.rough @ np.append(-self.beta, 1)

    def line_variance(self) -> FloatArray:
        return self.factor.inverse_diagonal() + np.square(self.rough[:, :-1] @ self.root).sum(
            axis=1
        )


def _whitened(model: Model, point: FloatArray, rough: FloatArray) -> FloatArray:
    """Rows R with R′R = gram, which is rough′ Ω rough + smooth′ (Δ − ρW) smooth / s²."""
    tau2, scale, rho = map(float, model.variances(point))
    areas = model.areas
    smooth = np.column_stack([areas.design, areas.direct]) - rough
    of_errors = rough / np.sqrt(tau2 + areas.sampling_variance)[:, None]
    return np.vstack([of_errors, model.map.contrasts(rho, smooth) / np.sqrt(scale)])


def _coefficients(
    gram: FloatArray, rows: Callable[[], FloatArray], model: Model
) -> tuple[FloatArray, FloatArray, FloatArray, float]:
    """β's mean and covariance root, the moments of log κ², and the log-likelihood's terms in y."""
    information, score, prior = gram[:-1, :-1], gram[:-1, -1], model.coefficients
    constant = -gram[-1, -1] / 2
    if not isinstance(prior, InverseGamma):
        root = np.linalg.inv(np.linalg.cholesky(information + np.eye(score.size) / prior)).T
        fitted = score @ root
        gain = fitted @ fitted / 2 + model.integrate_beta * np.log(root.diagonal()).sum()
        return root @ fitted, root, np.empty(0), float(constant + gain)

    values, basis = np.linalg.eigh(information)
    values, rotated = np.maximum(values, 0)[:, None], (score @ basis)[:, None]
    guess, limit = np.log(prior.scale / prior.shape), safe_limit(values.max())

    def log_density(t: FloatArray) -> FloatArray:
        kappa2 = np.exp(np.minimum(t, limit))
        gain = rotated**2 / (values + 1 / kappa2) - np.log1p(kappa2 * values)
        return constant + gain.sum(axis=0) / 2 + log_prior(prior, t)

    if ends_before(limit, log_density, guess):
        grid = adaptive_grid(log_density, guess - 4, guess + 12)
    else:
        spectrum = SingularSpectrum(rows(), 0.0)
        values, basis, rotated = spectrum.eigenvalues, spectrum.basis, spectrum.scores
        grid = adaptive_grid(
            lambda t: spectrum.log_marginal(np.exp(t)) + log_prior(prior, t), guess - 4, guess + 12
        )
    variances = 1 / (values + np.exp(-grid.nodes))
    means, w = rotated * variances, grid.weights
    between = (means - (means @ w)[:, None]) * np.sqrt(w)
    root = basis @ np.hstack([np.diag(np.sqrt(variances @ w)), between])
    return basis @ means @ w, root, np.array([w @ grid.nodes, w @ grid.nodes**2]), grid.log_integral
