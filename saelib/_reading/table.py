"""The public reader."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import IO, Any

import pandas as pd
from scipy.special import ndtri

from saelib._errors import InputError, ReadWarning, some, warn
from saelib._inputs import columns as checked
from saelib._inputs import options
from saelib._reading import (
    census,
    formats,
    json_rows,
    labels,
    margins,
    marks,
    neighbours,
    r_data,
    stored,
    values,
    workbook,
)
from saelib._reading import text as delimited
from saelib._reading.layout import Layout, layout
from saelib._reading.source import contents

MOST_BYTES = 1_000_000_000

Read = tuple[pd.DataFrame, list[str]]
"""A table, and notes on what was changed or left out."""


@dataclass(frozen=True)
class _Options:
    text: list[Any]
    columns: list[Any] | None
    header: int | str | None
    sep: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    value_labels: bool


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
    options.one_of("decimal", decimal, (None, ".", ","))
    if header is not None and header != "auto":
        options.whole_number("header", header, 1)
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1):
        raise InputError(f"sep must be one character, not {sep!r}.")
    options.switches(value_labels=value_labels)
    literal = checked.names("text", text) if not isinstance(text, tuple) or text else []
    wanted = None if columns is None else checked.names("columns", columns)
    chosen = _Options(literal, wanted, header, sep, decimal, encoding, sheet, value_labels)

    raw = contents(source, MOST_BYTES)
    kind = formats.recognise(raw) if isinstance(raw, bytes) else "text"
    if sheet is not None and kind not in ("workbook", "R", "Parquet"):
        raise InputError(f"sheet= is for a workbook or an R file, and this file is {kind}.")
    if isinstance(raw, str):
        table, notes = _from_text(delimited.decoded(raw.encode(), "utf-8"), chosen)
    elif kind == "text":
        table, notes = _from_text(delimited.decoded(raw, encoding), chosen)
    elif kind == "workbook":
        cells = workbook.grid(raw, sheet, MOST_BYTES)
        table, notes = _from_layout(layout(cells, header, is_workbook=True), chosen, None)
    else:
        table, notes = _from_stored(raw, kind, chosen)
    for note in notes:
        warn(note, ReadWarning)
    return table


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
    options.interval_level(level)
    given = margin if isinstance(margin, pd.Series) else pd.Series(margin, name="margin")
    given = given.rename_axis(given.index.name or "row") if given.index.nlevels == 1 else given
    if (is_controlled := given.isin([checked.CONTROLLED, marks.CONTROLLED])).any():
        given = given.astype(object).mask(is_controlled, 0)
    numbers = checked.numbers(given, missing=None)
    checked.refuse(given, numbers < 0, "is negative", "A margin of error cannot be.")
    errors = numbers / round(float(ndtri((1 + level) / 2)), 3)
    if isinstance(margin, pd.Series):
        return pd.Series(errors, margin.index, name=margin.name)
    return errors if pd.api.types.is_list_like(margin) else float(errors[0])


def _from_text(text: str, chosen: _Options) -> Read:
    if chosen.sep is None and neighbours.is_gal(text):
        return _selected(neighbours.pairs(text), chosen), []
    if json_rows.is_json(text):
        found = layout(json_rows.grid(text), 1 if chosen.header == "auto" else chosen.header)
        return _from_layout(found, chosen, ",", json_rows.geographies(found.body.columns))

    cells, sep = delimited.grid(text, chosen.sep)
    found = layout(cells, chosen.header)
    width, lines = found.body.shape[1], found.body.index
    table, notes = _from_layout(found, chosen, sep if width > 1 else None)
    if sep != delimited.ALIGNED and (short := delimited.short_lines(text, sep, width, lines)):
        notes.append(
            f"Line {some(short)} has too few values, so its last are missing. Was it cut short?"
        )
    return table, notes


def _from_layout(
    found: Layout, chosen: _Options, sep: str | None, codes: Sequence[Any] = ()
) -> Read:
    """All columns that ``columns=`` asks for are typed, with any estimate or margin of theirs."""
    body = found.body
    _refuse_unknown_names(body, chosen)
    literal = [*chosen.text, *codes, *census.annotations(body.columns, found.labels)]
    if chosen.columns is not None:
        body = body[_with_partners(found, chosen.columns, literal)]

    typed = values.typed(body, literal, chosen.decimal, sep, found.is_german)
    pairs = margins.estimates(typed.table, found.labels, typed.plus_or_minus)
    table, of_codes = census.decoded(typed.table, pairs, found.labels)
    table, of_units = margins.in_one_unit(replace(typed, table=table), pairs)
    table = table[chosen.columns or table.columns]
    flags = {name: flags for name, flags in typed.flags.items() if name in table}
    table, of_flags = _with_flags(table, flags)
    if found.labels:
        table.attrs["labels"] = {name: found.labels[name] for name in table if name in found.labels}
    return table, found.notes + typed.notes + of_codes + of_units + of_flags


def _with_partners(found: Layout, asked: list[Any], literal: list[Any]) -> list[Any]:
    """A margin's unit depends on its estimate, and whether that is a bound on its margin."""
    wanted = set(asked)
    top = found.body.head(200)
    looks_numeric = top.map(marks.is_number).any() & ~top.columns.isin(literal)
    marked = top.columns[top.apply(lambda cells: cells.str.match(r"±|\+/-").any())]
    outline = pd.DataFrame({name: [0 if looks_numeric[name] else ""] for name in top})
    for pair in margins.estimates(outline, found.labels, list(marked)).items():
        if set(asked).intersection(pair):
            wanted.update(pair)
    return [name for name in top if name in wanted]


def _with_flags(table: pd.DataFrame, flags: dict[Any, pd.Series]) -> Read:
    if not flags:
        return table, []
    apart = {}
    for name, column in flags.items():
        new_name = f"{name}_flag"
        while new_name in table:
            new_name += "_"
        apart[new_name] = column
    every = pd.concat(flags.values()).dropna()
    note = (
        f"{len(every):,} values in column {some(flags)} have flags or footnote marks "
        f"({some(every.unique())}), which were moved to {some(apart, 2)}. A flag with no number "
        "is a missing value. The publisher says what each means."
    )
    return pd.concat([table, pd.DataFrame(apart)], axis=1), [note]


def _from_stored(raw: bytes, kind: str, chosen: _Options) -> Read:
    with formats.damage_explained(kind):
        if kind == "Parquet":
            found = stored.parquet(raw, chosen.columns)
        elif kind == "Stata":
            found = stored.stata(raw)
        elif kind == "R":
            found = r_data.data_frame(raw, chosen.sheet, chosen.encoding, MOST_BYTES)
        else:
            found = stored.spss_or_sas(raw, kind, chosen.columns, chosen.encoding, MOST_BYTES)

    table = found.table
    if kind != "Parquet":
        if table.empty and chosen.columns is None:
            raise InputError(f"The {kind} file has no rows. Was it cut short?")
        table = pd.DataFrame({name: labels.widened(column) for name, column in table.items()})
    table = _selected(table, chosen)
    table, of_codes = census.decoded(
        table, margins.estimates(table, found.labels, []), found.labels
    )

    value_labels = {name: x for name, x in found.value_labels.items() if name in table}
    of_labels: list[str] = []
    if chosen.value_labels:
        wanted = {name: x for name, x in value_labels.items() if name not in chosen.text}
        table, of_labels = labels.labelled(table, wanted)
    if described := {name: found.labels[name] for name in table if found.labels.get(name)}:
        table.attrs["labels"] = described
    if value_labels:
        table.attrs["value_labels"] = value_labels
    return table, found.notes + of_codes + of_labels


def _selected(table: pd.DataFrame, chosen: _Options) -> pd.DataFrame:
    """A table that has its types, with ``text=`` and ``columns=`` applied."""
    _refuse_unknown_names(table, chosen)
    for name in chosen.text:
        column = checked.column(table, name, "text")
        table[name] = column.convert_dtypes().astype(str).where(column.notna())
    return table if chosen.columns is None else table[chosen.columns]


def _refuse_unknown_names(table: pd.DataFrame, chosen: _Options) -> None:
    for name in [*chosen.text, *(chosen.columns or [])]:
        checked.column(table, name, "text= or columns=")
