"""BURN's spatial basis: a few eigenvectors of the map, which enter as covariates."""

import numpy as np

from saelib._types import FloatArray
from saelib.inference.adjacency import map_spectrum

_TIE = 1e-9


def spatial_basis(adjacency: FloatArray, count: int) -> FloatArray:
    """Eigenvectors of the row-normalised adjacency, for the eigenvalues of largest size.

    Any that tie with the last come too. Each has length one, and its largest entry positive.
    An island gets a column to itself.
    """
    areas = len(adjacency)
    scaling, eigenvalues, vectors = map_spectrum(adjacency)
    sizes = np.abs(eigenvalues)
    least = max(np.sort(sizes)[-count] - _TIE, _TIE)
    kept = np.flatnonzero(sizes >= least)

    # Equal eigenvalues leave their vectors to rounding, so a score for each area settles them.
    score = np.log1p(np.arange(areas))
    starts = np.flatnonzero(np.diff(eigenvalues[kept]) > _TIE) + 1
    for tied in np.split(kept, starts):
        span = vectors[:, tied]
        _, rotation = np.linalg.eigh(span.T * score @ span)
        vectors[:, tied] = span @ rotation

    basis = scaling * vectors[:, kept]
    largest_entry = basis[np.abs(basis).round(9).argmax(axis=0), np.arange(kept.size)]
    basis = basis * np.sign(largest_entry) / np.linalg.norm(basis, axis=0)
    islands = np.flatnonzero(adjacency.sum(axis=1) == 0)
    return np.hstack([basis, np.equal.outer(np.arange(areas), islands)])
