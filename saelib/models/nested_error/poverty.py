"""Poverty indicators under the nested-error model: their best predictors, and a bootstrap."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, ndtr

from saelib._types import FloatArray, IntArray
from saelib.models.nested_error.eblup import (
    Prediction,
    Sample,
    Variances,
    estimate_variances,
    pseudo_blup,
)


@dataclass(frozen=True)
class Indicator:
    """h = {(line − income) / line}^power below the line, and 0 otherwise."""

    line: float
    power: int
    shift: float | None
    """The model is for log(income + shift), or for income itself if this is None."""

    def moment(self, k: int, mean: FloatArray, sd: FloatArray | float) -> FloatArray:
        """E hᵏ, for k = 1 or 2, when the modelled variable is normal."""
        top, order = self.line + (self.shift or 0), k * self.power
        a = ((top if self.shift is None else np.log(top)) - mean) / sd
        if order == 0:
            return ndtr(a)
        if self.shift is None:
            first = a * ndtr(a) + np.exp(-(a**2) / 2) / np.sqrt(2 * np.pi)
            return (first if order == 1 else a * first + ndtr(a)) * (sd / self.line) ** order

        def partial(j: int) -> FloatArray:  # E (Y / top)ʲ, over Y below top
            return np.exp(j * sd * (j * sd / 2 - a) + log_ndtr(a - j * sd))

        found = ndtr(a) - order * partial(1) + (partial(2) if order == 2 else 0)
        return np.maximum(found, 0) * (top / self.line) ** order


@dataclass(frozen=True)
class Census:
    """The population's cells."""

    design: FloatArray
    area: IntArray
    count: FloatArray

    def mean(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.area, self.count * values) / np.bincount(self.area, self.count)


def predict(
    sample: Sample, weights: FloatArray, census: Census, indicator: Indicator, method: str
) -> tuple[FloatArray, Prediction, Variances]:
    """Average E(h | the area's weighted mean) over each area's people."""
    given = estimate_variances(sample, method)
    origin = np.zeros((sample.areas, sample.design.shape[1]))  # which leaves the effect alone
    effect = pseudo_blup(sample, weights, origin, np.full(sample.areas, np.inf), given)
    mean = census.design @ effect.beta + effect.estimate[census.area]
    sd = np.sqrt(given.unit + (1 - effect.shrinkage) * given.area)
    return census.mean(indicator.moment(1, mean, sd[census.area])), effect, given


def bootstrap_mse(
    sample: Sample,
    weights: FloatArray,
    census: Census,
    indicator: Indicator,
    method: str,
    replicates: int,
    rng: np.random.Generator,
) -> FloatArray:
    """Invent surveys from the fitted model and refit each.

    The population is not drawn person by person: its own variance is added in closed form.
    """
    _, fitted, given = predict(sample, weights, census, indicator, method)
    line, theirs, sd = sample.design @ fitted.beta, census.design @ fitted.beta, given.unit**0.5
    people, total = np.bincount(census.area, census.count), np.zeros(sample.areas)
    for _ in range(replicates):
        v = rng.normal(0, given.area**0.5, sample.areas)
        invented = replace(sample, y=rng.normal(line + v[sample.area], sd))
        first, second = (indicator.moment(k, theirs + v[census.area], sd) for k in (1, 2))
        error = predict(invented, weights, census, indicator, method)[0] - census.mean(first)
        total += error**2 + census.mean(np.maximum(second - first**2, 0)) / people
    return total / replicates
