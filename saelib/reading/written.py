"""The table of a file that is laid out for people to read: text, or a workbook."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from saelib._errors import some
from saelib.reading import census, json_rows, margins, marks, neighbours, values
from saelib.reading import text as delimited
from saelib.reading.layout import Layout, layout
from saelib.reading.request import Read, Request, refuse_unknown_names, selected


def from_text(text: str, request: Request) -> Read:
    if request.sep is None and neighbours.is_gal(text):
        return selected(neighbours.pairs(text), request), []
    if json_rows.is_json(text):
        header = 1 if request.header == "auto" else request.header
        page = layout(json_rows.grid(text), header)
        return _table(page, request, ",", json_rows.geographies(page.body.columns))

    cells, sep = delimited.grid(text, request.sep)
    page = layout(cells, request.header)
    width = page.body.shape[1]
    table, notes = _table(page, request, sep if width > 1 else None)
    if sep == delimited.ALIGNED:
        return table, notes

    lines = page.body.index
    ends_the_file = not (cells.iloc[lines[-1] :] != "").any(axis=None)
    short = delimited.short_lines(text, sep, width, lines, ends_the_file)
    if short:
        notes.append(
            f"Line {some(short)} has too few values, so its last are missing. Was it cut short?"
        )
    return table, notes


def from_sheet(cells: pd.DataFrame, request: Request) -> Read:
    return _table(layout(cells, request.header, is_workbook=True), request, None)


def _table(page: Layout, request: Request, sep: str | None, codes: Sequence[Any] = ()) -> Read:
    body = page.body
    refuse_unknown_names(body, request)
    literal = [*request.text, *codes, *census.annotations(body.columns, page.labels)]
    if request.columns is not None:
        body = body[_with_partners(page, request.columns, literal)]

    typed = values.typed(body, literal, request.decimal, sep, page.is_german)
    pairs = margins.estimates(typed.table, page.labels, typed.plus_or_minus)
    table, on_codes = census.decoded(typed.table, pairs, page.labels)
    table, on_units = margins.in_one_unit(replace(typed, table=table), pairs)

    table = table[request.columns or table.columns]
    flags = {name: flags for name, flags in typed.flags.items() if name in table}
    table, on_flags = _with_flags(table, flags)
    if page.labels:
        table.attrs["labels"] = {name: page.labels[name] for name in table if name in page.labels}
    return table, page.notes + typed.notes + on_codes + on_units + on_flags


def _with_partners(page: Layout, asked: list[Any], literal: list[Any]) -> list[Any]:
    """A margin's unit depends on its estimate, so each is read if the other is asked for."""
    top = page.body.head(200)
    looks_numeric = top.map(marks.is_number).any() & ~top.columns.isin(literal)
    marked = [name for name, cells in top.items() if cells.str.match(marks.PLUS_OR_MINUS).any()]
    outline = pd.DataFrame({name: [0 if looks_numeric[name] else ""] for name in top})

    wanted = set(asked)
    for pair in margins.estimates(outline, page.labels, marked).items():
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
        f"Column {some(flags)} has flags or footnote marks ({some(every.unique())}), "
        f"{len(every):,} in all, which were moved to {some(apart, 2)}. A flag with no number is a "
        "missing value. The publisher says what each means."
    )
    return pd.concat([table, pd.DataFrame(apart)], axis=1), [note]
