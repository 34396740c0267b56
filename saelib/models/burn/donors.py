"""Each person's chance of each distinct set of features, or "pattern".

People either have a pattern of their own, or borrow that of a respondent in their pool.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from saelib._errors import InputError
from saelib._types import FloatArray, IntArray

_MOST_PAIRS = 20_000_000


@dataclass(frozen=True)
class Groups:
    """The population, in groups who share a cell and their chances of each pattern."""

    cell: IntArray
    of_row: IntArray
    """The group of each row of the population's table."""
    chances: sparse.csr_array
    """Groups down, and patterns across."""
    loans: sparse.csr_array | None = None
    """Takes a multiplier for each donor to the weight of each pair of a pool and a pattern."""
    loan_of_entry: IntArray | None = None
    """Which of those pairs each stored entry of ``chances`` is."""
    typical_donors: float = np.inf
    """The effective number of donors in a typical pool."""


def distinct_pairs(
    first: IntArray, second: IntArray, levels: int
) -> tuple[IntArray, IntArray, IntArray]:
    """The two members of each pair that occurs, in order, and which pair each row is.

    ``second`` is below ``levels``.
    """
    keys, of_row = np.unique(first * levels + second, return_inverse=True)
    return keys // levels, keys % levels, of_row


def with_own_patterns(cell: IntArray, pattern: IntArray, patterns: int) -> Groups:
    """Each row of the population is certain of its pattern."""
    group_cell, group_pattern, of_row = distinct_pairs(cell, pattern, patterns)
    groups = group_cell.size
    places = (np.arange(groups), group_pattern)
    chances = sparse.csr_array((np.ones(groups), places), (groups, patterns))
    return Groups(group_cell, of_row, chances)


def with_borrowed_patterns(
    cell: IntArray,
    pool: IntArray,
    donor_pool: IntArray,
    donor_pattern: IntArray,
    donor_weight: FloatArray,
    patterns: int,
) -> Groups:
    """Each row of the population picks a donor from its pool, in proportion to their weights.

    Every donor also lends to one last pool, which serves those whose own has no donor.
    """
    last_pool = max(pool.max(), donor_pool.max()) + 1
    has_donors = np.bincount(donor_pool, minlength=last_pool) > 0
    pool = np.where(has_donors[pool], pool, last_pool)
    group_cell, group_pool, of_row = distinct_pairs(cell, pool, last_pool + 1)

    donor = np.tile(np.arange(donor_pool.size), 2)
    lends_to = np.append(donor_pool, np.full(donor_pool.size, last_pool))
    loan_pool, loan_pattern, loan = distinct_pairs(lends_to, donor_pattern[donor], patterns)
    pairs = np.bincount(loan_pool)[group_pool].sum()
    if pairs > _MOST_PAIRS:
        raise InputError(
            f"Imputing would pair cells with donors {pairs:,} times, and the limit is "
            f"{_MOST_PAIRS:,}. Use fewer cells, or impute within small groups that are all sampled."
        )
    loans = sparse.csr_array((donor_weight[donor], (loan, donor)))
    loan_weight = loans.sum(axis=1)
    loan_chance = loan_weight / np.bincount(loan_pool, loan_weight)[loan_pool]

    # Each group takes its pool's row. The loans are numbered from one, since a zero is not stored.
    numbers = 1 + np.arange(loan_pool.size)
    chances = sparse.csr_array((numbers, (loan_pool, loan_pattern)), (last_pool + 1, patterns))
    chances = chances[group_pool]
    chances.sort_indices()
    loan_of_entry = chances.data - 1
    chances.data = loan_chance[loan_of_entry]

    sum_w = np.bincount(donor_pool, donor_weight, last_pool)[has_donors]
    sum_w2 = np.bincount(donor_pool, donor_weight**2, last_pool)[has_donors]
    typical_donors = float(np.median(sum_w**2 / sum_w2))
    return Groups(group_cell, of_row, chances, loans, loan_of_entry, typical_donors)
