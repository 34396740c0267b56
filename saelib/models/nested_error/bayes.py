"""The nested-error posterior, under priors that are flat in β, λ and log σ².

λ's posterior is its restricted likelihood, and given λ, σ² is the misfit over a χ². With both on
grids every area's posterior is a finite mixture of normals.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from saelib._types import FloatArray
from saelib.inference import summaries
from saelib.inference.batches import batches
from saelib.inference.grid import adaptive_grid
from saelib.models.nested_error.eblup import Sample, Variances, blup


@dataclass(frozen=True)
class Posterior:
    """Summaries of the areas and of β, τ² and σ², with the mean of each area's γ."""

    areas: summaries.Summary
    parameters: summaries.Summary
    shrinkage: FloatArray
    diagnostics: dict[str, float]


def posterior(sample: Sample, means: FloatArray, people: FloatArray, level: float) -> Posterior:
    degrees = sample.degrees("reml")
    ratios = adaptive_grid(
        lambda t: t + np.array([sample.profile(x, "reml") for x in np.exp(t)]), -6, 2
    )
    squares = adaptive_grid(
        lambda t: (degrees * t - np.exp(t)) / 2, *np.log([degrees / 9, degrees])
    )
    misfits = np.array([sample.fit_at(x)[1] for x in np.exp(ratios.nodes)])
    exact = np.zeros((2, 2)), np.zeros(2)
    fits = [blup(sample, means, people, Variances(x, 1.0, *exact)) for x in np.exp(ratios.nodes)]

    weights = np.outer(ratios.weights, squares.weights).ravel()
    unit = np.outer(misfits, np.exp(-squares.nodes)).ravel()
    which = np.repeat(np.arange(len(fits)), squares.nodes.size)
    far = which == which[-1]

    def mixed(centres: list[FloatArray], variances: list[FloatArray]) -> summaries.Summary:
        mean, variance = np.column_stack(centres), np.column_stack(variances)
        variance = np.maximum(
            variance, 1e-20 * max(variance.max(), 1e-9)
        )  # an area sampled in full
        return summaries.joined(
            summaries.of_mixture(
                mean[k][:, which], variance[k][:, which] * unit, weights, far, level
            )
            for k in batches(len(mean), weights.size)
        )

    # A variance's interval is read from a lattice of the two posteriors' quantiles.
    steps = (np.arange(300) + 0.5) / 300
    t, chi2 = ratios.quantiles(steps), 2 * gammaincinv(degrees / 2, steps)
    lattice = np.outer(np.interp(t, ratios.nodes, misfits), 1 / chi2)
    pairs = [(np.exp(ratios.nodes[which]) * unit, np.exp(t)[:, None] * lattice), (unit, lattice)]
    parameters = [
        mixed([fit.beta for fit in fits], [fit.covariance.diagonal() for fit in fits]),
        *(
            summaries.of_positive(x, weights, far, np.quantile(all_x, summaries.with_median(level)))
            for x, all_x in pairs
        ),
    ]
    return Posterior(
        mixed([fit.estimate for fit in fits], [fit.mse for fit in fits]),
        summaries.joined(parameters),
        ratios.weights @ np.array([fit.shrinkage for fit in fits]),
        {"grid_points": weights.size, "grid_edge_weight": float(ratios.weights[[0, -1]].max())},
    )
