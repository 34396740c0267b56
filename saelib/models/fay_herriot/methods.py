"""From an engine's arrays to a Fit, for every area-level model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from saelib._errors import some
from saelib._types import FloatArray, IntArray
from saelib.inference import summaries
from saelib.inference.batches import by_columns, store
from saelib.inference.chains import Schedule, run_chains, slowest
from saelib.inference.priors import InverseGamma
from saelib.inference.regression import Areas, shrinkage
from saelib.inputs import arguments
from saelib.inputs.areas import AreaTable
from saelib.models.fay_herriot import collapsed
from saelib.models.fay_herriot.gibbs import fay_herriot_gibbs
from saelib.models.fay_herriot.left_out import forecast
from saelib.results.fit import Fit, announced, frame, judge_chains, out_of_bounds


@dataclass(frozen=True)
class Result:
    """What one method found. ``areas.synthetic`` is still on the model's scale."""

    areas: collapsed.AreaSummary
    parameters: pd.DataFrame
    diagnostics: dict[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()
    chains: dict[str, FloatArray] = field(default_factory=dict)
    columns: dict[str, FloatArray] = field(default_factory=dict)
    left_out: Callable[[], FloatArray] | None = None


def from_grid(
    posterior: collapsed.Posterior, areas: Areas, names: list[str], level: float, exp: bool
) -> Result:
    """Summarise a collapsed posterior, with its coefficients if they have ``names``."""
    parts = [summaries.of_variance(grid, level) for grid in posterior.grids.values()]
    if names:
        parts.insert(0, collapsed.summarise_coefficients(posterior, level))
    edge = max(grid.weights[[0, -1]].max() for grid in posterior.grids.values())
    return Result(
        collapsed.summarise_areas(posterior, areas, level, exp),
        frame(summaries.joined(parts), [*names, *posterior.grids]),
        {"grid_points": posterior.weights.size, "grid_edge_weight": float(edge)},
        left_out=partial(_grid_forecast, posterior, areas),
    )


def _grid_forecast(posterior: collapsed.Posterior, areas: Areas) -> FloatArray:
    return np.vstack([forecast(*part) for part in collapsed.mixtures(posterior, areas)])


def from_gibbs(
    areas: Areas,
    priors: tuple[InverseGamma, InverseGamma | float],
    names: list[str],
    schedule: Schedule,
    rng: np.random.Generator,
    level: float,
    exp: bool,
) -> Result:
    """Run the paper's sampler and summarise it, with its coefficients if they have ``names``."""
    refuse_too_many_draws(schedule, areas)
    order = canonical_order(areas)
    seen, unseen = order[areas.observed[order]], order[~areas.observed[order]]
    beta, v, tau2, kappa2 = run_chains(
        lambda stream: fay_herriot_gibbs(areas[seen], *priors, stream), schedule, rng
    )
    theta = np.matmul(beta, areas.design.T, out=store(*tau2.shape, order.size))
    slow_synthetic = theta[..., slowest(theta)]
    for draw in np.ndindex(tau2.shape):
        theta[draw][seen] += v[draw]
        theta[draw][unseen] += np.sqrt(tau2[draw]) * rng.standard_normal(unseen.size)
    del v

    chains = {name: beta[..., j] for j, name in enumerate(names)} | {"area_variance": tau2}
    if isinstance(priors[1], InverseGamma):
        chains["node_variance"] = kappa2
    synthetic = areas.design @ beta.mean(axis=(0, 1))
    variances, column = areas.sampling_variance, tau2.reshape(-1, 1)
    gamma = np.hstack([shrinkage(D, column).mean(axis=0) for D in by_columns(variances)])

    parameters = np.stack(list(chains.values()), axis=-1)
    slow = theta[..., slowest(theta)]
    watched = [*chains, *["estimate"] * slow.shape[-1], *["synthetic"] * slow_synthetic.shape[-1]]
    diagnostics, notes = judge_chains(np.dstack([parameters, slow, slow_synthetic]), watched)
    pooled = theta.reshape(-1, theta.shape[-1])
    with np.errstate(over="ignore", invalid="ignore"):  # `judge_log_scale` reports it
        summary = summaries.of_draws(np.exp(pooled, out=pooled) if exp else pooled, level)
    table = frame(summaries.of_draws(parameters.reshape(-1, len(chains)), level), list(chains))
    return Result(
        collapsed.AreaSummary(summary, synthetic, gamma), table, diagnostics, notes, chains
    )


def refuse_too_many_draws(schedule: Schedule, areas: Areas) -> None:
    remedy = "Ask for fewer draws, or use the default method, which stores none."
    arguments.fits_in_memory(
        "The draws", schedule.chains * schedule.draws, len(areas.direct), remedy
    )


def canonical_order(areas: Areas) -> IntArray:
    """An order set by the numbers alone, so that neither row order nor ids reach a seeded draw."""
    return np.lexsort((*areas.design.T, areas.sampling_variance, areas.direct))


def assemble(model: str, table: AreaTable, result: Result, level: float, centre: float = 0) -> Fit:
    """The Fit. ``centre`` was taken off the response, on the model's scale, and is put back."""
    found, synthetic = result.areas.theta._asdict(), result.areas.synthetic + centre
    for name, values in found.items():
        moved = values * np.exp(centre) if table.log else values + centre * (name != "se")
        found[name] = np.where(table.exact, 0.0 if name == "se" else table.direct, moved)
    found |= {
        "sampled": ~np.isnan(table.direct),
        "direct": table.direct,
        "direct_se": table.direct_se,
        "synthetic": np.exp(synthetic) if table.log else synthetic,
        "shrinkage": np.where(table.exact, 1.0, result.areas.shrinkage),
    }
    estimates = pd.DataFrame(found | result.columns, table.ids)

    notes = [*table.notes, *result.notes]
    remedy = "If it is a rate, use effective_binomial, which keeps to the range from 0 to 1."
    if not table.log:
        remedy += " For an amount above zero, use fay_herriot with transform='log'."
    notes += out_of_bounds(table.direct, estimates["estimate"], remedy, tops=(1, 100))
    unbounded = np.isinf(estimates["se"])
    if unbounded.any():
        notes.append(
            f"The posterior of {some(table.ids[unbounded])} has so heavy a tail that its standard "
            "error is infinite. Judge these areas by their intervals."
        )
    return Fit(
        model=f"{model}, on the log scale" if table.log else model,
        estimates=estimates,
        parameters=result.parameters.rename_axis("parameter"),
        level=level,
        diagnostics=result.diagnostics,
        notes=announced(notes),
        chains=result.chains,
        _left_out=result.left_out and partial(_left_out, table, result.left_out, centre),
    )


def _left_out(table: AreaTable, forecasts: Callable[[], FloatArray], centre: float) -> pd.DataFrame:
    mean, variance, log_density = forecasts().T
    y, mean = table.arrays().direct, mean + centre
    found = {
        "forecast": np.exp(mean) if table.log else mean,
        "residual": (y - mean) / np.sqrt(variance),
        "log_score": log_density - y * table.log,  # a density of y itself, not of its logarithm
    }
    return pd.DataFrame(found, table.ids)
