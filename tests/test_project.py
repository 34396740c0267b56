"""The files that describe the project agree, and the stored notebooks are fit to publish."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

import saelib
from saelib import plots
from saelib.__main__ import _BOOK_EXTRA

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
# The benchmarks' peers have an environment of their own, which is not pinned.
EXTRAS = {
    name: group for name, group in PROJECT["optional-dependencies"].items() if name != "bench"
}
NOTEBOOKS = [p for p in sorted(ROOT.glob("book/**/*.ipynb")) if not p.parent.name.startswith(".")]


def test_the_conda_environment_installs_what_pyproject_asks_for():
    *packages, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert f"python={PROJECT['requires-python'].removeprefix('>=')}" in packages
    extras = ",".join(EXTRAS)
    assert pip["pip"] == ["--constraint constraints.txt", f"--editable .[{extras}]"]


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    for group in (PROJECT["dependencies"], *EXTRAS.values()):
        for wanted in map(Requirement, group):
            versions = [str(pin.specifier)[2:] for pin in pins if pin.name == wanted.name]
            assert versions, f"{wanted.name} is not pinned"
            assert all(version in wanted.specifier for version in versions)


def test_importing_saelib_loads_nothing_that_only_the_book_needs():
    code = "import sys, saelib; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    extras = {"matplotlib", "seaborn", "geopandas", "shapely", "rdata", "IPython", "sphinx"}
    assert not extras & set(loaded)


@pytest.mark.parametrize(
    "module", [saelib, saelib.datasets, saelib.designs, saelib.scores, saelib.checks, plots]
)
def test_every_public_name_is_on_the_api_page(module):
    page = (ROOT / "book/reference/api.md").read_text(encoding="utf-8")
    assert [name for name in module.__all__ if f"{module.__name__}.{name}" not in page] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_stored_outputs_are_fit_to_publish(path):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    assert (
        f"{path.relative_to(ROOT).with_suffix('').as_posix()}\n" in (ROOT / "_toc.yml").read_text()
    )
    code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    for cell in code:
        for output in cell["outputs"]:
            assert output.get("name") != "stderr"
            if output.get("data", {}).pop("image/png", None):
                assert cell["metadata"]["mystnb"]["image"]["alt"]
            assert not re.search(r"STAND-IN|site-packages|/tmp/|/home/|/Users/", json.dumps(output))
            if notebook["metadata"].get("needs_real_data"):  # a fit's summary shows rows of it
                assert "direct_se" not in json.dumps(output)


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert (citation["version"], citation["license"]) == (PROJECT["version"], PROJECT["license"])


def test_the_command_looks_for_the_whole_book_extra():
    wanted = {Requirement(line).name for line in EXTRAS["book"]}
    assert {name.replace("_", "-") for name in _BOOK_EXTRA} == wanted
