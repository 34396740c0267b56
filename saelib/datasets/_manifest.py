"""The list of the real files, each with its address and its SHA-256."""

import csv
import hashlib
from dataclasses import dataclass
from pathlib import Path

from saelib.datasets._embedded import EMBEDDED

_ADDED = {"california/Demographic_Data_CA.v06.zip": "california-census"}
"""The files that a folder filled by an earlier release lacks. Each is a data set of its own."""


@dataclass(frozen=True)
class File:
    """One real data file. ``name`` is its path inside a data folder."""

    name: str
    size: int
    sha256: str
    url: str

    @property
    def data_set(self) -> str:
        """Usually its top folder. The files of one are used together, or not at all."""
        return _ADDED.get(self.name, self.name.split("/")[0])

    def is_newer_than(self, folder: Path) -> bool:
        """Whether the folder lacks it, as one that was filled by an earlier release does."""
        return self.name in _ADDED and self.fault(folder) == "missing"

    def matches(self, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256

    def is_intact(self, folder: Path) -> bool:
        return self.fault(folder) is None

    def fault(self, folder: Path) -> str | None:
        """Whether the folder's copy is missing, unreadable or altered."""
        try:
            content = (folder / self.name).read_bytes()
        except PermissionError:
            return "unreadable"
        except OSError:
            return "missing"
        return None if self.matches(content) else "altered"


def manifest(*prefixes: str) -> list[File]:
    """The files whose names start with any of the prefixes, or all of them."""
    with (EMBEDDED / "manifest.tsv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    files = [File(row["file"], int(row["bytes"]), row["sha256"], row["url"]) for row in rows]
    return [file for file in files if file.name.startswith(prefixes or "")]
