"""Poverty indicators under the nested-error model: their best predictors, and a bootstrap."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from saelib._types import FloatArray
from saelib.models.nested_error.eblup import Prediction, pseudo_blup
from saelib.models.nested_error.sample import Census, Sample
from saelib.models.nested_error.variances import Variances, estimate_variances


@dataclass(frozen=True)
class Indicator:
    """h = {(line − income) / line}^power below the line, and 0 otherwise."""

    line: float
    power: int
    shift: float | None
    """The model is for log(income + shift), or for income itself if this is None."""

    def of_incomes(self, income: FloatArray) -> FloatArray:
        shortfall = np.maximum(1 - income / self.line, 0)
        return (income < self.line) * shortfall**self.power

    def moment(self, k: int, mean: FloatArray, sd: FloatArray | float) -> FloatArray:
        """E hᵏ, for k = 1 or 2, when the modelled variable is normal."""
        order = k * self.power
        if self.shift is None:
            a = (self.line - mean) / sd
            return _normal_shortfall(order, a) * (sd / self.line) ** order
        top = self.line + self.shift
        a = (np.log(top) - mean) / sd
        return _lognormal_shortfall(order, a, sd) * (top / self.line) ** order


def _normal_shortfall(order: int, a: FloatArray) -> FloatArray:
    """E (a − Z)^order over a standard normal Z below a."""
    below = ndtr(a)
    if order == 0:
        return below
    first = a * below + np.exp(-(a**2) / 2) / np.sqrt(2 * np.pi)
    return first if order == 1 else a * first + below


def _lognormal_shortfall(order: int, a: FloatArray, sd: FloatArray | float) -> FloatArray:
    """E (1 − Y)^order over Y below one, where log Y = sd (Z − a)."""

    def partial_moment(j: int) -> FloatArray:  # E Yʲ over Y below one
        return np.exp(j * sd * (j * sd / 2 - a) + log_ndtr(a - j * sd))

    below = ndtr(a)
    if order == 0:
        return below
    if order == 1:
        return np.maximum(below - partial_moment(1), 0)
    return np.maximum(below - 2 * partial_moment(1) + partial_moment(2), 0)


class PovertyFit(NamedTuple):
    estimate: FloatArray
    effects: Prediction
    """Of each area's v, with β."""
    variances: Variances


def predict(
    sample: Sample, weights: FloatArray, census: Census, indicator: Indicator, method: str
) -> PovertyFit:
    """Average E(h | the area's weighted mean) over each area's people."""
    variances = estimate_variances(sample, method)
    # The mean of endless people whose covariates are zero is the area's effect alone.
    zeros = np.zeros((sample.areas, sample.design.shape[1]))
    effects = pseudo_blup(sample, weights, zeros, np.full(sample.areas, np.inf), variances)

    mean = census.design @ effects.beta + effects.estimate[census.area]
    sd = np.sqrt(variances.unit + (1 - effects.shrinkage) * variances.area)
    expected = indicator.moment(1, mean, sd[census.area])
    return PovertyFit(census.mean(expected), effects, variances)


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
    fitted = predict(sample, weights, census, indicator, method)
    sample_line = sample.design @ fitted.effects.beta
    census_line = census.design @ fitted.effects.beta
    tau = fitted.variances.area**0.5
    sigma = fitted.variances.unit**0.5

    total = np.zeros(sample.areas)
    for _ in range(replicates):
        v = rng.normal(0, tau, sample.areas)
        invented = replace(sample, y=rng.normal(sample_line + v[sample.area], sigma))
        estimate = predict(invented, weights, census, indicator, method).estimate

        # Given v, the mean and the variance of one person's h, and so of the area's mean of h.
        centre = census_line + v[census.area]
        mean = indicator.moment(1, centre, sigma)
        variance = np.maximum(indicator.moment(2, centre, sigma) - mean**2, 0)
        total += (estimate - census.mean(mean)) ** 2 + census.mean(variance) / census.people
    return total / replicates
