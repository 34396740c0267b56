"""What to look at, and what to adjust, before publishing a fit."""

from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from saelib._errors import InputError
from saelib._types import FloatArray
from saelib.inference.summaries import tails
from saelib.inputs import arguments, columns
from saelib.inputs.graphs import adjacency
from saelib.results.fit import Fit
from saelib.results.notes import announced

__all__ = ["benchmark", "coefficients_of_variation", "leave_one_out", "morans_i", "residuals"]


def benchmark(fit: Fit, total: float, sizes: pd.Series, *, method: str = "precision") -> Fit:
    """Move the estimates so that Σ size × estimate equals a given total.

    Each squared standard error grows by the square of its estimate's move, and each interval is
    moved and stretched to match, but not below zero if none was, nor a rate's above one. That is
    the model's own view of the new estimates. It is right when the total comes from the same
    survey, and cautious when the total is known exactly.

    Parameters
    ----------
    fit
        Any fit with one estimate an area.
    total
        The figure to be matched.
    sizes
        Each area's population, indexed by id. To match a mean, give shares that add up to one.
    method
        ``"precision"`` moves each area in proportion to its size times its variance, so that the
        least certain move most. ``"ratio"`` multiplies all of them by one factor.

    Returns
    -------
    Fit
        Its estimates have one more column, ``adjustment``. It cannot be poststratified.

    Examples
    --------
    >>> import saelib
    >>> milk = saelib.datasets.milk()
    >>> fit = saelib.fay_herriot("spending ~ C(region)", milk, area="area", se="se")
    >>> sizes = milk.set_index("area")["respondents"]
    >>> round(float(sizes @ benchmark(fit, 10_000, sizes).estimates["estimate"]))
    10000
    """
    arguments.one_of("method", method, ("precision", "ratio"))
    if not isinstance(total, Real) or not np.isfinite(float(total)):
        raise InputError(f"total must be a number, not {total!r}.")
    table = _estimates(fit, single=True)
    if "adjustment" in table:
        raise InputError("This fit is benchmarked already. Benchmark the original one.")
    size = _by_area(sizes, "sizes").reindex(table.index)
    columns.positions(sizes.index, table.index, "sizes", "the fit")
    columns.refuse(size, ~(size >= 0), "is missing or negative", "Give every area a size.")

    adjustment = _adjustment(table, size, total, method)
    adjusted = _adjusted(table, adjustment, fit.level)

    notes = []
    if (adjustment.abs() > 3 * table["se"]).any():
        notes.append(
            f"The estimates add up to {size @ table['estimate']:,.6g} and not {total:,.6g}, "
            "so some move by over three standard errors. Check the units, and then the model."
        )
    if table["estimate"].between(0, 1).all() and not adjusted["estimate"].between(0, 1).all():
        notes.append("Benchmarking has moved some estimates outside the range from 0 to 1.")
    return replace(
        fit,
        model=f"{fit.model}, benchmarked",
        estimates=adjusted,
        notes=fit.notes + announced(notes),
        _predictor=None,
        _left_out=None,
    )


def _adjustment(table: pd.DataFrame, size: pd.Series, total: float, method: str) -> pd.Series:
    """Each estimate's move, dᵢ (total − Σ Nⱼ θ̂ⱼ) / Σ Nⱼ dⱼ, where N is the size.

    The direction dᵢ is Nᵢ seᵢ² for the method ``"precision"``, and θ̂ᵢ for ``"ratio"``.
    """
    estimate = table["estimate"]
    se = table["se"]
    columns.refuse(estimate, ~np.isfinite(estimate), "is not finite", "Use a model.")
    if method == "precision":
        columns.refuse(se, ~np.isfinite(se), "is not finite", "Use a model.")
        direction = size * se**2
    else:
        direction = estimate

    total_direction = size @ direction
    if total_direction == 0:
        raise InputError("No area can move: the sizes, or the estimates or their errors, are zero.")
    if method == "ratio" and not total / total_direction > 0:
        raise InputError("The total and the estimates' sum differ in sign. Use method='precision'.")
    shortfall = total - size @ estimate
    return direction * shortfall / total_direction


def _adjusted(table: pd.DataFrame, adjustment: pd.Series, level: float) -> pd.DataFrame:
    """The estimates moved, with standard errors √(se² + adjustment²) and intervals to match."""
    estimate = table["estimate"] + adjustment
    se = np.hypot(table["se"], adjustment)

    can_stretch = np.isfinite(table["se"]) & (table["se"] > 0)
    stretch = (se / table["se"]).where(can_stretch, 1)
    lower = estimate + stretch * (table["lower"] - table["estimate"])
    upper = estimate + stretch * (table["upper"] - table["estimate"])

    # An area that was known exactly has no width to stretch, so it gets a normal interval.
    se_if_exact = se.where(table["se"] == 0, 0)
    z_lower, z_upper = ndtri(tails(level))
    lower += z_lower * se_if_exact
    upper += z_upper * se_if_exact

    # An interval stops at zero or one, unless its estimate has itself been moved beyond.
    is_nonnegative = (table["lower"] >= 0).all()  # a rate or an income
    is_rate = is_nonnegative and (table["upper"] <= 1).all()
    if is_nonnegative:
        lower = lower.clip(lower=estimate.clip(upper=0))
    if is_rate:
        upper = upper.clip(upper=estimate.clip(lower=1))
    return table.assign(estimate=estimate, se=se, lower=lower, upper=upper, adjustment=adjustment)


def coefficients_of_variation(fit: Fit) -> pd.DataFrame:
    """Each standard error as a share of its estimate, for the ``model`` and the ``direct`` one.

    Examples
    --------
    >>> import saelib
    >>> fit = saelib.fay_herriot("spending ~ 1", saelib.datasets.milk(), area="area", se="se")
    >>> coefficients_of_variation(fit).max().round(2).to_dict()
    {'model': 0.21, 'direct': 0.34}
    """
    table = _estimates(fit)
    model = table["se"] / table["estimate"].abs()
    direct = table["direct_se"] / table["direct"].abs()
    return pd.DataFrame({"model": model, "direct": direct})


def leave_one_out(fit: Fit) -> pd.DataFrame:
    """How well each direct estimate is forecast from all the other areas.

    This is for :func:`~saelib.fay_herriot` and :func:`~saelib.nonlinear_fay_herriot`, by any method
    but ``"gibbs"``. Nothing is refitted. ``"bayes"`` takes the area out of the variances' posterior
    too, while the other methods keep their estimates of the variances.

    Returns
    -------
    pandas.DataFrame
        The ``forecast``, which is a median under ``transform="log"``; the standardised
        ``residual``; and the ``log_score``, the forecast's log density at the direct estimate. Of
        two models of the same table, prefer that with the higher sum of scores. All are missing
        for an area that took no part in the fit, or that alone fixes some coefficient. A gross
        outlier's residual is understated, though still large.

    Examples
    --------
    >>> import saelib
    >>> milk = saelib.datasets.milk()
    >>> formulas = ["spending ~ 1", "spending ~ C(region)"]
    >>> fits = [saelib.fay_herriot(formula, milk, area="area", se="se") for formula in formulas]
    >>> [round(leave_one_out(fit)["log_score"].sum()) for fit in fits]
    [-5, 8]
    """
    _estimates(fit)
    if fit._left_out is None:
        raise InputError(
            "leave_one_out needs fay_herriot or nonlinear_fay_herriot, not by Gibbs sampling and "
            f"not benchmarked. This fit is {fit.model!r}."
        )
    return fit._left_out()


def residuals(fit: Fit) -> pd.Series:
    """Standardised residuals, missing where there is no direct standard error.

    Where :func:`leave_one_out` applies they are its own, and are standard normal if the model
    holds. Otherwise they are (direct − estimate) / direct_se, whose variance should be below one.

    Examples
    --------
    >>> import saelib
    >>> milk = saelib.datasets.milk()
    >>> fit = saelib.fay_herriot("spending ~ C(region)", milk, area="area", se="se")
    >>> int(residuals(fit).abs().idxmax())
    11
    """
    table = _estimates(fit)
    if fit._left_out is not None:
        return fit._left_out()["residual"]
    if table["estimate"].equals(table["direct"]):
        raise InputError("These are direct estimates, which have no residuals. Give a model's fit.")
    direct_se = table["direct_se"].where(table["direct_se"] > 0)
    return ((table["direct"] - table["estimate"]) / direct_se).rename("residual")


def morans_i(values: Fit | pd.Series, neighbors: object) -> pd.Series:
    """Moran's I: the correlation between neighbouring areas' values, or a fit's residuals.

    It is I = Σᵢⱼ wᵢⱼ zᵢ zⱼ / Σᵢⱼ wᵢⱼ, where z is standardised and wᵢⱼ is 1 for neighbours.

    Well above its expectation, it calls for a spatial effect. A spatial fit's residuals are each
    area's departure from its neighbours, so theirs is negative even when the model is right.

    Parameters
    ----------
    values
        A fit, or a series indexed by area id. Areas whose value is missing are left out.
    neighbors
        As for the models.

    Returns
    -------
    pandas.Series
        ``I``; its ``expected`` value and ``se`` if the values were shuffled over the map; and
        ``z``, the number of those standard errors by which it is higher.

    Examples
    --------
    >>> row = {k: [k + 1] for k in range(5)}
    >>> morans_i(pd.Series([1, 2, 3, 4, 5, 6]), row).round(2).to_dict()
    {'I': 0.6, 'expected': -0.2, 'se': 0.39, 'z': 2.06}
    """
    if isinstance(values, Fit):
        _estimates(values, single=True)
        values = residuals(values)
    by_area = _by_area(values, "values")
    known = np.flatnonzero(by_area.notna())
    x = by_area.to_numpy()[known]
    links = adjacency(neighbors, by_area.index, "values")
    links = links[known][:, known]
    if x.size < 4 or links.sum() == 0 or np.ptp(x) == 0:
        raise InputError("Moran's I needs four or more values that differ, with some neighbours.")

    z = (x - x.mean()) / x.std()
    statistic = z @ links @ z / links.sum()
    expected = -1 / (x.size - 1)
    variance = _expected_square_of_i(z, links) - expected**2
    se = np.sqrt(variance) if variance > 1e-12 else np.nan  # everyone is everyone's neighbour
    z_score = (statistic - expected) / se
    return pd.Series({"I": statistic, "expected": expected, "se": se, "z": z_score})


def _expected_square_of_i(z: FloatArray, links: sparse.csr_array) -> float:
    """The mean of I² over all shuffles of the n standardised values z, whose kurtosis is b₂:

        n [(n² − 3n + 3) S₁ − n S₂ + 3 S₀²] − b₂ [(n² − n) S₁ − 2n S₂ + 6 S₀²]
        ──────────────────────────────────────────────────────────────────────
                             (n − 1) (n − 2) (n − 3) S₀²

    For symmetric links w of 0 and 1, S₀ = Σᵢⱼ wᵢⱼ, S₁ = 2 S₀ and S₂ = 4 Σᵢ (Σⱼ wᵢⱼ)².
    """
    n = z.size
    kurtosis = np.mean(z**4)
    s0 = links.sum()
    s1 = 2 * s0
    s2 = 4 * np.sum(links.sum(axis=1) ** 2)
    numerator = n * ((n**2 - 3 * n + 3) * s1 - n * s2 + 3 * s0**2)
    numerator -= kurtosis * ((n**2 - n) * s1 - 2 * n * s2 + 6 * s0**2)
    return numerator / ((n - 1) * (n - 2) * (n - 3) * s0**2)


def _estimates(fit: Fit, single: bool = False) -> pd.DataFrame:
    if not isinstance(fit, Fit):
        raise InputError(f"Give the Fit that a model returned, not a {type(fit).__name__}.")
    if single and fit.estimates.index.nlevels > 1:
        raise InputError("This needs one estimate an area, and the fit has categories or periods.")
    return fit.estimates


def _by_area(values: pd.Series, name: str) -> pd.Series:
    if not isinstance(values, pd.Series):
        raise InputError(f"{name} must be a pandas Series indexed by area id.")
    ids = columns.unique_ids(values.index.to_series(name=f"the index of {name}")).rename("area")
    labelled = values.rename(name).set_axis(ids)
    return pd.Series(columns.numbers(labelled, missing=None), ids, name=name)
