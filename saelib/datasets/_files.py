"""Finding the real files: in a folder, in the cache, or by download. Each is checked by SHA-256."""

import functools
import os
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from saelib._errors import warn
from saelib._writing import replace
from saelib.datasets import _fallback
from saelib.datasets._manifest import File, manifest

STAND_IN = "stand-in"
_LACKING = "_SAELIB_LACKING"
"""The variable in which a build tells its chapters which data sets it could not get."""

_failures: dict[tuple[Path, File], str] = {}
"""Why a cache did not get a file. A process never tries again: if people were stand-ins, their
shapes must be too."""


class DataError(OSError):
    """A real data file is missing, or is not the file that the book was written on."""


class StandInWarning(UserWarning):
    """The real data could not be had, so generated data is being used."""


@dataclass(frozen=True)
class Source:
    """The folder of real files, if any, and the data sets for which it cannot be used."""

    folder: Path | None
    lacking: frozenset[str] = frozenset()

    @property
    def is_complete(self) -> bool:
        return self.folder is not None and not self.lacking

    def has(self, data_sets: Iterable[str]) -> bool:
        """Whether all of these are real."""
        return all(self.folder is not None and name not in self.lacking for name in data_sets)

    def variables(self) -> dict[str, str]:
        """The environment in which another process makes the same choice, with no network."""
        return {
            "SAELIB_DATA": str(self.folder or STAND_IN),
            _LACKING: ",".join(sorted(self.lacking)),
        }


def cache_folder() -> Path:
    folder = os.environ.get("SAELIB_CACHE") or platformdirs.user_cache_dir("saelib")
    return Path(folder).expanduser().absolute()


def locate(files: list[File]) -> Path | None:
    """The folder that holds all these files intact, or None if stand-ins are to be used."""
    source = find_source(files)
    for data_set in sorted(source.lacking):
        _fallback.record(data_set)
    return source.folder if source.is_complete else None


def find_source(files: list[File], *, offline: bool = False, whole_book: bool = False) -> Source:
    """Where these files come from. Without SAELIB_DATA, each brings its whole data set.

    For the ``whole_book``, a folder from an earlier release is no error: it serves what it has.
    """
    setting = os.environ.get("SAELIB_DATA", "").strip()
    data_sets = {file.data_set for file in files}
    if setting == STAND_IN:
        return Source(None)
    if setting:
        lacking = data_sets.intersection(os.environ.get(_LACKING, "").split(","))
        folder = Path(setting).expanduser().absolute()
        if whole_book:
            lacking |= {file.data_set for file in files if file.is_newer_than(folder)}
        _verify([file for file in files if file.data_set not in lacking], folder)
        return Source(folder, frozenset(lacking))

    related = [file for file in manifest() if file.data_set in data_sets]
    files = list(dict.fromkeys(related + files))
    if offline:
        folder = cache_folder()
        lacking = {file.data_set for file in files if not file.is_intact(folder)}
    else:
        folder, lacking = _fill_cache(files)
    return Source(None if lacking == data_sets else folder, frozenset(lacking))


def offline_source() -> Source:
    """All the real data that can be had with no network."""
    return find_source(manifest(), offline=True, whole_book=True)


def _verify(files: list[File], folder: Path) -> None:
    if not folder.is_dir():
        raise DataError(
            f"SAELIB_DATA is {str(folder)!r}, which is not a folder. Set it to the folder of real "
            f"files, or to {STAND_IN!r}, or unset it to download them."
        )
    faulty = [file for file in files if not file.is_intact(folder)]
    if not faulty:
        return
    first = faulty[0]
    fault = first.fault(folder)
    if fault == "unreadable":
        raise DataError(f"You have no permission to read {first.name} in {folder}.")
    state = "has the wrong checksum" if fault == "altered" else "is missing"
    raise DataError(
        f"{first.name} in {folder} {state} "
        f"({len(faulty)} of {len(files)} files are missing or altered). Download it again from "
        f"{first.url} and do not save it from a spreadsheet or an editor."
    )


def _fill_cache(files: list[File]) -> tuple[Path, set[str]]:
    """Download what is absent. Return the folder, and the data sets that still lack a file."""
    cache = cache_folder()
    folder = cache
    given_up = {file.data_set for file in files if (cache, file) in _failures}
    hopeful = [file for file in files if file.data_set not in given_up]
    if not all(file.is_intact(cache) for file in hopeful):
        from saelib.datasets._download import download  # requests is slow to import

        folder = _writable(hopeful, cache)
        absent = [file for file in hopeful if not file.is_intact(folder)]
        for file, cause in download(absent, folder).items():
            _failures[cache, file] = cause

    causes = {file: _failures[cache, file] for file in files if (cache, file) in _failures}
    if causes:
        warn(_fallback.explanation(causes), StandInWarning)
    return folder, {file.data_set for file in causes}


def _writable(files: list[File], cache: Path) -> Path:
    """The cache or, if it cannot take the files that it lacks, a copy for this run only."""
    held = [file for file in files if file.is_intact(cache)]
    try:
        for folder in {(cache / file.name).parent for file in files if file not in held}:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        warn(
            f"The cache {cache} cannot be written, so the data is downloaded for this run only. "
            "Set SAELIB_CACHE to a folder that can be.",
            UserWarning,
        )
        scratch = Path(_scratch(cache).name)
        for file in held:
            replace(scratch / file.name, (cache / file.name).read_bytes())
        return scratch
    return cache


@functools.cache
def _scratch(cache: Path) -> tempfile.TemporaryDirectory[str]:
    """One for each cache, which lasts as long as the process."""
    return tempfile.TemporaryDirectory(prefix="saelib-")
