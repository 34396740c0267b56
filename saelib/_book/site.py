"""Building the site: run the chapters first, then have Jupyter Book render what they gave."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import nbformat
import yaml

from saelib._book import BookError
from saelib._book.contents import chapters
from saelib._book.data import choose_data, describe
from saelib._book.running import run_chapters
from saelib._writing import replace


def build(folder: Path, only: Sequence[str] = (), cores: int | None = None) -> None:
    """Run the chapters, or only some, and write ``_build/html`` and ``_build/exhibits``."""
    chosen, timeout = chapters(folder, only), _cell_timeout(folder)
    data, output = choose_data(), folder / "_build"
    # Nothing from a build on other data may survive into this one.
    for part in ("exhibits", "executed", "html", "jupyter_execute", ".doctrees"):
        shutil.rmtree(output / part, ignore_errors=True)
    for page, notebook in run_chapters(
        chosen, data=data, exhibits=output / "exhibits", cores=cores, timeout=timeout
    ):
        replace(output / "executed" / f"{page}.ipynb", nbformat.writes(notebook).encode())
    _render(folder, folder, {"SAELIB_EXECUTED": str(output / "executed")})
    print(describe(data))
    if only:
        print("The chapters that were not run show their stored outputs.")
    print(f"Open: {output / 'html' / (f'{next(iter(chosen))}.html' if only else 'index.html')}")


def preview(folder: Path, output: Path | None = None) -> Path:
    """Build the site from the stored outputs, apart from any full build, and return its folder."""
    output = output or folder / "_build" / "preview"
    shutil.rmtree(output / "_build", ignore_errors=True)
    _render(folder, output, {"SAELIB_PREVIEW": "1"})
    print("Data: none was read. The pages show the stored outputs, which are from the real files.")
    print(f"Open: {output / '_build' / 'html' / 'index.html'}")
    return output / "_build" / "html"


def _cell_timeout(folder: Path) -> int | None:
    try:
        return yaml.safe_load((folder / "_config.yml").read_bytes())["execute"]["timeout"]
    except yaml.YAMLError as error:
        raise BookError(f"{folder / '_config.yml'} cannot be read: {error}") from None
    except (KeyError, TypeError):
        return None


def _render(folder: Path, output: Path, variables: dict[str, str]) -> None:
    print("Writing the pages", flush=True)
    start = time.monotonic()
    # -P: a reader's own numpy.py or saelib/ in the current folder must not be imported.
    launch = [sys.executable, "-P", "-c", "from jupyter_book.cli.main import main; main()"]
    options = ["--all", "--warningiserror", "--keep-going", "--quiet", "--path-output", str(output)]
    command = [*launch, "build", str(folder), *options]
    ended = subprocess.run(
        command, env=os.environ | variables, stdout=subprocess.DEVNULL, check=False
    )
    if ended.returncode:
        raise BookError("The book did not build: see the warnings above.")
    print(f"Wrote the pages: {time.monotonic() - start:.0f} s")
