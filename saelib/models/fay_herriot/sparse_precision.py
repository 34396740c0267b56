"""Sparse precision matrices: solves, determinants and the diagonal of the inverse."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from saelib._types import FloatArray, IntArray


class Factor:
    """A positive definite matrix as L diag(d) L′, in an order that keeps L sparse."""

    def __init__(self, matrix: sparse.csc_array) -> None:
        symmetric = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        self._lu = splu(matrix, "MMD_AT_PLUS_A", relax=1, panel_size=1, **symmetric)
        self._pivots = self._lu.U.diagonal()
        self.log_determinant = float(np.log(self._pivots).sum())

    def solve(self, right: FloatArray) -> FloatArray:
        return self._lu.solve(right)

    def inverse_diagonal(self) -> FloatArray:
        """By Takahashi's recursion, which needs the inverse S only where L is not zero.

        For the rows I below the diagonal in column j, S[I, j] = −S[I, I] L[I, j] and
        S[j, j] = 1/d[j] − L[I, j]′S[I, j]. The first of those rows is j's parent, whose own rows
        include all of I, so each column takes its S[I, I] from its parent's small dense block.
        """
        lower = sparse.csc_array(self._lu.L)
        lower.sort_indices()
        size = lower.shape[0]
        starts = lower.indptr.tolist()
        stored_rows = [lower.indices[starts[j] : starts[j + 1]] for j in range(size)]
        rows, children, roots = _elimination_tree(stored_rows)

        diagonal = np.empty(size)
        waiting = [(j, rows[j][1:], np.empty((0, 0))) for j in roots]
        while waiting:
            j, parent_rows, parent_block = waiting.pop()
            column = lower.data[starts[j] : starts[j + 1]]
            if column.size < rows[j].size:  # put the zeros back
                column = np.bincount(rows[j].searchsorted(stored_rows[j]), column, rows[j].size)
            below = column[1:]  # L[I, j]

            places = parent_rows.searchsorted(rows[j][1:])
            inner = parent_block.take(places, axis=0).take(places, axis=1)  # S[I, I]
            cross = -(inner @ below)  # S[I, j]
            diagonal[j] = 1 / self._pivots[j] - cross @ below

            block = np.empty((column.size, column.size))
            block[0, 0] = diagonal[j]
            block[0, 1:] = block[1:, 0] = cross
            block[1:, 1:] = inner
            waiting += [(child, rows[j], block) for child in children[j]]
        return diagonal[self._lu.perm_c]


def _elimination_tree(
    stored_rows: list[IntArray],
) -> tuple[list[IntArray], list[list[int]], list[int]]:
    """Each column's rows and its children, and the columns that have no parent.

    An entry that underflowed to zero is not stored, but a child may need its place.
    """
    rows = list(stored_rows)
    children: list[list[int]] = [[] for _ in rows]
    roots = []
    for j in range(len(rows)):
        for child in children[j]:
            needed = rows[child][1:]
            nearest = rows[j].take(rows[j].searchsorted(needed), mode="clip")
            if not np.array_equal(nearest, needed):
                rows[j] = np.union1d(rows[j], needed)
        if rows[j].size > 1:
            parent = rows[j][1]
            children[parent].append(j)
        else:
            roots.append(j)
    return rows, children, roots
