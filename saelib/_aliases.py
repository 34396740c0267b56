"""The module paths of earlier releases, so that a reader's edited chapter still runs.

Each old path becomes a module that holds the public names of the files now in its place. Nothing
warns, because a warning fails a reader's build.
"""

import functools
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from typing import Any

MOVED: dict[str, list[str]] = {
    "engines": [],
    "engines.batches": ["inference.batches"],
    "engines.blocks": ["models.logistic.blocks"],
    "engines.burn": ["models.burn.model", "models.burn.variational", "models.burn.gibbs"],
    "engines.chains": ["inference.chains", "inference.convergence", "inference.steps"],
    "engines.collapsed": ["models.fay_herriot.collapsed"],
    "engines.design_effect": ["inference.design_effect"],
    "engines.eblup": ["models.fay_herriot.eblup"],
    "engines.gibbs": ["models.fay_herriot.gibbs"],
    "engines.grid": ["inference.grid"],
    "engines.hidden_layer": ["inference.hidden_layer"],
    "engines.imputation": ["models.burn.imputation"],
    "engines.left_out": ["models.fay_herriot.lines"],
    "engines.logistic": ["models.logistic.model", "models.logistic.quadratic"],
    "engines.logistic_gibbs": ["models.logistic.gibbs"],
    "engines.logistic_hamiltonian": ["models.logistic.hamiltonian"],
    "engines.logistic_importance": ["models.logistic.importance"],
    "engines.logistic_sampling": ["models.logistic.sampling"],
    "engines.mixture": ["models.flexible.likelihood"],
    "engines.mixture_bayes": ["models.flexible.importance", "models.flexible.posterior"],
    "engines.mixture_eb": ["models.flexible.empirical_bayes"],
    "engines.mixture_gibbs": ["models.flexible.gibbs"],
    "engines.nested": ["models.nested_error.variances", "models.nested_error.eblup"],
    "engines.nested_bayes": ["models.nested_error.bayes"],
    "engines.polya_gamma": ["inference.polya_gamma"],
    "engines.poststratify": ["models.logistic.poststratify"],
    "engines.poverty": ["models.nested_error.poverty"],
    "engines.priors": ["inference.priors", "inference.steps"],
    "engines.proposal": ["models.logistic.proposal"],
    "engines.regression": ["inference.regression"],
    "engines.singular": ["models.fay_herriot.spectrum"],
    "engines.sparse_precision": ["models.fay_herriot.sparse_precision"],
    "engines.spatial": ["models.fay_herriot.spatial"],
    "engines.spatial_fit": ["models.fay_herriot.spatial_posterior"],
    "engines.summaries": ["inference.summaries", "inference.mixtures"],
    "engines.threads": ["inference.threads"],
    "engines.weight_model": ["models.logistic.weight_model"],
    "unit": [],
    "unit._direct": ["models.direct.estimators"],
}
"""Each old path within ``saelib``, and where its contents are. An old package has none."""

RENAMED = {"engines.blocks.Hyper": "Hyperparameter"}

RENAMED_ARGUMENTS = {
    "engines.nested.blup": {"given": "variances"},
    "engines.nested.pseudo_blup": {"given": "variances"},
}


def install() -> None:
    """Register every old path, so that ``import`` finds it without a file."""
    for old_path, homes in MOVED.items():
        name = f"saelib.{old_path}"
        alias = module_from_spec(ModuleSpec(name, loader=None, is_package=not homes))
        for home in homes:
            contents = vars(import_module(f"saelib.{home}"))
            vars(alias).update({key: value for key, value in contents.items() if key[0] != "_"})
        sys.modules[name] = alias
        parent, _, child = name.rpartition(".")
        setattr(sys.modules[parent], child, alias)

    for old_path, new_name in RENAMED.items():
        module, _, old_name = f"saelib.{old_path}".rpartition(".")
        names = vars(sys.modules[module])
        names[old_name] = names[new_name]

    for old_path, arguments in RENAMED_ARGUMENTS.items():
        module, _, function = f"saelib.{old_path}".rpartition(".")
        names = vars(sys.modules[module])
        names[function] = _with_old_arguments(names[function], arguments)


def _with_old_arguments(function: Callable, renamed: dict[str, str]) -> Callable:
    @functools.wraps(function)  # so that a chapter's listing is of the function itself
    def call(*args: Any, **keywords: Any) -> Any:
        return function(*args, **{renamed.get(key, key): value for key, value in keywords.items()})

    return call
