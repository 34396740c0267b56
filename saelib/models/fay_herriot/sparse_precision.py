"""Sparse precision matrices: solves, determinants and the diagonal of the inverse."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from saelib._types import FloatArray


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
        """By Takahashi's recursion, which needs the inverse only where L is not zero.

        For the rows I below the diagonal in column j, S[I, j] = −S[I, I] L[I, j] and
        S[j, j] = 1/d[j] − L[I, j]′S[I, j]. The first of those rows is j's parent, whose own rows
        include all of I, so each column takes its S[I, I] from its parent's small dense block.
        """
        lower = sparse.csc_array(self._lu.L)
        lower.sort_indices()
        starts, size = lower.indptr.tolist(), lower.shape[0]
        given = [lower.indices[starts[j] : starts[j + 1]] for j in range(size)]
        rows, children = list(given), [list[int]() for _ in range(size + 1)]
        for j in range(size):
            for child in children[j]:  # an entry that underflowed to zero still has a place
                if not np.array_equal(
                    rows[j].take(rows[j].searchsorted(rows[child][1:]), mode="clip"),
                    rows[child][1:],
                ):
                    rows[j] = np.union1d(rows[j], rows[child][1:])
            children[rows[j][1] if rows[j].size > 1 else size].append(j)

        diagonal = np.empty(size)
        todo = [(j, rows[j][1:], np.empty((0, 0))) for j in children[size]]
        while todo:
            j, above, block = todo.pop()
            column, where = lower.data[starts[j] : starts[j + 1]], above.searchsorted(rows[j][1:])
            if column.size < rows[j].size:
                column = np.bincount(rows[j].searchsorted(given[j]), column, rows[j].size)
            own = np.empty((column.size, column.size))
            own[1:, 1:] = inner = block.take(where, axis=0).take(where, axis=1)
            own[0, 1:] = own[1:, 0] = cross = -(inner @ column[1:])
            own[0, 0] = diagonal[j] = 1 / self._pivots[j] - cross @ column[1:]
            todo += [(child, rows[j], own) for child in children[j]]
        return diagonal[self._lu.perm_c]
