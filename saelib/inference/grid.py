"""Integration over the logarithm of a variance, on a grid that finds its own range and step.

For a smooth density that dies away at both ends, the sum over an even grid converges
geometrically: at a step of 1.2 standard deviations a normal density is integrated to 2e-6.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline

from saelib._errors import InputError
from saelib._types import FloatArray

DEPTH = 18.0
"""The grid reaches out until the density has fallen by this many powers of e."""
_FIRST_STEP = 2.0
_WIDEST_STEP = 0.5
_CURVATURE = 1.5  # (step / standard deviation)²
_MOST_ROUNDS = 200
_MOST_NODES = 5000
_ROUNDING = 1e-14  # of a log density, as a share of its size


@dataclass(frozen=True)
class Grid:
    """Evenly spaced nodes, and an unnormalised log density at each."""

    nodes: FloatArray
    log_density: FloatArray

    @property
    def weights(self) -> FloatArray:
        weights = np.exp(self.log_density - self.log_density.max())
        return weights / weights.sum()

    @property
    def log_integral(self) -> float:
        step = self.nodes[1] - self.nodes[0]
        return float(np.logaddexp.reduce(self.log_density) + np.log(step))

    @property
    def edge_weight(self) -> float:
        """The larger weight of the two ends, which should be negligible."""
        return float(self.weights[[0, -1]].max())

    def quantiles(self, probabilities: FloatArray) -> FloatArray:
        """Quantiles of the density, read from a spline through its logarithm."""
        fine = np.linspace(self.nodes[0], self.nodes[-1], 64 * self.nodes.size)
        # A cliff at the edge would make the spline ring.
        height = np.maximum(self.log_density - self.log_density.max(), -3 * DEPTH)
        density = np.exp(CubicSpline(self.nodes, height)(fine))
        cumulative = cumulative_trapezoid(density, initial=0)
        return np.interp(probabilities, cumulative / cumulative[-1], fine)


def adaptive_grid(log_density: Callable[[FloatArray], FloatArray], low: float, high: float) -> Grid:
    """Scan from low to high, widen until both tails are in, then halve the step until it will do.

    Every halving reuses the nodes before it, and nodes far below the peak are let go.
    """
    step = _FIRST_STEP
    intervals = max(np.ceil((high - low) / step), 2)
    nodes: FloatArray = high - step * np.arange(intervals, -1, -1)
    values = log_density(nodes)
    for _ in range(_MOST_ROUNDS):
        # An inner grid is also made at hopeless values of the outer variance. There the log
        # density is so vast that its last digits would pass for curvature, at any step.
        noise = _ROUNDING * abs(values.max())
        if not np.isfinite(noise) or nodes.size > _MOST_NODES:
            break
        alive = np.flatnonzero(values > values.max() - DEPTH - noise)
        if alive[0] == 0:
            new = nodes[:1] - step
        elif alive[-1] == nodes.size - 1:
            new = nodes[-1:] + step
        else:
            keep = slice(alive[0] - 1, alive[-1] + 2)
            nodes, values = nodes[keep], values[keep]
            grid = Grid(nodes, values)
            curvature = grid.weights[1:-1] @ np.abs(np.diff(values, 2))
            if step <= _WIDEST_STEP and curvature <= _CURVATURE + noise:
                return grid
            step /= 2
            new = nodes[:-1] + step
        nodes = np.append(nodes, new)
        values = np.append(values, log_density(new))
        order = np.argsort(nodes)
        nodes, values = nodes[order], values[order]
    raise InputError(
        "The posterior of a variance cannot be integrated: it does not die away, or it is lost in "
        "rounding. Check that the standard errors are in the estimates' unit and that none is "
        "almost zero. With very few areas, give the variance a prior or use another method."
    )
