"""An invented country, for comparing methods where the truth is known."""

import numpy as np
import pandas as pd

from saelib.designs import inclusion_probabilities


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
    row, column = np.divmod(np.arange(36), 6)
    effect = 0.16 * (np.cos(0.6 * row) + np.sin(0.7 * column - 1)) + rng.normal(0, 0.07, 36)
    area = np.repeat(np.arange(36), np.geomspace(600, 3000, 36).astype(int)[rng.permutation(36)])
    schooling = 8 + rng.binomial(10, rng.uniform(0.35, 0.65, 36)[area])
    log_income = (
        9 + 0.08 * schooling + (effect - effect.mean())[area] + rng.normal(0, 0.5, area.size)
    )
    need = np.exp(rng.normal(-0.8 * (log_income - 10), 0.3))
    people = {
        "area": area + 1,
        "row": row[area],
        "column": column[area],
        "region": (row // 2 * 3 + column // 2 + 1)[area],
        "age": rng.choice(["18-29", "30-39", "40-49", "50-64", "65+"], area.size),
        "schooling": schooling,
        "income": np.exp(log_income),
        "log_income": log_income,
        "poor": log_income < np.log(15_000),
        "need": need,
        "probability": inclusion_probabilities(need, 900),
    }
    table = pd.DataFrame(people)
    table.attrs["data"] = "invented"
    return table
