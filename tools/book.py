"""Build the book, preview it from its stored outputs, or refresh those outputs."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from saelib.datasets import DataError
from saelib.datasets._files import STAND_IN, locate, manifest

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "_build"


def choose_data() -> Path | None:
    """Settle once where the data comes from, so that every chapter uses the same."""
    with warnings.catch_warnings(record=True) as caught:
        folder = locate(manifest())
    for warning in caught:
        print(f"Warning: {warning.message}", file=sys.stderr)
    os.environ |= {"SAELIB_DATA": str(folder or STAND_IN), "TQDM_DISABLE": "1"}
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the chapters' matrices are too small for more
    return folder


def jupyter_book(*options: str) -> None:
    launch = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    strict = ["--all", "--warningiserror", "--keep-going"]
    if subprocess.run([*launch, "build", str(ROOT), *strict, *options], check=False).returncode:
        sys.exit("The book did not build: see the warnings above.")


def build() -> None:
    folder = choose_data()
    # Nothing from a build on other data may survive into this one.
    for part in ("exhibits", "html", "jupyter_execute", ".doctrees"):
        shutil.rmtree(BUILD / part, ignore_errors=True)
    jupyter_book()
    if folder:
        print(f"Data: the real files, from {folder}")
    else:
        print("Data: STAND-IN (generated). `make preview` shows the results on the real data.")
    print(f"Open: {BUILD / 'html' / 'index.html'}")


def preview() -> None:
    output = BUILD / "preview"
    shutil.rmtree(output, ignore_errors=True)
    os.environ["SAELIB_PREVIEW"] = "1"
    jupyter_book("--path-output", str(output))
    print("Data: none was read. The pages show the stored outputs, which are from the real files.")
    print(f"Open: {output / '_build' / 'html' / 'index.html'}")


def refresh(chapters: list[Path]) -> None:
    real = choose_data() is not None
    paths = chapters or [p for p in sorted(ROOT.glob("book/**/*.ipynb")) if p.parent.name[0] != "."]
    notebooks = {path: nbformat.read(path, as_version=4) for path in paths}
    if not real and any(n.metadata.get("needs_real_data") for n in notebooks.values()):
        sys.exit("Stored outputs must come from the real data: set SAELIB_DATA to its folder.")
    for path, notebook in notebooks.items():
        print(f"Running {path}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["SAELIB_EXHIBITS"] = scratch
            client = NotebookClient(notebook, record_timing=False, coalesce_streams=True)
            client.execute(cwd=str(path.parent))
        notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
        for output in (out for cell in notebook.cells for out in cell.get("outputs", [])):
            if output.get("name") == "stderr":
                sys.exit(f"{path} was not saved, because a cell warned:\n{output.text}")
        nbformat.write(notebook, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("build", help="run every chapter and build the site")
    commands.add_parser("preview", help="build the site from the stored outputs")
    refreshing = commands.add_parser("refresh", help="rewrite the stored outputs")
    refreshing.add_argument("chapters", nargs="*", type=Path, help="notebooks; by default, all")
    arguments = parser.parse_args()
    try:
        if arguments.command == "refresh":
            refresh(arguments.chapters)
        else:
            {"build": build, "preview": preview}[arguments.command]()
    except DataError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
