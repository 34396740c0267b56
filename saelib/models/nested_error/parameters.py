"""The table of β, τ² and σ²."""

import numpy as np
import pandas as pd

from saelib.inference import summaries
from saelib.models.nested_error.eblup import Prediction
from saelib.models.nested_error.variances import Variances
from saelib.results.tables import parameter_table

VARIANCES = ["area_variance", "unit_variance"]


def estimated_parameters(
    prediction: Prediction, variances: Variances, names: list[str], level: float
) -> pd.DataFrame:
    """With normal intervals, which for the variances are cut at zero."""
    estimate = np.append(prediction.beta, [variances.area, variances.unit])
    variance = np.append(prediction.covariance.diagonal(), variances.covariance.diagonal())
    summary = summaries.of_normal(estimate, variance, level)
    summary.lower[-2:] = np.maximum(summary.lower[-2:], 0)
    return parameter_table(summary, [*names, *VARIANCES])


def judge_variances(variances: Variances) -> list[str]:
    if variances.area > 0:
        return []
    return [
        "The area variance is estimated at zero, so the areas differ only through their covariates."
    ]
