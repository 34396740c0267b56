"""Getting the real files, and saying what is missing.

Left to themselves, chapters that run side by side would each download, and might not all end up
with the same data.
"""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from saelib._book import BookError
from saelib.datasets import _files
from saelib.datasets._files import STAND_IN, Source
from saelib.datasets._manifest import File

_FAULTS = {
    "missing": "Missing",
    "altered": "Altered, and kept as it is",
    "unreadable": "No permission to read",
}


def choose_data() -> Source:
    """Settle once where the data comes from, so that every chapter uses the same."""
    with _plain_warnings():
        return _files.find_source(_files.manifest(), whole_book=True)


def describe(data: Source) -> str:
    """Which data a build ran on."""
    if data.is_complete:
        return f"Data: the real files, from {data.folder}"
    advice = "`make preview`, or `saelib book DIR --preview`, shows the results on the real data."
    if data.folder is None:
        return f"Data: STAND-IN (generated). {advice}"
    lacking = ", ".join(sorted(data.lacking))
    return (
        f"Data: STAND-IN (generated) for {lacking}, and otherwise the real files, from "
        f'{data.folder}. `saelib data "{data.folder}"` fetches what is missing. {advice}'
    )


def fetch_and_verify(folder: Path | None, *, download: bool) -> None:
    """Complete a folder, by default the one that the book would read, and report on every file."""
    setting = os.environ.get("SAELIB_DATA", "").strip()
    if folder is None and setting:
        print(f"SAELIB_DATA is {setting!r}, so nothing is downloaded.")
        download = False
        if setting != STAND_IN:
            folder = Path(setting)
    cache = _files.cache_folder()
    folder = folder.expanduser().absolute() if folder else cache
    if folder.exists() and not folder.is_dir():
        raise BookError(f"{folder} is a file. The data needs a folder.")

    files = _files.manifest()
    if download and folder == cache:
        _download(files, folder)
    elif download:  # the cache is ours to mend, but a file in the reader's own folder is theirs
        missing = [file for file in files if not (folder / file.name).exists()]
        _download(missing, folder)
    else:
        files = _without_newer(files, folder)
    _verify(files, folder)

    read_by_the_book = Path(setting).expanduser().absolute() if setting else cache
    if folder != read_by_the_book:
        print("Set SAELIB_DATA to that folder for the book to use them.")


def _download(files: list[File], folder: Path) -> None:
    from saelib.datasets._download import download  # requests is slow to import

    absent = [file for file in files if not file.is_intact(folder)]
    if not absent:
        return
    print(f"Downloading {len(absent)} file(s) ({_megabytes(absent):.1f} MB)", flush=True)
    with _plain_warnings():
        causes = download(absent, folder)
    for file, cause in causes.items():
        print(f"{file.name} failed: {cause}.", file=sys.stderr)


def _without_newer(files: list[File], folder: Path) -> list[File]:
    """The files that a folder from an earlier release should have. The others are only named."""
    newer = [file for file in files if file.is_newer_than(folder)]
    older = [file for file in files if file not in newer]
    if not all(file.is_intact(folder) for file in older):
        return files
    for file in newer:
        print(f"Newer than this folder: {file.name}\n    {file.url}")
    if newer:
        print(f'Chapters that need it use stand-ins until `saelib data "{folder}"` fetches it.')
    return older


def _verify(files: list[File], folder: Path) -> None:
    faulty = []
    for file in files:
        fault = file.fault(folder)
        if fault:
            print(f"{_FAULTS[fault]}: {file.name}\n    {file.url}")
            faulty.append(file)
    if faulty:
        raise BookError(
            f"{len(faulty)} of {len(files)} files are missing or altered in {folder}. Move away "
            f'any that is altered, and run `saelib data "{folder}"` with a network connection, or '
            "save each address above under its name."
        )
    size = _megabytes(files)
    print(f"All {len(files)} files ({size:.0f} MB) in {folder} have the right checksums.")


def _megabytes(files: list[File]) -> float:
    return sum(file.size for file in files) / 1e6


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print warnings without the file and line of Python, which tell a reader nothing."""
    with warnings.catch_warnings(record=True) as caught:
        try:
            yield
        finally:
            for warning in caught:
                print(f"Warning: {warning.message}", file=sys.stderr)
