"""The public reader."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import pandas as pd
from scipy.special import ndtri

from saelib._errors import InputError, ReadWarning, some, warn
from saelib._inputs import columns as checked
from saelib._inputs import options
from saelib._reading import text as delimited
from saelib._reading import workbook
from saelib._reading.layout import layout
from saelib._reading.values import typed

MOST_BYTES = 1_000_000_000


def read_table(
    source: str | os.PathLike[str] | IO[Any],
    *,
    text: str | int | Sequence[str | int] = (),
    columns: Sequence[str] | None = None,
    header: int | str | None = "auto",
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel or Parquet file, or a data.census.gov download, as it was saved.

    The format, encoding, separator, header and number style are found from the contents. Where
    they cannot be, the error names the argument that settles it. A column in which any number has
    a leading zero is text. The manual's page on input has the full rules.

    Parameters
    ----------
    source
        A path or an open file. It may be gzipped, or a zip file that holds one table.
    text
        Columns to keep as they are written, such as ids that look like numbers.
    columns
        The only columns to read.
    header
        The line that holds the names, counting from 1, or ``None`` if there is none.
    sep, decimal, encoding
        The separator, the decimal mark (``"."`` or ``","``) and the text encoding.
    sheet
        The name of a workbook's sheet.

    Returns
    -------
    pandas.DataFrame
        A Census download's row of labels is kept in ``table.attrs["labels"]``.

    Examples
    --------
    >>> import io
    >>> saved = io.StringIO("Incomes in 2021\\n\\ntract;income\\n06001;52.300,5\\n06003;-")
    >>> read_table(saved).to_dict("list")
    {'tract': ['06001', '06003'], 'income': [52300.5, nan]}
    """
    options.one_of("decimal", decimal, (None, ".", ","))
    if header is not None and header != "auto":
        options.whole_number("header", header, 1)
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1):
        raise InputError(f"sep must be one character, not {sep!r}.")
    literal = checked.names("text", text) if text != () else []
    wanted = None if columns is None else checked.names("columns", columns)
    raw = _contents(source)
    if isinstance(raw, bytes) and raw.startswith(b"PAR1"):
        return _parquet(raw, wanted, literal)

    if isinstance(raw, bytes) and raw.startswith(b"PK\3\4"):
        found, sep, short = layout(workbook.grid(raw, sheet), header), None, list[int]()
    else:
        if sheet is not None:
            raise InputError("sheet= is for an Excel workbook, and this file is text.")
        content = delimited.decoded(
            *((raw, encoding) if isinstance(raw, bytes) else (raw.encode(), "utf-8"))
        )
        cells, sep = delimited.grid(content, sep)
        found = layout(cells, header)
        short = (
            []
            if found.notes
            else delimited.short_lines(content, sep, found.body.shape[1], found.body.index)
        )
        sep = sep if found.body.shape[1] > 1 else None
    body = found.body
    for name in [*literal, *(wanted or [])]:
        checked.column(body, name, "text= or columns=")
    literal += [name for name, label in found.labels.items() if label.startswith("Annotation")]
    table, notes = typed(body[wanted or body.columns], literal, decimal, sep)
    if short:
        notes.append(
            f"Line {some(short)} has too few values, so its last are missing. Was it cut short?"
        )
    for note in found.notes + notes:
        warn(note, ReadWarning)
    if found.labels:
        table.attrs["labels"] = {name: found.labels[name] for name in table}
    return table


def standard_error(margin: Any, *, level: float = 0.9) -> Any:
    """The standard error behind a margin of error. The American Community Survey's are at 90%.

    Parameters
    ----------
    margin
        A number, an array or a column. Missing values stay missing.
    level
        The probability of the margin's interval. The divisor is rounded to three decimals, as the
        Census Bureau's 1.645 is.

    Examples
    --------
    >>> round(standard_error(3290))
    2000
    """
    options.interval_level(level)
    given = margin if isinstance(margin, pd.Series) else pd.Series(margin, name="margin")
    given = given.rename_axis(given.index.name or "row") if given.index.nlevels == 1 else given
    numbers = checked.numbers(given, missing=None)
    checked.refuse(given, numbers < 0, "is negative", "A margin of error cannot be.")
    errors = numbers / round(float(ndtri((1 + level) / 2)), 3)
    if isinstance(margin, pd.Series):
        return pd.Series(errors, margin.index, name=margin.name)
    return errors if pd.api.types.is_list_like(margin) else float(errors[0])


def _contents(source: Any) -> bytes | str:
    """The table's own bytes, out of any wrapping."""
    if hasattr(source, "read"):
        raw = source.read(MOST_BYTES + 1)
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        try:
            _refuse_size(path.stat().st_size)
            raw = path.read_bytes()
        except OSError as error:
            raise InputError(f"{str(source)[:200]!r} cannot be opened: {error.strerror}.") from None
    else:
        raise InputError(f"Give a path or an open file, not a {type(source).__name__}.")
    try:
        if raw[:2] == b"\x1f\x8b":
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MOST_BYTES + 1)
        elif raw[:4] == b"PK\3\4":
            raw = _unzipped(raw)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"The file is damaged, or was not downloaded in full: {error}.") from None
    _refuse_size(len(raw))
    if raw[:4] == b"\xd0\xcf\x11\xe0":
        raise InputError(
            "This is an old (.xls) or a password-protected workbook. Save it as .xlsx."
        )
    return raw


def _unzipped(raw: bytes) -> bytes:
    """A workbook as it is, or the one table in an archive."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        _refuse_size(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        if "xl/workbook.xml" in names:
            return raw
        tables = [
            name for name in names if name.lower().endswith((".csv", ".tsv", ".xlsx", ".parquet"))
        ]
        tables = [name for name in tables if name.endswith("-Data.csv")] or tables
        if len(tables) != 1:
            raise InputError(
                f"The archive holds {some(tables or names)}. Unpack the table that you want, or "
                "save it as CSV or .xlsx."
            )
        return archive.read(tables[0])


def _refuse_size(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"The file holds {size / 1e9:.1f} GB or more, and the limit is {MOST_BYTES / 1e9:g} "
            "GB. Read the columns that you need with pandas."
        )


def _parquet(raw: bytes, wanted: list[Any] | None, literal: list[Any]) -> pd.DataFrame:
    try:
        table = pd.read_parquet(io.BytesIO(raw), columns=wanted)
    except (OSError, ValueError) as error:
        raise InputError(f"The Parquet file cannot be read: {str(error).splitlines()[0]}") from None
    named = [name for name in table.index.names if name is not None and name not in table]
    table = (table.reset_index(named) if named else table).reset_index(drop=True)
    for name in literal:
        values = checked.column(table, name, "text")
        table[name] = values.convert_dtypes().astype(str).where(values.notna())
    return table
