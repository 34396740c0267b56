"""One small table, saved in every way that we can think of."""

import codecs
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from saelib import InputError, ReadWarning, read_table, standard_error
from saelib.reading import table as reader
from tests.reading.writers import zipped

CLEAN = pd.DataFrame(
    {
        "id": ["06001", "06003", "27001"],
        "name": ["Doña Ana, NM", "O’Brien", "Saône"],
        "income": [52300.5, np.nan, 1234.0],
        "share": [0.125, -0.5, 1.234],
        "people": [1200, 45, 1234567],
    }
)
CSV = CLEAN.to_csv(index=False, lineterminator="\n")


def styled(sep, decimal, thousands):
    def number(x):
        return "" if np.isnan(x) else f"{x:,}".translate({44: thousands, 46: decimal})

    numbers = CLEAN.select_dtypes("number").map(number)
    return CLEAN.assign(**numbers).to_csv(index=False, sep=sep)


def workbook(*above, before=None, ids_as_numbers=False):
    book = openpyxl.Workbook()
    for row in [
        *above,
        list(CLEAN),
        *CLEAN.astype(object).where(CLEAN.notna(), None).to_numpy().tolist(),
    ]:
        book.active.append(row)
    for cell in book.active["A"][1:] if ids_as_numbers else ():
        cell.value, cell.number_format = int(cell.value), "00000"
    for row in before or ():
        (book["Other"] if "Other" in book else book.create_sheet("Other", 0)).append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def read(content, **options):
    return read_table(
        io.BytesIO(content if isinstance(content, bytes) else content.encode()), **options
    )


SAVED = {
    **{
        name: CSV.encode(name)
        for name in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    },
    "big-endian mark": codecs.BOM_UTF16_BE + CSV.encode("utf-16-be"),
    "CR": CSV.replace("\n", "\r"),
    "CRLF": CSV.replace("\n", "\r\n"),
    "doubled CR": CSV.replace("\n", "\r\r\n"),
    "no last line end": CSV.strip(),
    "all quoted": CLEAN.to_csv(index=False, quoting=1),
    "NA": CLEAN.to_csv(index=False, na_rep="NA"),
    "tabs in UTF-16": styled("\t", ".", ",").encode("utf-16"),
    "pipes": styled("|", ".", ""),
    "thousands": styled(",", ".", ","),
    "German": styled(";", ",", ".").encode("cp1252"),
    "French": styled(";", ",", "\u202f"),
    "Swiss": styled(";", ".", "'"),
    "quoted decimal commas": styled(",", ",", ""),
    "declared separator": "sep=;\n" + styled(";", ",", ""),
    "stray spaces": styled(";", ".", "").replace(";", " ; "),
    "space before a quote": CSV.replace(',"', ', "'),
    "empty rows": "\n" + CSV.replace("\n", "\n,,,,\n\n"),
    "trailing commas": CSV.replace("\n", ",,\n"),
    "margin": "".join(f",{line}\n" for line in ["", "Title", *CSV.splitlines()]),
    "title": "Incomes\n" + CSV,
    "padded title": "Incomes,,,,\nSource: a survey,,,,\n,,,,\n" + CSV,
    "title with commas": "Incomes, by county, 2021\n" + CSV,
    "title over semicolons": "Incomes, by county\n" + styled(";", ",", ""),
    "metadata": "Table,B1\nYear,2021\n\n" + CSV,
    "comments": "# made by hand\n# in 2021\n" + CSV,
    "dressed": CSV.replace("52300.5", '"$52,300.50"')
    .replace("0.125", "±0.125")
    .replace("-0.5", "−0.5"),
    "accounts": CSV.replace("-0.5", "(0.5)").replace("06001", '="06001"'),
    "gzip": gzip.compress(CSV.encode()),
    "zip": zipped({"T-Data.csv": CSV, "T-Column-Metadata.csv": "a,b"}),
    "Excel": workbook(),
    "Excel with a title": workbook(["Incomes"], []),
    "Excel with formatted ids": workbook(ids_as_numbers=True),
    "Excel with a sheet of notes": workbook(before=[["Read me"], ["first"]]),
    "Parquet": CLEAN.to_parquet(),
    "Parquet with an index": CLEAN.set_index("id").to_parquet(),
}


@pytest.mark.parametrize("way", SAVED)
def test_it_is_the_same_table(way):
    assert_frame_equal(read(SAVED[way]), CLEAN)


def test_a_census_download(tmp_path):
    rows = ["GEO_ID,NAME,E,EA,M,", "Geography,Name,Estimate,Annotation of Estimate,Margin,"]
    values = ["90,null,9", "-,-,**", "(X),null,null", '"250,000+","250,000+",***', "7,null,*****"]
    (tmp_path / "a.csv").write_text("\n".join([*rows, *(f"1400000US06,A,{x}," for x in values)]))
    with pytest.warns(ReadWarning) as caught:
        table = read_table(tmp_path / "a.csv")
    assert ["1 top-coded" in str(caught[0].message), "read as zero" in str(caught[1].message)] == [
        True
    ] * 2
    assert_frame_equal(
        table[["E", "M"]].fillna(-1),
        pd.DataFrame({"E": [90.0, -1, -1, -1, 7], "M": [9.0, -1, -1, -1, 0]}),
    )
    assert table.attrs["labels"]["E"] == "Estimate"


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ('a\n1\n""\n2', {"text": "a"}, {"a": ["1", np.nan, "2"]}),
        (",y\nA,NA\nB,2", {}, {"unnamed_1": ["A", "B"], "y": [np.nan, 2]}),
        ("a,y\n\nA,-\nB,2\nC,3", {}, {"a": ["A", "B", "C"], "y": [np.nan, 2, 3]}),
        ("a,y\n\nA,\nB,2\nC,3", {}, {"a": ["A", "B", "C"], "y": [np.nan, 2, 3]}),
        (
            "# of people,a\nNA,A\n2,B\n#N/A,C",
            {},
            {"# of people": [np.nan, 2, np.nan], "a": list("ABC")},
        ),
        ("a,y\nA,Inf\nB,[x]\n*C,3", {}, {"a": ["A", "B", "*C"], "y": [np.inf, np.nan, 3]}),
        (
            "a,2020,2021\n\nA,2000,1950\nB,1,2",
            {},
            {"a": ["A", "B"], "2020": [2000, 1], "2021": [1950, 2]},
        ),
        (
            '"a" "y"\n"1" "A b" 1.5\n"2" "B" 2.5',
            {},
            {"unnamed_1": [1, 2], "a": ["A b", "B"], "y": [1.5, 2.5]},
        ),
        (",0\nA,1.5\nB,2.5", {}, {"unnamed_1": ["A", "B"], "0": [1.5, 2.5]}),
        ("t,£bn\n0101.10,(12%)".encode("cp1252"), {}, {"t": ["0101.10"], "£bn": [-0.12]}),
        ("a,b|c\nA,B|C", {}, {"a": ["A"], "b|c": ["B|C"]}),
        ("a,b\n12.5%,x\n0,y", {}, {"a": [0.125, 0], "b": ["x", "y"]}),
        ("a\n1\n2", {}, {"a": [1, 2]}),
        ('a,b\n"1,234",x', {}, {"a": [1234], "b": ["x"]}),
        ("a\tb\n1.234\tx", {}, {"a": [1.234], "b": ["x"]}),
        ("a;b\n1,234;0,5", {}, {"a": [1.234], "b": [0.5]}),
        ("a;b\n1,234;x", {"decimal": "."}, {"a": [1234], "b": ["x"]}),
        ("a\n1,5\n2,5", {"sep": ";"}, {"a": [1.5, 2.5]}),
        ("iso,age\nNA,65+\nZA,18", {}, {"iso": ["NA", "ZA"], "age": ["65+", "18"]}),
        ("a,b\nTRUE,N\nFALSE,Y", {}, {"a": [True, False], "b": ["N", "Y"]}),
        (
            "a,b\n1.10,12345678901234567890",
            {"text": "a"},
            {"a": ["1.10"], "b": ["12345678901234567890"]},
        ),
        (",x\n0,5\n1,6", {}, {"unnamed_1": [0, 1], "x": [5, 6]}),
        (
            "Title\nid,2019,2020\na,5,6\nb,7,8",
            {},
            {"id": ["a", "b"], "2019": [5, 7], "2020": [6, 8]},
        ),
        ("a,b\nx,y\nz,w", {}, {"a": ["x", "z"], "b": ["y", "w"]}),
        ('a,b\n"two\nlines",1', {}, {"a": ["two\nlines"], "b": [1]}),
        ("5.5,x\n6.5,y", {"header": None}, {0: [5.5, 6.5], 1: ["x", "y"]}),
        ("a,b\nŁódź,1".encode("cp1250"), {"encoding": "cp1250"}, {"a": ["Łódź"], "b": [1]}),
    ],
)
def test_small_cases(content, options, expected):
    assert_frame_equal(read(content, **options), pd.DataFrame(expected), check_column_type=False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\n1,234;x", "Pass decimal="),
        ("a;b\n1.234;x", "Pass decimal="),
        ("a\tb\n1,234\tx", "Pass decimal="),
        ("a,b\nŁódź,1".encode("cp1250"), "Pass encoding="),
        ("a,b\nМосква,1".encode("cp1251"), "Pass encoding="),
        ("a,b\nMontréal,1".encode("mac_roman"), "Pass encoding="),
        ("a,b\n1,2\n3,4,5", "Line 3 has more values"),
        ("a\n1,5\n2,5", "more values|where the columns' names belong"),
        ('a,b\n"1,2\n3,4', "unclosed quotation mark"),
        ("x,5.5\ny,6.5", "header=None"),
        ("A,NA\nB,2\nC,3", "header=None"),
        ("a,y\nA,1\n\na,y\nB,2", "repeats the header"),
        ("name\nAlameda, CA\nButte, CA", "seem to hold the separator"),
        ('a,y\n"A,1\nB,2\n"C,3', "unclosed quotation mark"),
        (gzip.compress(workbook()[:900]), "damaged"),
        ("a,b\n", "no rows"),
        ("", "empty"),
        ("<!DOCTYPE html>\n<p>", "web page"),
        (b"\xd0\xcf\x11\xe0", "cut short"),
        (workbook()[:900], "damaged"),
        (CLEAN.to_parquet()[:900], "Parquet file cannot be read"),
        (workbook(before=[["a", "b"], [1, 2]]), "Pass sheet="),
        (workbook(["=1+1"]), "never worked out"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "'a.csv', 'b.csv'"),
    ],
    ids=lambda x: x[:20] if isinstance(x, str) else "bytes",
)
def test_what_is_ambiguous_or_broken_is_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message", "rows"),
    [
        (CSV + "\nFigures are rounded, as usual\n", "notes under the table", 3),
        (CSV + "Source: a survey,,,,\n", "notes under the table", 3),
        ("Incomes, by county, by sex, adults, 2021\n\n" + CSV, "Line 3 was taken", 3),
        ("Dataset:,Poverty\nYear:,2021\n\na,y\nA,1\nB,2", "Line 4 was taken", 2),
        ("Table 1,Incomes\n\na,2021\nA,1.5\nB,2.5", "Line 3 was taken", 2),
        ("a,y\nA,1\nB,2\n\nLast updated,2021", "notes under the table", 2),
        ("a,y\nA,1\nB,:\n\nSpecial value,\n:,not available", "notes under the table", 2),
        ("a,y\n" + "A,1\n" * 400 + "Source: ONS, 2021, x", "notes under the table", 400),
        ("a,y,se\nA,1,2\nB,3\nC,4,5", "Line 3 has too few", 3),
        ("y\n1.5\n2.5\n3.5\n4.5\n13.9k", "as text, because of '13.9k'", 5),
        ("a,b\nA,12%\nB,15", "mixes percentages", 2),
        ("id,income\ncode,dollars\na,5\nb,6", "header=2", 2),
        ("a,a\n1,2", "'a' twice", 1),
        (CSV + "Total,,1,1,1", "looks like a total", 4),
        ("a,y\n,-\nA,1\nB,2", "If it holds units", 3),
        (",Income,,Age,\na,e,m,f,n\nA,5,6,7,9", "Line 2 was taken", 1),
        (CSV[:-16], "cut short", 3),
        ("GEOID,y\n6.0014E+09,1", "a spreadsheet has rounded", 1),
    ],
)
def test_nothing_is_dropped_in_silence(content, message, rows):
    with pytest.warns(ReadWarning, match=message):
        assert len(read(content)) == rows


def test_a_missing_or_vast_file_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="cannot be opened"):
        read_table(tmp_path / "absent.csv")
    monkeypatch.setattr(reader, "MOST_BYTES", 500)
    with pytest.raises(InputError, match="the limit is"):
        read(gzip.compress(b"a\n" * 1000))


def test_margins_become_standard_errors():
    assert standard_error([1.96, np.nan], level=0.95) == pytest.approx([1, np.nan], nan_ok=True)
    assert standard_error(pd.Series({"a": 1645})).to_dict() == {"a": 1000}
    with pytest.raises(InputError, match="sentinel"):
        standard_error(pd.Series([-222222222], name="moe"))


def test_a_hidden_sheet_is_read_only_by_name():
    book = openpyxl.load_workbook(io.BytesIO(workbook(before=[["a", "b"], [1, 2]])))
    book["Other"].sheet_state, book.active = "hidden", 1
    book.save(saved := io.BytesIO())
    assert_frame_equal(read(saved.getvalue()), CLEAN)
    assert read(saved.getvalue(), sheet="Other").to_dict("list") == {"a": [1], "b": [2]}
