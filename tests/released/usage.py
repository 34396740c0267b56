"""The released chapters' calls to saelib's internals, spelt as they spell them, on made-up data.

tools/record_release.py runs these on the release, and the tests run them on today's code. So they
must keep to the release's names. Each imports its own, so that a lost name fails one test.
"""

import tempfile
from itertools import islice
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import sparse
from scipy.special import expit

import saelib


def _areas(size):
    from saelib.engines.regression import Areas

    rng = np.random.default_rng(1)
    design = np.column_stack([np.ones(size), rng.normal(size=size)])
    direct = rng.normal(design @ [1, 2], 1.5)
    return Areas(design, direct, rng.uniform(0.5, 1.5, size))


def sparse_factor():
    """beyond/spatial"""
    from saelib.engines.sparse_precision import Factor

    matrix = np.diag([3.0, 4, 5, 6]) - np.eye(4, k=1) - np.eye(4, k=-1)
    factor = Factor(sparse.csc_array(matrix))
    return {"diagonal": factor.inverse_diagonal(), "log_determinant": factor.log_determinant}


def random_layer():
    """burn/model and nonlinear/model"""
    from saelib.engines.hidden_layer import hidden_layer

    inputs = np.linspace(-2, 2, 3)[:, None]
    return {"layer": hidden_layer(inputs, 2, np.random.default_rng(1))}


def variational_bounds():
    """burn/model"""
    from saelib.engines.burn import Model, variational

    rng = np.random.default_rng(1)
    design = np.column_stack([np.ones(30), rng.random((30, 3))])
    y = rng.random(30) < expit(design @ [-1, 2, -1, 1])
    weight = rng.uniform(0.5, 1.5, 30)
    prior = saelib.InverseGamma(0.5, 0.5)
    tiny = Model(design, weight * y, weight, fixed=1, coefficient_variance=10, prior=prior)
    return {"bounds": [q.bound for q in islice(variational(tiny), 5)]}


def mixture_prediction():
    """flexible/model and flexible/results"""
    from saelib.engines.mixture import predict

    areas = _areas(3)
    beta = np.array([1.0, 2.0])
    best = predict(areas, beta, 8, 0.2)
    return {
        "first three": np.ravel(predict(areas, beta, 8, 0.2)[:3]),
        "estimate": best.estimate,
        "variance": best.variance,
        "every area has an effect": predict(areas, beta, 1.6, 1.0).estimate,
    }


def mixture_likelihood():
    """flexible/model"""
    from saelib.engines.mixture import climb, weigh

    areas = _areas(20)
    tau2 = np.array([[0.5], [4.0]])
    p = np.array([[0.9], [0.3]])
    beta = climb(areas, tau2, p, 4)
    residual = areas.direct - beta @ areas.design.T
    height = weigh(residual, areas.sampling_variance, tau2, p)[0].sum(axis=1)
    return {"beta": beta, "height": height}


def gibbs_steps():
    """nonlinear/model"""
    from saelib.engines.gibbs import fay_herriot_gibbs

    priors = saelib.InverseGamma(1, 1), saelib.InverseGamma(20, 8)
    sampler = fay_herriot_gibbs(_areas(20), *priors, np.random.default_rng(1))
    return {"beta": [beta for beta, *_ in islice(sampler, 5, 8)]}


def marginal_likelihood():
    """nonlinear/model"""
    from saelib.engines.collapsed import Spectrum

    few = _areas(250)[:200]
    return {
        "shapes": [*few.design.shape, *few.direct.shape, *few.sampling_variance.shape],
        "log_marginal": Spectrum(few, 1.2).log_marginal(np.array([0.4]))[0],
    }


def logistic_cells():
    """unit-level/binary"""
    from saelib.engines import blocks, logistic, logistic_sampling

    area = np.repeat(np.arange(4), 2)
    design = np.tile(np.eye(2), (4, 1))
    yes = np.array([4.0, 12, 9, 20, 15, 27, 22, 33])
    asked = np.full(8, 40.0)
    area_sd = blocks.half_cauchy("area_sd", 5)
    model = logistic.Model(yes, asked, design, area, 4, (blocks.fixed(2, 10),), area_sd)
    rng = np.random.default_rng(1)
    eta = model.log_odds(logistic_sampling.sample(model, 400, rng)[1].effects)
    return {"shape": eta.shape, "rates": expit(eta).mean(axis=0)}


def logistic_curve():
    """unit-level/weight-curves"""
    from saelib.engines import blocks, logistic, logistic_sampling

    rng = np.random.default_rng(1)
    area = np.repeat(np.arange(4), 60)
    inside = np.eye(4)[area]
    logs = rng.uniform(-1, 1, 240)
    y = 1.0 * (rng.random(240) < expit(area - 1.5 + logs))
    knots = np.linspace(-1, 1, 4)
    steps = np.maximum(np.subtract.outer(knots, knots), 0)
    touching = np.eye(4, k=1) + np.eye(4, k=-1)

    design = np.column_stack([np.ones(240), logs, blocks.interpolation(logs, knots), inside])
    curve = blocks.Block(len(knots), (blocks.half_cauchy("step_sd", 1),), lambda sd: sd * steps)
    parts = blocks.fixed(2, 10), curve, blocks.icar(touching, 5)
    area_sd = blocks.half_cauchy("area_sd", 5)
    model = logistic.Model(y, np.ones(240), design, area, 4, parts, area_sd)
    p = expit(model.log_odds(logistic_sampling.sample(model, 400, rng)[1].effects))
    return {"shape": p.shape, "rates": p.mean(axis=0) @ inside / 60}


def interpolation():
    """unit-level/weight-curves"""
    from saelib.engines import blocks

    return {"matrix": blocks.interpolation(np.array([-0.5, 0.9]), np.linspace(-1, 1, 3))}


def scored_study():
    """The chapters on unit-level methods."""
    from saelib.exhibits import draw_sample, study

    rng = np.random.default_rng(1)
    people = pd.DataFrame({"area": np.repeat([1, 2, 3], 50), "income": rng.normal(size=150)})
    people["probability"] = rng.uniform(0.3, 0.9, 150)
    methods = {"Mean": lambda sample: sample.groupby("area")["income"].mean()}
    scores = study(people, "income", methods, record=False)
    return {
        "weights": draw_sample(people, 1)["weight"].head(3),
        "scores": scores.loc["Mean", ["bias", "mse"]],
    }


EXACT = [
    sparse_factor,
    random_layer,
    variational_bounds,
    mixture_prediction,
    mixture_likelihood,
    gibbs_steps,
    marginal_likelihood,
    interpolation,
    scored_study,
]
SAMPLED = [logistic_cells, logistic_curve]
"""Their samplers adapt, so another processor's rounding can lead to other draws."""


def file_exhibits(tables):
    """File these tables of each paper and a figure. Return the files, and the outputs' metadata."""
    from saelib.exhibits import Claim, Exhibits, printed_table

    data = pd.DataFrame()
    data.attrs["data"] = "real"
    claims = [Claim("It is so.", "so", True)]
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict("os.environ", SAELIB_EXHIBITS=folder),
        mock.patch("saelib.exhibits._display.display") as display,
    ):
        for paper, numbers in tables.items():
            exhibits = Exhibits(paper, data)
            for number in numbers:
                ours = printed_table(paper, number) * 0 + 2.0
                exhibits.table(
                    number, "Errors", ours, ours / 8, claims=claims, tolerance=0.05, reason="Why."
                )
            exhibits.figure(1, "Map", Figure(figsize=(1, 1)), claims=claims, reason="Why.")
        paths = sorted(Path(folder).glob("*/*"))
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    metadata = [call.kwargs["metadata"] for call in display.call_args_list]
    return files, [entry for entry in metadata if entry]
