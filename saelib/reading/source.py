"""From a path or an open file to the table's own bytes, out of any wrapping."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from saelib._errors import InputError, some

BYTES_A_CELL = 8
"""What each cell counts for towards the limit on a table's size."""
_COMPRESSIONS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ\0": lzma}
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, OverflowError)
_DAMAGE_OF_ARCHIVES = (zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_MOST_WRAPPINGS = 3
_TABLES = r".*\.(csv|tsv|xlsx|parquet)"
_OTHER_TABLES = r".*\.(xls|xlsb|ods|dta|z?sav|por|sas7bdat|xpt|rds|rda|rdata|gal)"
_PERHAPS_TABLES = r".*\.(txt|dat|tab|json|gz)"


def contents(source: Any, most_bytes: int) -> bytes | str:
    raw = _read(source, most_bytes)
    for _ in range(_MOST_WRAPPINGS):
        refuse_size(len(raw), most_bytes)
        try:
            inner = raw if isinstance(raw, str) else _unwrapped(raw, most_bytes)
        except InputError:
            raise
        except (*_DAMAGE, *_DAMAGE_OF_ARCHIVES) as error:
            raise InputError(
                f"The file is damaged, or was not downloaded in full: {error}."
            ) from None
        if inner is raw:
            return raw
        raw = inner
    raise InputError("The file is an archive of archives. Unpack the table that you want.")


def refuse_size(size: float, most_bytes: int) -> None:
    if size > most_bytes:
        raise InputError(
            f"The file holds {size / 1e9:.1f} GB or more, and the limit is {most_bytes / 1e9:g} "
            "GB. Read the columns that you need with pandas."
        )


def _read(source: Any, most_bytes: int) -> bytes | str:
    if hasattr(source, "read"):
        try:
            return source.read(most_bytes + 1)
        except UnicodeError:
            raise InputError("The file was opened as text, and is not. Give its path.") from None
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give a path or an open file, not a {type(source).__name__}.")
    path = Path(source).expanduser()
    try:
        refuse_size(path.stat().st_size, most_bytes)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{str(source)[:200]!r} cannot be opened: {error.strerror}.") from None


def _unwrapped(raw: bytes, most_bytes: int) -> bytes:
    for signature, compression in _COMPRESSIONS.items():
        if re.match(signature, raw):
            return compression.open(io.BytesIO(raw)).read(most_bytes + 1)
    if not raw.startswith(b"PK\3\4"):
        return raw

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        refuse_size(sum(member.file_size for member in archive.infolist()), most_bytes)
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(names):
            return raw
        return archive.read(_the_table(names))


def _the_table(names: list[str]) -> str:
    """The one table in an archive, which may also hold its metadata and its codebook."""
    if "[Content_Types].xml" in names:
        raise InputError("The file is an Office document, but no workbook. Copy its table to one.")
    if any(name.lower().endswith(".shp") for name in names):
        raise InputError("The archive holds a shapefile. Read it with geopandas.read_file.")
    for kind in (r".*-Data\.csv", _TABLES, _OTHER_TABLES, _PERHAPS_TABLES):
        tables = [name for name in names if re.fullmatch(kind, name, re.IGNORECASE)]
        if tables:
            break
    tables = [name for name in tables if not re.search("(?i)metadata|codebook", name)] or tables
    if len(tables) != 1:
        raise InputError(
            f"The archive holds {some(tables or names)}. Unpack the table that you want, or "
            "save it as CSV or .xlsx."
        )
    return tables[0]
