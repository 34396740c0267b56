"""What strata and clusters do to a model of respondents, over and above its weights."""

import numpy as np

from saelib._types import FloatArray, IntArray
from saelib.inference.regression import summing
from saelib.inference.survey_design import unclustered
from saelib.models.direct.domains import Domains, means
from saelib.models.direct.smoothing import smoothed


def variance_inflation(residuals: FloatArray, domains: Domains) -> tuple[FloatArray, float]:
    """Each area's variance under the design, over what it would be with the same weights alone.

    Both are smoothed, since an area's own would be too noisy. ``residuals`` has a column for each
    quantity. An area with no respondent gets the median. The second result is the degrees of
    freedom that the ratios rest on.
    """
    separately = unclustered(domains.weights.size)
    weights_alone = Domains(domains.weights, domains.area, domains.areas, separately)
    under_design = smoothed(_variance(residuals, domains), domains)
    under_weights = smoothed(_variance(residuals, weights_alone), weights_alone)

    is_known = (under_design.variance > 0) & (under_weights.variance > 0)
    ratios = under_design.variance[is_known] / under_weights.variance[is_known]
    inflation = np.full(domains.areas, np.median(ratios) if is_known.any() else 1.0)
    inflation[is_known] = ratios
    return inflation, under_design.df


def _variance(residuals: FloatArray, domains: Domains) -> FloatArray:
    return np.sum([means(column, domains).raw_variance for column in residuals.T], axis=0)


def unexplained(
    y: FloatArray, weights: FloatArray, covariates: FloatArray, cell: IntArray
) -> FloatArray:
    """The residuals of a weighted linear regression, since a model already allows for the rest.

    ``covariates`` has a row for each cell, and ``cell`` is each respondent's.
    """
    add_up = summing(cell, len(covariates))
    cross_products = covariates.T @ (covariates * (add_up @ weights)[:, None])
    right_side = covariates.T @ (add_up @ (y * weights[:, None]))
    coefficients = np.linalg.lstsq(cross_products, right_side, rcond=1e-12)[0]
    return y - (covariates @ coefficients)[cell]
