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
    """Draws of (α, σ) for log w ~ N(design α, σ²), with normal and half-Cauchy priors."""
    d, basis = np.linalg.eigh(design.T @ design)
    d, c = np.maximum(d, 0), log_weights @ design @ basis
    # The floor keeps the posterior proper when the design fixes the weights exactly.
    total = log_weights @ log_weights + 1e-8 * log_weights.size

    def log_density(t: FloatArray) -> FloatArray:  # of t = log σ²
        ridge = np.exp(t)[:, None] / prior_variance
        misfit = total - (c**2 / (d + ridge)).sum(axis=1)
        fit = log_weights.size * t + np.log1p(d / ridge).sum(axis=1) + misfit * np.exp(-t)
        return -fit / 2 + t / 2 - np.log1p(np.exp(t) / scale**2)

    variance = np.exp(adaptive_grid(log_density, -4, 2).quantiles(rng.random(count)))[:, None]
    precision = d + variance / prior_variance
    noise = rng.standard_normal(precision.shape) @ basis  # so that the basis's signs cancel
    return (c / precision + noise * np.sqrt(variance / precision)) @ basis.T, np.sqrt(
        variance[:, 0]
    )


def complement_shift(
    design: FloatArray, alpha: FloatArray, sigma: FloatArray, draws: slice
) -> FloatArray:
    """log{(m₁ − 1) / (m₀ − 1)}, which turns the sample's log-odds into the unsampled people's.

    m_y = exp(x′α + a y + σ² / 2) is the mean weight, and a is the last column of ``alpha``.
    """
    log_m0 = alpha[draws, :-1] @ design.T + sigma[draws, None] ** 2 / 2
    # A weight is at least one, though its lognormal model does not know that.
    left_out = [np.maximum(np.expm1(log_m), 1e-6) for log_m in (log_m0, log_m0 + alpha[draws, -1:])]
    return np.log(left_out[1] / left_out[0])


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

    def scaled_to(totals: FloatArray, sizes: FloatArray) -> FloatArray:
        sums = np.add.reduceat(sizes, cells.cumsum() - cells, axis=1)
        return sizes * np.repeat(totals / sums, cells, axis=1)

    gamma = rng.standard_exponential((count, area.size))  # Gamma(1), which serves most cells
    several = np.flatnonzero(respondents > 1)
    gamma[:, several] = rng.standard_gamma(respondents[several], (count, several.size))
    others = np.maximum(scaled_to(people, weights * gamma) - seen, 1e-9)
    return scaled_to(np.maximum(people - np.bincount(area, seen), 0), others)
