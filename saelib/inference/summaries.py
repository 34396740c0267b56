"""Means, standard deviations and intervals: of normals, mixtures of normals, grids and draws."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from saelib._types import BoolArray, FloatArray
from saelib.inference.batches import by_columns
from saelib.inference.grid import Grid

_TAIL_SHARE = 1e-3
"""A moment counts as infinite when the far end of a grid holds more than this share of it."""


class Summary(NamedTuple):
    """One entry a quantity. Where ``se`` is infinite, ``estimate`` may be a median."""

    estimate: FloatArray
    se: FloatArray
    lower: FloatArray
    upper: FloatArray


def joined(parts: Iterable[Summary]) -> Summary:
    """Several summaries end to end."""
    return Summary(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def tails(level: float) -> FloatArray:
    """The two probabilities that bound a central interval."""
    return np.array([1 - level, 1 + level]) / 2


def of_normal(mean: FloatArray, variance: FloatArray, level: float, exp: bool = False) -> Summary:
    """Summarise N(mean, variance), or its exponential."""
    sd = np.sqrt(variance)
    lower, upper = (mean + z * sd for z in ndtri(tails(level)))
    if not exp:
        return Summary(mean, sd, lower, upper)
    with np.errstate(over="ignore"):  # the models report what is infinite
        estimate = np.exp(mean + variance / 2)
        se = estimate * np.sqrt(np.expm1(variance))
        return Summary(estimate, se, np.exp(lower), np.exp(upper))


def of_draws(draws: FloatArray, level: float, weights: FloatArray | None = None) -> Summary:
    """Summarise each column of a matrix of draws. Any weights sum to one."""
    if weights is None:
        return joined(
            Summary(x.mean(axis=0), x.std(axis=0, ddof=1), *np.quantile(x, tails(level), axis=0))
            for x in by_columns(draws)
        )
    mean = weights @ draws
    lower, upper = weighted_quantiles(draws, weights, tails(level))
    return Summary(mean, np.sqrt(weights @ (draws - mean) ** 2), lower, upper)


def weighted_quantiles(
    draws: FloatArray, weights: FloatArray, probabilities: FloatArray
) -> FloatArray:
    """Each column's first value at which the weights add up to each probability."""
    rows = np.ascontiguousarray(draws.T)
    order = np.argsort(rows, axis=1)
    cumulative = np.cumsum(weights[order], axis=1)
    # The allowance keeps rounding from deciding a tie, which equal weights produce.
    ranks = np.array([(cumulative < p - 1e-9).sum(axis=1) for p in probabilities])
    each = np.arange(len(rows))
    return rows[each, order[each, ranks]]


def of_variance(grid: Grid, level: float) -> Summary:
    """Summarise a variance from a grid over its logarithm."""
    far = np.arange(grid.nodes.size) == grid.nodes.size - 1
    return of_positive(
        np.exp(grid.nodes), grid.weights, far, np.exp(grid.quantiles(with_median(level)))
    )


def with_median(level: float) -> FloatArray:
    return np.append(tails(level), 0.5)


def of_positive(
    values: FloatArray, weights: FloatArray, far: BoolArray, quantiles: FloatArray
) -> Summary:
    """Summarise weighted values, given their interval and median. ``far`` is the grid's end."""
    lower, upper, median = quantiles
    values = values / median
    mean = weights @ values
    spread = weights * (values - mean) ** 2
    has_mean = weights[far] @ values[far] < _TAIL_SHARE * mean
    sd = np.sqrt(spread.sum()) if spread[far].sum() < _TAIL_SHARE * spread.sum() else np.inf
    return Summary(
        *np.array([[median * mean if has_mean else median], [median * sd], [lower], [upper]])
    )


def of_mixture(
    means: FloatArray,
    variances: FloatArray,
    weights: FloatArray,
    far: BoolArray,
    level: float,
    exp: bool = False,
) -> Summary:
    """Summarise Σₖ weightsₖ N(meansᵢₖ, variancesᵢₖ), or its exponential, for each row i.

    ``far`` marks the components at the end of the grid. If they carry the variance then it is
    the grid's length that is being measured, so the row gets its median and an infinite SD.
    """
    sds = np.sqrt(variances)
    mean = means @ weights
    spread = variances + (means - mean[:, None]) ** 2
    sd = np.sqrt(spread @ weights)
    lower, upper = (mixture_quantile(means, sds, weights, p, mean, sd) for p in tails(level))
    estimate, se = mean.copy(), sd.copy()
    with np.errstate(over="ignore", invalid="ignore"):
        if exp:
            centres = np.exp(means - mean[:, None] + variances / 2)
            centre = centres @ weights
            spread = centres**2 * np.expm1(variances) + (centres - centre[:, None]) ** 2
            estimate, se = np.exp(mean) * centre, np.exp(mean) * np.sqrt(spread @ weights)
            lower, upper = np.exp(lower), np.exp(upper)
        wild = ~(spread[:, far] @ weights[far] < _TAIL_SHARE * (spread @ weights))
    if wild.any():
        median = mixture_quantile(means[wild], sds[wild], weights, 0.5, mean[wild], sd[wild])
        estimate[wild], se[wild] = np.exp(median) if exp else median, np.inf
    return Summary(estimate, se, lower, upper)


def mixture_quantile(
    means: FloatArray,
    sds: FloatArray,
    weights: FloatArray,
    probability: float,
    mean: FloatArray,
    sd: FloatArray,
) -> FloatArray:
    """Solve F(x) = probability for each row by Halley's method, bisecting when it overshoots.

    The start is the quantile of a normal with the row's mean and sd, and Cantelli's inequality
    gives the first bracket. Most rows are so nearly normal that one step ends the search.
    """
    found = mean + ndtri(probability) * sd
    odds = np.sqrt(probability / (1 - probability))
    low, high = mean - sd / odds, mean + sd * odds
    rows = np.arange(found.size)
    for _ in range(200):
        x = found[rows]
        z = (x[:, None] - means) / sds
        gap = ndtr(z) @ weights - probability
        heights = np.exp(-0.5 * z * z) / sds
        density = heights @ weights / np.sqrt(2 * np.pi)
        slope = -(heights * z / sds) @ weights / np.sqrt(2 * np.pi)
        low, high = np.where(gap < 0, x, low), np.where(gap > 0, x, high)
        with np.errstate(all="ignore"):
            proposal = x - gap / (density - 0.5 * gap * slope / density)
        inside = (low <= proposal) & (proposal <= high)
        found[rows] = np.where(inside, proposal, (low + high) / 2)
        # Halley's error is the cube of the one before.
        todo = ~(inside & (np.abs(gap) < 2e-3 * min(probability, 1 - probability)))
        if not todo.any():
            break
        rows, means, sds, low, high = rows[todo], means[todo], sds[todo], low[todo], high[todo]
    return found
