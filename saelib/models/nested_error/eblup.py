"""The best predictor of an area's mean under the nested-error model, and its MSE.

``means`` holds the mean covariates of each area's people, and ``people`` their number, N.
"""

from dataclasses import dataclass

import numpy as np

from saelib._types import FloatArray
from saelib.inference.regression import summing
from saelib.models.nested_error.sample import Sample
from saelib.models.nested_error.variances import Variances


@dataclass(frozen=True)
class Prediction:
    """Each area's mean with its MSE and γ, and β with its covariance."""

    estimate: FloatArray
    mse: FloatArray
    shrinkage: FloatArray
    beta: FloatArray
    covariance: FloatArray


def blup(sample: Sample, means: FloatArray, people: FloatArray, variances: Variances) -> Prediction:
    """The best predictor of the mean of each area's people, whose mean covariates are ``means``."""
    fit, _ = sample.fit_at(variances.area / variances.unit)
    gamma = variances.shrinkage(sample.sizes)
    unsampled = 1 - sample.sizes / people  # their share of the area
    weight = 1 - unsampled * (1 - gamma)  # of the sample's mean
    gap = means - weight[:, None] * sample.x_bar
    estimate = weight * sample.y_bar + gap @ fit.beta

    from_effect = unsampled**2 * variances.effect_mse(sample.sizes)
    from_beta = variances.unit * fit.variance_at(gap)
    from_people = unsampled * variances.unit / people
    mse = from_effect + from_beta + from_people
    return Prediction(estimate, mse, gamma, fit.beta, variances.unit * fit.root @ fit.root.T)


def pseudo_blup(
    sample: Sample, weights: FloatArray, means: FloatArray, people: FloatArray, variances: Variances
) -> Prediction:
    """You and Rao's predictor, which sees each area only through its weighted means."""
    area = sample.area
    add_up = summing(area, sample.areas)
    shares = weights / (add_up @ weights)[area]

    def weighted_mean(columns: FloatArray) -> FloatArray:
        return add_up @ (shares[:, None] * columns)

    effective_size = sample.is_sampled / np.maximum(add_up @ shares**2, 1e-300)
    gamma = variances.shrinkage(effective_size)

    # Solve for α = R β, where X = QR, because orthonormal columns keep the inverse accurate.
    Q, R = np.linalg.qr(sample.design)
    to_beta = np.linalg.inv(R)
    Z = weights[:, None] * (Q - (gamma[:, None] * weighted_mean(Q))[area])
    Z = Z @ np.linalg.inv(Z.T @ Q).T  # now the estimating equation reads α = Z′y
    alpha = sample.y @ Z

    y_bar = add_up @ (shares * sample.y)
    gap = (means - gamma[:, None] * weighted_mean(sample.design)) @ to_beta
    estimate = gamma * y_bar + gap @ alpha

    # The covariance of α, and its covariance with the error of each area's predicted effect.
    z_sum = add_up @ Z
    covariance = variances.unit * Z.T @ Z + variances.area * z_sum.T @ z_sum
    through_errors = (gamma * variances.unit)[:, None] * weighted_mean(Z)
    through_effect = ((1 - gamma) * variances.area)[:, None] * z_sum
    cross = through_errors - through_effect

    from_effect = variances.effect_mse(effective_size)
    from_beta = np.sum(gap * (gap @ covariance + 2 * cross), axis=1)
    from_people = (1 - 2 * gamma) * variances.unit / people
    mse = np.maximum(from_effect + from_beta + from_people, 0)
    return Prediction(estimate, mse, gamma, to_beta @ alpha, to_beta @ covariance @ to_beta.T)
