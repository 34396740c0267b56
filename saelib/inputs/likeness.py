"""Signs that a population's covariate is not of the same kind as the respondents'."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from saelib._errors import some
from saelib._types import BoolArray, FloatArray, IntArray

_FEWEST_RESPONDENTS = 10
_MOST_CODES = 12
_CHANCE_REACH = 2
"""How many ranges beyond a sample's the true mean can fall, if it is tiny or leaves areas out."""
_NINES = [10**digits - k for digits in range(1, 10) for k in (1, 2, 3)]  # 9, 8, 7, 99, 98, ...
_NO_ANSWER = [*_NINES, *range(-6, 0), *(-code for code in _NINES)]


class Column(NamedTuple):
    """One column of a table, with each row's area and the people whom it stands for."""

    values: pd.Series
    area: IntArray
    people: FloatArray

    def where(self, keep: BoolArray) -> "Column":
        if keep.all():
            return self
        return Column(self.values[keep], self.area[keep], self.people[keep])

    def as_floats(self) -> "Column":
        return self._replace(values=self.values.astype(float))

    def limits(self) -> tuple[float, float]:
        """The lowest value and the highest."""
        return self.values.min(), self.values.max()

    def mean(self) -> float:
        return float(np.average(self.values, weights=self.people))

    def area_means(self) -> FloatArray:
        people = np.bincount(self.area, self.people)
        return np.bincount(self.area, self.people * self.values) / np.maximum(people, 1e-300)

    def variance_within_areas(self) -> float:
        deviation = np.asarray(self.values) - self.area_means()[self.area]
        return float(np.average(deviation**2, weights=self.people))

    def varies_within_areas(self) -> bool:
        return self.variance_within_areas() > 1e-18 * np.abs(self.values).max() ** 2

    def share_outside(self, other: "Column") -> float:
        """The share of the people whose value is outside the other column's range."""
        lowest, highest = other.limits()
        slack = 1e-6 * max(abs(lowest), abs(highest))
        is_outside = (self.values < lowest - slack) | (self.values > highest + slack)
        return float(np.average(is_outside, weights=self.people))

    def effective_size(self) -> float:
        """Kish's effective sample size, (Σ w)² / Σ w²."""
        return float(self.people.sum() ** 2 / np.sum(self.people**2))


def holds_means(sample: Column, population: Column) -> bool:
    """Whether numbers vary within areas among the respondents, but hardly in the population."""
    if not sample.varies_within_areas():
        return False
    if population.values.isin((0, 1)).all():  # a rare category can be oversampled
        return not population.varies_within_areas()
    unweighted = sample._replace(people=np.ones(sample.area.size))
    expected = min(sample.variance_within_areas(), unweighted.variance_within_areas())
    return population.variance_within_areas() < expected / 5


def difference(sample: Column, population: Column, weights_add_up: bool) -> str | None:
    """How a column differs between the tables, if by more than a design is likely to explain.

    With ``weights_add_up``, the weighted sample should resemble the population closely.
    """
    sample = sample.where(np.isin(sample.area, population.area))
    in_sampled_areas = population.where(np.isin(population.area, sample.area))
    if sample.values.dtype.kind not in "biuf" or population.values.dtype.kind not in "biuf":
        return _other_shares(sample, in_sampled_areas) if weights_add_up else None

    sample = sample.as_floats()
    population = population.as_floats()
    in_sampled_areas = in_sampled_areas.as_floats()
    lowest, highest = sample.limits()
    if lowest == highest or _is_one_answer(population, sample):
        return None
    is_tiny = sample.area.size < _FEWEST_RESPONDENTS
    reach_in_sampled_areas = _CHANCE_REACH if is_tiny else 0
    for people, reach in [(in_sampled_areas, reach_in_sampled_areas), (population, _CHANCE_REACH)]:
        margin = (reach + 1e-6) * (highest - lowest)
        if not lowest - margin <= people.mean() <= highest + margin:
            return (
                f"its mean in the population, {people.mean():,.4g}, is far outside the sample's "
                f"range of {lowest:,.4g} to {highest:,.4g}"
            )
    if is_tiny:
        return None
    return (
        _other_codes(sample, population)
        or _code_for_no_answer(sample, population)
        or _other_values_for_areas(sample, in_sampled_areas)
        or _other_range(sample, in_sampled_areas)
        or _other_mean(sample, in_sampled_areas, weights_add_up)
        or _other_spread(sample, in_sampled_areas)
    )


def _is_one_answer(population: Column, sample: Column) -> bool:
    """As when everyone is given the latest year, or one mode of interview, to be predicted at."""
    value = population.values.iloc[0]
    return bool((population.values == value).all() and (sample.values == value).any())


def _other_codes(sample: Column, population: Column) -> str | None:
    """As when one table has 0 and 1, and the other 1 and 2."""
    sample_codes = _codes(sample)
    if sample_codes is None:
        return None
    population_codes = _codes(population)
    if population_codes is None or np.isin(sample_codes, population_codes).all():
        return None
    if sample.varies_within_areas() and not population.varies_within_areas():
        return None  # means that happen to be whole numbers
    return (
        f"the sample has the values {some(sample_codes.astype(int), _MOST_CODES)} and the "
        f"population {some(population_codes.astype(int), _MOST_CODES)}"
    )


def _codes(column: Column) -> FloatArray | None:
    """The distinct values, if they are a few whole numbers."""
    distinct = np.sort(column.values.unique())
    if distinct.size > _MOST_CODES or (distinct % 1).any():
        return None
    return distinct


def _code_for_no_answer(sample: Column, population: Column) -> str | None:
    """A value like 9, 99 or −1 that is common in one table and far from all those of the other."""
    tables = {"population": (population, sample)}
    answered = sample.where(~sample.values.isin(_NO_ANSWER).to_numpy())
    if answered.area.size and not holds_means(answered, population):
        tables["sample"] = (sample, population)
    for name, (one, other) in tables.items():
        lowest, highest = other.limits()
        gap = max((highest - lowest) / 2, 1)
        floor = 0 if lowest >= 0 else lowest - gap
        is_code = one.values.isin(_NO_ANSWER) & ~one.values.between(floor, highest + gap)
        expected_respondents = np.average(is_code, weights=one.people) * sample.area.size
        if expected_respondents > 5:
            code = one.values[is_code].mode().iloc[0]
            return f"only the {name} has the value {code:.0f}, which may stand for no answer"
    return None


def _other_values_for_areas(sample: Column, population: Column) -> str | None:
    """A column that describes the area should be the same in both tables."""
    areas = np.unique(sample.area)
    could_vary = sample.area.size >= areas.size + _FEWEST_RESPONDENTS
    if not could_vary or sample.varies_within_areas() or population.varies_within_areas():
        return None
    sample_means = sample.area_means()[areas]
    population_means = population.area_means()[areas]
    gap = sample_means - population_means
    if np.mean(gap**2) <= sample_means.var() / 4:
        return None
    worst = np.abs(gap).argmax()
    return (
        f"one area has {sample_means[worst]:,.4g} in the sample and "
        f"{population_means[worst]:,.4g} in the population"
    )


def _other_range(sample: Column, population: Column) -> str | None:
    lists_people = (population.people == 1).all() and not holds_means(sample, population)
    has_many_values = lists_people and population.values.nunique() > _MOST_CODES
    sample_is_outside = has_many_values and sample.share_outside(population) > 0.25
    if sample_is_outside or population.share_outside(sample) > 0.5:
        return (
            f"it runs from {sample.values.min():,.4g} to {sample.values.max():,.4g} in the sample "
            f"and from {population.values.min():,.4g} to {population.values.max():,.4g} in the "
            "population"
        )
    return None


def _other_mean(sample: Column, population: Column, weights_add_up: bool) -> str | None:
    """One mean is many times the other, or is further from it than good weights would leave it."""
    sample_mean = sample.mean()
    population_mean = population.mean()
    sd = np.average((sample.values - sample_mean) ** 2, weights=sample.people) ** 0.5
    se = sd / np.sqrt(sample.effective_size())
    gap = abs(sample_mean - population_mean)

    are_amounts = min(sample.values.min(), population.values.min()) >= 0
    smaller, larger = sorted([sample_mean, population_mean])
    is_a_multiple = are_amounts and larger > 8 * smaller and gap > 3 * se
    in_another_unit = (
        is_a_multiple
        and sample.share_outside(population) > 0
        and not _is_drawn_by_size(sample, population_mean)
    )
    if in_another_unit or (weights_add_up and gap > max(sd / 2, 6 * se)):
        return (
            f"its mean is {sample_mean:,.4g} in the sample and {population_mean:,.4g} in the "
            "population"
        )
    return None


def _is_drawn_by_size(sample: Column, population_mean: float) -> bool:
    """If the chance of selection is proportional to a value, its harmonic mean is the true mean."""
    if np.ptp(sample.people) > 0 or sample.values.min() <= 0:
        return False
    harmonic_mean = 1 / np.mean(1 / sample.values)
    return bool(harmonic_mean / 2 < population_mean < sample.mean())


def _other_spread(sample: Column, population: Column) -> str | None:
    """A centred column has a mean of zero in any unit, so its areas' means are compared.

    The sample's means y are regressed on the population's x. In one unit the slope is about 1, so
    it is reported if its whole confidence interval is above 5 or below 1/5.
    """
    areas = np.unique(sample.area)
    if sample.values.min() >= 0 or areas.size < 5:
        return None
    y = sample.area_means()[areas]
    x = population.area_means()[areas]
    y = y - y.mean()
    x = x - x.mean()
    if x @ x <= 1e-12 * (y @ y):
        return None
    slope = y @ x / (x @ x)
    residual = y - slope * x
    degrees_of_freedom = areas.size - 2
    se = np.sqrt(residual @ residual / degrees_of_freedom / (x @ x))
    margin = special.stdtrit(degrees_of_freedom, 1 - 1e-4) * se
    if slope - margin < 5 and slope + margin > 1 / 5:
        return None
    return f"the areas' means differ {slope:,.2g} times as much in the sample as in the population"


def _other_shares(sample: Column, population: Column) -> str | None:
    """As when two categories' codes are swapped."""
    of_weights, of_counts = _shares(sample).align(_shares(population), join="left", fill_value=0)
    gap = (of_weights - of_counts).abs()
    if gap.max() <= max(0.25, 3 / np.sqrt(sample.effective_size())):
        return None
    label = gap.idxmax()
    return (
        f"{label!r} is {of_weights[label]:.0%} of the weights and {of_counts[label]:.0%} of the "
        "counts"
    )


def _shares(column: Column) -> pd.Series:
    """Each category's share of the people, under one spelling for 1, 1.0 and "1"."""
    codes, levels = pd.factorize(column.values)
    labels = [str(level).removesuffix(".0") for level in levels]
    people = pd.Series(np.bincount(codes, column.people), labels)
    return people.groupby(level=0).sum() / people.sum()
