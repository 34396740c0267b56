"""Neighbours, in any of their usual forms."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from saelib._errors import InputError, some
from saelib._types import FloatArray
from saelib.inputs import columns
from saelib.inputs.dtypes import pandas_table, plain

Pairs = list[tuple[Hashable, Hashable]]
"""Linked ids. An id paired with itself is only named, so that it too is checked."""

_FORMS = (
    "neighbors must be a mapping from each id to a list of ids, a table of two columns of ids, a "
    "square DataFrame of 0 and 1 with the ids as its index and columns, or a libpysal graph. "
    "saelib.neighbors makes it from shapes."
)


@dataclass(frozen=True)
class Graph:
    """A model's map: its links, and what the fit reports of them."""

    links: sparse.csr_array
    diagnostics: dict[str, float]
    notes: list[str]


def graph(neighbors: object, ids: pd.Index, source: str = "population") -> Graph:
    """The links among ``ids``, with a count of the islands and of the map's connected pieces."""
    links = adjacency(neighbors, ids, source)
    if links.nnz == 0:
        raise InputError(
            "neighbors links no two areas, so there can be no spatial effect. If it was made from "
            "shapes, they may be points or have gaps between them. Mend it, or leave it out."
        )
    areas = len(ids)
    is_island = links.sum(axis=1) == 0
    pieces, _ = connected_components(links, directed=False)

    notes = []
    if pieces > max(areas / 4, 4):
        islands = f", of which {some(ids[is_island])} are islands" if is_island.any() else ""
        notes.append(
            f"The {areas:,} areas fall into {pieces:,} pieces that neighbors does not link"
            f"{islands}. The spatial effect lends nothing between pieces. Are links missing?"
        )
    if areas > 4 and links.nnz == areas * (areas - 1):
        notes.append("Every area is a neighbour of every other, so the map adds nothing.")
    return Graph(links, {"islands": int(is_island.sum()), "pieces": int(pieces)}, notes)


def adjacency(neighbors: object, ids: pd.Index, source: str = "population") -> sparse.csr_array:
    """Symmetric zeros and ones, in the order of ``ids``. An area not named is an island."""
    if isinstance(neighbors, pd.DataFrame) or hasattr(neighbors, "to_pandas"):
        pairs = _from_table(pandas_table(neighbors, "neighbors"), len(ids))
    else:
        pairs = _from_mapping(getattr(neighbors, "neighbors", neighbors))  # libpysal has one
    if not pairs:
        raise InputError("neighbors is empty. Leave it out for a model with no spatial effect.")
    labels = pd.Series([label for pair in pairs for label in pair])
    ends = columns.positions(pd.Index(plain(labels)), ids, "neighbors", source)
    first, second = ends.reshape(-1, 2).T
    is_link = first != second
    ones = np.ones(is_link.sum())
    one_way = sparse.coo_array((ones, (first[is_link], second[is_link])), (len(ids), len(ids)))
    return sparse.csr_array((one_way + one_way.T) > 0).astype(float)


def _from_table(table: pd.DataFrame, areas: int) -> Pairs:
    rows, width = table.shape
    if width == 2 and not (areas == 2 and _is_labelled_square(table)):
        return _from_pairs(table)
    if width == rows + 1:  # as read from a file, with the ids in the first column
        table = table.set_index(table.columns[0])
    if not _is_labelled_square(table):
        raise InputError(_FORMS)
    return _from_matrix(table)


def _from_pairs(table: pd.DataFrame) -> Pairs:
    """The second column may hold lists, and is blank for an island."""
    pairs: Pairs = []
    for one, others in table.itertuples(index=False):
        listed = [other for other in _listed(others) if not pd.isna(other) and other != ""]
        pairs += [(one, other) for other in (one, *listed)]
    return pairs


def _is_labelled_square(table: pd.DataFrame) -> bool:
    """Whether rows and columns name the same ids."""
    rows, headers = _bare_axes(table)
    return rows.is_unique and sorted(rows) == sorted(headers)


def _bare_axes(table: pd.DataFrame) -> tuple[pd.Index, pd.Index]:
    """The ids of the rows and of the columns, spelt alike. A file's header makes text of them."""
    rows = columns.bare(pd.Index(list(table.index)))
    headers = columns.bare(pd.Index(list(table.columns)))
    return rows, headers


def _from_matrix(table: pd.DataFrame) -> Pairs:
    ids = list(table.index)
    rows, headers = _bare_axes(table)
    column_of = headers.get_indexer(rows)
    remedy = "Put 0 where two areas are not neighbours."
    matrix = np.column_stack([columns.numbers(table.iloc[:, j], remedy) for j in column_of])
    np.fill_diagonal(matrix, 0)

    is_link = matrix != 0
    if not (_has_equal_links(matrix) or _has_equal_links(matrix.T)):
        raise InputError(
            "A matrix of neighbors must hold 0 and 1, and this one holds distances or weights. "
            "Make it 1 for the pairs that are neighbours, and 0 for the others."
        )
    np.fill_diagonal(is_link, True)
    return [(ids[i], ids[j]) for i, j in zip(*np.nonzero(is_link), strict=True)]


def _has_equal_links(matrix: FloatArray) -> bool:
    """Whether it is zeros and ones, but for each row having been divided by its sum."""
    largest = matrix.max(axis=1, keepdims=True)
    is_largest = np.isclose(matrix, largest, rtol=1e-3, atol=0) & (matrix > 0)
    return bool(((matrix == 0) | is_largest).all())


def _from_mapping(neighbors: Any) -> Pairs:
    if not isinstance(neighbors, Mapping) or not all(map(_is_list, neighbors.values())):
        raise InputError(_FORMS)
    if _holds_rows_of_a_matrix(neighbors):
        matrix = pd.DataFrame(dict(neighbors))
        if not _is_labelled_square(matrix):
            matrix.index = matrix.columns
            if not (matrix != 0).equals(matrix.T != 0):
                raise InputError(f"neighbors holds lists of 0 and 1, and not of ids. {_FORMS}")
        return _from_matrix(matrix)
    if all(_is_weights_by_id(row, neighbors) for row in neighbors.values()):
        neighbors = {one: row.to_dict() for one, row in neighbors.items()}
    pairs: Pairs = []
    for one, row in neighbors.items():
        pairs += [(one, other) for other in (one, *_linked(row))]
    return pairs


def _holds_rows_of_a_matrix(neighbors: Mapping[Hashable, Any]) -> bool:
    """No list of ids is as long as the map, and one with a 0 or 1 for every area is."""
    return len(neighbors) > 2 and all(
        isinstance(row, Mapping | list | tuple | np.ndarray | pd.Series)
        and len(row) == len(neighbors)
        and _is_numbers_of_a_row(row)
        for row in neighbors.values()
    )


def _is_numbers_of_a_row(row: Any) -> bool:
    if isinstance(row, Mapping):
        return all(isinstance(value, Real | np.bool_) for value in row.values())
    return all(isinstance(value, Real | np.bool_) and 0 <= float(value) <= 1 for value in row)


def _is_weights_by_id(row: Any, ids: Iterable[Hashable]) -> bool:
    return isinstance(row, pd.Series) and _is_numbers_of_a_row(row) and row.index.isin(ids).all()


def _linked(row: Iterable[Hashable]) -> Iterable[Hashable]:
    """The ids in a list, or those in a mapping whose weight is not zero."""
    if isinstance(row, Mapping):
        return [other for other, weight in row.items() if weight != 0]
    return row


def _listed(value: Any) -> Iterable[Any]:
    return value if isinstance(value, list | set | np.ndarray) else [value]


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)
