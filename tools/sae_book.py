"""The book's own markup.

{source} shows a function of saelib, {scoreboard} gathers the verdicts, and {quoted} fetches a
figure from another chapter's run.
"""

import inspect
import json
import os
import pkgutil
import textwrap
from collections import Counter
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective, SphinxRole

from saelib.exhibits._display import RECORD

GATHERING = ["book/unit-level/methods", "book/reference/scoreboard"]
PAPERS = {
    "flexible": "Wanjoya, Torelli and Datta: flexible Fay-Herriot",
    "nfh": "Parker: nonlinear Fay-Herriot",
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
                f"| [{r['exhibit'].replace(' ', '&nbsp;')}](/{page}.ipynb) | {r['title']} "
                f"| **{r['verdict']}** | {r['reason']} |"
                for page, r in found
                if r["paper"] == paper
            ]
            if rows:
                rows.sort(key=lambda row: row.replace("[Table", "[A"))
                head = ["| Exhibit | Shows | Verdict | Grounds |", "|---|---|---|---|"]
                lines += [f"```{{rubric}} {name}", "```", "", *head, *rows, ""]
        return self.parse_text_to_nodes("\n".join(lines))


class Quoted(SphinxRole):
    """The value that a chapter in the same folder quoted, given as ``chapter.ipynb::name``."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        chapter, name = self.text.split("::")
        folder = Path(self.env.mystnb_config.output_folder, self.env.docname).parent
        store = (folder / chapter).with_suffix(".glue.json")
        quoted = json.loads(store.read_text(encoding="utf-8")) if store.exists() else {}
        if name in quoted:
            return [nodes.Text(quoted[name]["data"]["text/plain"].strip("'"))], []
        return [], [self.inliner.reporter.warning(f"{chapter} did not quote {name!r}")]


def read_gathering_pages_last(app: Sphinx, env: Any, pages: list[str]) -> None:
    pages[:] = [*(page for page in pages if page not in GATHERING), *GATHERING]


def run_nothing_in_a_preview(app: Sphinx, config: Any) -> None:
    if os.environ.get("SAELIB_PREVIEW"):
        config.nb_execution_mode = "off"


def drop_thebe(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    """Jupyter Book declares the live-code scripts twice, which is an error, and we use none."""
    scripts = context.get("script_files", [])
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}".lower()]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("source", Source)
    app.add_directive("scoreboard", Scoreboard)
    app.add_role("quoted", Quoted())
    app.connect("env-before-read-docs", read_gathering_pages_last)
    app.connect("config-inited", run_nothing_in_a_preview)
    app.connect("html-page-context", drop_thebe)
    return {"parallel_read_safe": False}
