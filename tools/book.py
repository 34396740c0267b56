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
        from saelib._book.refresh import refresh

        every = [p for p in sorted(ROOT.glob("book/**/*.ipynb")) if p.parent.name[0] != "."]
        try:
            refresh([Path(name) for name in arguments.chapters or map(os.path.relpath, every)])
        except (BookError, OSError) as error:
            sys.exit(str(error))


if __name__ == "__main__":
    main()
