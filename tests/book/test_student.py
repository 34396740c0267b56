"""The student edition of the real chapters."""

import json
import re
import subprocess
import sys

import nbformat
import pytest

from saelib._book import layout
from saelib._book.student import without_solutions


@pytest.fixture(scope="module")
def handout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("handout")
    layout.lay_out(folder, student=True)
    return folder


def test_every_exercise_stays_and_every_solution_goes(handout):
    for path in handout.glob("book/**/*.ipynb"):
        nbformat.validate(nbformat.read(path, 4))
        text = path.read_text(encoding="utf-8")
        original = (layout.source() / path.relative_to(handout)).read_text(encoding="utf-8")
        assert text.count("{exercise") == original.count("{exercise")
        assert text.count("# Your answer") == original.count("{solution-start}")
    pages = [*handout.glob("book/**/*.ipynb"), *handout.glob("book/**/*.md")]
    assert not [page for page in pages if "{solution" in page.read_text(encoding="utf-8")]


def test_no_code_needs_a_name_from_a_solution(handout):
    check = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--select", "F821"]
    found = subprocess.run([*check, handout], capture_output=True, text=True, check=False)
    assert found.returncode == 0, found.stdout


def test_no_prose_quotes_a_number_from_a_solution(handout):
    for path in handout.glob("book/**/*.ipynb"):
        cells = nbformat.read(path, 4).cells
        outputs = (out.get("metadata", {}) for cell in cells for out in cell.get("outputs", []))
        given = {entry["scrapbook"]["name"] for entry in outputs if "scrapbook" in entry}
        prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        assert set(re.findall(r"\{glue:text\}`([^`:]+)`", prose)) <= given, path.name


def stripped(text):
    cell = {"cell_type": "markdown", "metadata": {}, "source": text}
    notebook = without_solutions(json.dumps({"nbformat_minor": 4, "cells": [cell]}).encode())
    return ["".join(cell["source"]) for cell in json.loads(notebook)["cells"]]


def test_a_solution_within_one_cell_goes_with_its_own_code_blocks():
    text = "Q\n```{solution-start} q\n```\n```python\n1\n```\nA\n```{solution-end}\n```\n\nNext"
    assert stripped(text) == ["Q", "# Your answer", "Next"]


def test_a_solution_with_no_end_is_an_error():
    with pytest.raises(ValueError, match="solution-end"):
        stripped("```{solution-start} q\n```\nA")
