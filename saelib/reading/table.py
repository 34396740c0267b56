"""The public reader."""

import os
from collections.abc import Sequence
from typing import IO, Any

import pandas as pd
from scipy.special import ndtri

from saelib._errors import InputError, ReadWarning, warn
from saelib.inputs import arguments
from saelib.inputs import columns as checked
from saelib.reading import formats, labels, marks, r_data, stored, workbook, written
from saelib.reading.request import Read, Request
from saelib.reading.source import contents
from saelib.reading.text import decoded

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
    value_labels: bool = True,
) -> pd.DataFrame:
    """Read a table as it was saved, or as a statistical office published it.

    It may be delimited or aligned text, a workbook, Parquet, the Census API's JSON, a file of
    Stata, SPSS, SAS or R, or a ``.gal`` file of neighbours. The format, encoding, separator, header
    and number style are found from the contents. Where they cannot be, the error names the argument
    that settles it. A column in which any number has a leading zero is text. The manual's page on
    input has the full rules.

    Parameters
    ----------
    source
        A path or an open file. It may be compressed, or a zip file that holds one table.
    text
        Columns to keep as they are written, such as ids that look like numbers.
    columns
        The only columns to read.
    header
        The line that holds the names, counting from 1, or ``None`` if there is none.
    sep, decimal, encoding
        The separator, the decimal mark (``"."`` or ``","``) and the text encoding.
    sheet
        The name of a workbook's sheet, or of a data frame in an R file.
    value_labels
        Whether the labelled codes of Stata, SPSS and R become categories, or stay codes.

    Returns
    -------
    pandas.DataFrame
        ``attrs["labels"]`` has any labels of the columns, and ``attrs["value_labels"]`` any of
        their codes. The flags that followed a column's numbers are in one more column, whose name
        ends in ``_flag``.

    Examples
    --------
    >>> import io
    >>> saved = io.StringIO("Incomes in 2021\\n\\ntract;income\\n06001;52.300,5\\n06003;-")
    >>> read_table(saved).to_dict("list")
    {'tract': ['06001', '06003'], 'income': [52300.5, nan]}
    """
    arguments.one_of("decimal", decimal, (None, ".", ","))
    if header is not None and header != "auto":
        arguments.whole_number("header", header, 1)
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1):
        raise InputError(f"sep must be one character, not {sep!r}.")
    arguments.switches(value_labels=value_labels)
    is_default = isinstance(text, tuple) and not text
    literal = [] if is_default else checked.names("text", text)
    wanted = None if columns is None else checked.names("columns", columns)
    request = Request(literal, wanted, header, sep, decimal, encoding, sheet, value_labels)

    table, notes = _read(contents(source, MOST_BYTES), request)
    for note in notes:
        warn(note, ReadWarning)
    return table


def _read(raw: bytes | str, request: Request) -> Read:
    kind = formats.recognise(raw) if isinstance(raw, bytes) else "text"
    if request.sheet is not None and kind not in ("workbook", "R", "Parquet"):
        raise InputError(f"sheet= is for a workbook or an R file, and this file is {kind}.")
    if isinstance(raw, str):
        return written.from_text(decoded(raw.encode(), "utf-8"), request)
    if kind == "text":
        return written.from_text(decoded(raw, request.encoding), request)
    if kind == "workbook":
        return written.from_sheet(workbook.grid(raw, request.sheet, MOST_BYTES), request)

    with formats.damage_explained(kind):
        if kind == "Parquet":
            coded = stored.parquet(raw, request.columns)
        elif kind == "Stata":
            coded = stored.stata(raw)
        elif kind == "R":
            coded = r_data.data_frame(raw, request.sheet, request.encoding, MOST_BYTES)
        else:
            coded = stored.spss_or_sas(raw, kind, request.columns, request.encoding, MOST_BYTES)
        return labels.applied(coded, request)


def standard_error(margin: Any, *, level: float = 0.9) -> Any:
    """The standard error behind a margin of error. The American Community Survey's are at 90%.

    Parameters
    ----------
    margin
        A number, an array or a column. Missing values stay missing. The Census Bureau's marks
        for a controlled estimate, −555555555 and ``*****``, give zero.
    level
        The probability of the margin's interval. The divisor is rounded to three decimals, as the
        Census Bureau's 1.645 is.

    Examples
    --------
    >>> round(standard_error(3290))
    2000
    """
    arguments.interval_level(level)
    column = margin if isinstance(margin, pd.Series) else pd.Series(margin, name="margin")
    if column.index.nlevels == 1:  # so that an error can say where the fault is
        column = column.rename_axis(column.index.name or "row")
    is_controlled = column.isin([checked.CONTROLLED, marks.CONTROLLED])
    if is_controlled.any():
        column = column.astype(object).mask(is_controlled, 0)
    numbers = checked.numbers(column, missing=None)
    checked.refuse(column, numbers < 0, "is negative", "A margin of error cannot be.")
    errors = numbers / round(float(ndtri((1 + level) / 2)), 3)
    if isinstance(margin, pd.Series):
        return pd.Series(errors, margin.index, name=margin.name)
    return errors if pd.api.types.is_list_like(margin) else float(errors[0])
