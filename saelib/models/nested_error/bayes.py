"""The nested-error posterior, under priors that are flat in β, λ = τ²/σ² and log σ².

λ's posterior is its restricted likelihood, and given λ, σ² is the misfit over a χ². With both on
grids every area's posterior is a finite mixture of normals.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from saelib._types import FloatArray
from saelib.inference import summaries
from saelib.inference.batches import batches
from saelib.inference.grid import Grid, adaptive_grid
from saelib.inference.mixtures import of_mixture
from saelib.models.nested_error.eblup import blup
from saelib.models.nested_error.sample import Sample
from saelib.models.nested_error.variances import Variances

_LATTICE = 300


@dataclass(frozen=True)
class Posterior:
    """Summaries of the areas and of β, τ² and σ², with the mean of each area's γ."""

    areas: summaries.Summary
    parameters: summaries.Summary
    shrinkage: FloatArray
    diagnostics: dict[str, float]


def posterior(sample: Sample, means: FloatArray, people: FloatArray, level: float) -> Posterior:
    ratio_grid, chi2_grid = _grids(sample)
    ratios = np.exp(ratio_grid.nodes)
    misfits = np.array([misfit for _, misfit in map(sample.fit_at, ratios)])
    # At σ² = 1. Another σ² multiplies the variances, and changes nothing else.
    fits = [blup(sample, means, people, Variances(ratio, 1.0)) for ratio in ratios]

    # One component for each pair of a λ and a χ².
    weights = np.outer(ratio_grid.weights, chi2_grid.weights).ravel()
    sigma2 = np.outer(misfits, np.exp(-chi2_grid.nodes)).ravel()
    which_ratio = np.repeat(np.arange(ratios.size), chi2_grid.nodes.size)
    far = which_ratio == ratios.size - 1

    def mix(mean_at: list[FloatArray], variance_at: list[FloatArray]) -> summaries.Summary:
        mean = np.column_stack(mean_at)
        variance = np.column_stack(variance_at)
        floor = 1e-20 * max(variance.max(), 1e-9)  # for an area that is sampled in full
        variance = np.maximum(variance, floor)
        parts = []
        for rows in batches(len(mean), weights.size):
            centres = mean[rows][:, which_ratio]
            variances = variance[rows][:, which_ratio] * sigma2
            parts.append(of_mixture(centres, variances, weights, far, level))
        return summaries.joined(parts)

    tau2 = ratios[which_ratio] * sigma2
    of_tau2, of_sigma2 = _quantiles(ratio_grid, misfits, sample.degrees("reml"), level)
    parameters = [
        mix([fit.beta for fit in fits], [fit.covariance.diagonal() for fit in fits]),
        summaries.of_positive(tau2, weights, far, of_tau2),
        summaries.of_positive(sigma2, weights, far, of_sigma2),
    ]
    return Posterior(
        areas=mix([fit.estimate for fit in fits], [fit.mse for fit in fits]),
        parameters=summaries.joined(parameters),
        shrinkage=ratio_grid.weights @ np.array([fit.shrinkage for fit in fits]),
        diagnostics={"grid_points": weights.size, "grid_edge_weight": ratio_grid.edge_weight},
    )


def _grids(sample: Sample) -> tuple[Grid, Grid]:
    """Over log λ, and over the logarithm of the χ²."""
    degrees = sample.degrees("reml")

    def of_log_ratio(nodes: FloatArray) -> FloatArray:
        return nodes + np.array([sample.profile(ratio, "reml") for ratio in np.exp(nodes)])

    def of_log_chi2(nodes: FloatArray) -> FloatArray:
        return (degrees * nodes - np.exp(nodes)) / 2

    ratio_grid = adaptive_grid(of_log_ratio, -6, 2)
    chi2_grid = adaptive_grid(of_log_chi2, np.log(degrees / 9), np.log(degrees))
    return ratio_grid, chi2_grid


def _quantiles(
    ratio_grid: Grid, misfits: FloatArray, degrees: int, level: float
) -> tuple[FloatArray, FloatArray]:
    """The interval and median of τ² and of σ², from a lattice of quantiles of λ and of the χ²."""
    probabilities = (np.arange(_LATTICE) + 0.5) / _LATTICE
    log_ratio = ratio_grid.quantiles(probabilities)
    chi2 = 2 * gammaincinv(degrees / 2, probabilities)
    sigma2 = np.outer(np.interp(log_ratio, ratio_grid.nodes, misfits), 1 / chi2)
    tau2 = np.exp(log_ratio)[:, None] * sigma2
    wanted = summaries.tails_and_median(level)
    return np.quantile(tau2, wanted), np.quantile(sigma2, wanted)
