"""Running chapters, several at a time, each in a kernel of its own."""

import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

import joblib
import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

from saelib._book import BookError
from saelib._book.schedule import expected_seconds, longest_first
from saelib.datasets._files import Source

_COLOURS = re.compile(r"\x1b\[[\d;]*m")


def run_chapters(
    chapters: Mapping[str, Path],
    *,
    data: Source,
    exhibits: Path,
    cores: int | None = None,
    timeout: int | None = None,
) -> Iterator[tuple[str, nbformat.NotebookNode]]:
    """Yield each chapter that ran, with its new outputs. If any failed, raise after the last."""

    def run(name: str, share: int) -> tuple[nbformat.NotebookNode, float]:
        start = time.monotonic()
        variables = environment(data)
        variables["LOKY_MAX_CPU_COUNT"] = str(share)  # what joblib takes for "every core"
        variables["SAELIB_EXHIBITS"] = str(exhibits)
        notebook = _execute(chapters[name], variables, timeout)
        return notebook, time.monotonic() - start

    cores = cores or joblib.cpu_count()
    real = data.folder is not None
    seconds = {name: expected_seconds(path, real) for name, path in chapters.items()}
    print(f"Running {len(chapters)} chapter(s) on {cores} core(s)", flush=True)
    failed = []
    for count, (name, outcome) in enumerate(longest_first(run, seconds, cores), 1):
        progress = f"[{count}/{len(chapters)}] {name}"
        if isinstance(outcome, Exception):
            failed.append(name)
            reason = _COLOURS.sub("", str(outcome)) or repr(outcome)
            print(f"{progress} FAILED\n{reason}", file=sys.stderr, flush=True)
        else:
            print(f"{progress}: {outcome[1]:.0f} s", flush=True)
            yield name, outcome[0]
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


def _execute(path: Path, variables: dict[str, str], timeout: int | None) -> nbformat.NotebookNode:
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as sockets:
        client = NotebookClient(
            notebook,
            km=_kernel(sockets),
            timeout=timeout,
            record_timing=False,
            coalesce_streams=True,
        )
        client.extra_arguments = ["--log-level=CRITICAL"]  # the kernel's own log, not the cells'
        client.execute(cwd=str(path.parent), env=variables, cleanup_kc=True)
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    for output in (out for cell in notebook.cells for out in cell.get("outputs", [])):
        if output.get("name") == "stderr":
            raise BookError(f"A cell warned:\n{output.text}")
    return notebook


def _kernel(sockets: str) -> AsyncKernelManager:
    # With no folders to search, "python3" is this Python, whatever kernels the reader has set up.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    # Sockets in a private folder open no port. Their paths are limited to about 100 bytes.
    if os.name == "posix" and len(os.fsencode(sockets)) < 90:
        manager.transport, manager.ip = "ipc", f"{sockets}/k"
    return manager
