"""Direct estimates: each area from its own respondents alone."""

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib.inference import summaries
from saelib.inputs import agreement, arguments, columns
from saelib.inputs.units import checked_survey
from saelib.models.direct.table import beside_direct, direct_estimates
from saelib.results.fit import Fit
from saelib.results.notes import announced, labelled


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
    survey = checked_survey(data, area, weights, population, count)
    y = columns.numbers(columns.column(survey.sample.frame, response, "the response"))

    estimates = direct_estimates(survey, y, estimator)
    summary = summaries.of_normal(estimates.estimate, estimates.variance, level)

    notes = agreement.notes(survey, uses_counts=estimator == "ht") + agreement.overfull(survey)
    has_no_variance = np.isnan(estimates.variance) & (survey.respondents > 0)
    if has_no_variance.any():
        notes.append(
            f"No standard error can be given for {some(survey.ids[has_no_variance])}: there is one "
            "respondent, or all gave the same answer."
        )
    if estimator == "ht":
        notes += agreement.rescaled_weights(survey)
        title = "Horvitz-Thompson totals" if population is None else "Horvitz-Thompson means"
    else:
        title = "Unweighted means" if weights is None else "Hájek means"
    return Fit(
        model=labelled(f"{title} of {response}", data),
        estimates=beside_direct(survey, summary, estimates),
        parameters=pd.DataFrame(columns=list(summaries.Summary._fields), dtype=float),
        level=level,
        notes=announced(notes),
    )
