"""Judging a fit that was made on the log scale and reported in the original unit."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from saelib._errors import InputError, some
from saelib.inputs.areas import AreaTable
from saelib.models.fay_herriot.methods import Result

_WIDEST_SD = 3.0  # of a logarithm, at which the mean is 90 times the median
_REMEDY = "Check that the standard errors are in the estimates' unit, or drop transform='log'."


def judge_log_scale(result: Result, table: AreaTable, level: float) -> Result:
    """Add a note if a sampled area's logarithm is so uncertain that its mean says nothing."""
    if not table.log:
        return result
    theta = result.areas.theta
    widest_ratio = np.exp(2 * ndtri((1 + level) / 2) * _WIDEST_SD)
    vague = table.informative & ~(theta.upper / widest_ratio <= theta.lower)
    if not vague.any():
        return result
    fault = f"The standard error of {some(table.ids[vague])} is many times the direct estimate"
    if not np.isfinite(theta.estimate[vague]).all():
        raise InputError(f"{fault}, and the way back from the log scale overflows. {_REMEDY}")
    note = f"{fault}, so the estimate from the log scale cannot be trusted. {_REMEDY}"
    return replace(result, notes=[*result.notes, note])
