"""Rows of a population table that are the total of other rows, and so count people twice."""

from typing import Any

import numpy as np
import pandas as pd

from saelib._types import BoolArray
from saelib.inputs import columns
from saelib.inputs.dtypes import plain
from saelib.inputs.stacking import TOTAL
from saelib.inputs.units import Rows, Survey

MOST_LEVELS = 200


def notes(survey: Survey, population: Rows, weights_add_up: bool) -> list[str]:
    """A note for each column that marks some rows as totals, by name or by their counts."""
    marked = {}
    area = _total_area(survey)
    if area is not None:
        marked[survey.ids.name] = area
    for name, values in population.frame.items():
        if name in (survey.ids.name, population.size_column) or not has_few_levels(values):
            continue
        codes, levels = pd.factorize(plain(values), use_na_sentinel=False)
        for code in np.flatnonzero(_not_in_sample(survey.sample, name, levels)):
            level = levels.tolist()[code]
            is_marked = codes == code
            if TOTAL.fullmatch(str(level)):
                is_total = _is_half_somewhere(population, is_marked)
            else:
                is_total = (
                    len(levels) > 2
                    and not weights_add_up
                    and _is_half_everywhere(population, is_marked)
                    and (_areas_differ(population) or _stands_apart(survey, name, level, levels))
                )
            if is_total:
                marked[name] = level
    return [
        f"The population's rows whose {name!r} is {level!r} seem to be totals of other rows, so "
        "people are counted twice. Drop those rows."
        for name, level in marked.items()
    ]


def _total_area(survey: Survey) -> Any:
    """An area with no respondent that is named as a total, or is as large as all the others."""
    people = survey.people
    largest = people.argmax()
    if survey.respondents[largest] > 0 or people.size < 3:
        return None
    label = survey.ids.tolist()[largest]
    is_sum = _is_half(people[largest], people.sum(), people.size)
    return label if is_sum or TOTAL.fullmatch(str(label)) else None


def _is_half_somewhere(population: Rows, is_marked: BoolArray) -> bool:
    """Whether in some area the marked rows hold about as many people as the others, or more."""
    in_marked, people = _marked_and_all(population, is_marked)
    return bool(((in_marked > 0.45 * people) & (in_marked < people)).any())


def _is_half_everywhere(population: Rows, is_marked: BoolArray) -> bool:
    if abs(np.average(is_marked, weights=population.size) - 0.5) > 0.02:
        return False
    in_marked, people = _marked_and_all(population, is_marked)
    rows = np.bincount(population.area)
    return bool(_is_half(in_marked, people, rows).all())


def _marked_and_all(population: Rows, is_marked: BoolArray) -> tuple[np.ndarray, np.ndarray]:
    """For each area, the people in the marked rows and in all the rows."""
    in_marked = np.bincount(population.area, population.size * is_marked)
    return in_marked, np.bincount(population.area, population.size)


def _areas_differ(population: Rows) -> bool:
    """One set of shares, repeated in every area, can have a half by chance."""
    people = np.bincount(population.area, population.size)
    shares = np.round(population.size / people[population.area], 9)
    most_rows = np.bincount(population.area).max()
    return bool(np.unique(shares).size > most_rows)


def _stands_apart(survey: Survey, name: Any, level: Any, levels: pd.Index) -> bool:
    """Whether the respondents were asked, and this answer is not simply the next code."""
    is_next_code = isinstance(level, int | float) and level - 1 in levels.tolist()
    return name in survey.sample.frame and not is_next_code


def _is_half(part: np.ndarray, whole: np.ndarray, rows: np.ndarray | int) -> BoolArray:
    """To within the rounding of each row to a whole person, or to a thousandth."""
    rounding = np.minimum(rows / 2, 0.02 * whole)
    return np.abs(2 * part - whole) <= rounding + 1e-3 * whole


def has_few_levels(values: pd.Series) -> bool:
    """Whether a column could be a classification, with two to ``MOST_LEVELS`` values."""
    try:
        first_rows = values.iloc[: 5 * MOST_LEVELS]  # enough to rule out most columns quickly
        if first_rows.nunique() > MOST_LEVELS:
            return False
        return 1 < values.nunique(dropna=False) <= MOST_LEVELS
    except (TypeError, NotImplementedError):  # a column of lists, say
        return False


def _not_in_sample(sample: Rows, name: Any, levels: pd.Index) -> BoolArray:
    """A level that a respondent has is no total."""
    if list(sample.frame.columns).count(name) != 1:
        return np.ones(len(levels), bool)
    answers = {columns.bare_id(answer) for answer in plain(sample.frame[name]).dropna().unique()}
    return np.array([columns.bare_id(level) not in answers for level in levels.tolist()])
