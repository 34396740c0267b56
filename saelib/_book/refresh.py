"""Rewriting the outputs that are stored in the chapters, and what each chapter costs to run.

nbclient's ``jupyter execute --inplace`` would store stand-in results and warnings too, and undo any
prose that was edited during the run.
"""

import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import nbformat
import psutil

from saelib._book import BookError
from saelib._book.data import choose_data
from saelib._book.needs import data_sets
from saelib._book.running import Run, run_chapters
from saelib._book.schedule import store_seconds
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
    outdated = _run_and_store(chapters, Source(data.folder), cores)
    if outdated:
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
        runs = run_chapters(
            chapters, data=data, exhibits=Path(scratch), cores=cores, stopwatch=_processor_seconds
        )
        for name, run in runs:
            if not _store(run, chapters[name]):
                print(f"{name} was not saved, because its code was edited while it ran.")
                outdated.append(name)
    return outdated


def _processor_seconds(kernel_id: int) -> float:
    """What a kernel and its workers would have taken on one core, however busy the machine is."""
    seconds = 0.0
    with suppress(psutil.Error):  # a worker may end meanwhile, which is no reason to fail a chapter
        kernel = psutil.Process(kernel_id)
        for process in [kernel, *kernel.children(recursive=True)]:
            times = process.cpu_times()
            seconds += times.user + times.system
            seconds += times.children_user + times.children_system  # of workers that have ended
    return seconds


def _store(run: Run, path: Path) -> bool:
    """Put the outputs in the file as it is now, so that prose edited meanwhile is kept."""
    notebook = nbformat.read(path, as_version=4)
    executed_cells = _code_cells(run.notebook)
    stored_cells = _code_cells(notebook)
    if [cell.source for cell in executed_cells] != [cell.source for cell in stored_cells]:
        return False
    for executed, stored in zip(executed_cells, stored_cells, strict=True):
        stored.outputs = executed.outputs
        stored.execution_count = executed.execution_count
    notebook.metadata.language_info = run.notebook.metadata.language_info
    store_seconds(notebook.metadata, run.processor_seconds)
    replace(path, f"{nbformat.writes(notebook)}\n".encode())
    return True


def _code_cells(notebook: nbformat.NotebookNode) -> list[nbformat.NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]
