"""Ridge regression where the eigenvalues of G′G have too few digits.

A hidden layer's columns are nearly collinear, so most eigenvalues d of G′G are below its rounding
error, about 1e-16 of the largest. They enter only as d + 1/κ², so that does no harm until κ² is
huge. Beyond that point the errors let the fit seem to improve for ever. The singular values of G
have twice the digits, but take several times as long to find.
"""

from collections.abc import Callable

import numpy as np

from saelib._types import FloatArray
from saelib.inference.grid import DEPTH

_TOLERANCE = 1e-3  # the most that rounding may change d + 1/κ² by, as a share of it


def safe_limit(largest_eigenvalue: float) -> float:
    """The highest log κ² at which the eigenvalues of G′G will do."""
    rounding = np.finfo(float).eps * largest_eigenvalue
    return float(np.log(_TOLERANCE) - np.log(max(rounding, 1e-250)))


def ends_before(limit: float, log_density: Callable[[FloatArray], FloatArray], low: float) -> bool:
    """Whether a density of log κ², scanned from ``low``, has died away by the limit."""
    if limit <= low:
        return False
    heights = log_density(np.linspace(low, min(limit, low + 40), 16))
    return bool(heights[-1] < heights.max() - DEPTH)


class SingularSpectrum:
    """What `collapsed.Spectrum` holds, from rows [G y] whose errors are independent N(0, 1).

    With G = L diag(√d) U′, the elements of c = L′y are independent N(0, 1 + κ² d). So the
    likelihood is a sum of terms of one sign, in which nothing cancels.
    """

    def __init__(self, rows: FloatArray, constant: float) -> None:
        size = rows.shape[1] - 1
        padding = np.zeros((size + 1, size + 1))  # there may be more columns than rows
        triangle = np.asarray(np.linalg.qr(np.vstack([rows, padding]), mode="r"))
        left, singular_values, right = np.linalg.svd(triangle[:size, :size])
        self.basis = right.T
        self.eigenvalues = singular_values[:, None] ** 2
        self.coordinates = left.T @ triangle[:size, size:]
        self.scores = singular_values[:, None] * self.coordinates
        self.constant = constant - triangle[size, size] ** 2 / 2

    def variances(self, kappa2: FloatArray) -> FloatArray:
        """Posterior variances of U′β, 1 / (d + 1/κ²): one column for each κ²."""
        return 1 / (self.eigenvalues + 1 / kappa2)

    def log_marginal(self, kappa2: FloatArray) -> FloatArray:
        """The constant plus log p(y | κ²), with β integrated out."""
        signal = kappa2 * self.eigenvalues
        terms = self.coordinates**2 / (1 + signal) + np.log1p(signal)
        return self.constant - terms.sum(axis=0) / 2
