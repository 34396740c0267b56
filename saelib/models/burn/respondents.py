"""BURN's tables as arrays: the response, the hidden layer's inputs, and whom they are lent to."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from saelib._errors import InputError, some
from saelib._types import FloatArray, IntArray
from saelib.inputs import arguments, cells, columns, features
from saelib.inputs.units import Survey
from saelib.models.burn.imputation import Lenders
from saelib.models.logistic.blocks import map_spectrum

_MOST_CATEGORIES, _MOST_PAIRS = 50, 20_000_000


@dataclass(frozen=True)
class Response:
    """One column for each binomial, or Gaussian, regression that is to be fitted."""

    successes: FloatArray
    trials: FloatArray
    direct: FloatArray
    """One column for each quantity that is reported."""
    categories: pd.Index | None = None
    gaussian: bool = False
    centre: float = 0.0
    unit: float = 1.0
    """What a Gaussian response had taken off, and was then divided by."""

    def standardised(self, weights: FloatArray, has_intercept: bool) -> "Response":
        if not self.gaussian:
            return self
        if not has_intercept:
            raise InputError("A Gaussian response needs a formula with an intercept.")
        centre = float(np.average(self.direct[:, 0], weights=weights))
        unit = float(np.average((self.direct[:, 0] - centre) ** 2, weights=weights) ** 0.5)
        return replace(self, successes=(self.direct - centre) / unit, centre=centre, unit=unit)


@dataclass(frozen=True)
class Groups:
    """The population in groups who share a cell, and their chances of each row of features."""

    cell: IntArray
    of_row: IntArray
    chances: sparse.csr_array
    notes: list[str]
    lenders: Lenders | None = None
    donors: float = np.inf
    """The effective number of donors in a typical pool."""


def response(frame: pd.DataFrame, name: str, family: str, trials: str | None) -> Response:
    values = columns.column(frame, name, "the response")
    if trials is not None and family != "binomial":
        raise InputError(f"trials= is for a binomial response, not a {family} one.")
    if family == "multinomial":
        return _sticks(values)
    n: FloatArray = np.ones(len(values))
    if trials is not None:
        counts = columns.column(frame, trials, "trials")
        y, n = columns.numbers(values), columns.numbers(counts)
        columns.refuse(counts, n <= 0, "is not positive", "Drop those rows.")
        columns.refuse(values, (y < 0) | (y > n), "is not from 0 to the trials", "Give successes.")
    elif family == "binomial":
        y = cells.binary(values, " Or give trials=, or another family=.")
    else:
        y = columns.numbers(values)
        if np.ptp(y) == 0:
            raise InputError(f"Column {name!r} is the same for everyone: there is nothing to fit.")
    return Response(y[:, None], n[:, None], (y / n)[:, None], gaussian=family == "gaussian")


def _sticks(values: pd.Series) -> Response:
    """Category k against all later ones, among those who are in no earlier one."""
    blank = values.isna() | values.isin([""])
    columns.refuse(values, blank, "is missing", "Drop those rows, and reweight the rest.")
    if pd.api.types.is_numeric_dtype(values):
        columns.numbers(values)
    answers = pd.Categorical(values).remove_unused_categories()
    levels = pd.Index(answers.categories, name=values.name)
    if not 2 <= len(levels) <= _MOST_CATEGORIES:
        raise InputError(
            f"A multinomial response needs from 2 to {_MOST_CATEGORIES} categories, and column "
            f"{values.name!r} has {len(levels):,}: {some(levels, 3)}."
        )
    gap = np.subtract.outer(answers.codes.astype(int), np.arange(len(levels)))
    chosen = (gap == 0).astype(float)
    return Response(chosen[:, :-1], (gap[:, :-1] >= 0).astype(float), chosen, levels)


def is_known(population: pd.DataFrame, wanted: list[Any]) -> bool:
    """Whether the population table has the features."""
    absent = [name for name in wanted if name not in population]
    if 0 < len(absent) < len(wanted):
        raise InputError(
            f"The population has some of the features, but not {some(absent)}. Add those, or pass "
            "impute='weight' to impute them all."
        )
    return not absent


def known(cell: IntArray, pattern: IntArray, patterns: int) -> Groups:
    """Each row of the population has features of its own."""
    keys, of_row = np.unique(cell * patterns + pattern, return_inverse=True)
    where = (np.arange(keys.size), keys % patterns)
    chances = sparse.csr_array((np.ones(keys.size), where), (keys.size, patterns))
    return Groups(keys // patterns, of_row, chances, [])


def imputed(
    found: Survey, cell: IntArray, read: features.Features, within: list[Any], power: int
) -> Groups:
    """Donors come from the same imputation cell, with chances ∝ wᵖᵒʷᵉʳ; failing that, from all."""
    assert found.population is not None
    sample, people = found.sample, found.population
    pool, labels = cells.shared_groups(found, within, "impute_within")
    ours, theirs = np.split(pool, [sample.size.size])
    pools, patterns = len(labels), read.distinct.shape[0]
    empty = np.bincount(ours, minlength=pools) == 0
    groups = known(cell, np.where(empty[theirs], pools, theirs), pools + 1)

    # Each respondent lends to their own pool, and to a last one that holds everyone.
    order = np.lexsort((sample.size, read.of_row[0], ours, sample.area))
    chance, ours = (sample.size[order] / sample.size.mean()) ** power, ours[order]
    twice = np.tile(np.arange(order.size), 2)
    entries = known(
        np.append(ours, np.full(order.size, pools)), read.of_row[0][order][twice], patterns
    )
    lent = sparse.csr_array((chance[twice], (entries.of_row, twice)))
    if (pairs := np.bincount(entries.cell)[groups.chances.indices].sum()) > _MOST_PAIRS:
        raise InputError(
            f"Imputing would pair cells with donors {pairs:,} times, and the limit is "
            f"{_MOST_PAIRS:,}. Use fewer cells, or impute within small groups that are all sampled."
        )
    numbered = (1.0 + np.arange(entries.cell.size), (entries.cell, entries.chances.indices))
    chances = groups.chances @ sparse.csr_array(numbered, (pools + 1, patterns))
    chances.sort_indices()
    lenders = Lenders(lent, chances.data.astype(int) - 1)
    totals = lent.sum(axis=1)
    chances.data = (totals / np.bincount(entries.cell, totals)[entries.cell])[lenders.entry]
    sums, squares = (np.bincount(ours, chance**k, pools)[~empty] for k in (1, 2))
    notes = []
    if len(lacking := np.unique(theirs[empty[theirs] & (people.size > 0)])):
        notes.append(
            f"There is no respondent in {some(labels[lacking])}, so the people there borrow their "
            "features from the whole sample."
        )
    return Groups(
        groups.cell, groups.of_row, chances, notes, lenders, float(np.median(sums**2 / squares))
    )


def spatial_basis(adjacency: sparse.csr_array, count: int | None) -> FloatArray:
    """Eigenvectors of the row-normalised adjacency, for the eigenvalues of largest size.

    Any that tie with the last come too. Each has length one, and its largest entry positive.
    An island gets a column to itself.
    """
    areas = adjacency.shape[0]
    if areas > 5000:
        raise InputError(
            f"BURN's spatial basis is limited to 5,000 areas, and there are {areas:,}."
        )
    count = min(25, areas // 2 + 1) if count is None else count
    arguments.whole_number("eigenvectors", count, 1, areas)
    inverse, values, vectors = map_spectrum(adjacency.toarray())
    least = max(np.sort(np.abs(values))[-count] - 1e-9, 1e-9)
    kept = np.flatnonzero(np.abs(values) >= least)
    # Equal eigenvalues leave the vectors to rounding, so the areas' order settles them.
    for tied in np.split(kept, np.flatnonzero(np.diff(values[kept]) > 1e-9) + 1):
        span = vectors[:, tied]
        vectors[:, tied] = span @ np.linalg.eigh(span.T * np.log1p(np.arange(areas)) @ span)[1]
    basis = inverse * vectors[:, kept]
    largest = basis[np.abs(basis).round(9).argmax(axis=0), np.arange(basis.shape[1])]
    islands = np.equal.outer(np.arange(areas), np.flatnonzero(adjacency.sum(axis=1) == 0))
    return np.hstack([basis * np.sign(largest) / np.linalg.norm(basis, axis=0), islands])
