"""Scatter plots: one set of numbers against another, and the diagnostics of a fit."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.special import ndtri

from saelib import checks
from saelib._errors import InputError
from saelib.inputs import columns
from saelib.results.fit import Fit

_MOST_LARGE_DOTS = 500


def compare(
    ax: Axes, x: ArrayLike, y: ArrayLike, *, limits: tuple[float, float] | None = None, **style: Any
) -> None:
    """Scatter y against x on equal axes, with a dashed line where they agree.

    Parameters
    ----------
    ax
        Where to draw.
    x, y
        Two arrays in the same order, or two series, which are matched by id.
    limits
        The range of both axes. By default it holds every point.
    **style
        Passed to ``Axes.scatter``.

    Examples
    --------
    >>> figure, ax = plt.subplots()
    >>> compare(ax, [1, 2], [2, 5])
    >>> ax.get_xlim() == ax.get_ylim()
    True
    >>> plt.close(figure)
    """
    if isinstance(x, pd.Series) and isinstance(y, pd.Series):
        y = y.iloc[columns.positions(x.index, y.index, "x", "y")]
    ax.scatter(x, y, **(_dots(np.size(x)) | style))
    ends = (*ax.get_xlim(), *ax.get_ylim())
    low, high = limits or (min(ends), max(ends))
    ax.plot([low, high], [low, high], "k--", linewidth=0.8)
    ax.set(xlim=(low, high), ylim=(low, high), aspect="equal")


def diagnostics(fit: Fit) -> Figure:
    """Three views of a fit: model against direct, the shrinkage, and the residuals' quantiles.

    The shrinkage is the direct estimate's weight or, for a model that has none, the ratio of the
    standard errors. The residuals are those of :func:`saelib.checks.residuals`; pass them to
    :func:`maps` to see where they lie.

    Examples
    --------
    >>> import saelib
    >>> fit = saelib.fay_herriot("spending ~ 1", saelib.datasets.milk(), area="area", se="se")
    >>> figure = diagnostics(fit)
    >>> figure.axes[1].get_ylabel()
    'Weight of the direct estimate'
    >>> plt.close(figure)
    """
    residuals = np.sort(checks.residuals(fit).dropna())
    if not residuals.size:
        raise InputError("No area has a direct standard error, so there is nothing to compare.")
    table = fit.estimates[fit.estimates["sampled"]]
    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(8.2, 2.9), layout="constrained")

    compare(left, table["direct"].to_numpy(), table["estimate"].to_numpy())
    left.set(xlabel="Direct estimate", ylabel="Model's estimate")

    if "shrinkage" in table:
        shrinkage = table["shrinkage"]
        label = "Weight of the direct estimate"
    else:
        shrinkage = table["se"] / table["direct_se"]
        label = "Model's se over the direct one"
    middle.scatter(table["direct_se"], shrinkage, **_dots(len(table)))
    middle.set(xlabel="Direct standard error", ylabel=label, xlim=0, ylim=0)

    probabilities = (np.arange(residuals.size) + 0.5) / residuals.size
    compare(right, ndtri(probabilities), residuals)
    right.set(xlabel="Normal quantile", ylabel="Standardised residual")

    for ax in (left, middle):
        ax.locator_params(nbins=4)
    return figure


def _dots(count: int) -> dict[str, Any]:
    """Small and faint in a crowd, so that its density shows."""
    if count > _MOST_LARGE_DOTS:
        return {"s": 5, "alpha": 0.35, "linewidths": 0}
    return {"s": 22, "alpha": 0.9, "linewidths": 0}
