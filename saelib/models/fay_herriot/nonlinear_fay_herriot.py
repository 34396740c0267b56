"""The nonlinear Fay-Herriot model of Parker (2024)."""

import pandas as pd

from saelib._errors import InputError
from saelib._types import Seed
from saelib.inference.hidden_layer import ACTIVATIONS, WEIGHTS, hidden_layer
from saelib.inference.priors import FLAT, InverseGamma
from saelib.inference.regression import Areas
from saelib.inputs import arguments
from saelib.inputs.areas import area_table
from saelib.inputs.formula import MOST_COLUMNS, standardised
from saelib.models.fay_herriot.collapsed import ridge_posterior
from saelib.models.fay_herriot.log_scale import judge_log_scale
from saelib.models.fay_herriot.methods import assemble, from_gibbs, from_grid
from saelib.models.fay_herriot.with_neighbors import from_neighbors
from saelib.results.fit import Fit, labelled

_METHODS = {"bayes": "numerical integration", "gibbs": "Gibbs sampling"}


def nonlinear_fay_herriot(
    formula: str,
    data: pd.DataFrame,
    *,
    area: str,
    se: str | None = None,
    variance: str | None = None,
    nodes: int = 100,
    method: str = "bayes",
    transform: str | None = None,
    neighbors: object = None,
    level: float = 0.95,
    activation: str = "sigmoid",
    hidden_weights: str = "normal",
    area_variance_prior: InverseGamma | None = None,
    node_variance_prior: InverseGamma | None = None,
    center: bool = True,
    chains: int = 2,
    draws: int = 1500,
    burn_in: int = 500,
    seed: Seed = None,
) -> Fit:
    """Shrink direct estimates towards a neural network whose hidden weights are random.

    The model is that of :func:`fay_herriot` with θᵢ = gᵢ′β + vᵢ, where gᵢ is a hidden layer of the
    standardised covariates and βⱼ ~ N(0, κ²).

    Parameters
    ----------
    formula, data, area, se, variance, transform, neighbors, level
        As for :func:`fay_herriot`. The network finds curves and interactions by itself, so just
        list the covariates.
    nodes
        The width of the hidden layer.
    method
        ``"bayes"`` integrates over τ² and κ² without sampling. ``"gibbs"`` is the paper's sampler
        for the same posterior, and mixes slowly when some areas are very precise.
    activation
        ``"sigmoid"`` or ``"relu"``.
    hidden_weights
        ``"normal"`` for N(0, 1), or ``"uniform"`` on (−1, 1).
    area_variance_prior
        The prior of τ². Flat by default; the paper's is ``InverseGamma(0.1, 0.1)``.
    node_variance_prior
        The prior of κ². The default is ``InverseGamma(1, s² / nodes)``, where s² is the variance of
        the direct estimates plus their median sampling variance, so it suits any unit. The
        paper's is ``InverseGamma(20, 8)``.
    center
        Whether to model the response less its mean. The paper does not, which under
        ``transform="log"`` makes the answer depend on the unit.
    chains, draws, burn_in
        For ``"gibbs"``, as for :func:`fay_herriot`.
    seed
        Fixes the hidden layer, which is the same under both methods, and the sampler.

    Returns
    -------
    Fit
        Its parameters are ``area_variance``, τ², and ``node_variance``, κ²; with neighbours, also
        ``spatial_variance`` and ``spatial_correlation``.

    Examples
    --------
    >>> import numpy as np, pandas as pd, saelib
    >>> rng = np.random.default_rng(0)
    >>> x = np.linspace(-2, 2, 200)
    >>> table = pd.DataFrame({"id": range(200), "x": x, "y": rng.normal(x**2, 1), "se": 1.0})
    >>> fit = saelib.nonlinear_fay_herriot("y ~ x", table, area="id", se="se", seed=1)
    >>> bool(np.mean((fit.estimates["estimate"] - x**2) ** 2) < 0.1)
    True
    """
    arguments.one_of("method", method, _METHODS)
    arguments.one_of("activation", activation, ACTIVATIONS)
    arguments.one_of("hidden_weights", hidden_weights, WEIGHTS)
    arguments.whole_number("nodes", nodes, 1, MOST_COLUMNS)
    arguments.switches(center=center)
    arguments.interval_level(level)
    schedule, rng = arguments.schedule(chains, draws, burn_in), arguments.generator(seed)
    area_prior = arguments.variance_prior("area_variance_prior", area_variance_prior, FLAT)
    table = area_table(formula, data, area, se, variance, transform)
    table.require_areas(5, "the nonlinear model")
    arguments.fits_in_memory("The hidden layer", len(table.ids), nodes, "Use fewer nodes.")
    inputs = standardised(table.design, table.informative)
    if inputs.shape[1] == 0:
        raise InputError("The nonlinear model needs a covariate. With none, use fay_herriot.")

    plain = table.arrays()
    sample = plain[plain.observed]
    default = InverseGamma(1.0, sample.spread / nodes)
    node_prior = arguments.variance_prior("node_variance_prior", node_variance_prior, default)
    centre = float(sample.direct.mean()) if center else 0.0
    layer = hidden_layer(inputs, nodes, rng, activation, hidden_weights)
    areas = Areas(layer, plain.direct - centre, plain.sampling_variance)

    if neighbors is not None:
        result = from_neighbors(
            table, areas, neighbors, method, (area_prior, node_prior), [], level
        )
    elif method == "bayes":
        posterior = ridge_posterior(areas[areas.observed], area_prior, node_prior)
        result = from_grid(posterior, areas, [], level, table.log)
    else:
        table.require_comparable_precision()
        result = from_gibbs(areas, (area_prior, node_prior), [], schedule, rng, level, table.log)
    result = judge_log_scale(result, table, level)
    kind = "Nonlinear" if neighbors is None else "Spatial nonlinear"
    model = f"{kind} Fay-Herriot with {nodes} {activation} nodes, by {_METHODS[method]}"
    return assemble(labelled(model, data), table, result, level, centre)
