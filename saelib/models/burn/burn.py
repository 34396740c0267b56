"""The random neural network model of Parker and Holan."""

from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
import pandas as pd

from saelib._errors import InputError
from saelib._types import Seed
from saelib.inference.design_effect import effective_weights
from saelib.inference.hidden_layer import WEIGHTS, hidden_layer
from saelib.inference.priors import InverseGamma
from saelib.inference.summaries import of_draws
from saelib.inputs import agreement, arguments, cells, columns
from saelib.inputs.features import Features, from_numbers, from_text
from saelib.inputs.formula import MOST_COLUMNS, parse, scaled
from saelib.inputs.graphs import graph
from saelib.inputs.units import survey
from saelib.models.burn import report as _burn_fit
from saelib.models.burn import respondents as _burn_data
from saelib.models.burn.imputation import People, Posterior
from saelib.models.direct.direct import beside_direct
from saelib.results.fit import Fit, announced, labelled, out_of_bounds, parameter_table
from saelib.results.poststratification import Predictor

_METHODS = {"vb": "variational Bayes (approximate)", "gibbs": "Gibbs sampling"}
_POWERS = {"weight": 1, "inverse_weight": -1}


def burn(
    formula: str,
    data: pd.DataFrame,
    *,
    area: str,
    weights: str | None = None,
    population: pd.DataFrame,
    count: str | None = "count",
    text: str | None = None,
    features: str | Sequence[str] | None = None,
    neighbors: object = None,
    nodes: int = 240,
    method: str = "vb",
    family: str = "binomial",
    trials: str | None = None,
    impute: str | None = None,
    impute_within: str | Sequence[str] | None = None,
    bootstrap_donors: bool = False,
    design_effect: bool = False,
    words: int | Collection[str] = 1000,
    stop_words: str | Collection[str] | None = "english",
    eigenvectors: int | None = None,
    hidden_weights: str = "normal",
    level: float = 0.95,
    coefficient_variance: float = 10.0,
    node_variance_prior: InverseGamma | None = None,
    standardize: bool = True,
    draws: int = 1000,
    burn_in: int = 200,
    seed: Seed = None,
) -> Fit:
    """Each area's rate or mean, from a model that reads free text or other rich features.

    The linear predictor is x′β + g′ν, where g is a layer of random nodes that read the features.
    Each respondent counts by their weight, as in :func:`pseudo_likelihood`. Everyone in the
    population is predicted, respondents too. There is no independent area effect: areas differ
    only through their people and the spatial basis. With neither ``text`` nor ``features`` this
    is pseudo-likelihood regression (PLLR).

    Parameters
    ----------
    formula
        The response, and the covariates that are known for the population.
    data, area, weights, population, count
        As for :func:`pseudo_likelihood`.
    text
        A column of free text, which may be empty or missing. The nodes read which words it has.
    features
        In place of ``text``, one or more columns of numbers.
    neighbors
        Adds a spatial basis, for up to 5,000 areas: eigenvectors of the adjacency matrix.
    nodes
        The size of the hidden layer.
    method
        ``"vb"`` is variational Bayes, an approximation whose standard errors are too
        small. ``"gibbs"`` is the Pólya-Gamma sampler that it approximates, and is much slower.
    family
        ``"binomial"``, ``"multinomial"`` or ``"gaussian"``. A multinomial response is fitted by
        stick-breaking, in the order of its categories, and the estimates are indexed by area and
        category. The total of a Gaussian cell whose features are imputed is drawn from the normal
        distribution with its mean and variance, an approximation in very small cells.
    trials
        For a binomial response that counts successes, the column of trials. An estimate is then
        the share of people who would succeed in one trial.
    impute
        How people get features, afresh for each draw: from respondents picked in proportion to
        their ``"weight"``, which undoes the design, or to their ``"inverse_weight"``, as in the
        paper. By default the population's own are used if it has those columns, else ``"weight"``.
    impute_within
        The columns that a person and their donor share: by default, the area. Where there is no
        donor the whole sample serves, with a warning.
    bootstrap_donors
        The paper takes each area's mix of features as known, however few its donors, which can
        make the intervals much too short. ``True`` weights the donors anew for each draw, by a
        Bayesian bootstrap. An area with no respondent is still taken to be like the whole sample.
    design_effect
        ``True`` scales the weights to add up to the effective sample size. The paper scales them
        to the number of respondents, which makes the intervals too short when they vary.
    words, stop_words
        How many of the sample's commonest words to use, or a list of the words. The words to pass
        over: ``"english"``, a list, or ``None``.
    eigenvectors
        The size of the spatial basis. By default 25, or just over half the areas if that is fewer.
    hidden_weights
        ``"normal"`` or ``"uniform"``. A tenth of them are then set to zero.
    level
        The probability of the intervals.
    coefficient_variance, node_variance_prior
        The variance of each coefficient's normal prior, the basis's included. The prior of the
        output weights' variance: ``InverseGamma(0.5, 0.5)`` by default. A Gaussian response is
        standardised before they apply, and its noise variance has a vague prior.
    standardize
        Whether to standardise numeric covariates and features, so that units do not matter.
    draws, burn_in, seed
        The number of draws. The steps that each of the Gibbs sampler's two chains discards first;
        it then keeps one in three. The seed, which also fixes the hidden layer.

    Returns
    -------
    Fit
        Its parameters are the formula's coefficients, ``node_variance`` if there are nodes, and
        ``noise_variance`` if the response is Gaussian.

    Examples
    --------
    >>> import saelib
    >>> people, adults = saelib.datasets.anes_respondents(), saelib.datasets.state_adults()
    >>> fit = saelib.burn(
    ...     "approves ~ ethnicity + sex", people, area="state", weights="weight",
    ...     population=adults, text="problem", nodes=50, bootstrap_donors=True, seed=1,
    ... )
    >>> len(fit.estimates), fit.poststratify().at["all", "estimate"].round(1).item()
    (48, 0.5)
    """
    arguments.one_of("method", method, _METHODS)
    arguments.one_of("family", family, ("binomial", "multinomial", "gaussian"))
    arguments.one_of("impute", impute, (*_POWERS, None))
    arguments.one_of("hidden_weights", hidden_weights, WEIGHTS)
    arguments.whole_number("nodes", nodes, 1, MOST_COLUMNS)
    arguments.interval_level(level)
    arguments.switches(bootstrap_donors=bootstrap_donors, design_effect=design_effect)
    arguments.positive("coefficient_variance", coefficient_variance)
    prior = arguments.variance_prior(
        "node_variance_prior", node_variance_prior, InverseGamma(0.5, 0.5)
    )
    schedule, rng = arguments.two_chains(draws, burn_in), arguments.generator(seed)
    if text is not None and features is not None:
        raise InputError("Give text= or features=, not both.")
    wanted = [columns.column(columns.table(data), text, "text").name] if text is not None else []
    wanted += columns.names("features", features) if features is not None else []
    asked = impute is not None or impute_within is not None
    if (asked or bootstrap_donors) and not wanted:
        raise InputError("There is nothing to impute without text= or features=.")
    if neighbors is None and eigenvectors is not None:
        raise InputError("eigenvectors= needs neighbors=.")

    name, right = parse(formula)
    if name in wanted:
        raise InputError(f"The response {name!r} cannot also be a feature.")
    if count in wanted:
        raise InputError(f"{count!r} is the population's column of counts. Rename the feature.")
    found = survey(data, area, weights, columns.required(population), count)
    y = _burn_data.response(found.sample.frame, name, family, trials)
    found = found.in_order_of(y.direct[:, 0])
    sample, everyone = found.sample, found.population
    assert everyone is not None
    table = cells.cells(right, found, everyone)
    design, restore = scaled(table.design, table.totals(), standardize)
    area_map = None if neighbors is None else graph(neighbors, found.ids)
    if area_map is not None:
        basis = _burn_data.spatial_basis(area_map.links, eigenvectors)
        design = np.hstack([design, basis[table.area]])

    own = not asked and _burn_data.is_known(everyone.frame, wanted)
    if own and bootstrap_donors:
        raise InputError(
            "The population has the features, so there are no donors to bootstrap. Drop "
            "bootstrap_donors, or pass impute='weight' to set the population's features aside."
        )
    frames = [sample.frame, everyone.frame][: 1 + own]
    if text is not None:
        read = from_text(frames, text, words, stop_words)
    elif wanted:
        read = from_numbers(frames, wanted, standardize)
    else:
        read = Features(np.zeros((1, 0)), [np.zeros(len(frame), int) for frame in frames], [])
    patterns, nodes = read.distinct.shape[0], nodes if wanted else 0
    arguments.fits_in_memory("The hidden layer", 3 * patterns, nodes, "Use fewer nodes.")
    layer = hidden_layer(read.distinct, nodes, rng, weights=hidden_weights, zeros=0.1)
    if own:
        groups = _burn_data.known(table.of_population_row, read.of_row[1], patterns)
    else:
        within = columns.names("impute_within", area if impute_within is None else impute_within)
        power = _POWERS[impute or "weight"]
        groups = _burn_data.imputed(found, table.of_population_row, read, within, power)

    w = sample.size / sample.size.mean()
    w = effective_weights(w, y.direct, np.zeros(w.size, int)) if design_effect else w
    y = y.standardised(w, has_intercept="Intercept" in table.design.names)
    alike = _burn_data.known(table.of_respondent, read.of_row[0], patterns)
    width = design.shape[1] + nodes
    arguments.fits_in_memory("The design matrix", 3 * alike.cell.size, width, "Use fewer nodes.")
    arguments.fits_in_memory("The draws", draws, width * y.trials.shape[1], "Ask for fewer draws.")
    rows = np.hstack([design[alike.cell], layer[alike.chances.indices]])
    priors = design.shape[1], coefficient_variance, prior
    fits = [
        _burn_fit.by_variational_bayes(model, draws, rng)
        if method == "vb"
        else _burn_fit.by_gibbs(model, schedule, rng)
        for model in _burn_fit.regressions(rows, alike.of_row, y, w, priors)
    ]

    sizes = np.bincount(groups.of_row, everyone.size).astype(float)
    people = People(
        design,
        layer,
        groups.cell,
        groups.chances,
        sizes,
        groups.lenders if bootstrap_donors else None,
    )
    noise = fits[0].noise_variance if y.gaussian else None
    posterior = Posterior(np.stack([fit.effects for fit in fits], axis=1), noise)
    job = (
        people,
        posterior,
        (y.centre, y.unit),
        y.categories is not None,
        int(rng.integers(2**63)),
    )
    predictor = Predictor(
        partial(_burn_fit.group_means, *job),
        draws,
        everyone,
        groups.of_row,
        sizes,
        level,
        y.categories,
    )
    means, _ = predictor.drawn(table.area[groups.cell], len(found.ids))

    named = _burn_fit.parameters(fits, y, table.design.names, restore, nodes > 0)
    diagnostics, doubts, chains = _burn_fit.judged(fits, named, means)
    if area_map is not None:
        diagnostics |= area_map.diagnostics
        doubts += area_map.notes
    doubts += _burn_fit.rare_answers(y, w) if method == "vb" else []
    if not bootstrap_donors:
        of_text = (layer @ fits[0].effects[:, design.shape[1] :].mean(axis=0))[read.of_row[0]]
        doubts += _burn_fit.unsure_donors(of_text, y, groups.donors, means)
    shares = y.direct.shape[1]
    tables = [
        beside_direct(found, y.direct[:, k], of_draws(means[:, k::shares], level))
        for k in range(shares)
    ]
    if y.gaussian:
        remedy = "A linear model knows no limits. For a yes-or-no answer, use family='binomial'."
        doubts += out_of_bounds(y.direct[:, 0], tables[0]["estimate"], remedy)
    known_features = wanted if own and text is None else []
    kind = f"BURN with {nodes} nodes and {'known' if own else 'imputed'} features"
    title = f"{kind if nodes else 'Pseudo-likelihood regression'}, by {_METHODS[method]}"
    return Fit(
        model=labelled(title, data),
        estimates=_burn_fit.by_category(tables, y.categories),
        parameters=parameter_table(named, level),
        level=level,
        diagnostics=diagnostics,
        notes=announced(
            [
                *agreement.notes(found, table.covariates + known_features),
                *agreement.overfull(found),
                *cells.means_for_people(table, sample.size),
                *read.notes,
                *groups.notes,
                *doubts,
            ]
        ),
        chains=chains,
        _predictor=predictor,
    )
