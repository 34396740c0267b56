"""Running chapters, several at a time, each in a kernel of its own.

nbclient runs each one. Jupyter Book would run them one at a time, and jupyter-cache's pool takes no
number of cores, no order and no variables for a kernel, so every study would use every core.
"""

import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import joblib
import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner
from nbclient import NotebookClient

from saelib._book import BookError
from saelib._book.schedule import expected_seconds, longest_first
from saelib.datasets._files import Source

_COLOURS = re.compile(r"\x1b\[[\d;]*m")

Stopwatch = Callable[[int], float]
"""Gives the processor seconds that the process with this id has used."""


@dataclass(frozen=True)
class Run:
    """A chapter with its new outputs, and how long they took."""

    notebook: nbformat.NotebookNode
    elapsed_seconds: float
    processor_seconds: float
    """By the stopwatch, or 0 without one."""


def run_chapters(
    chapters: Mapping[str, Path],
    *,
    data: Source,
    exhibits: Path,
    cores: int | None = None,
    timeout: int | None = None,
    stopwatch: Stopwatch | None = None,
) -> Iterator[tuple[str, Run]]:
    """Yield each chapter that ran, by name. If any failed, raise after the last."""

    def run(name: str, share: int) -> Run:
        variables = environment(data)
        variables["LOKY_MAX_CPU_COUNT"] = str(share)  # what joblib takes for "every core"
        variables["SAELIB_EXHIBITS"] = str(exhibits)
        return _execute(chapters[name], variables, timeout, stopwatch)

    cores = cores or joblib.cpu_count()
    real = data.folder is not None
    seconds = {name: expected_seconds(path, real) for name, path in chapters.items()}
    print(f"Running {len(chapters)} chapter(s) on {cores} core(s)", flush=True)
    failed = []
    outcomes = longest_first(run, seconds, cores)
    for count, (name, outcome) in enumerate(outcomes, start=1):
        progress = f"[{count}/{len(chapters)}] {name}"
        if isinstance(outcome, Exception):
            failed.append(name)
            reason = _COLOURS.sub("", str(outcome)) or repr(outcome)
            print(f"{progress} FAILED\n{reason}", file=sys.stderr, flush=True)
        else:
            print(f"{progress}: {outcome.elapsed_seconds:.0f} s", flush=True)
            yield name, outcome
    if failed:
        raise BookError(f"These chapters failed, as shown above: {', '.join(failed)}")


def environment(data: Source) -> dict[str, str]:
    """The variables that a chapter runs under, whatever runs it."""
    return {
        "OMP_NUM_THREADS": "1",  # the chapters' matrices are too small for more
        **os.environ,
        **data.variables(),
        "PROJ_NETWORK": "OFF",  # conda turns it on, and a map would then download datum grids
        "TQDM_DISABLE": "1",  # a bar goes to stderr, where it would count as a warning
    }


def _execute(
    path: Path, variables: dict[str, str], timeout: int | None, stopwatch: Stopwatch | None
) -> Run:
    start = time.monotonic()
    notebook = nbformat.read(path, as_version=4)
    readings = [0.0]

    def read_stopwatch(**_: object) -> None:
        """After each cell, because the kernel is gone by the time that nbclient reports the end."""
        process = kernel.provisioner
        if stopwatch and isinstance(process, LocalProvisioner) and process.pid:
            readings.append(stopwatch(process.pid))

    with tempfile.TemporaryDirectory() as sockets:
        kernel = _kernel(sockets)
        client = NotebookClient(
            notebook,
            km=kernel,
            timeout=timeout,
            record_timing=False,
            coalesce_streams=True,
            on_cell_executed=read_stopwatch,
        )
        client.extra_arguments = ["--log-level=CRITICAL"]  # the kernel's own log, not the cells'
        client.execute(cwd=str(path.parent), env=variables, cleanup_kc=True)
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    _check_nothing_warned(notebook)
    return Run(notebook, elapsed_seconds=time.monotonic() - start, processor_seconds=max(readings))


def _check_nothing_warned(notebook: nbformat.NotebookNode) -> None:
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                raise BookError(f"A cell warned:\n{output.text}")


def _kernel(sockets: str) -> AsyncKernelManager:
    # With no folders to search, "python3" is this Python, whatever kernels the reader has set up.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    # Sockets in a private folder open no port. Their paths are limited to about 100 bytes.
    if os.name == "posix" and len(os.fsencode(sockets)) < 90:
        manager.transport = "ipc"
        manager.ip = f"{sockets}/k"
    return manager
