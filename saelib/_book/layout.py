"""Copying the book to a reader's folder, without ever replacing what the reader changed."""

import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from saelib._book import BookError
from saelib._book.student import without_solutions
from saelib._writing import replace

RECORD = ".saelib-book.json"
"""The edition in a folder, and the checksum of each file as it was laid out."""

_SETTINGS = ("_config.yml", "_toc.yml")


@dataclass(frozen=True)
class Layout:
    """What became of the book's files. Those that were already as they should be are in no list."""

    student: bool
    written: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)


def source() -> Path:
    """The copy of the book that a wheel carries or, in an editable install, the checkout."""
    here = Path(__file__).resolve().parent
    return here / "source" if (here / "source").is_dir() else here.parents[1]


def lay_out(folder: Path, *, student: bool = False) -> Layout:
    """Add missing files and update untouched ones. A student's folder stays a student's."""
    if folder.resolve() == source():
        if student:
            raise BookError(f"{folder} is the book's own source. Choose another folder.")
        return Layout(student=False)
    _check_is_ours(folder)
    was_student, checksums = _read_record(folder)
    layout = Layout(student or was_student)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        for name, content in _files(layout.student):
            path, wanted = folder / name, _checksum(content)
            found = _checksum(path.read_bytes()) if path.is_file() else None
            if found != wanted:
                if os.path.lexists(path) and (found is None or found != checksums.get(name)):
                    layout.kept.append(name)
                    continue
                replace(path, content)
                layout.written.append(name)
            checksums[name] = wanted
    finally:
        record = {"student": layout.student, "files": checksums}
        replace(folder / RECORD, json.dumps(record, indent=1).encode())
    return layout


def _check_is_ours(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise BookError(f"{folder} is a file. The book needs a folder.")
    if folder.resolve().is_relative_to(source() / "book"):
        raise BookError(f"{folder} is inside the book's own source. Choose another folder.")
    if (folder / RECORD).exists() or (folder / "book" / "index.ipynb").exists():
        return
    for name in (*_SETTINGS, "_build"):
        if (folder / name).exists():
            raise BookError(f"{folder} holds another project's {name}. Choose another folder.")


def _read_record(folder: Path) -> tuple[bool, dict[str, str]]:
    try:
        record = json.loads((folder / RECORD).read_bytes())
        return bool(record["student"]), dict(record["files"])
    except (OSError, ValueError, KeyError, TypeError):  # then every difference counts as an edit
        return False, {}


def _files(student: bool) -> Iterator[tuple[str, bytes]]:
    root = source()
    for path in [*(root / name for name in _SETTINGS), *sorted(root.glob("book/**/*"))]:
        name = path.relative_to(root)
        if path.is_file() and not any(part.startswith((".", "__")) for part in name.parts):
            content = path.read_bytes()
            strip = student and path.suffix == ".ipynb"
            yield name.as_posix(), without_solutions(content) if strip else content


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
