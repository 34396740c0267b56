"""An invented country, for comparing methods where the truth is known."""

import numpy as np
import pandas as pd

from saelib.designs import inclusion_probabilities

_SIDE = 6
_AREAS = _SIDE**2
_POVERTY_LINE = 15_000
_SAMPLE_SIZE = 900


def gridland() -> pd.DataFrame:
    """The people of 36 invented areas on a six-by-six grid. It is the same on every call.

    Log income is 9 + 0.08 × schooling, plus an area effect that is partly smooth over the grid,
    plus a personal error with standard deviation 0.5. Age has no effect.

    Returns
    -------
    pandas.DataFrame
        One row a person: the ``area``, its ``row``, ``column`` and ``region``; ``age`` and years of
        ``schooling``; ``income``, ``log_income``, and whether the person is ``poor``, with under
        15,000; a score of ``need``, which is higher for the poor; and their ``probability`` of
        being in a sample of 900 that is drawn in proportion to it.

    Examples
    --------
    >>> people = gridland()
    >>> people["area"].nunique(), round(people["probability"].sum())
    (36, 900)
    """
    rng = np.random.default_rng(36)
    row, column = np.divmod(np.arange(_AREAS), _SIDE)
    region = row // 2 * 3 + column // 2 + 1  # nine blocks of two by two
    smooth = 0.16 * (np.cos(0.6 * row) + np.sin(0.7 * column - 1))
    effect = smooth + rng.normal(0, 0.07, _AREAS)
    effect -= effect.mean()
    sizes = np.geomspace(600, 3000, _AREAS).astype(int)
    sizes = sizes[rng.permutation(_AREAS)]
    schooling_rate = rng.uniform(0.35, 0.65, _AREAS)

    area = np.repeat(np.arange(_AREAS), sizes)
    schooling = 8 + rng.binomial(10, schooling_rate[area])
    error = rng.normal(0, 0.5, area.size)
    log_income = 9 + 0.08 * schooling + effect[area] + error
    need = np.exp(rng.normal(-0.8 * (log_income - 10), 0.3))
    people = {
        "area": area + 1,
        "row": row[area],
        "column": column[area],
        "region": region[area],
        "age": rng.choice(["18-29", "30-39", "40-49", "50-64", "65+"], area.size),
        "schooling": schooling,
        "income": np.exp(log_income),
        "log_income": log_income,
        "poor": log_income < np.log(_POVERTY_LINE),
        "need": need,
        "probability": inclusion_probabilities(need, _SAMPLE_SIZE),
    }
    table = pd.DataFrame(people)
    table.attrs["data"] = "invented"
    return table
