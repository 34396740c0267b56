"""The covariates of the respondents and of the population, as one table with one coding."""

import re
from typing import Any

import numpy as np
import pandas as pd

from saelib._errors import InputError, some
from saelib._types import BoolArray
from saelib.inputs import factors, formula
from saelib.inputs.units import Survey

TOTAL = re.compile(
    r"\W*((grand |sub-?)?total(s|e|es|t|en)?\b.*|.*\btotal\W*|_t|tot|insgesamt|gesamt|ensemble"
    r"|all( ages| persons| people| races| groups)?|both( sexes)?|overall)\W*",
    re.IGNORECASE,
)
"""What a statistical office calls a row that sums the others."""


def covariates(right: Any, survey: Survey) -> tuple[factors.Factors, pd.DataFrame]:
    """The formula, learnt from the respondents, and their covariates above the population's."""
    sample, population = survey.sample, survey.population
    assert population is not None
    terms = factors.Factors(right, sample.frame.columns)
    ours = formula.covariates(terms, sample.frame, "data")
    terms.learn(ours)
    formula.refuse_a_vast_design(right, terms.values(ours), len(ours))

    theirs = formula.covariates(terms, population.frame, "population")
    stacked = {name: _stacked(terms, ours, theirs[name]) for name in ours}
    area = np.append(sample.area, population.area)
    table = pd.DataFrame(stacked, pd.RangeIndex(area.size))
    table.index = survey.ids[area].rename("area")
    terms.refuse_dependence_on_other_rows(table, np.arange(len(ours)))

    listed = np.count_nonzero(survey.is_listed[sample.area])
    if listed > population.size.sum() + 0.5:
        raise InputError(
            f"There are {listed:,} respondents but the population's counts sum to "
            f"{population.size.sum():,.6g}. The counts must be people, not shares or thousands."
        )
    return terms, table


def refuse_lone_categories(
    values: dict[str, Any], in_sample: BoolArray, in_population: BoolArray, is_listed: BoolArray
) -> None:
    """Each category of a factor must be in both tables, as far as the population lists areas."""
    for name, factor in values.items():
        labels = factors.categories(factor)
        if labels is None:
            continue
        theirs = set(labels[in_population].unique())
        if lone := theirs - set(labels[in_sample].unique()):
            raise _lone_category(name, lone, "population", "data")
        if lone := set(labels[in_sample & is_listed].unique()) - theirs:
            raise _lone_category(name, lone, "data", "population")


def _lone_category(name: Any, lone: set[Any], here: str, there: str) -> InputError:
    remedy = "Spell it the same way in both, or merge it with another."
    if here == "population" and any(TOTAL.fullmatch(str(level)) for level in lone):
        remedy = "Drop any rows that are the total of others, since they count people twice."
    return InputError(
        f"Column {name!r} has the category {some(sorted(lone, key=str))} in {here} but not in "
        f"{there}. {remedy}"
    )


def _stacked(terms: factors.Factors, respondents: pd.DataFrame, theirs: pd.Series) -> Any:
    ours = respondents[theirs.name]
    are_numbers = [values.dtype.kind in "if" for values in (ours, theirs)]
    if all(are_numbers):
        return np.append(snapped(ours, theirs), theirs)
    if any(are_numbers) and not terms.declared_categorical(ours.name):
        raise InputError(
            f"Column {ours.name!r} holds categories or text in one of data and population and "
            "numbers in the other. Give it the same type in both."
        )

    is_text = ours.dtype != "category" and not are_numbers[0]
    first, second = (pd.Categorical(x).rename_categories(_whole) for x in (ours, theirs))
    second = second.remove_unused_categories()
    our_spelling = {str(level): level for level in first.categories}
    second = second.rename_categories(lambda level: our_spelling.get(str(level), level))
    extra = [level for level in second.categories if level not in first.categories]
    # A term like I(sex == 'f') takes a new category as it comes, but not one that may be an old
    # one spelt otherwise and would count differently, nor one whose place in the order is unknown.
    absent = set(first.unique()) - set(second.categories)
    if extra and (
        first.ordered
        or (absent and not terms.treat_alike(respondents, ours.name, absent, set(extra)))
    ):
        raise _lone_category(ours.name, set(extra), "population", "data")

    levels = pd.Index([*first.categories, *extra])
    codes = np.append(first.codes, levels.get_indexer(second.categories)[second.codes])
    if is_text:
        return levels.astype(str).array.take(codes)
    return pd.Categorical.from_codes(codes, levels, ordered=first.ordered)


def _whole(level: object) -> object:
    """One spelling for 1 and 1.0."""
    return int(level) if isinstance(level, float) and level.is_integer() else level


def snapped(ours: pd.Series, theirs: pd.Series) -> pd.Series:
    """Our values as the population has them, if they differ only beyond single precision."""
    if not ours.dtype.kind == theirs.dtype.kind == "f":
        return ours
    distinct = pd.Index(theirs.unique())
    is_lone = ~ours.isin(distinct)
    if not is_lone.any():
        return ours
    with np.errstate(over="ignore"):
        exact = pd.Series(distinct, distinct.astype(np.float32))
        exact = exact[~exact.index.duplicated(keep=False)]
        matches = ours[is_lone].astype(np.float32).map(exact)
    if matches.hasnans:
        return ours
    values = ours.to_numpy(copy=True)
    values[is_lone] = matches
    return pd.Series(values, ours.index, name=ours.name)
