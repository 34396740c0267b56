"""Build the book, preview it from its stored outputs, or refresh those outputs."""

import argparse
import os
import sys
from pathlib import Path

from saelib.__main__ import main as saelib
from saelib._book import BookError

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    building = commands.add_parser("build", help="run the chapters and build the site")
    commands.add_parser("preview", help="build the site from the stored outputs")
    refreshing = commands.add_parser("refresh", help="rewrite the stored outputs")
    for command in (building, refreshing):
        command.add_argument("chapters", nargs="*", help="notebooks; by default, all")
    arguments = parser.parse_args()
    if arguments.command == "build":
        saelib(["book", str(ROOT), *(f"--chapter={name}" for name in arguments.chapters)])
    elif arguments.command == "preview":
        saelib(["book", str(ROOT), "--preview"])
    else:
        refresh_chapters(arguments.chapters)


def refresh_chapters(names: list[str]) -> None:
    from saelib._book.refresh import refresh

    paths = [Path(name) for name in names] or every_chapter()
    try:
        refresh(paths)
    except (BookError, OSError) as error:
        sys.exit(str(error))


def every_chapter() -> list[Path]:
    """As short paths, since they are printed, and without Jupyter's checkpoints."""
    paths = []
    for path in sorted(ROOT.glob("book/**/*.ipynb")):
        if not path.parent.name.startswith("."):
            paths.append(Path(os.path.relpath(path)))
    return paths


if __name__ == "__main__":
    main()
