"""Finding the real files: in a folder, in the cache, or by download. Each is checked by SHA-256."""

import csv
import functools
import hashlib
import os
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import TqdmWarning, tqdm

from saelib._errors import warn
from saelib.datasets._embedded import EMBEDDED

STAND_IN = "stand-in"
_TIMEOUT = (3, 10)  # seconds to connect, and of silence once connected
_TRIES = 3


class DataError(OSError):
    """A real data file is missing, or is not the file that the book was written on."""


class StandInWarning(UserWarning):
    """The real data could not be had, so generated data is being used."""


@dataclass(frozen=True)
class File:
    """One real data file. ``name`` is its path inside a data folder."""

    name: str
    size: int
    sha256: str
    url: str

    def is_intact(self, folder: Path) -> bool:
        try:
            return hashlib.sha256((folder / self.name).read_bytes()).hexdigest() == self.sha256
        except OSError:
            return False


def manifest(*prefixes: str) -> list[File]:
    """The files whose names start with any of the prefixes, or all of them."""
    with (EMBEDDED / "manifest.tsv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    files = [File(row["file"], int(row["bytes"]), row["sha256"], row["url"]) for row in rows]
    return [file for file in files if file.name.startswith(prefixes or "")]


def _pooch() -> Any:
    # In a notebook, importing it asks for progress widgets that we do not use.
    with warnings.catch_warnings(action="ignore", category=TqdmWarning):
        import pooch
    return pooch


def cache_folder() -> Path:
    return (
        Path(os.environ.get("SAELIB_CACHE") or _pooch().os_cache("saelib")).expanduser().absolute()
    )


def locate(files: list[File]) -> Path | None:
    """The folder that holds all these files intact, or None if stand-ins are to be used."""
    setting = os.environ.get("SAELIB_DATA", "").strip()
    if setting == STAND_IN:
        return None
    if setting:
        return _verified(files, Path(setting).expanduser().absolute())
    try:
        return _downloaded(files, _writable(files, cache_folder()))
    except (OSError, ValueError) as error:  # pooch reports a wrong checksum as a ValueError
        warn(
            f"The real data could not be downloaded ({cause(error)}), so generated STAND-IN data "
            "is used and its results reproduce nothing. For the real files, try again with a "
            "network connection, or set SAELIB_DATA to a folder that holds them: `saelib data` "
            "lists their addresses. SAELIB_DATA=stand-in asks for stand-ins without this warning.",
            StandInWarning,
        )
        return None


def cause(error: Exception) -> str:
    """Why a download failed, in a few words."""
    return "a wrong checksum" if "SHA256" in str(error) else type(error).__name__


def offline_setting() -> str:
    """A value for SAELIB_DATA that needs no network and works from any directory."""
    setting = os.environ.get("SAELIB_DATA", "").strip()
    if setting:
        return str(locate(manifest()) or STAND_IN)
    cache = cache_folder()
    return str(cache) if all(file.is_intact(cache) for file in manifest()) else STAND_IN


def _verified(files: list[File], folder: Path) -> Path:
    if not folder.is_dir():
        raise DataError(
            f"SAELIB_DATA is {str(folder)!r}, which is not a folder. Set it to the folder of real "
            f"files, or to {STAND_IN!r}, or unset it to download them."
        )
    faulty = [file for file in files if not file.is_intact(folder)]
    if faulty:
        first = faulty[0]
        altered = (folder / first.name).exists()
        raise DataError(
            f"{first.name} in {folder} {'has the wrong checksum' if altered else 'is missing'} "
            f"({len(faulty)} of {len(files)} files are missing or altered). Download it again from "
            f"{first.url} and do not save it from a spreadsheet or an editor."
        )
    return folder


def _writable(files: list[File], cache: Path) -> Path:
    """The cache or, if it lacks files and cannot take them, a folder for this run only."""
    try:
        for folder in {(cache / file.name).parent for file in files if not file.is_intact(cache)}:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        warn(
            f"The cache {cache} cannot be written, so the data is downloaded for this run only. "
            "Set SAELIB_CACHE to a folder that can be.",
            UserWarning,
        )
        return Path(_scratch().name)
    return cache


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="saelib-")


def _downloaded(files: list[File], folder: Path) -> Path:
    wanted = [file for file in files if not file.is_intact(folder)]
    if not wanted:
        return folder
    size = sum(file.size for file in wanted)
    with tqdm(total=size, desc="Downloading", unit="B", unit_scale=True, leave=False) as bar:
        for file in wanted:
            fetch(file, folder)
            bar.update(file.size)
    return folder


def fetch(file: File, folder: Path) -> None:
    """Try again if a transfer began and went wrong, but not if the server cannot be reached.

    pooch checks a temporary file and then renames it, so no other build can see half of one.
    """
    from requests.exceptions import ChunkedEncodingError

    pooch, path = _pooch(), folder / file.name
    path.parent.mkdir(parents=True, exist_ok=True)
    _keep_if_altered(file, path)
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        for tries_left in reversed(range(_TRIES)):
            try:
                pooch.retrieve(file.url, file.sha256, path.name, path.parent, downloader=downloader)
                return
            except (ChunkedEncodingError, ValueError):
                if not tries_left:
                    raise
    finally:
        logger.setLevel(level)


def _keep_if_altered(file: File, path: Path) -> None:
    """What looks like damage may be somebody's edit."""
    if path.is_file():
        content = path.read_bytes()
        checksum = hashlib.sha256(content).hexdigest()
        if checksum != file.sha256:
            copy = path.with_name(f"{path.stem}.altered-{checksum[:8]}{path.suffix}")
            copy.write_bytes(content)
            warn(f"{file.name} was altered, and is fetched again. Kept it as {copy}.", UserWarning)
