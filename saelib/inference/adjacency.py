"""The eigenvectors of a map, from which dense spatial effects and spatial bases are made."""

import numpy as np

from saelib._types import FloatArray


def map_spectrum(adjacency: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Δ^−½ as a column, and the eigenvalues and eigenvectors of Δ^−½ W Δ^−½.

    W is the adjacency matrix, and Δ holds the numbers of neighbours. An island is given one.
    """
    neighbours = np.maximum(adjacency.sum(axis=1), 1)
    scaling = neighbours[:, None] ** -0.5
    eigenvalues, eigenvectors = np.linalg.eigh(scaling * adjacency * scaling.T)
    return scaling, eigenvalues, eigenvectors
