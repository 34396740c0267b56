"""Use saelib as a reader does: installed in a clean environment, away from the checkout."""

import argparse
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CHAPTER = "flexible/results"  # it reads data, quotes numbers and writes exhibits


def try_in(folder: Path, git: bool) -> None:
    def run(*command: str | Path) -> None:
        variables = os.environ | {"SAELIB_DATA": "stand-in", "PYTHONPATH": ""}
        subprocess.run(command, cwd=folder, env=variables, check=True)

    venv.create(folder / "env", with_pip=True)
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    if git:
        # Older pips refuse an address with no host.
        address = ROOT.as_uri().replace("file://", "git+file://localhost", 1)
    else:
        run(scripts / "pip", "wheel", "--quiet", "--no-deps", ROOT)
        address = next(folder.glob("saelib-*.whl")).as_uri()
    install = ["install", "--quiet", "--no-compile", "--constraint", ROOT / "constraints.txt"]
    run(scripts / "pip", *install, f"saelib[book] @ {address}")
    run(scripts / "saelib", "book", "course", "--chapter", CHAPTER)
    run(scripts / "saelib", "book", "handout", "--student")

    page = (folder / f"course/_build/html/book/{CHAPTER}.html").read_text(encoding="utf-8")
    handout = (folder / f"handout/book/{CHAPTER}.ipynb").read_text(encoding="utf-8")
    checks = {
        "the chapter was run": "STAND-IN DATA" in page,
        "it wrote its exhibits": (folder / "course/_build/exhibits/flexible/table-1.csv").exists(),
        "the handout has no solutions": "{exercise" in handout and "{solution" not in handout,
    }
    failed = [claim for claim, holds in checks.items() if not holds]
    if failed:
        sys.exit(f"Not true of the installed package: {'; '.join(failed)}.")
    print(f"With the installed package, {'; '.join(checks)}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="install the last commit, not a wheel")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        try_in(Path(folder), arguments.git)


if __name__ == "__main__":
    main()
