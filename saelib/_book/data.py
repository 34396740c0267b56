"""Getting the real files, and saying what is missing."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from saelib._book import BookError
from saelib.datasets import _files
from saelib.datasets._files import STAND_IN, File


def choose_data() -> Path | None:
    """Settle once where the data comes from, so that every chapter uses the same."""
    with _plain_warnings():
        return _files.locate(_files.manifest())


def fetch_and_verify(folder: Path | None, *, download: bool) -> None:
    """Complete a folder, by default the one that the book would read, and report on every file."""
    setting = os.environ.get("SAELIB_DATA", "").strip()
    if folder is None and setting:
        print(f"SAELIB_DATA is {setting!r}, so nothing is downloaded.")
        folder, download = None if setting == STAND_IN else Path(setting), False
    cache = _files.cache_folder()
    folder = folder.expanduser().absolute() if folder else cache
    if folder.exists() and not folder.is_dir():
        raise BookError(f"{folder} is a file. The data needs a folder.")

    files = _files.manifest()
    if download:  # the cache is ours to mend, but a file in the reader's own folder is theirs
        _download([f for f in files if folder == cache or not (folder / f.name).exists()], folder)
    faulty = [file for file in files if not file.is_intact(folder)]
    for file in faulty:
        state = "Altered, and kept as it is" if (folder / file.name).exists() else "Missing"
        print(f"{state}: {file.name}\n    {file.url}")
    if faulty:
        raise BookError(
            f"{len(faulty)} of {len(files)} files are missing or altered in {folder}. Move away "
            f'any that is altered, and run `saelib data "{folder}"` with a network connection, or '
            "save each address above under its name."
        )
    size = sum(file.size for file in files) / 1e6
    print(f"All {len(files)} files ({size:.0f} MB) in {folder} have the right checksums.")
    if folder != (Path(setting).expanduser().absolute() if setting else cache):
        print("Set SAELIB_DATA to that folder for the book to use them.")


def _download(files: list[File], folder: Path) -> None:
    from requests import HTTPError

    for file in (file for file in files if not file.is_intact(folder)):
        print(f"Downloading {file.name} ({file.size / 1e6:.1f} MB)", flush=True)
        try:
            with _plain_warnings():
                _files.fetch(file, folder)
        except (OSError, ValueError) as error:
            print(f"It failed: {_files.cause(error)}.", file=sys.stderr)
            if not isinstance(error, HTTPError | ValueError):  # the next would fail in the same way
                return


@contextmanager
def _plain_warnings() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        try:
            yield
        finally:
            for warning in caught:
                print(f"Warning: {warning.message}", file=sys.stderr)
