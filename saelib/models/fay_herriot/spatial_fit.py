"""Finding the spatial model's three variance parameters, and averaging over them.

Newton's method finds the peak. A small map is then integrated by importance sampling on a fixed
lattice. On a large one the peak is sharp and each point is dear, so six points round it serve, and
the variances given the parameters are taken at the peak: an approximation.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import special, stats

from saelib._types import FloatArray
from saelib.inference.priors import InverseGamma, log_prior
from saelib.models.fay_herriot.spatial import Conditional, Model

LARGE = 1500
_STEP, _LIMIT, _MOST_STEPS, _DEGREES = 0.1, 14.0, 60, 5


@dataclass(frozen=True)
class Posterior:
    """A mixture of normals for Zβ + u: one row an area and one column a point."""

    line: FloatArray
    line_variance: FloatArray
    area_variance: FloatArray
    weights: FloatArray
    beta: FloatArray
    beta_covariance: FloatArray
    node_variance: FloatArray
    """The mean and mean square of log κ², if it is unknown."""
    lattice: FloatArray
    """Coordinates that stand for their distribution, with ``lattice_weights``."""
    lattice_weights: FloatArray
    converged: bool
    extra_mse: FloatArray | float = 0.0
    at_edge: bool = False
    """Whether the likelihood is flat in some direction, as it is when a variance is zero."""


def bayes(model: Model, prior: InverseGamma) -> Posterior:
    """``prior`` is for the total variance. The share and ρ are uniform."""

    def log_priors(point: FloatArray) -> FloatArray:
        return log_prior(prior, point[..., 0]) + stats.logistic.logpdf(point[..., 1:]).sum(axis=-1)

    peak, curvature, converged = _peak(model, log_priors, tolerance=0.02)
    root, size = np.linalg.cholesky(np.linalg.inv(curvature)), model.areas.direct.size
    if size > LARGE:
        points = _axes(peak, root)
        fits = [_Kept.of(Conditional(model, point)) for point in points]
        weights = special.softmax([f.log_likelihood for f in fits] + log_priors(points))
        variance = Conditional(model, weights @ points).line_variance()[:, None]
        lattice = weights @ points + _lattice(512, np.inf)[0] @ root.T
        return _mixture(fits, variance, weights, lattice, np.full(512, 1 / 512), converged)

    steps, log_density = _lattice(64 if size > 400 else 256, _DEGREES)
    for last in (False, True):
        points = _inside(model, peak + steps @ root.T)
        fits = [_Kept.of(Conditional(model, point), last) for point in points]
        weights = special.softmax(
            [f.log_likelihood for f in fits] + log_priors(points) - log_density
        )
        spread = np.cov(points.T, aweights=weights, ddof=0) + 0.1 * root @ root.T
        peak, root = weights @ points, np.linalg.cholesky(spread)
    variance = np.column_stack([f.line_variance for f in fits])
    return _mixture(
        fits, variance, weights, points, weights, converged and weights @ weights < 0.05
    )


def empirical(model: Model) -> Posterior:
    """The fit at the likelihood's peak, with 2 g₃ measured at six points round it."""
    peak, curvature, converged = _peak(
        model, lambda _: 0.0, tolerance=1e-6 * model.areas.direct.size
    )
    # Where the likelihood is flat, a parameter is no less certain than a uniform one.
    root = np.linalg.cholesky(np.linalg.inv(curvature + np.eye(3) / 3))
    best = _Kept.of(Conditional(model, peak), True)
    around = [_Kept.of(Conditional(model, point)) for point in _inside(model, _axes(peak, root))]
    y, D = model.areas.direct, model.areas.sampling_variance

    def estimate(fit: _Kept) -> FloatArray:
        return y + (fit.line - y) / (1 + fit.tau2 / D)

    g3 = np.mean([(estimate(fit) - estimate(best)) ** 2 for fit in around], axis=0)
    lattice = np.vstack([peak, peak + _lattice(512, np.inf)[0] @ root.T])
    found = _mixture(
        [best], best.line_variance[:, None], np.ones(1), lattice, np.full(513, 1 / 513), converged
    )
    return replace(found, extra_mse=2 * g3, at_edge=bool(np.linalg.eigvalsh(curvature)[0] < 0.02))


def log_likelihood(model: Model, point: FloatArray) -> float:
    """The ordinary log-likelihood at this point and its best β, constant and all."""
    fit = Conditional(replace(model, integrate_beta=False), point)
    return float(fit.log_likelihood - model.areas.observed.sum() * np.log(2 * np.pi) / 2)


@dataclass(frozen=True)
class _Kept:
    """What is needed of a point, without its factor and its smoothed design."""

    log_likelihood: float
    tau2: float
    line: FloatArray
    line_variance: FloatArray
    beta: FloatArray
    beta_covariance: FloatArray
    node_variance: FloatArray

    @staticmethod
    def of(fit: Conditional, with_variance: bool = False) -> "_Kept":
        variance = fit.line_variance() if with_variance else np.empty(0)
        of_beta = fit.beta, fit.root @ fit.root.T
        return _Kept(
            fit.log_likelihood, fit.tau2, fit.line(), variance, *of_beta, fit.node_variance
        )


def _mixture(
    fits: list[_Kept],
    variance: FloatArray,
    weights: FloatArray,
    lattice: FloatArray,
    lattice_weights: FloatArray,
    converged: bool,
) -> Posterior:
    line, tau2, beta, beta_covariance, node = (
        np.array([getattr(fit, name) for fit in fits]).T
        for name in ("line", "tau2", "beta", "beta_covariance", "node_variance")
    )
    of_beta = beta, beta_covariance, node @ weights
    variance = np.broadcast_to(variance, line.shape)
    return Posterior(line, variance, tau2, weights, *of_beta, lattice, lattice_weights, converged)


def _peak(
    model: Model, log_priors: Callable[[FloatArray], FloatArray | float], tolerance: float
) -> tuple[FloatArray, FloatArray, bool]:
    """The highest point, the curvature there, and whether the search settled."""
    point = np.array([model.areas[model.areas.observed].variance_range()[1] - 3, 0.0, 2.0])
    if model.areas.direct.size <= LARGE or not isinstance(model.coefficients, InverseGamma):
        return _newton(model, log_priors, point, tolerance)
    # A wide design is dear to smooth, so search with its fitted values in its place. The weights
    # of the points round the peak then come from the model itself.
    for stop in (50.0, tolerance):
        fitted = model.areas.design @ Conditional(model, point).beta
        narrow = replace(
            model.areas, design=np.ones((fitted.size, 1)), direct=model.areas.direct - fitted
        )
        point, curvature, converged = _newton(
            Model(narrow, model.map, np.inf), log_priors, point, stop
        )
    return point, curvature, converged


def _newton(
    model: Model,
    log_priors: Callable[[FloatArray], FloatArray | float],
    point: FloatArray,
    tolerance: float,
) -> tuple[FloatArray, FloatArray, bool]:
    def height(at: FloatArray) -> float:
        return Conditional(model, at).log_likelihood + float(log_priors(at))

    now, moves = height(point), _STEP * np.eye(3)
    for _ in range(_MOST_STEPS):
        up, down = (np.array([height(point + sign * move) for move in moves]) for sign in (1, -1))
        bend = np.diag(2 * now - up - down)
        for i, j in combinations(range(3), 2):
            bend[i, j] = bend[j, i] = up[i] + up[j] - now - height(point + moves[i] + moves[j])
        values, basis = np.linalg.eigh(bend / _STEP**2)
        curvature = basis * np.maximum(np.abs(values), 1e-6) @ basis.T
        step = np.linalg.solve(curvature, (up - down) / (2 * _STEP))
        step *= min(1, 2 / np.abs(step).max(initial=1e-12))
        for _ in range(6):
            if (gain := height(there := _inside(model, point + step)) - now) > 0:
                point, now = there, now + gain
                break
            step /= 3
        if gain < tolerance:
            return point, curvature, True
    return point, curvature, False


def _inside(model: Model, points: FloatArray) -> FloatArray:
    """Within limits that keep the matrices clear of singularity."""
    middle = np.array([model.areas[model.areas.observed].variance_range()[1], 0, 0])
    reach = _LIMIT * np.array([2, 1, 1])
    return np.clip(points, middle - reach, middle + reach)


def _axes(peak: FloatArray, root: FloatArray) -> FloatArray:
    """Six points that have this mean and the covariance root root′."""
    return peak + np.sqrt(3) * np.vstack([root.T, -root.T])


def _lattice(count: int, degrees: float) -> tuple[FloatArray, FloatArray]:
    """Evenly spread points of three independent t variables, and their log densities."""
    steps = stats.t.ppf(stats.qmc.Sobol(3, scramble=False).random(count) + 0.5 / count, degrees)
    return steps, stats.t.logpdf(steps, degrees).sum(axis=1)
