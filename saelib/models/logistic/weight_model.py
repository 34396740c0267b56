"""What the weights say about the people who were not sampled."""

import numpy as np

from saelib._types import FloatArray, IntArray
from saelib.inference.grid import adaptive_grid


def lognormal_posterior(
    design: FloatArray,
    log_weights: FloatArray,
    prior_variance: float,
    scale: float,
    count: int,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """Draws of (α, σ) for log w ~ N(design α, σ²), with normal and half-Cauchy priors.

    With X′X = U diag(d) U′ and c = U′X′ log w, α integrates out and leaves σ² alone on a grid.
    Given σ², the elements of U′α are independent normals.
    """
    d, basis = np.linalg.eigh(design.T @ design)
    d = np.maximum(d, 0)
    c = log_weights @ design @ basis
    # The floor keeps the posterior proper when the design fixes the weights exactly.
    squares = log_weights @ log_weights + 1e-8 * log_weights.size

    def log_density(log_sigma2: FloatArray) -> FloatArray:
        ridge = np.exp(log_sigma2)[:, None] / prior_variance
        misfit = squares - (c**2 / (d + ridge)).sum(axis=1)
        log_determinant = log_weights.size * log_sigma2 + np.log1p(d / ridge).sum(axis=1)
        log_likelihood = -(log_determinant + misfit * np.exp(-log_sigma2)) / 2
        return log_likelihood + log_sigma2 / 2 - np.log1p(np.exp(log_sigma2) / scale**2)

    grid = adaptive_grid(log_density, -4, 2)
    sigma2 = np.exp(grid.quantiles(rng.random(count)))
    ridged = d + sigma2[:, None] / prior_variance
    noise = rng.standard_normal(ridged.shape) @ basis  # so that the basis's signs cancel
    rotated = c / ridged + noise * np.sqrt(sigma2[:, None] / ridged)
    return rotated @ basis.T, np.sqrt(sigma2)


def complement_shift(
    design: FloatArray, alpha: FloatArray, sigma: FloatArray, draws: slice
) -> FloatArray:
    """log{(m₁ − 1) / (m₀ − 1)}, which turns the sample's log-odds into the unsampled people's.

    m_y = exp(x′α + a y + σ² / 2) is the mean weight, and a is the last column of ``alpha``.
    """
    a = alpha[draws, -1:]
    log_m0 = alpha[draws, :-1] @ design.T + sigma[draws, None] ** 2 / 2
    log_m1 = log_m0 + a
    # A weight is at least one, though its lognormal model does not know that.
    m0_less_one = np.maximum(np.expm1(log_m0), 1e-6)
    m1_less_one = np.maximum(np.expm1(log_m1), 1e-6)
    return np.log(m1_less_one / m0_less_one)


def unseen_people(
    weights: FloatArray,
    respondents: FloatArray,
    seen: FloatArray,
    area: IntArray,
    people: FloatArray,
    count: int,
    rng: np.random.Generator,
) -> FloatArray:
    """Draw how an area's unsampled people divide among its cells, which are in order of area.

    Under the limiting Dirichlet prior a cell's share of the area is proportional to its weight
    times a Gamma(respondents) draw. Those ``seen`` in the sample are then taken off.
    """
    cells = np.bincount(area)
    first_cell = cells.cumsum() - cells

    def scaled_to(totals: FloatArray, sizes: FloatArray) -> FloatArray:
        """The cells' sizes, scaled to add up to each area's total."""
        sums = np.add.reduceat(sizes, first_cell, axis=1)
        return sizes * np.repeat(totals / sums, cells, axis=1)

    G = rng.standard_exponential((count, area.size))  # Gamma(1), which serves most cells
    several = np.flatnonzero(respondents > 1)
    G[:, several] = rng.standard_gamma(respondents[several], (count, several.size))
    N = scaled_to(people, weights * G)

    unseen_in_cell = np.maximum(N - seen, 1e-9)
    unseen_in_area = np.maximum(people - np.bincount(area, seen), 0)
    return scaled_to(unseen_in_area, unseen_in_cell)
