"""The book's theme, its maps and its scatter plots. Needs the ``book`` extra."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.special import ndtri

from saelib import checks
from saelib._errors import InputError
from saelib.inputs import columns
from saelib.plots._maps import maps
from saelib.results.fit import Fit

__all__ = ["COLORS", "compare", "diagnostics", "maps", "use_theme"]

# The palette of Okabe and Ito, which stays distinct under the common forms of colour blindness.
_BLUE, _VERMILION, _GREEN, _ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
_PURPLE, _SKY = "#CC79A7", "#56B4E9"

COLORS = {
    "Truth": "#000000",
    "Direct": _ORANGE,
    "Synthetic": _PURPLE,
    "FH": _BLUE,
    "FH, no intercept": _SKY,
    "NFH": _GREEN,
    "Spatial NFH": _PURPLE,
    "Flexible": _VERMILION,
    "Unweighted": "#888888",
    "Model 1": _BLUE,
    "Model 2": _PURPLE,
    "Model 3": _GREEN,
    "PLLR": _BLUE,
    "BURN": _GREEN,
    "Gibbs": "#555555",
}
"""Each estimator's colour throughout the book."""


def use_theme() -> None:
    """Make the book's look matplotlib's default.

    Examples
    --------
    >>> use_theme()
    >>> plt.rcParams["axes.spines.top"]
    False
    """
    sns.set_theme(
        style="ticks",
        palette=[_BLUE, _VERMILION, _GREEN, _ORANGE, _PURPLE, _SKY],
        font="DejaVu Sans",
        font_scale=0.85,
        rc={
            "figure.figsize": (7.5, 3.6),
            "figure.dpi": 110,
            "figure.constrained_layout.use": True,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
            "image.cmap": "viridis",
        },
    )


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
    ordered = np.sort(checks.residuals(fit).dropna())
    if not ordered.size:
        raise InputError("No area has a direct standard error, so there is nothing to compare.")
    table = fit.estimates[fit.estimates["sampled"]]
    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(8.2, 2.9), layout="constrained")
    compare(left, table["direct"].to_numpy(), table["estimate"].to_numpy())
    left.set(xlabel="Direct estimate", ylabel="Model's estimate")
    shrunk, label = table["se"] / table["direct_se"], "Model's se over the direct one"
    if "shrinkage" in table:
        shrunk, label = table["shrinkage"], "Weight of the direct estimate"
    middle.scatter(table["direct_se"], shrunk, **_dots(len(table)))
    middle.set(xlabel="Direct standard error", ylabel=label, xlim=0, ylim=0)
    compare(right, ndtri((np.arange(ordered.size) + 0.5) / ordered.size), ordered)
    right.set(xlabel="Normal quantile", ylabel="Standardised residual")
    for ax in (left, middle):
        ax.locator_params(nbins=4)
    return figure


def _dots(count: int) -> dict[str, Any]:
    crowded = count > 500
    return {"s": 5 if crowded else 22, "alpha": 0.35 if crowded else 0.9, "linewidths": 0}
