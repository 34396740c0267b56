"""A table as the bytes of each format, written by other people's code where there is any."""

import bz2
import gzip
import io
import json
import lzma
import tempfile
import warnings
import zipfile
from functools import partial
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import rdata
import xlwt

from saelib import ReadWarning, read_table


def read(content, **options):
    """The table, and its warnings as one text."""
    raw = content if isinstance(content, bytes) else content.encode()
    with warnings.catch_warnings(record=True, action="error") as caught:
        warnings.simplefilter("always", ReadWarning)
        table = read_table(io.BytesIO(raw), **options)
    return table, " ".join(str(warning.message) for warning in caught)


def through_a_file(write):
    with tempfile.TemporaryDirectory() as folder:
        write(path := str(Path(folder) / "table"))
        return Path(path).read_bytes()


def rows(table):
    return [list(table), *table.astype(object).where(table.notna(), None).to_numpy().tolist()]


def xlsx(cells, formats=()):
    book = openpyxl.Workbook()
    for row in cells:
        book.active.append(row)
    for column, number_format in formats:
        for cell in book.active[column]:
            cell.number_format = number_format
    return through_a_file(book.save)


def xls(cells):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Table")
    for i, row in enumerate(cells):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    return through_a_file(book.save)


def stata(table, **options):
    return through_a_file(partial(table.to_stata, write_index=False, **options))


def by_readstat(kind, table, **options):
    return through_a_file(partial(getattr(pyreadstat, f"write_{kind}"), table, **options))


def for_r(table):
    text = table.select_dtypes(["str", "object"], exclude="category")
    return table.astype(dict.fromkeys(text, "string[python]"))


def rda(compression="gzip", **tables):
    tables = {name: for_r(table) for name, table in tables.items()}
    return through_a_file(partial(rdata.write_rda, data=tables, compression=compression))


def rds(table, **options):
    return through_a_file(partial(rdata.write_rds, data=for_r(table), **options))


def census_json(table):
    as_text = [[None if cell is None else str(cell) for cell in row] for row in rows(table)]
    return json.dumps(as_text).encode()


def zipped(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def csv(table, **options):
    return pd.DataFrame.to_csv(table, index=False, **options).encode()


SEALED = {
    "xlsx": lambda table: xlsx(rows(table)),
    "xls": lambda table: xls(rows(table)),
    "Parquet": pd.DataFrame.to_parquet,
    "JSON": census_json,
    "JSON records": lambda table: table.to_json(orient="records").encode(),
    "Stata 10": partial(stata, version=114),
    "Stata 14": partial(stata, version=118),
    "SPSS": partial(by_readstat, "sav"),
    "SPSS by rows": partial(by_readstat, "sav", row_compress=True),
    "SPSS zipped": partial(by_readstat, "sav", compress=True),
    "rda": lambda table: rda(table=table),
    "rda in xz": lambda table: rda("xz", table=table),
    "rds": partial(rds, compression=None),
    "gzip": lambda table: gzip.compress(csv(table), mtime=0),
    "bzip2": lambda table: bz2.compress(csv(table)),
    "xz": lambda table: lzma.compress(csv(table)),
    "Stata in a zip": lambda table: zipped({"a.dta": stata(table), "codebook.txt": "Words"}),
}
"""Formats that say where they end, so that a file that lacks rows always shows it."""
FORMATS = SEALED | {
    "CSV": csv,
    "aligned": lambda table: table.to_string(index=False, na_rep="NA").encode(),
    "spaces": partial(csv, sep=" ", na_rep="NA"),
    "SAS transport": partial(by_readstat, "xport"),
    "SAS transport 5": partial(by_readstat, "xport", file_format_version=5),
    "rds as text": partial(rds, file_format="ascii", compression=None),
}
