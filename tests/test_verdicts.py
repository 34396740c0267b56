"""The README and the errata agree with the verdicts that the chapters' runs recorded."""

import re
from collections import Counter
from pathlib import Path

import pytest

from saelib._book import markup

ROOT = Path(__file__).parents[1]
CHAPTERS = [path for path in sorted(ROOT.glob("book/*/*.ipynb")) if path.parent.name[0] != "."]


@pytest.fixture(scope="module")
def verdicts():
    return [(path, record) for path in CHAPTERS for record in markup.verdicts(path)]


def test_every_exhibit_says_how_near_its_inputs_are(verdicts):
    assert len({(record["paper"], record["exhibit"]) for _, record in verdicts}) == 22
    assert [record["title"] for _, record in verdicts if "inputs" not in record] == []


def test_one_tolerance_serves_all_tables(verdicts):
    tables = [record for _, record in verdicts if record["exhibit"].startswith("Table")]
    assert {re.search(r"within (\S+) of print", table["reason"])[1] for table in tables} == {"5%"}


def test_the_readme_has_the_tally(verdicts):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    words = {
        "are reproduced": "reproduced",
        "show the same pattern": "same pattern",
        "cannot be told": "cannot tell",
        "differ": "differs",
    }
    stated = re.findall(rf"(\d+) ({'|'.join(words)})\b", readme)
    tally = Counter(record["verdict"] for _, record in verdicts)
    assert {words[phrase]: int(count) for count, phrase in stated} == tally


def test_the_errata_lead_to_every_exhibit_that_differs(verdicts):
    errata = (ROOT / "book/reference/errata.md").read_text(encoding="utf-8")
    rows = errata.split("## Results that our rerun did not repeat")[1].splitlines()
    for path, record in verdicts:
        kind, number = record["exhibit"].split()
        names_it = re.compile(rf"\| {kind}s? (\d and )?{number}\b")
        page = f"{path.parent.name}/{path.name}"
        listed = any(names_it.match(row) and page in row for row in rows)
        assert listed == (record["verdict"] == "differs"), (page, record["exhibit"])
