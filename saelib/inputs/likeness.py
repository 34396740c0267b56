"""Signs that a population's covariate is not of the same kind as the respondents'."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from saelib._errors import some
from saelib._types import BoolArray, FloatArray, IntArray

_FEWEST_RESPONDENTS = 10
_MOST_CODES = 12
_CHANCE_REACH = 2
"""How many ranges beyond a sample's the true mean can fall, if it is tiny or leaves areas out."""
_NINES = [10**digits - k for digits in range(1, 10) for k in (1, 2, 3)]  # 9, 8, 7, 99, 98, ...
_NO_ANSWER = [*_NINES, *range(-6, 0), *(-code for code in _NINES)]


@dataclass(frozen=True)
class Column:
    """One column of numbers, with each row's area and the people whom it stands for.

    What several signs need is worked out once, since a survey can have millions of rows.
    """

    values: FloatArray
    area: IntArray
    people: FloatArray

    def where(self, keep: BoolArray) -> "Column":
        if keep.all():
            return self
        return Column(self.values[keep], self.area[keep], self.people[keep])

    @cached_property
    def lowest(self) -> float:
        return float(self.values.min())

    @cached_property
    def highest(self) -> float:
        return float(self.values.max())

    @cached_property
    def area_people(self) -> FloatArray:
        return np.bincount(self.area, self.people).astype(float)

    @cached_property
    def areas(self) -> IntArray:
        """Those that have a row."""
        return np.flatnonzero(self.area_people)

    @cached_property
    def area_means(self) -> FloatArray:
        totals = np.bincount(self.area, self.people * self.values)
        return totals / np.maximum(self.area_people, 1e-300)

    @cached_property
    def mean(self) -> float:
        return float(np.average(self.area_means, weights=self.area_people))

    @cached_property
    def variance_within_areas(self) -> float:
        deviation = self.values - self.area_means[self.area]
        return float(self.people @ deviation**2 / self.area_people.sum())

    @property
    def variance(self) -> float:
        between = np.average((self.area_means - self.mean) ** 2, weights=self.area_people)
        return float(between + self.variance_within_areas)

    @property
    def varies_within_areas(self) -> bool:
        return self.variance_within_areas > 1e-18 * max(self.lowest**2, self.highest**2)

    def share_outside(self, other: "Column") -> float:
        """The share of the people whose value is outside the other column's range."""
        slack = 1e-6 * max(abs(other.lowest), abs(other.highest))
        is_outside = (self.values < other.lowest - slack) | (self.values > other.highest + slack)
        return float(np.average(is_outside, weights=self.people))


def holds_means(sample: Column, population: Column) -> bool:
    """Whether numbers vary within areas among the respondents, but hardly in the population."""
    if ((population.values == 0) | (population.values == 1)).all():
        # A rare category can be oversampled, so the two variances are not compared.
        return not population.varies_within_areas and sample.varies_within_areas
    if not sample.varies_within_areas:
        return False
    unweighted = replace(sample, people=np.ones(sample.area.size))
    expected = min(sample.variance_within_areas, unweighted.variance_within_areas)
    return population.variance_within_areas < expected / 5


def difference(sample: Column, population: Column, weights_add_up: bool) -> str | None:
    """How a column differs between the tables, if by more than a design is likely to explain.

    The sample is that of the population's areas. With ``weights_add_up``, it should resemble the
    population closely once it is weighted.
    """
    in_sampled_areas = population.where(np.isin(population.area, sample.areas))
    lowest, highest = sample.lowest, sample.highest
    if lowest == highest or _is_one_answer(population, sample):
        return None
    is_tiny = sample.area.size < _FEWEST_RESPONDENTS
    reach_in_sampled_areas = _CHANCE_REACH if is_tiny else 0
    for people, reach in [(in_sampled_areas, reach_in_sampled_areas), (population, _CHANCE_REACH)]:
        margin = (reach + 1e-6) * (highest - lowest)
        if not lowest - margin <= people.mean <= highest + margin:
            return (
                f"its mean in the population, {people.mean:,.4g}, is far outside the sample's "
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
    is_constant = population.lowest == population.highest
    return is_constant and bool((sample.values == population.lowest).any())


def _other_codes(sample: Column, population: Column) -> str | None:
    """As when one table has 0 and 1, and the other 1 and 2."""
    sample_codes = _codes(sample)
    if sample_codes is None:
        return None
    population_codes = _codes(population)
    if population_codes is None or np.isin(sample_codes, population_codes).all():
        return None
    if sample.varies_within_areas and not population.varies_within_areas:
        return None  # means that happen to be whole numbers
    return (
        f"the sample has the values {some(sample_codes.astype(int), _MOST_CODES)} and the "
        f"population {some(population_codes.astype(int), _MOST_CODES)}"
    )


def _codes(column: Column) -> FloatArray | None:
    """The distinct values, if they are a few whole numbers."""
    if column.lowest % 1:  # which rules out most measurements without a search
        return None
    distinct = np.sort(pd.unique(column.values))
    if distinct.size > _MOST_CODES or (distinct % 1).any():
        return None
    return distinct


def _code_for_no_answer(sample: Column, population: Column) -> str | None:
    """A value like 9, 99 or −1 that is common in one table and far from all those of the other."""
    code = _far_code(population, sample, sample.area.size)
    if code is not None:
        return f"only the population has the value {code:.0f}, which may stand for no answer"
    code = _far_code(sample, population, sample.area.size)
    if code is not None:
        answered = sample.where(~np.isin(sample.values, _NO_ANSWER))
        if answered.area.size and not holds_means(answered, population):
            return f"only the sample has the value {code:.0f}, which may stand for no answer"
    return None


def _far_code(one: Column, other: Column, respondents: int) -> float | None:
    """The commonest such value of one column, if they would make up over five respondents."""
    gap = max((other.highest - other.lowest) / 2, 1)
    floor = 0 if other.lowest >= 0 else other.lowest - gap
    far = one.where((one.values < floor) | (one.values > other.highest + gap))
    codes = far.where(np.isin(far.values, _NO_ANSWER))
    if codes.people.sum() / one.area_people.sum() * respondents <= 5:
        return None
    return pd.Series(codes.values).mode().iloc[0]


def _other_values_for_areas(sample: Column, population: Column) -> str | None:
    """A column that describes the area should be the same in both tables."""
    areas = sample.areas
    could_vary = sample.area.size >= areas.size + _FEWEST_RESPONDENTS
    if not could_vary or sample.varies_within_areas or population.varies_within_areas:
        return None
    sample_means = sample.area_means[areas]
    population_means = population.area_means[areas]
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
    has_many_values = lists_people and pd.unique(population.values).size > _MOST_CODES
    sample_is_outside = has_many_values and sample.share_outside(population) > 0.25
    if sample_is_outside or population.share_outside(sample) > 0.5:
        return (
            f"it runs from {sample.lowest:,.4g} to {sample.highest:,.4g} in the sample "
            f"and from {population.lowest:,.4g} to {population.highest:,.4g} in the "
            "population"
        )
    return None


def _other_mean(sample: Column, population: Column, weights_add_up: bool) -> str | None:
    """One mean is many times the other, or is further from it than good weights would leave it."""
    sample_mean = sample.mean
    population_mean = population.mean
    sd = np.sqrt(sample.variance)
    se = sd / np.sqrt(_effective_size(sample.people))
    gap = abs(sample_mean - population_mean)

    are_amounts = min(sample.lowest, population.lowest) >= 0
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
    if np.ptp(sample.people) > 0 or sample.lowest <= 0:
        return False
    harmonic_mean = 1 / np.mean(1 / sample.values)
    return bool(harmonic_mean / 2 < population_mean < sample.mean)


def _other_spread(sample: Column, population: Column) -> str | None:
    """A centred column has a mean of zero in any unit, so its areas' means are compared.

    The sample's means y are regressed on the population's x. In one unit the slope is about 1, so
    it is reported if its whole confidence interval is above 5 or below 1/5.
    """
    areas = sample.areas
    if sample.lowest >= 0 or areas.size < 5:
        return None
    y = sample.area_means[areas]
    x = population.area_means[areas]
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


def other_shares(
    in_sample: ArrayLike, weights: FloatArray, in_population: ArrayLike, counts: FloatArray
) -> str | None:
    """How a column of categories differs, as when two of its codes are swapped."""
    of_weights = _shares(in_sample, weights)
    of_counts = _shares(in_population, counts)
    gaps = {label: abs(share - of_counts[label]) for label, share in sorted(of_weights.items())}
    label = max(gaps, key=lambda label: gaps[label])
    if gaps[label] <= max(0.25, 3 / np.sqrt(_effective_size(weights))):
        return None
    return (
        f"{label!r} is {of_weights[label]:.0%} of the weights and {of_counts[label]:.0%} of the "
        "counts"
    )


def _shares(values: ArrayLike, people: FloatArray) -> dict[str, float]:
    """Each category's share of the people, under one spelling for 1, 1.0 and "1"."""
    codes, levels = pd.factorize(values)
    shares: dict[str, float] = defaultdict(float)
    for level, share in zip(levels, np.bincount(codes, people) / people.sum(), strict=True):
        shares[str(level).removesuffix(".0")] += share
    return shares


def _effective_size(weights: FloatArray) -> float:
    """Kish's, (Σ w)² / Σ w²."""
    return float(weights.sum() ** 2 / (weights @ weights))
