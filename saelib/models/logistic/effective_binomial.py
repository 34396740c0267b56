"""The binomial model on effective sample sizes."""

import numpy as np
import pandas as pd
from scipy.special import expit

from saelib._errors import InputError, some
from saelib._types import FloatArray, IntArray, Seed
from saelib.inference import summaries
from saelib.inference.batches import batches, store
from saelib.inputs import arguments, columns, periods
from saelib.inputs.formula import of_areas, parse, scaled
from saelib.inputs.graphs import graph
from saelib.models.logistic import blocks
from saelib.models.logistic import model as logistic
from saelib.models.logistic import posterior as _logistic
from saelib.results.fit import Fit, announced, frame, labelled


def effective_binomial(
    formula: str,
    data: pd.DataFrame,
    *,
    area: str,
    size: str,
    neighbors: object = None,
    time: str | None = None,
    method: str = "bayes",
    level: float = 0.95,
    coefficient_variance: float = 10.0,
    cauchy_scale: float = 5.0,
    standardize: bool = True,
    draws: int = 2000,
    burn_in: int = 500,
    seed: Seed = None,
) -> Fit:
    """Each area's rate, from its direct estimate and its effective sample size.

    The direct rate is treated as the share of successes in that many independent trials, whose
    log-odds are xᵢ′β + vᵢ. Unlike Fay-Herriot, it takes a rate of 0 or 1 in its stride.

    Parameters
    ----------
    formula
        The direct rate, from 0 to 1, and the covariates. Where the rate is missing it is predicted.
    data
        One row an area or, with ``time``, one row for an area in a period.
    area
        The column of area ids.
    size
        The column of effective sample sizes: Kish's (Σ w)² / Σ w², or p (1 − p) / se². A rate of
        0 or 1 needs Kish's, which without weights is the number of respondents. If all it has is
        a published se, take for p the mean of all the rates, which is an approximation.
    neighbors
        Adds an intrinsic conditional autoregressive (ICAR) effect, for up to 500 areas. It sums to
        zero over each connected piece of the map, so an island has none.
    time
        A column of periods: whole numbers such as years, dates, or codes such as 202212 for a
        month and 20224 for a quarter. Each area's effect then follows a stationary AR(1) process,
        one step of which is the gaps' common divisor. Areas times periods may be at most 500. For
        coefficients that change over time, put the period in the formula.
    method, level, coefficient_variance, cauchy_scale, standardize, draws, burn_in, seed
        As for :func:`pseudo_likelihood`.

    Returns
    -------
    Fit
        Its parameters are the coefficients and ``area_sd``, with ``spatial_precision`` or
        ``time_correlation``. With ``time`` its estimates are indexed by area and period.

    Examples
    --------
    >>> import pandas as pd, saelib
    >>> towns = pd.DataFrame({"town": range(6), "rate": [0, 0.1, 0.2, 0.2, 0.3, None], "n": 10})
    >>> fit = saelib.effective_binomial("rate ~ 1", towns, area="town", size="n", seed=1)
    >>> bool(fit.estimates["estimate"].between(0.05, 0.3).all())
    True
    """
    settings = _logistic.Settings(
        method, level, coefficient_variance, cauchy_scale, draws, burn_in, seed
    )
    if neighbors is not None and time is not None:
        raise InputError("Give neighbors= or time=, not both.")
    response, right = parse(formula)
    table = columns.table(data)
    table.index, period = _rows(table, area, time)
    rate, trials = _trials(table, response, size)
    arguments.fits_in_memory("The draws", draws, len(table), "Ask for fewer draws.")
    built = of_areas(right, table, trials > 0)
    matrix, restore = scaled(built, 1.0 * (trials > 0), standardize)

    # Areas and rows go in an order set by their numbers, so that labels cannot reach the draws.
    place, ids = pd.factorize(table.index.get_level_values(0), sort=False)
    by_name = np.argsort(ids.map(str))  # which settles ties
    place, ids = np.argsort(by_name)[place], ids[by_name]
    successes = np.nan_to_num(rate) * trials
    keys = [np.bincount(place, x * (1 + period)) for x in (*matrix.T, successes, trials)]
    order = np.lexsort(np.round(keys, 6))
    place, ids = np.argsort(order)[place], ids[order]
    rows = np.lexsort((period, place))
    seen = rows[trials[rows] > 0]

    parts, area_sd = (
        [blocks.fixed(len(restore), coefficient_variance)],
        blocks.half_cauchy("area_sd", cauchy_scale),
    )
    title, area_map = "independent", None
    if neighbors is not None:
        arguments.few_effects("A spatial effect", len(ids), "Fit each region by itself.")
        area_map = graph(neighbors, ids, "data")
        parts.append(blocks.icar(area_map.links.toarray(), cauchy_scale))
        matrix, title = np.hstack([matrix, np.eye(len(ids))[place]]), "ICAR"
    if time is not None:
        distinct, when = np.unique(period, return_inverse=True)
        effects = len(ids) * distinct.size
        arguments.few_effects("An effect for each area and period", effects, "Use fewer periods.")
        parts.append(blocks.autoregression(len(ids), distinct, area_sd))
        matrix, title = np.hstack([matrix, np.eye(effects)[place * distinct.size + when]]), "AR(1)"
    own = area_sd if time is None else None
    model = logistic.Model(
        successes[seen], trials[seen], matrix[seen], place[seen], len(ids), tuple(parts), own
    )
    to_rows = logistic.predictor(matrix, place, len(ids))

    def rates(drawn: FloatArray) -> FloatArray:
        found = store(len(drawn), len(table))
        for few in batches(*found.shape):
            found[few] = expit(to_rows @ drawn[few].T).T
        return found

    job = _logistic.Job(model, rates, built.names, restore)
    run = _logistic.run(job, settings, arguments.generator(seed))

    summary, notes = summaries.of_draws(run.rates, level), run.doubts
    diagnostics = run.diagnostics
    if area_map is not None:
        diagnostics, notes = diagnostics | area_map.diagnostics, area_map.notes + notes
    if (wild := summary.estimate > summaries.of_draws(run.rates, 0.9).upper).any():
        notes = [
            *notes,
            f"The estimate for {some(table.index[wild])} is driven by the prior's tail. "
            "Use its interval, or a smaller cauchy_scale.",
        ]
    spread = np.where((trials > 0) & (rate > 0) & (rate < 1), rate * (1 - rate), np.nan)
    return Fit(
        model=labelled(f"Binomial model with {title} effects, by {run.method}", data),
        estimates=frame(summary, table.index).assign(
            sampled=trials > 0, direct=rate, direct_se=np.sqrt(spread / trials)
        ),
        parameters=run.parameters,
        level=level,
        diagnostics=diagnostics,
        notes=announced(notes),
        chains=run.chains,
    )


def _rows(table: pd.DataFrame, area: str, time: str | None) -> tuple[pd.Index, IntArray]:
    """Each row's label, and its period counted from the first."""
    places = columns.column(table, area, "area")
    if time is None:
        return columns.unique_ids(places).rename("area"), np.zeros(len(table), int)
    values = columns.column(table, time, "time")
    steps = periods.steps(values)
    labels = pd.MultiIndex.from_arrays([columns.ids(places), values], names=["area", time])
    columns.refuse(values, labels.duplicated(), "repeats an area's period", "Keep one row of each.")
    return labels, steps


def _trials(table: pd.DataFrame, response: str, size: str) -> tuple[FloatArray, FloatArray]:
    """The direct rates, and their effective sample sizes, which are zero where there is none."""
    rates, sizes = (
        columns.column(table, response, "the response"),
        columns.column(table, size, "size"),
    )
    rates.index = sizes.index = table.index.to_flat_index().rename("area")
    rate, trials = columns.numbers(rates, None), columns.numbers(sizes, None)
    columns.refuse(
        rates,
        np.abs(rate - 0.5) > 0.5 + 1e-9,
        "is not from 0 to 1",
        "Give shares, not percentages.",
    )
    rate = np.clip(rate, 0, 1)
    has_no_size = ~np.isnan(rate) & ~(trials > 0)
    remedy = "Supply it, or set the rate to missing and the model will predict it."
    if np.isin(rate[has_no_size], (0, 1)).any():
        remedy = (
            "For a rate of 0 or 1, p (1 − p) / se² gives no size: use Kish's, (Σ w)² / Σ w², or "
            "the number of respondents. With only a published se, take for p the mean of all the "
            "rates. Leaving such areas out would bias the fit."
        )
    columns.refuse(sizes, has_no_size, "is missing or not positive", remedy)
    if np.isnan(rate).all():
        raise InputError(f"Column {response!r} is missing in every row.")
    columns.refuse(sizes, trials > 1e12, "is vast", "A rate of 0 or 1 has no se: use Kish's size.")
    if np.median(trials[~np.isnan(rate)]) < 0.9:
        raise InputError(
            f"Column {size!r} is mostly below one. For standard errors, give p (1 − p) / se²."
        )
    return rate, np.where(np.isnan(rate), 0, trials)
