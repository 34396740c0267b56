"""Neighbours, in any of their usual forms."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from saelib._errors import InputError
from saelib._inputs import columns


def adjacency(neighbors: object, ids: pd.Index, source: str = "population") -> sparse.csr_array:
    """Symmetric zeros and ones, in the order of ``ids``. An area not named is an island."""
    if not isinstance(neighbors, pd.DataFrame):
        neighbors = getattr(neighbors, "neighbors", neighbors)  # a libpysal graph
    if isinstance(neighbors, pd.DataFrame) and neighbors.shape[1] == 2:
        pairs = list(neighbors.itertuples(index=False))
    elif isinstance(neighbors, Mapping) and all(map(_is_list, neighbors.values())):
        pairs = [(one, other) for one, others in neighbors.items() for other in (one, *others)]
    else:
        raise InputError(
            "neighbors must be a mapping from each id to a list of ids, a table of two columns of "
            "ids, or a libpysal graph. saelib.neighbors makes it from shapes."
        )
    if not pairs:
        raise InputError("neighbors is empty. Leave it out for a model with no spatial effect.")
    named = pd.Index([label for pair in pairs for label in pair])
    first, second = columns.positions(named, ids, "neighbors", source).reshape(-1, 2).T
    apart = first != second
    links = sparse.coo_array((np.ones(apart.sum()), (first[apart], second[apart])), (len(ids),) * 2)
    return sparse.csr_array((links + links.T) > 0).astype(float)


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)
