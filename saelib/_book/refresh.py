"""Rewriting the outputs that are stored in the chapters."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import nbformat

from saelib._book import BookError
from saelib._book.data import choose_data
from saelib._book.needs import data_sets
from saelib._book.running import run_chapters
from saelib._writing import replace
from saelib.datasets._files import Source


def refresh(paths: Sequence[Path], cores: int | None = None) -> None:
    """Run the notebooks whose data is real, and save each one that neither failed nor warned."""
    data = choose_data()
    without_data = [path for path in paths if not data.has(data_sets(path))]
    if without_data and data.folder is None:
        raise BookError(
            "Stored outputs must come from the real data: set SAELIB_DATA to its folder."
        )
    chapters = {str(path): path for path in paths if path not in without_data}
    problems = []
    # Given the folder alone, a chapter that reads more than it names fails, and stores no stand-in.
    if outdated := _run_and_store(chapters, Source(data.folder), cores):
        problems.append(f"Refresh these again: {', '.join(outdated)}")
    if without_data:
        problems.append(
            "Stored outputs must come from the real data, which is incomplete for "
            f"{', '.join(sorted(data.lacking))}. Run `saelib data`, and then refresh these: "
            f"{', '.join(map(str, without_data))}"
        )
    if problems:
        raise BookError("\n".join(problems))


def _run_and_store(chapters: dict[str, Path], data: Source, cores: int | None) -> list[str]:
    """Return the chapters that could not be saved."""
    outdated = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, run in run_chapters(chapters, data=data, exhibits=Path(scratch), cores=cores):
            if not _store(run, chapters[name]):
                print(f"{name} was not saved, because its code was edited while it ran.")
                outdated.append(name)
    return outdated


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
