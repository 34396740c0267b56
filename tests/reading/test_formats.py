"""What the statistical packages' files hold besides numbers, and files that are not tables."""

import io
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from rdata.conversion import convert_python_to_r_data
from rdata.conversion.to_r import ConverterFromPythonToR, build_r_list
from rdata.unparser import unparse_data

import saelib
from saelib.inputs.graphs import adjacency
from saelib.reading import compiled
from saelib.reading import table as reader
from tests.reading import writers
from tests.reading.writers import FORMATS, by_readstat, read, stata, zipped

CODES = pd.DataFrame({"tenure": [2.0, 1, 3, 2], "pay": [1500.5, 999_998, 820, 2210]})
LABELS = {"tenure": "Housing tenure", "pay": "Monthly pay"}
VALUES = {"tenure": {1: "Owns", 2: "Rents", 3: "Other"}, "pay": {999_998: "Refused"}}


def from_r(table, attributes):
    """An .rds file in which some columns have attributes. One given as a dict has names."""
    data = convert_python_to_r_data(table)
    for name, column in zip(table, data.object.value, strict=True):
        converted = {}
        for key, value in attributes.get(name, {}).items():
            converted[key] = ConverterFromPythonToR().convert_to_r_object(np.array(list(value)))
            if isinstance(value, dict):
                converted[key].info.attributes = True
                names = {"names": np.array(list(value.values()))}
                converted[key].attributes = ConverterFromPythonToR().convert_to_r_attributes(names)
        if converted:
            column.info.attributes, column.info.object = True, "class" in converted
            column.attributes = build_r_list(
                [(ConverterFromPythonToR().convert_to_r_sym(k), x) for k, x in converted.items()]
            )
    return unparse_data(data)


def by_haven():
    attributes = {
        name: {"label": [LABELS[name]], "labels": VALUES[name], "class": ["haven_labelled"]}
        for name in CODES
    }
    return from_r(CODES, attributes)


LABELLED = {
    "Stata": lambda: stata(CODES, variable_labels=LABELS, value_labels=VALUES),
    "SPSS": lambda: by_readstat("sav", CODES, column_labels=LABELS, variable_value_labels=VALUES),
    "R": by_haven,
}


@pytest.mark.parametrize("package", LABELLED)
def test_labelled_codes_are_categories_and_a_few_among_numbers_are_named(package):
    saved = LABELLED[package]()
    table, notes = read(saved)
    assert table["tenure"].tolist() == ["Rents", "Owns", "Other", "Rents"]
    assert table["tenure"].cat.categories.tolist() == ["Owns", "Rents", "Other"]
    assert table["pay"].equals(CODES["pay"]) and "pay (999998 is Refused)" in notes
    assert table.attrs == {"labels": LABELS, "value_labels": VALUES}
    codes, notes = read(saved, value_labels=False, columns=["tenure"])
    assert codes.to_dict("list") == {"tenure": [2, 1, 3, 2]} and not notes


def test_sas_keeps_its_labels_and_its_zeros():
    saved = by_readstat("xport", CODES.assign(pay=[0, 1.5, 0, 2]), column_labels=LABELS)
    table, _ = read(saved)
    assert table["pay"].tolist() == [0, 1.5, 0, 2] and table.attrs == {"labels": LABELS}


def test_a_portable_spss_file_is_read():
    assert read(by_readstat("por", CODES))[0]["PAY"].equals(CODES["pay"].rename("PAY"))


def test_values_declared_missing_are_missing():
    spss = by_readstat("sav", CODES, missing_ranges={"pay": [999_998]})
    for saved in (spss, from_r(CODES, {"pay": {"na_values": [999_998.0]}})):
        assert read(saved)[0]["pay"].isna().tolist() == [False, True, False, False]


def test_r_has_factors_dates_row_names_and_gaps_of_each_type():
    columns = {
        "kind": pd.Categorical(["b", None, "a"], ["b", "a"]),
        "count": pd.array([1, None, 3], "Int32"),
        "word": pd.array(["é", None, "z"], "string[python]"),
        "day": [0.0, 365, np.nan],
    }
    table, _ = read(
        from_r(
            pd.DataFrame(columns, pd.Index(list("xyz"), dtype=object)), {"day": {"class": ["Date"]}}
        )
    )
    assert table["row_names"].tolist() == list("xyz")
    assert table["kind"].equals(pd.Series(columns["kind"]))
    assert table["count"].fillna(-1).tolist() == [1, -1, 3]
    assert table["word"].fillna("-").tolist() == ["é", "-", "z"]
    assert table["day"].dt.year.tolist()[:2] == [1970, 1971]


def test_one_of_several_data_frames_is_chosen_by_name():
    saved = writers.rda(first=CODES, second=CODES[["pay"]])
    with pytest.raises(saelib.InputError, match=r"'first', 'second'\. Pass sheet="):
        read(saved)
    assert list(read(saved, sheet="second")[0]) == ["pay"]


GAL = "0 4 towns id\n01 1\n03\n03 2\n01 05\n05 1\n03\n07 0\n\n"


@pytest.mark.parametrize("header", ["0 4 towns id", "4"])
def test_a_gal_file_is_a_map(header):
    pairs, _ = read(GAL.replace("0 4 towns id", header))
    links = adjacency(pairs, pd.Index(["01", "03", "05", "07"]))
    assert links.toarray().tolist() == [[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]]


@pytest.mark.parametrize("end", range(GAL.index("03 2"), GAL.index("07 0") + 3))
def test_a_gal_file_cut_short_is_refused(end):
    with pytest.raises(saelib.InputError, match="cut short"):
        read(GAL[:end])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"%PDF-1.7\n\xe2\xe3\xcf\xd3", "a PDF document"),
        (b"\x89PNG\r\n\x1a\n\0\0", "a picture"),
        (b"\0\0\x27\x0a" + bytes(96), "a shapefile"),
        (zipped({"a.shp": "", "a.dbf": ""}), "a shapefile"),
        (b"SQLite format 3\0", "a GeoPackage"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "an Office document"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "has a password"),
        (pickle.dumps(CODES), "a Python pickle"),
        (b'{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        (b'{"error": "unknown variable"}', "the keys 'error'"),
        (b'[["a", "b"], ["1"]]', "Row 2"),
        (b'CHARSET="ANSI";\nMATRIX="\xe5";', "PC-Axis"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:1", "Git LFS pointer"),
        (np.random.default_rng(0).bytes(2000), "not text"),
        (np.arange(500.0).tobytes(), "not text"),
        (unparse_data(convert_python_to_r_data(np.eye(2))), "no data frame"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_a_file_of_another_kind_is_refused_for_what_it_is(content, cause):
    with pytest.raises(saelib.InputError, match=cause) as raised:
        read(content)
    assert "encoding" not in str(raised.value)


@pytest.mark.parametrize(
    ("name", "module"), [("xls", "python_calamine"), ("SPSS", "pyreadstat"), ("rda", "rdata")]
)
def test_a_missing_reader_is_named_with_its_command(name, module, monkeypatch):
    saved = FORMATS[name](CODES)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(saelib.InputError, match=f"pip install {module.replace('_', '-')}$"):
        read(saved)


def test_no_reader_is_loaded_until_it_is_needed():
    code = (
        "import sys, saelib; print({'pyreadstat', 'rdata', 'python_calamine'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("name", ["bzip2", "xz", "rda in xz", "SPSS zipped", "Stata in a zip"])
def test_the_limit_on_size_is_on_the_unpacked_table(name, monkeypatch):
    saved = FORMATS[name](pd.DataFrame({"a": np.full(50_000, 0.5)}))
    monkeypatch.setattr(reader, "MOST_BYTES", 100_000)
    assert len(saved) < 100_000
    with pytest.raises(saelib.InputError, match="the limit is"):
        read(saved)


def test_one_far_cell_does_not_make_a_vast_grid():
    saved = writers.xlsx([["a", "b"], *[[]] * 20_000, {16_000: 1}])
    with pytest.raises(saelib.InputError, match="the limit is"):
        read(saved)


@pytest.mark.parametrize(
    ("program", "cause"),
    [("import os; os._exit(134)", "crashed"), ("import time; time.sleep(60)", "did not finish")],
)
def test_a_reader_that_dies_or_hangs_gives_an_error(program, cause, tmp_path, monkeypatch):
    (tmp_path / "reader.py").write_text(program)
    monkeypatch.setattr(compiled, "__file__", str(tmp_path / "reader.py"))
    monkeypatch.setattr(compiled, "_LEAST_SECONDS", 1 if "sleep" in program else 60)
    with pytest.raises(saelib.InputError, match=cause):
        saelib.read_table(io.BytesIO(FORMATS["SPSS"](CODES)))
