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
    sample = survey.sample
    population = survey.everyone
    terms = factors.Factors(right, sample.frame.columns)
    respondents = formula.covariates(terms, sample.frame, "data")
    terms.learn(respondents)
    formula.refuse_a_vast_design(right, terms.values(respondents), len(respondents))

    in_population = formula.covariates(terms, population.frame, "population")
    stacked = {name: _stacked(terms, respondents, in_population[name]) for name in respondents}
    area = np.append(sample.area, population.area)
    table = pd.DataFrame(stacked, pd.RangeIndex(area.size))
    table.index = survey.ids[area].rename("area")
    terms.refuse_dependence_on_other_rows(table, np.arange(len(respondents)))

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
        population_levels = factors.occurring(labels, in_population)
        only_in_population = population_levels - factors.occurring(labels, in_sample)
        if only_in_population:
            raise _lone_category(name, only_in_population, "population", "data")
        only_in_sample = factors.occurring(labels, in_sample & is_listed) - population_levels
        if only_in_sample:
            raise _lone_category(name, only_in_sample, "data", "population")


def _lone_category(name: Any, lone: set[Any], here: str, there: str) -> InputError:
    remedy = "Spell it the same way in both, or merge it with another."
    if here == "population" and any(TOTAL.fullmatch(str(level)) for level in lone):
        remedy = "Drop any rows that are the total of others, since they count people twice."
    return InputError(
        f"Column {name!r} has the category {some(sorted(lone, key=str))} in {here} but not in "
        f"{there}. {remedy}"
    )


def _stacked(terms: factors.Factors, respondents: pd.DataFrame, in_population: pd.Series) -> Any:
    """One covariate, with the respondents' values above the population's."""
    name = in_population.name
    in_sample = respondents[name]
    sample_has_numbers = in_sample.dtype.kind in "if"
    population_has_numbers = in_population.dtype.kind in "if"
    if sample_has_numbers and population_has_numbers:
        return np.append(snapped(in_sample, in_population), in_population)
    if (sample_has_numbers or population_has_numbers) and not terms.declared_categorical(name):
        raise InputError(
            f"Column {name!r} holds categories or text in one of data and population and "
            "numbers in the other. Give it the same type in both."
        )

    sample, population = _spelt_alike(in_sample, in_population)
    extra = [level for level in population.categories if level not in sample.categories]
    absent = set(sample.unique()) - set(population.categories)
    # A term like I(sex == 'f') takes a new category as it comes, but not one whose place in the
    # order is unknown, nor one that may be an old one spelt otherwise and would count differently.
    if extra and sample.ordered:
        raise _lone_category(name, set(extra), "population", "data")
    if extra and absent and not terms.treat_alike(respondents, name, absent, set(extra)):
        raise _lone_category(name, set(extra), "population", "data")

    levels = pd.Index([*sample.categories, *extra])
    population_codes = levels.get_indexer(population.categories)[population.codes]
    codes = np.append(sample.codes, population_codes)
    is_text = in_sample.dtype != "category" and not sample_has_numbers
    if is_text and not terms.are_columns:  # code may use it as text
        return levels.astype(str).array.take(codes)
    return pd.Categorical.from_codes(codes, levels, ordered=sample.ordered)


def _spelt_alike(
    in_sample: pd.Series, in_population: pd.Series
) -> tuple[pd.Categorical, pd.Categorical]:
    """Both as categories, with the population's "1" or 1.0 spelt as the sample spells it."""
    sample = pd.Categorical(in_sample)
    population = pd.Categorical(in_population)
    if in_population.dtype == "category":
        population = population.remove_unused_categories()
    if sample.categories.inferred_type == population.categories.inferred_type == "string":
        return sample, population
    sample = sample.rename_categories(_whole)
    population = population.rename_categories(_whole)
    spelling = {str(level): level for level in sample.categories}
    population = population.rename_categories(lambda level: spelling.get(str(level), level))
    return sample, population


def _whole(level: object) -> object:
    """One spelling for 1 and 1.0."""
    return int(level) if isinstance(level, float) and level.is_integer() else level


def snapped(in_sample: pd.Series, in_population: pd.Series) -> pd.Series:
    """The sample's values as the population has them, if they agree in single precision."""
    if not in_sample.dtype.kind == in_population.dtype.kind == "f":
        return in_sample
    distinct = pd.Index(in_population.unique())
    with np.errstate(over="ignore"):
        if np.float32(in_sample.iloc[0]) not in distinct.to_numpy(np.float32):
            return in_sample  # as for measurements beside their means, without a search
    is_lone = ~in_sample.isin(distinct)
    if not is_lone.any():
        return in_sample
    with np.errstate(over="ignore"):
        exact = pd.Series(distinct, index=distinct.astype(np.float32))
        exact = exact[~exact.index.duplicated(keep=False)]
        matches = in_sample[is_lone].astype(np.float32).map(exact)
    if matches.hasnans:
        return in_sample
    values = in_sample.to_numpy(copy=True)
    values[is_lone] = matches
    return pd.Series(values, in_sample.index, name=in_sample.name)
