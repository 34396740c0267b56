"""From the spatial engine to a result, for the linear and the nonlinear model."""

from dataclasses import replace
from functools import partial

import numpy as np

from saelib._errors import InputError
from saelib.inference import summaries
from saelib.inference.priors import InverseGamma
from saelib.inference.regression import Areas
from saelib.inference.threads import one_thread
from saelib.inputs.areas import AreaTable
from saelib.inputs.graphs import graph
from saelib.models.fay_herriot import collapsed, spatial, spatial_fit
from saelib.models.fay_herriot.left_out import forecast
from saelib.models.fay_herriot.methods import Result, canonical_order
from saelib.results.fit import frame

_NAMES = ["area_variance", "spatial_variance", "spatial_correlation"]
_AT_EDGE = (
    "A variance or the correlation is estimated at the edge of its range, so the three have no "
    "intervals and the areas' may be short. method='bayes' allows for that."
)


@one_thread()
def from_neighbors(
    table: AreaTable,
    areas: Areas,
    neighbors: object,
    method: str,
    priors: tuple[InverseGamma, InverseGamma | float],
    names: list[str],
    level: float,
) -> Result:
    """Fit with a spatial effect, and report the coefficients if they have ``names``."""
    if method in {"moment", "gibbs"}:
        raise InputError(
            f"method={method!r} cannot fit a spatial effect. Use the default or 'bayes'."
        )
    table.require_areas(len(names) + 7, "a spatial effect")
    area_map = graph(neighbors, table.ids, "data")
    links, order = area_map.links, canonical_order(areas)
    # Under a flat prior, fit what least squares leaves, in orthonormal columns. That keeps digits.
    offset, start, restore, fitted = (
        np.zeros(order.size),
        np.zeros(len(names)),
        np.eye(len(names)),
        areas,
    )
    if priors[1] == np.inf:
        seen = areas[order[areas.observed[order]]]
        basis, triangle = np.linalg.qr(seen.design)
        restore = np.linalg.inv(triangle)
        start = restore @ (seen.direct @ basis)
        offset = areas.design @ start
        fitted = Areas(
            areas.design @ restore,
            (areas.direct - offset) * areas.observed,
            areas.sampling_variance,
        )
    model = spatial.Model(
        fitted[order], spatial.Map(links[order][:, order]), priors[1], method != "ml"
    )
    found = (
        spatial_fit.bayes(model, priors[0]) if method == "bayes" else spatial_fit.empirical(model)
    )

    back = np.argsort(order)
    mixture = (
        found.line[back] + offset[:, None],
        found.line_variance[back],
        found.area_variance,
        found.weights,
    )
    near = np.zeros(found.weights.size, bool)
    extra = np.broadcast_to(found.extra_mse, back.shape)[back]
    summary = collapsed.summarise_mixture(areas, *mixture, near, level, table.log, extra)
    # An area's own estimate reaches it through the spatial effect too.
    leverage = mixture[1] / (found.area_variance + areas.sampling_variance[:, None]) @ found.weights
    summary = replace(summary, shrinkage=summary.shrinkage + (1 - summary.shrinkage) * leverage)
    values = np.column_stack(model.variances(found.lattice))
    variances = summaries.of_draws(values, level, found.lattice_weights)
    parts = [variances if method == "bayes" else variances._replace(estimate=values[0])]
    if found.at_edge:
        parts = [summaries.Summary(values[0], *np.full((3, 3), np.nan))]
    if names:
        spread = np.einsum("ij,jkc,ik->ic", restore, found.beta_covariance, restore)
        beta = start[:, None] + restore @ found.beta
        parts.insert(0, summaries.of_mixture(beta, spread, found.weights, near, level))
    if found.node_variance.size:
        mean, square = found.node_variance[:, None]
        parts.append(summaries.of_normal(mean, square - mean**2, level, exp=True))
    labels = [*names, *_NAMES, *["node_variance"] * bool(found.node_variance.size)]
    doubt = (
        "The spatial model's variances could not be pinned down. Compare a fit without neighbors."
    )
    diagnostics: dict[str, float] = {"grid_points": found.weights.size}
    if method != "bayes":
        diagnostics["log_likelihood"] = spatial_fit.log_likelihood(model, found.lattice[0])
    return Result(
        summary,
        frame(summaries.joined(parts), labels),
        diagnostics | area_map.diagnostics,
        area_map.notes + [doubt] * (not found.converged) + [_AT_EDGE] * found.at_edge,
        left_out=partial(forecast, areas, *mixture),
    )
