"""Every public model, ready to run on small tables that suit it."""

import inspect
from functools import partial

import numpy as np
import pandas as pd

import saelib

NUMBERS = ["estimate", "se", "lower", "upper"]
IDS = ["<b>", "$a$", *(f"{k:02d}" for k in range(12))]
# An island, two pieces, and every pair listed one way only.
MAP = {IDS[k]: [IDS[k + 1]] for k in range(1, 13) if k != 6}

network = partial(saelib.nonlinear_fay_herriot, "y ~ x + g", se="se", nodes=5, seed=1)
binomial = partial(saelib.effective_binomial, "y ~ x + g", size="n", draws=200, seed=1)
OF_AREAS = {
    "fay_herriot": partial(saelib.fay_herriot, "y ~ x + g", se="se"),
    "flexible": partial(saelib.flexible_fay_herriot, "y ~ x + g", se="se", draws=500, seed=1),
    "nonlinear": network,
    "binomial": binomial,
}
drawn = {"weights": "w", "draws": 200, "seed": 1}
BINARY = {
    "model 1": partial(saelib.pseudo_likelihood, "y ~ x + g", **drawn),
    "model 2": partial(saelib.weight_regression, "y", knots=3, **drawn),
    "model 3": partial(saelib.sample_likelihood, "y ~ x + g", **drawn),
    "mrp": partial(saelib.mrp, "y ~ x + g", effects="x", **drawn),
    "burn": partial(saelib.burn, "y ~ x + g", text="said", nodes=5, **drawn),
}
OF_PEOPLE = BINARY | {
    "direct": partial(saelib.direct, "income", weights="w"),
    "nested_error": partial(saelib.nested_error, "income ~ x + g", weights="w"),
    "pseudo_ebp": partial(
        saelib.pseudo_ebp, "income ~ x + g", weights="w", line=1, bootstrap=3, seed=1
    ),
}
MODELS = OF_AREAS | OF_PEOPLE
WITH_COVARIATES = [name for name in MODELS if name not in {"direct", "model 2"}]
WITH_A_MAP = [
    name for name, m in MODELS.items() if "neighbors" in inspect.signature(m.func).parameters
]


def tables(name, seed=0):
    """The data and, for a model of people, the population. The last area is not sampled."""
    rng = np.random.default_rng(seed)
    if name in OF_AREAS:
        table = pd.DataFrame({"area": IDS, "x": rng.normal(size=14), "g": list("ab") * 7})
        table = table.assign(y=rng.uniform(0.1, 0.6, 14), se=rng.uniform(0.03, 0.1, 14))
        return table.assign(y=table["y"].mask(table.index == 13), n=rng.uniform(20, 60, 14)), None
    cells = pd.MultiIndex.from_product([IDS, [0.0, 1, 3], list("ab")], names=["area", "x", "g"])
    cells = cells.to_frame(index=False).assign(count=rng.integers(50, 150, 84))
    people = cells[:-6].sample(300, replace=True, random_state=seed).drop(columns="count")
    income = rng.lognormal(rng.normal(0, 0.5, 14)[people.index // 6] + 0.2 * people["x"], 0.7)
    people = people.assign(income=income, y=income < 1, w=rng.choice([15.0, 35], 300))
    return people.assign(said=rng.choice(["jobs", "", None, "économie", "долг"], 300)).reset_index(
        drop=True
    ), cells


def run(name, data, cells, **options):
    return MODELS[name](
        data, area="area", **({} if cells is None else {"population": cells}), **options
    )


def response(name):
    return MODELS[name].args[0].split()[0]


def run_formula(name, right, data, cells, **options):
    """The model with another right-hand side."""
    model = MODELS[name]
    options = model.keywords | options | ({} if cells is None else {"population": cells})
    return model.func(f"{response(name)} ~ {right}", data, area="area", **options)
