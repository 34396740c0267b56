"""The book's own markup.

{source} shows a function of saelib, {scoreboard} gathers the verdicts, {quoted} fetches a
figure from another chapter's run, and {data-files} lists the real files.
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

from saelib._book import plain_build
from saelib.datasets._manifest import manifest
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


def _rendered(env: Any) -> Path:
    """The folder where MyST-NB leaves each notebook that it has read, and its quoted values."""
    return Path(env.mystnb_config.output_folder)


def _executed(page: str) -> Path | None:
    """The page's notebook as this build ran it, before Sphinx started."""
    folder = os.environ.get("SAELIB_EXECUTED")
    return path if folder and (path := Path(folder, f"{page}.ipynb")).exists() else None


def _shows_stored_outputs(page: str) -> bool:
    left_out = "SAELIB_EXECUTED" in os.environ and not _executed(page)
    return left_out or "SAELIB_PREVIEW" in os.environ


class DataFiles(SphinxDirective):
    """The name of each real file, linked to its address."""

    def run(self) -> list[nodes.Node]:
        links = (f"- [{file.name}](<{file.url}>)" for file in manifest())
        return self.parse_text_to_nodes("\n".join(links))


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
        rendered = _rendered(self.env)
        pages = {page: rendered / f"{page}.ipynb" for page in sorted(self.env.found_docs)}
        found = [(page, r) for page, path in pages.items() if path.exists() for r in verdicts(path)]
        counts = Counter(record["verdict"] for _, record in found)
        tally = ", ".join(f"**{verdict}**: {count}" for verdict, count in sorted(counts.items()))
        lines = [f"This build holds {len(found)} of the four papers' 22 exhibits ({tally}).", ""]
        if stored := sum(_shows_stored_outputs(page) for page, _ in found):
            lines += [f"Of these, {stored} come from stored outputs and were not run again.", ""]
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
                lines += [f"```{{rubric}} {name}", "```", ""]
                lines += ["```{table}", ":class: sae-scoreboard", "", *head, *rows, "```", ""]
        return self.parse_text_to_nodes("\n".join(lines))


class Quoted(SphinxRole):
    """The value that a chapter in the same folder quoted, given as ``chapter.ipynb::name``."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        chapter, name = self.text.split("::")
        folder = (_rendered(self.env) / self.env.docname).parent
        store = (folder / chapter).with_suffix(".glue.json")
        quoted = json.loads(store.read_text(encoding="utf-8")) if store.exists() else {}
        if name in quoted:
            return [nodes.Text(quoted[name]["data"]["text/plain"].strip("'"))], []
        return [], [self.inliner.reporter.warning(f"{chapter} did not quote {name!r}")]


def read_gathering_pages_last(app: Sphinx, env: Any, pages: list[str]) -> None:
    last = [page for page in GATHERING if page in env.found_docs]
    pages[:] = [*(page for page in pages if page not in last), *last]


def run_nothing_twice(app: Sphinx, config: Any) -> None:
    if "SAELIB_PREVIEW" in os.environ:
        config.nb_execution_mode = "off"
    elif "SAELIB_EXECUTED" in os.environ:
        config.nb_execution_excludepatterns = ["*.ipynb"]


def read_the_executed_notebook(app: Sphinx, page: str, source: list[str]) -> None:
    if path := _executed(page):
        source[0] = path.read_text(encoding="utf-8")


def drop_thebe(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    """Jupyter Book declares the live-code scripts twice, which is an error, and we use none."""
    scripts = context.get("script_files", [])
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}".lower()]


def drop_the_second_search_bar(app: Sphinx, config: Any) -> None:
    """Here, because setting a theme option in _config.yml would discard all of Jupyter Book's."""
    config.html_theme_options["navbar_persistent"] = []


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("source", Source)
    app.add_directive("scoreboard", Scoreboard)
    app.add_directive("data-files", DataFiles)
    app.add_role("quoted", Quoted())
    app.connect("env-before-read-docs", read_gathering_pages_last)
    app.connect("config-inited", run_nothing_twice)
    plain_build.setup(app)
    app.connect("config-inited", drop_the_second_search_bar)
    app.connect("source-read", read_the_executed_notebook)
    app.connect("html-page-context", drop_thebe)
    return {"parallel_read_safe": False}
