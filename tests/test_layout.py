"""Each folder's map is true, and the old module paths lead to today's code."""

import inspect
import pkgutil
import re
import sys
import textwrap
import tomllib
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import saelib
from saelib._aliases import MOVED
from saelib.models.nested_error.sample import Sample
from saelib.models.nested_error.variances import Variances

ROOT = Path(__file__).parents[1]
FAMILIES = [f"models.{family.name}" for family in pkgutil.iter_modules(saelib.models.__path__)]
FOLDERS = [*FAMILIES, "inference", "inputs", "results"]


def files_named_in(text):
    return set(re.findall(r"^ *(\w+)\.py ", text, flags=re.MULTILINE))


@pytest.mark.parametrize("folder", FOLDERS)
def test_the_map_has_a_line_on_each_file(folder):
    package = import_module(f"saelib.{folder}")
    files = {module.name for module in pkgutil.iter_modules(package.__path__)}
    assert files_named_in(package.__doc__) == files


@pytest.mark.parametrize("family", FAMILIES)
def test_the_map_names_functions_and_chapters_that_exist(family):
    text = import_module(f"saelib.{family}").__doc__
    for name in re.findall(r"(?<!`)`(\w+(?:\.\w+)+)`", text):
        is_shared = name.startswith(("inference.", "inputs."))
        pkgutil.resolve_name(f"saelib.{name}" if is_shared else f"saelib.{family}.{name}")
    chapters = re.findall(r"``([\w-]+/[\w-]+)``", text)
    assert chapters
    assert [name for name in chapters if not (ROOT / f"book/{name}.ipynb").exists()] == []


def test_the_import_linter_watches_every_file_that_a_map_puts_on_arrays():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    contracts = settings["tool"]["importlinter"]["contracts"]
    [watched] = [
        contract["source_modules"] for contract in contracts if "source_modules" in contract
    ]
    on_arrays = {"saelib.inference"}
    for family in FAMILIES:
        _, listed = import_module(f"saelib.{family}").__doc__.split("On arrays")
        on_arrays |= {f"saelib.{family}.{name}" for name in files_named_in(listed)}
    assert set(watched) == on_arrays


def test_each_model_is_in_the_file_of_its_name():
    functions = [getattr(saelib, name) for name in saelib.__all__]
    models = [f for f in functions if getattr(f, "__module__", "").startswith("saelib.models.")]
    assert saelib.burn in models
    assert [f.__module__.rpartition(".")[2] for f in models] == [f.__name__ for f in models]


def test_the_worked_model_of_the_contributing_page_runs(milk, monkeypatch):
    page = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", page, flags=re.DOTALL)
    for name, code in zip(["regression", "synthetic"], blocks, strict=True):
        module = ModuleType(f"saelib.models.synthetic.{name}")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(textwrap.dedent(code), vars(module))
    fit = module.synthetic("spending ~ 1", milk, area="area", se="se")
    precision = milk["se"] ** -2
    assert np.allclose(fit.estimates["estimate"], np.average(milk["spending"], weights=precision))
    assert np.allclose(fit.estimates["se"], precision.sum() ** -0.5)


@pytest.mark.parametrize("old_path", MOVED)
def test_an_old_path_imports_and_has_no_file(old_path):
    assert import_module(f"saelib.{old_path}") is pkgutil.resolve_name(f"saelib:{old_path}")
    assert not list((ROOT / "saelib" / old_path.partition(".")[0]).glob("*.py"))


def test_renamed_classes_and_arguments_answer_to_their_old_names():
    from saelib.engines import blocks, nested

    assert isinstance(blocks.half_cauchy("sd", 1), blocks.Hyper)
    sample = Sample(np.ones((4, 1)), np.array([1.0, 3, 5, 7]), np.array([0, 0, 1, 1]), 2)
    fit = nested.blup(sample, np.ones((2, 1)), np.full(2, np.inf), given=Variances(1.0, 2.0))
    assert fit.estimate == pytest.approx([3, 5])  # halfway from 2 and 6 to their mean
    assert inspect.getsource(nested.blup).startswith("def blup(")
