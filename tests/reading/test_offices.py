"""Invented tables, in the forms that statistical offices publish."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import saelib
from tests.reading.writers import FORMATS, read, xls, xlsx

NAN = np.nan


def column(cells, name="y", **options):
    """One column beside its ids, as it is read."""
    lines = [f"area\t{name}", *(f"A{k}\t{cell}" for k, cell in enumerate(cells))]
    return read("\n".join(lines), **options)


@pytest.mark.parametrize(
    ("name", "margins", "is_sure"),
    [
        ("m", ("±1.2", "±0.3"), True),
        ("m", ("+/-1.2", "+/-0.3"), True),
        ("m", ("±1.2%", "±0.3%"), True),
        ("Margin of Error", ("1.2", "0.3"), False),
        ("rate_se", ("1.2", "0.3"), False),
        ("rate_se", ("0.012", "0.003"), False),
    ],
)
def test_a_percentage_and_its_margin_keep_one_unit(name, margins, is_sure):
    saved = f"area,rate,{name}\nA,8.4%,{margins[0]}\nB,21.7%,{margins[1]}"
    table, notes = read(saved)
    assert table[["rate", name]].to_numpy().tolist() == [[0.084, 0.012], [0.217, 0.003]]
    assert bool(notes) != is_sure
    assert read(saved, columns=[name])[0].to_dict("list") == {name: [0.012, 0.003]}


def test_each_margin_follows_its_own_estimate():
    table, _ = read("area,poor,rate,poor_moe,rate_moe,lower,low income\nA,410,8.4%,±35,±1.2,7.2,55")
    assert table.iloc[0, 1:].tolist() == [410, 0.084, 35, 0.012, 0.072, 55]


def test_a_margin_alone_in_per_cent_stays_in_points():
    table, notes = read("area,rate,margin\nA,8.4,±1.2%\nB,21.7,±2.9%")
    assert table["margin"].tolist() == [1.2, 2.9] and "percentage points" in notes


def test_a_workbook_that_shows_per_cent_has_its_margins_in_points():
    cells = [["area", "rate", "margin"], ["A", 0.084, "±1.2"], ["B", 0.12345, "±2.9"]]
    table, notes = read(xlsx(cells, [("B", "0.0%")]))
    assert table[["rate", "margin"]].to_numpy().tolist() == [[0.084, 0.012], [0.12345, 0.029]]
    assert not notes
    assert "divide it by 100" in read(xls(cells))[1]


@pytest.mark.parametrize(
    ("cells", "numbers", "flags"),
    [
        (["9.3 p", "22.6 bu", ": c", ":", "4"], [9.3, 22.6, NAN, NAN, 4], ["p", "bu", "c", "", ""]),
        (["93 e", "226 e", "14 e"], [93, 226, 14], ["e", "e", "e"]),
        (["12.5E", "1,204.5A", "F", "x"], [12.5, 1204.5, NAN, NAN], ["E", "A", "F", "x"]),
        (["450E", "120A", "0s"], [450, 120, 0], ["E", "A", "s"]),
        (["7.5", "!", "Suppressed", "s"], [7.5, NAN, NAN, NAN], ["", "!", "Suppressed", "s"]),
        (["8.4%*", "9%†", "1% [note 2]"], [0.084, 0.09, 0.01], ["*", "†", "[note 2]"]),
        (["7,5¹", "8,25 (r)"], [7.5, 8.25], ["¹", "(r)"]),
    ],
)
def test_flags_are_set_apart(cells, numbers, flags):
    table, notes = column(cells)
    assert_array_equal(table["y"], numbers)
    assert table["y_flag"].fillna("").tolist() == flags and "'y_flag'" in notes
    assert column(cells, text="y")[0]["y"].tolist() == cells


@pytest.mark.parametrize(
    "cells",
    [
        ["3A", "3B", "4A"],
        ["01", "2A", "2B"],
        ["0-4", "5-9", "85+"],
        ["1 bed", "2 bed"],
        ["1st", "2nd", "3rd"],
        ["M", "F", "X"],
        ["F", "F"],
        ["31.12.2021", "31.12.2022"],
        ["2.1 Mining and quarrying", "2.2 Building"],
    ],
)
def test_codes_and_categories_stay_text(cells):
    table, notes = column(cells)
    assert table["y"].tolist() == cells and not notes


@pytest.mark.parametrize(
    "cells",
    [
        ["12", "15", "withheld"],
        ["<5", "12", "40"],
        ["1.2k", "3.4M", "2.5k"],
        ["8.4 (1.2)", "9.1 (0.7)"],
        ["8.4 ± 1.2", "9.1 ± 0.7"],
        ["83", "84", "85+"],
        ["12A", "14", "17", "22"],
        ["1.5", "2,5", "3.25"],
    ],
)
def test_a_column_of_mostly_numbers_is_not_text_in_silence(cells):
    table, notes = column(cells)
    assert table["y"].tolist() == cells and "read as text" in notes


@pytest.mark.parametrize(
    "cells",
    [
        ["31.5", "50.0+"],
        ["850", "100-"],
        ["41.5", "115+"],
        ["1975", "2014+"],
        ["61000", "250001"],
    ],
)
def test_a_bound_is_no_value(cells):
    table, notes = column(cells)
    assert_array_equal(table["y"], [float(cells[0]), NAN])
    assert "top-coded" in notes


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("y", [2499, 5000]),
        ("y", [250001, 300000]),
        ("y", [250000, 250001]),
        ("zip", [7, 250001]),
        ("price", [7, 1000001]),
    ],
)
def test_a_value_that_only_resembles_a_bound_is_kept(name, cells):
    table, notes = column(cells, name)
    assert table[name].tolist() == cells and not notes


@pytest.mark.parametrize("name", ["JSON", "CSV", "Stata 14", "Parquet"])
def test_the_census_bureaus_codes_are_read_as_it_defines_them(name):
    estimates = [61000, 2499, 50, -666666666, 48000]
    margins = [900, -333333333, -333333333, -222222222, -555555555]
    table, notes = read(FORMATS[name](pd.DataFrame({"B1_001E": estimates, "B1_001M": margins})))
    assert_array_equal(table["B1_001E"], [61000, NAN, NAN, NAN, 48000])
    assert_array_equal(table["B1_001M"], [900, NAN, NAN, NAN, 0])
    assert "2 top-coded" in notes and "no sampling error" in notes and "not published" in notes


def test_a_controlled_estimate_has_no_standard_error():
    assert saelib.standard_error([1645, -555555555, "*****"]).tolist() == [1000, 0, 0]


def test_the_census_apis_geographies_are_codes():
    saved = '[["NAME","B01003_001E","state","block group"],["Ash","4100","27","1"]]'
    assert read(saved)[0].iloc[0].tolist() == ["Ash", 4100, "27", "1"]


@pytest.mark.parametrize("header", ["auto", 1])
def test_a_second_line_of_labels_is_kept_beside_the_table(header):
    saved = "GISJOIN,STATEA,AB1E001\nGIS Join Match Code,State Code,Total\nG090,09,17\nG270,27,45"
    table, notes = read(saved, header=header)
    assert table.to_numpy().tolist() == [["G090", "09", 17], ["G270", "27", 45]] and not notes
    assert table.attrs["labels"]["AB1E001"] == "Total"


@pytest.mark.parametrize("header", ["auto", 1])
@pytest.mark.parametrize("first", ["Ann,F,Refused", ",F,no idea", "Ann,X,<5", ",X,1985"])
def test_a_first_row_with_a_word_or_a_year_is_still_a_row(first, header):
    saved = f"name,sex,born\n{first}\nBo,M,1950\nCy,F,1972\nDi,F,1990"
    assert len(read(saved, header=header)[0]) == 4


def test_areas_with_no_estimate_at_the_end_are_no_notes():
    table, notes = read("area,y,se\nAsh,1,2\nElm,3,4\nBirch Hill,,\nFir,,")
    assert len(table) == 4 and not notes


def test_counts_whose_points_may_mark_thousands_are_not_guessed():
    with pytest.raises(saelib.InputError, match="Pass decimal="):
        column(["2.925", "10.307", "233", "980"])


def test_a_eurostat_workbook_has_a_description_and_columns_of_flags():
    cells = [
        *[
            ["Dataset:", "Poverty"],
            [],
            ["Time frequency", None, "Annual"],
            ["Unit", None, "PC"],
            [],
        ],
        *[["TIME", "2020", None, "2021"], ["GEO (Labels)"]],
        *[["Ash", 8.4, "b", 9.3, "p"], ["Elm", 11.9, None, ":"], ["Fir", 17.3, None, 18.2, "u"]],
        *[[], ["Special value"], [":", "not available"]],
    ]
    table, _ = read(xlsx(cells))
    assert list(table) == ["TIME", "2020", "2020_flag", "2021", "2021_flag"]
    assert_array_equal(table["2021"], [9.3, NAN, 18.2])


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ([",Day,Day", ",31.12.2021,31.12.2022"], ["unnamed_1", "31.12.2021", "31.12.2022"]),
        (["area,Day,Day", ",31.12.2021,31.12.2022"], ["area", "31.12.2021", "31.12.2022"]),
        (["area,Age,Age", ",0-17,18-64"], ["area", "0-17", "18-64"]),
        (["area,Rate,Rate", ",2021,2022", ",%,%"], ["area", "2021", "2022"]),
        (["area,Income,Poverty", ",2020,2021"], ["area", "Income", "Poverty"]),
        (["Sex,Both,", "area,2020,2021", ",Percent,"], ["area", "2020", "2021"]),
        ([",Men,Women", "area,Rate,Rate"], ["area", "Men, Rate", "Women, Rate"]),
    ],
)
def test_a_header_over_several_lines_gives_one_name_to_each_column(header, names):
    table, _ = read("\n".join(["A title", *header, "A,1.5,2", "B,2.5,3", "C,3.5,4"]))
    assert list(table) == names
    assert table.to_numpy().tolist() == [["A", 1.5, 2], ["B", 2.5, 3], ["C", 3.5, 4]]


@pytest.mark.parametrize("header", ["auto", 3])
@pytest.mark.parametrize("write", [xlsx, xls])
def test_repeated_names_are_told_apart_by_their_headings(write, header):
    cells = [["Poverty"], ["Place", "All", None, "Young"], ["Code", "Rate", "Low", "Rate", "Low"]]
    table, _ = read(write([*cells, ["09", 8.5, 6.5, 12.5, 9.5]]), header=header)
    assert list(table) == ["Code", "All, Rate", "All, Low", "Young, Rate", "Young, Low"]
    assert table.iloc[0].tolist() == ["09", 8.5, 6.5, 12.5, 9.5]


@pytest.mark.parametrize("header", ["auto", 3])
def test_a_german_table_has_its_own_signs_and_long_notes(header):
    body = ["09001;Asch, Kreis;4,5;-", "09002;Birk, Kreis;(7,5);3", "09003;Zeder, Kreis;/;12"]
    notes = ["__________", *["Erfundene Zahlen."] * 12, "Stand: 01.02.2023 / 10:00:00"]
    saved = "\n".join(["GENESIS-Tabelle: 1", ";;Jahr;Jahr", ";;2021;2022", *body, *notes])
    table, said = read(saved.encode("cp1252"), header=header)
    assert_array_equal(table[["2021", "2022"]], [[4.5, 0], [7.5, 3], [NAN, 12]])
    assert "read as zero" in said and "from line 7" in said


@pytest.mark.parametrize(("beside", "cell"), [([None, 16.9], "D2"), (["check"], "C2")])
def test_a_stray_cell_is_left_out_and_named(beside, cell):
    table, notes = read(xlsx([["area", "y"], ["A", 1, *beside], ["B", 2], ["C", 3]]))
    assert table.to_dict("list") == {"area": list("ABC"), "y": [1, 2, 3]} and cell in notes


@pytest.mark.parametrize(
    "lines",
    [
        ["area         n  rate", "Ash Hill 1,200   8.4", "Elm         45", "Fir          7  21.7"],
        [
            *["FIPS         Unemployment", "area            n   rate", "Ash Hill     1200    8.4"],
            *["Elm            45", "Fir             7   21.7"],
        ],
        ["area  n  rate", "Ash Hill  1200  8.4", "Elm  45  NA", "Fir  7  21.7"],
        ["area n rate", '"Ash Hill" 1200 8.4', "Elm 45 .", "Fir 7 21.7"],
        [
            *["Poverty, by place", "", "area          n   rate", "--------   ----   ----"],
            *["Ash Hill   1200    8.4", "Elm          45      -", "Fir           7   21.7"],
            "Source:  a survey of people",
        ],
    ],
)
def test_columns_may_be_parted_by_spaces(lines):
    expected = {"area": ["Ash Hill", "Elm", "Fir"], "n": [1200, 45, 7], "rate": [8.4, NAN, 21.7]}
    pd.testing.assert_frame_equal(read("\n".join(lines))[0], pd.DataFrame(expected))


@pytest.mark.parametrize("name", ["name", "Area name"])
def test_a_list_of_names_with_numbers_is_one_column(name):
    assert read(f"{name}\nDistrict 1\nDistrict 2\nDistrict 3")[0].shape == (3, 1)


def test_spaces_that_neither_line_up_nor_count_alike_are_refused():
    with pytest.raises(saelib.InputError, match="line 3 has not 3"):
        read("id rate se\n1 8.4 1.2\n22 21.75\n333 13.2 1.6\n4 3.5 0.25")


def test_published_rates_of_zero_stay_in_the_fit_with_the_size_that_is_advised():
    table, _ = read("area,p,se\nA,0,0.09\nB,0.22,0.02\nC,0.13,0.01\nD,0,0.15\nE,0.12,0.01")
    table["n"] = table["p"] * (1 - table["p"]) / table["se"] ** 2
    with pytest.raises(saelib.InputError, match="the mean of all the rates"):
        saelib.effective_binomial("p ~ 1", table, area="area", size="n")

    p = table["p"].mask(table["p"].isin([0, 1]), table["p"].mean())
    table["n"] = p * (1 - p) / table["se"] ** 2
    fit = saelib.effective_binomial("p ~ 1", table, area="area", size="n", seed=1).estimates
    assert fit["sampled"].all()
    assert fit.at["A", "estimate"] < fit.at["D", "estimate"] < fit.at["B", "estimate"]
