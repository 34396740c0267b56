"""Signs that a population's covariate is not of the same kind as the respondents'."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from saelib._errors import some
from saelib._types import BoolArray, FloatArray, IntArray

_FEWEST_RESPONDENTS, _MOST_CODES = 10, 12
_NO_ANSWER = [10**digits - k for digits in range(1, 10) for k in (1, 2, 3)]  # 9, 8, 7, 99, 98, ...
_NO_ANSWER += [*range(-6, 0), *(-code for code in _NO_ANSWER)]


class Column(NamedTuple):
    """One column of a table, with each row's area and the people whom it stands for."""

    values: pd.Series
    area: IntArray
    people: FloatArray

    def where(self, keep: BoolArray) -> "Column":
        if keep.all():
            return self
        return Column(self.values[keep], self.area[keep], self.people[keep])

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
        """Of the other's range."""
        lowest, highest = other.values.min(), other.values.max()
        slack = 1e-6 * max(abs(lowest), abs(highest))
        is_outside = (self.values < lowest - slack) | (self.values > highest + slack)
        return float(np.average(is_outside, weights=self.people))

    def effective_size(self) -> float:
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
    if not all(x.values.dtype.kind in "biuf" for x in (sample, population)):
        return _other_shares(sample, in_sampled_areas) if weights_add_up else None

    sample, population, in_sampled_areas = (
        x._replace(values=x.values.astype(float)) for x in (sample, population, in_sampled_areas)
    )
    lowest, highest = sample.values.min(), sample.values.max()
    if lowest == highest or _is_one_answer(population, sample):
        return None
    for people, reach in [(in_sampled_areas, _reach(sample)), (population, 2)]:
        margin = (reach + 1e-6) * (highest - lowest)
        if not lowest - margin <= people.mean() <= highest + margin:
            return (
                f"its mean in the population, {people.mean():,.4g}, is far outside the sample's "
                f"range of {lowest:,.4g} to {highest:,.4g}"
            )
    if sample.area.size < _FEWEST_RESPONDENTS:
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


def _reach(sample: Column) -> float:
    """How many ranges beyond the sample's the population's mean can fall by chance."""
    return 2 if sample.area.size < _FEWEST_RESPONDENTS else 0


def _other_codes(sample: Column, population: Column) -> str | None:
    ours = np.sort(sample.values.unique())
    if ours.size > _MOST_CODES or (ours % 1).any():
        return None
    theirs = np.sort(population.values.unique())
    if theirs.size > _MOST_CODES or (theirs % 1).any() or np.isin(ours, theirs).all():
        return None
    if sample.varies_within_areas() and not population.varies_within_areas():
        return None  # means that happen to be whole numbers
    return (
        f"the sample has the values {some(ours.astype(int), _MOST_CODES)} and the population "
        f"{some(theirs.astype(int), _MOST_CODES)}"
    )


def _code_for_no_answer(sample: Column, population: Column) -> str | None:
    """A value like 9, 99 or −1 that is common in one table and far from all those of the other."""
    tables = {"population": (population, sample)}
    answered = sample.where(~sample.values.isin(_NO_ANSWER).to_numpy())
    if answered.area.size and not holds_means(answered, population):
        tables["sample"] = (sample, population)
    for name, (one, other) in tables.items():
        lowest, highest = other.values.min(), other.values.max()
        gap = max((highest - lowest) / 2, 1)
        floor = 0 if lowest >= 0 else lowest - gap
        is_code = one.values.isin(_NO_ANSWER) & ~one.values.between(floor, highest + gap)
        if np.average(is_code, weights=one.people) * sample.area.size > 5:
            code = one.values[is_code].mode().iloc[0]
            return f"only the {name} has the value {code:.0f}, which may stand for no answer"
    return None


def _other_values_for_areas(sample: Column, population: Column) -> str | None:
    """A column that describes the area should be the same in both tables."""
    areas = np.unique(sample.area)
    could_vary = sample.area.size >= areas.size + _FEWEST_RESPONDENTS
    if not could_vary or sample.varies_within_areas() or population.varies_within_areas():
        return None
    ours, theirs = sample.area_means()[areas], population.area_means()[areas]
    if np.mean((ours - theirs) ** 2) <= ours.var() / 4:
        return None
    worst = np.abs(ours - theirs).argmax()
    return (
        f"one area has {ours[worst]:,.4g} in the sample and {theirs[worst]:,.4g} in the population"
    )


def _other_range(sample: Column, population: Column) -> str | None:
    lists_people = (population.people == 1).all() and not holds_means(sample, population)
    has_many_values = lists_people and population.values.nunique() > _MOST_CODES
    if population.share_outside(sample) > 0.5 or (
        has_many_values and sample.share_outside(population) > 0.25
    ):
        return (
            f"it runs from {sample.values.min():,.4g} to {sample.values.max():,.4g} in the sample "
            f"and from {population.values.min():,.4g} to {population.values.max():,.4g} in the "
            "population"
        )
    return None


def _other_mean(sample: Column, population: Column, weights_add_up: bool) -> str | None:
    ours, theirs = sample.mean(), population.mean()
    sd = np.average((sample.values - ours) ** 2, weights=sample.people) ** 0.5
    se = sd / np.sqrt(sample.effective_size())
    gap = abs(ours - theirs)

    are_amounts = min(sample.values.min(), population.values.min()) >= 0
    is_a_multiple = are_amounts and max(ours, theirs) > 8 * min(ours, theirs) and gap > 3 * se
    in_another_unit = (
        is_a_multiple
        and sample.share_outside(population) > 0
        and not _is_drawn_by_size(sample, theirs)
    )
    if in_another_unit or (weights_add_up and gap > max(sd / 2, 6 * se)):
        return f"its mean is {ours:,.4g} in the sample and {theirs:,.4g} in the population"
    return None


def _is_drawn_by_size(sample: Column, population_mean: float) -> bool:
    """If the chance of selection is proportional to a value, its harmonic mean is the true mean."""
    if np.ptp(sample.people) > 0 or sample.values.min() <= 0:
        return False
    harmonic_mean = 1 / np.mean(1 / sample.values)
    return bool(harmonic_mean / 2 < population_mean < sample.mean())


def _other_spread(sample: Column, population: Column) -> str | None:
    """A centred column has a mean of zero in any unit, so its areas' means are compared."""
    areas = np.unique(sample.area)
    if sample.values.min() >= 0 or areas.size < 5:
        return None
    ours, theirs = sample.area_means()[areas], population.area_means()[areas]
    ours, theirs = ours - ours.mean(), theirs - theirs.mean()
    if theirs @ theirs <= 1e-12 * (ours @ ours):
        return None
    slope = ours @ theirs / (theirs @ theirs)
    residual = ours - slope * theirs
    se = np.sqrt(residual @ residual / (areas.size - 2) / (theirs @ theirs))
    margin = special.stdtrit(areas.size - 2, 1 - 1e-4) * se
    if slope - margin < 5 and slope + margin > 1 / 5:
        return None
    return f"the areas' means differ {slope:,.2g} times as much in the sample as in the population"


def _other_shares(sample: Column, population: Column) -> str | None:
    """As when two categories' codes are swapped."""
    shares = []
    for column in (sample, population):
        codes, levels = pd.factorize(column.values)
        labels = [str(level).removesuffix(".0") for level in levels]
        people = pd.Series(np.bincount(codes, column.people), labels)
        shares.append(people.groupby(level=0).sum() / people.sum())
    ours, theirs = shares[0].align(shares[1], join="left", fill_value=0)
    gap = (ours - theirs).abs()
    if gap.max() <= max(0.25, 3 / np.sqrt(sample.effective_size())):
        return None
    label = gap.idxmax()
    return f"{label!r} is {ours[label]:.0%} of the weights and {theirs[label]:.0%} of the counts"
