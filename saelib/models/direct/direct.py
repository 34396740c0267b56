"""Direct estimates: each area from its own respondents alone."""

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib._types import FloatArray
from saelib.inference import summaries
from saelib.inputs import agreement, arguments, columns
from saelib.inputs.units import Survey, survey
from saelib.results.fit import Fit, announced, frame, labelled


def direct(
    response: str,
    data: pd.DataFrame,
    *,
    area: str,
    weights: str | None = None,
    estimator: str = "hajek",
    population: pd.DataFrame | None = None,
    count: str | None = "count",
    level: float = 0.95,
) -> Fit:
    """Estimate each area's mean or total from its own respondents, with no model.

    Standard errors are by linearisation, and treat the whole sample as drawn with replacement in
    one stage, with no strata or clusters. An area with one respondent, or whose respondents all
    gave the same answer, says nothing of its own error: its ``se`` is missing, with a warning.
    A total is uncertain even if the answers are all 1, so a head count has its standard error.

    Parameters
    ----------
    response
        The column of answers: numbers, or ``True`` and ``False``.
    data
        One row a respondent.
    area
        The column of area ids, in ``data`` and in ``population``.
    weights
        The column of survey weights. Rows of weight zero count for nothing. Without weights, the
        Hájek estimate is the plain mean.
    estimator
        ``"hajek"`` is the weighted mean. ``"ht"`` (Horvitz-Thompson) is the weighted **total** or,
        given ``population``, that total over the area's size; its weights must be inverse
        inclusion probabilities.
    population
        A table of areas and counts, in one row or several for each area. Its areas with no
        respondent get a row with no estimate.
    count
        The column of counts in ``population``, or ``None`` if each row is one person.
    level
        The probability of the intervals, which are normal ones.

    Returns
    -------
    Fit
        Its estimates are sorted by id and have one more column, ``respondents``.

    Examples
    --------
    >>> import pandas as pd, saelib
    >>> people = pd.DataFrame({"town": list("aabb"), "poor": [1, 0, 1, 0], "w": [1, 3, 2, 2]})
    >>> saelib.direct("poor", people, area="town", weights="w").estimates["estimate"].tolist()
    [0.25, 0.5]
    """
    arguments.one_of("estimator", estimator, ("hajek", "ht"))
    arguments.interval_level(level)
    if estimator == "ht" and weights is None:
        raise InputError("estimator='ht' needs weights=, the column of inverse probabilities.")
    found = survey(data, area, weights, population, count)
    y = columns.numbers(columns.column(found.sample.frame, response, "the response"))
    estimate, variance = domain_estimates(found, y, estimator)
    estimates = beside_direct(found, y, summaries.of_normal(estimate, variance, level), estimator)
    notes = agreement.notes(found, uses_counts=estimator == "ht") + agreement.overfull(found)
    if (silent := np.isnan(variance) & (found.totals(found.sample) > 0)).any():
        notes.append(
            f"No standard error can be given for {some(found.ids[silent])}: there is one "
            "respondent, or all gave the same answer."
        )
    if estimator == "ht":
        notes += agreement.rescaled_weights(found)
    if estimator == "hajek":
        model = "Hájek means" if weights is not None else "Unweighted means"
    else:
        model = f"Horvitz-Thompson {'totals' if population is None else 'means'}"
    return Fit(
        model=labelled(f"{model} of {response}", data),
        estimates=estimates,
        parameters=pd.DataFrame(columns=list(summaries.Summary._fields), dtype=float),
        level=level,
        notes=announced(notes),
    )


def beside_direct(
    found: Survey,
    y: FloatArray,
    summary: summaries.Summary,
    estimator: str = "hajek",
    /,
    **more: FloatArray,
) -> pd.DataFrame:
    """The areas' estimates beside their direct ones, sorted by id."""
    direct, variance = domain_estimates(found, y, estimator)
    respondents = found.totals(found.sample).astype(int)
    table = frame(summary, found.ids).assign(
        sampled=respondents > 0, direct=direct, direct_se=np.sqrt(variance), respondents=respondents
    )
    return table.assign(**more).loc[found.sorted_ids()]


def domain_estimates(found: Survey, y: FloatArray, estimator: str) -> tuple[FloatArray, FloatArray]:
    """Each area's estimate and its variance, n / (n − 1) Σ (z − z̄)² over the whole sample.

    z is a respondent's contribution to the estimate's error, and zero outside the area.
    """
    sample, n = found.sample, y.size
    ends = pd.Series(y).groupby(sample.area).agg(["min", "max"]).reindex(range(len(found.ids)))
    varied = ends["max"] - ends["min"] > 1e-12 * ends["max"].abs()
    if estimator == "hajek":
        size = found.totals(sample, sample.size)
    elif found.population is None:
        size = np.ones(len(found.ids))
    else:
        size = found.totals(found.population, found.population.size)
    size = np.where(ends["max"].notna(), size, np.nan)
    estimate = found.totals(sample, sample.size * y) / size
    centred = y - estimate[sample.area] if estimator == "hajek" else y
    z = sample.size * centred / size[sample.area]
    squares = found.totals(sample, z**2) - found.totals(sample, z) ** 2 / n
    if estimator == "ht":
        # A total of equal answers still varies with the number of respondents and their weights.
        is_head_count = np.ptp(y) == 0
        has_enough = is_head_count | (found.totals(sample) > 1)
        varied |= has_enough & (squares > 1e-12 * found.totals(sample, z**2))
    return estimate, np.where(varied, np.maximum(squares, 0) * n / max(n - 1, 1), np.nan)
