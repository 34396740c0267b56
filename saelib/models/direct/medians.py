"""Each area's weighted median, with Woodruff's interval."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saelib._types import FloatArray
from saelib.inference.summaries import t_multiplier
from saelib.models.direct.domains import DomainEstimates, Domains, means

_ROUND_OFF = 1e-9  # in a cumulative share of the weight


def medians(
    y: FloatArray, domains: Domains, level: float
) -> tuple[DomainEstimates, FloatArray, FloatArray]:
    """The medians, and the two ends of their intervals.

    The share of people at or below the median is a mean, so it has an interval under the design.
    The quantiles at the ends of that interval are the ends of the median's. The standard error is
    the one that would give an interval of that length.
    """
    quantile = _quantile_function(y, domains)
    median = quantile(np.full(domains.areas, 0.5))

    is_below = y <= median[domains.area]
    share = means(is_below.astype(float), domains)
    t = t_multiplier(level, share.df)
    margin = t * np.sqrt(share.variance)
    lower = np.where(domains.is_census, median, quantile(share.estimate - margin))
    upper = np.where(domains.is_census, median, quantile(share.estimate + margin))

    variance = np.where(domains.is_census, 0, ((upper - lower) / (2 * t)) ** 2)
    stretch = variance / np.where(share.variance > 0, share.variance, np.nan)
    estimates = replace(
        share,
        estimate=median,
        raw_variance=variance,
        has_variance=(variance > 0) | domains.is_census,
        unit_variance=share.unit_variance * stretch,  # which keeps the share's design effect
    )
    is_a_point = (lower == upper) & ~domains.is_census
    return estimates, np.where(is_a_point, np.nan, lower), np.where(is_a_point, np.nan, upper)


def _quantile_function(y: FloatArray, domains: Domains) -> Callable[[FloatArray], FloatArray]:
    """From a share p for each area, the least y at which its weights add up to p.

    That is missing if p lies outside 0 to 1. All the areas are laid end to end, so that one
    search serves them all.
    """
    order = np.lexsort((y, domains.area))
    shares = domains.weights / domains.size[domains.area]
    cumulative = np.cumsum(shares[order])
    end = np.cumsum(domains.respondents)
    start = end - domains.respondents
    before = np.append(0, cumulative)[start]

    def quantile(p: FloatArray) -> FloatArray:
        position = np.searchsorted(cumulative, before + p - _ROUND_OFF)
        position = np.clip(position, start, end - 1)
        exists = (domains.respondents > 0) & (p >= 0) & (p <= 1)
        return np.where(exists, y[order[position]], np.nan)

    return quantile
