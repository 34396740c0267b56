"""Rewriting the outputs that are stored in the chapters."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import nbformat

from saelib._book import BookError
from saelib._book.data import choose_data
from saelib._book.layout import replace
from saelib._book.running import run_chapters


def refresh(paths: Sequence[Path], cores: int | None = None) -> None:
    """Run the notebooks, and save each one that neither failed nor warned."""
    data = choose_data()
    if data is None and any(_read(path).metadata.get("needs_real_data") for path in paths):
        raise BookError(
            "Stored outputs must come from the real data: set SAELIB_DATA to its folder."
        )
    chapters = {str(path): path for path in paths}
    outdated = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, run in run_chapters(chapters, data=data, exhibits=Path(scratch), cores=cores):
            if not _store(run, chapters[name]):
                print(f"{name} was not saved, because its code was edited while it ran.")
                outdated.append(name)
    if outdated:
        raise BookError(f"Refresh these again: {', '.join(outdated)}")


def _store(run: nbformat.NotebookNode, path: Path) -> bool:
    """Put the outputs in the file as it is now, so that prose edited meanwhile is kept."""
    notebook = _read(path)
    new, old = ([cell for cell in n.cells if cell.cell_type == "code"] for n in (run, notebook))
    if [cell.source for cell in new] != [cell.source for cell in old]:
        return False
    for fresh, cell in zip(new, old, strict=True):
        cell.outputs, cell.execution_count = fresh.outputs, fresh.execution_count
    notebook.metadata.language_info = run.metadata.language_info
    replace(path, f"{nbformat.writes(notebook)}\n".encode())
    return True


def _read(path: Path) -> nbformat.NotebookNode:
    return nbformat.read(path, as_version=4)
