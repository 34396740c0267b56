"""BURN's tables as arrays: the response, the hidden layer's inputs, and whom they are lent to."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from saelib._errors import InputError, some
from saelib._inputs import cells, columns, features, options
from saelib._inputs.units import Rows, Survey
from saelib._types import FloatArray, IntArray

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

    def standardised(self, weights: FloatArray, centred: bool) -> "Response":
        if not self.gaussian:
            return self
        centre = float(np.average(self.direct[:, 0], weights=weights)) if centred else 0.0
        unit = float(np.average((self.direct[:, 0] - centre) ** 2, weights=weights) ** 0.5)
        return replace(self, successes=(self.direct - centre) / unit, centre=centre, unit=unit)


@dataclass(frozen=True)
class Groups:
    """The population in groups who share a cell, and their chances of each row of features."""

    cell: IntArray
    of_row: IntArray
    chances: sparse.csr_array
    notes: list[str]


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
    columns.refuse(values, values.isna(), "is missing", "Drop those rows, and reweight the rest.")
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


def names(role: str, given: Any) -> list[Any]:
    """One column's name, or several, as a list."""
    listed = list(given) if isinstance(given, list | tuple | pd.Index) else [given]
    if not listed:
        raise InputError(f"{role} names no column. Name one, or leave it out.")
    return listed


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
    pool, labels = _pools([sample, people], within)
    ours, theirs = np.split(pool, [sample.size.size])
    pools, patterns = len(labels), read.distinct.shape[0]
    chance = (sample.size / sample.size.mean()) ** power
    lent = sparse.csr_array((chance, (ours, read.of_row[0])), (pools, patterns))
    lent = sparse.vstack([lent, sparse.csr_array(lent.sum(axis=0)[None])], format="csr")
    empty = np.bincount(ours, minlength=pools) == 0

    groups = known(cell, np.where(empty[theirs], pools, theirs), pools + 1)
    pairs = int(np.diff(lent.indptr)[groups.chances.indices].sum())
    if pairs > _MOST_PAIRS:
        raise InputError(
            f"Imputing would pair cells with donors {pairs:,} times, and the limit is "
            f"{_MOST_PAIRS:,}. Use fewer cells, or impute within small groups that are all sampled."
        )
    chances = groups.chances @ lent
    chances = sparse.csr_array(chances / chances.sum(axis=1)[:, None])
    chances.sort_indices()
    notes = []
    if len(lacking := np.unique(theirs[empty[theirs] & (people.size > 0)])):
        notes.append(
            f"There is no respondent in {some(labels[lacking])}, so the people there borrow their "
            "features from the whole sample."
        )
    return Groups(groups.cell, groups.of_row, chances, notes)


def _pools(tables: list[Rows], within: list[Any]) -> tuple[IntArray, pd.Index]:
    """The imputation cell of each respondent and then each row of the population."""
    keys = {}
    for name in within:
        ours, theirs = (
            columns.ids(columns.column(rows.frame, name, f"impute_within, in {source}"))
            for rows, source in zip(tables, ["data", "population"], strict=True)
        )
        columns.positions(ours, theirs.unique(), f"data's {name!r}", "population")
        keys[name] = ours.append(theirs)
    pool, labels = pd.factorize(pd.MultiIndex.from_arrays(list(keys.values())), sort=True)
    return pool, labels.get_level_values(0) if len(keys) == 1 else labels


def spatial_basis(adjacency: sparse.csr_array, count: int | None) -> FloatArray:
    """Eigenvectors of the row-normalised adjacency, for the eigenvalues of largest size.

    Any that tie with the last come too. Each has length one, and its largest entry positive.
    """
    areas = adjacency.shape[0]
    if areas > 5000:
        raise InputError(
            f"BURN's spatial basis is limited to 5,000 areas, and there are {areas:,}."
        )
    count = min(25, areas // 2 + 1) if count is None else count
    options.whole_number("eigenvectors", count, 1, areas)
    inverse = np.maximum(adjacency.sum(axis=1), 1)[:, None] ** -0.5
    values, vectors = np.linalg.eigh(inverse * adjacency.toarray() * inverse.T)
    least = max(np.sort(np.abs(values))[-count] - 1e-9, 1e-9)
    basis = inverse * vectors[:, np.abs(values) >= least]
    largest = basis[np.abs(basis).round(9).argmax(axis=0), np.arange(basis.shape[1])]
    return basis * np.sign(largest) / np.linalg.norm(basis, axis=0)
