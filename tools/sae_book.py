"""Two directives: {source} shows a function of saelib, and {scoreboard} gathers the verdicts."""

import inspect
import json
import pkgutil
import textwrap
from collections import Counter
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from saelib.exhibits._display import RECORD

SCOREBOARD = "book/reference/scoreboard"
PAPERS = {
    "nfh": "Parker: nonlinear Fay-Herriot",
    "flexible": "Wanjoya, Torelli and Datta: flexible Fay-Herriot",
    "unit-level": "Parker, Janicki and Holan: unit-level models",
    "burn": "Parker and Holan: BURN",
}


def verdicts(notebook: Path) -> list[dict[str, str]]:
    """The exhibits' records in a notebook's outputs."""
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    metadata = (out.get("metadata", {}) for cell in cells for out in cell.get("outputs", []))
    return [entry[RECORD] for entry in metadata if RECORD in entry]


class Source(SphinxDirective):
    """The source of the object with this dotted name, as it is installed."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        code = textwrap.dedent(inspect.getsource(pkgutil.resolve_name(self.arguments[0])))
        code = f"# {self.arguments[0]}\n{code}"
        return [nodes.literal_block(code, code, language="python")]


class Scoreboard(SphinxDirective):
    """A table for each paper, from the notebooks as this build rendered them."""

    def run(self) -> list[nodes.Node]:
        rendered = Path(self.env.mystnb_config.output_folder)
        pages = {page: rendered / f"{page}.ipynb" for page in sorted(self.env.found_docs)}
        found = [(page, r) for page, path in pages.items() if path.exists() for r in verdicts(path)]
        counts = Counter(record["verdict"] for _, record in found)
        tally = ", ".join(f"**{verdict}**: {count}" for verdict, count in sorted(counts.items()))
        lines = [f"This build holds {len(found)} of the four papers' 22 exhibits ({tally}).", ""]
        for paper, name in PAPERS.items():
            rows = [
                f"| [{r['exhibit']}](/{page}.ipynb) | {r['title']} | **{r['verdict']}** "
                f"| {r['reason']} |"
                for page, r in found
                if r["paper"] == paper
            ]
            if rows:
                rows.sort(key=lambda row: row.replace("[Table", "[A"))
                head = ["| Exhibit | Shows | Verdict | Grounds |", "|---|---|---|---|"]
                lines += [f"```{{rubric}} {name}", "```", "", *head, *rows, ""]
        return self.parse_text_to_nodes("\n".join(lines))


def read_scoreboard_last(app: Sphinx, env: Any, pages: list[str]) -> None:
    pages[:] = [*(page for page in pages if page != SCOREBOARD), SCOREBOARD]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("source", Source)
    app.add_directive("scoreboard", Scoreboard)
    app.connect("env-before-read-docs", read_scoreboard_last)
    return {"parallel_read_safe": False}
