"""A random table reads back equal from every format and dressing, and damage is never a crash."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from saelib import InputError
from tests.reading.writers import FORMATS, SEALED, csv, read, rows, xls, xlsx

PLACES = ["Ash", "Birch Hill", "St. Cedar", "Upper Elm Valley", "Fir"]


def random_table(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(5, 90)
    rate = rng.uniform(0.1, 60, size).round(1)
    rate[rng.integers(2, size)] = np.nan
    table = {
        "code": [f"{k:05d}" for k in rng.choice(9999, size, replace=False)],
        "name": rng.choice(PLACES, size),
        "rate": rate,
        "people": rng.integers(1, 200_000, size),
        "change": rng.normal(0, 3, size).round(2),
    }
    return pd.DataFrame(table)[["code", *rng.permutation(list(table)[1:]).tolist()]]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_reads_back_equal(name, seed):
    table = random_table(seed)
    found, notes = read(FORMATS[name](table))
    assert_frame_equal(found, table, rtol=1e-12)
    assert not notes


def dressed(table, rng):
    """The cells, with a random choice of what an office puts round a table and on its numbers."""
    cells = table.astype(object)
    if rng.random() < 0.5:
        flags = rng.choice([[" p", " be", ""], ["E", "A", "B"], ["*", "¹", " (r)"]])
        cells["change"] = table["change"].astype(str) + rng.choice(flags, len(table))
    if rng.random() < 0.5:
        cells["people"] = table["people"].map("{:,}".format)
    cells["rate"] = cells["rate"].fillna(rng.choice(["..", ":", ": c", "x", "(X)", ""]))
    names, *body = rows(cells)

    titles = [["Table 7. People by place, 2021"], ["Thousands"], []][: rng.integers(4)]
    labels = [[f"The {name} of the place" for name in names]] if rng.random() < 0.5 else []
    footers = [
        [],
        [["Source: a survey"]],
        [[], ["Symbol legend:"], ["E", "use with caution"], [], ["Footnotes:"], ["1", "Rounded."]],
        [[], ["These figures are provisional."], ["© An office, 2023"]],
    ][rng.integers(4)]
    if rng.random() < 0.3:
        body[rng.integers(len(body))] += [None, "check this"]
    return [*titles, names, *labels, *body, *footers]


def as_text(cells, sep):
    width = max(map(len, cells))
    padded = pd.DataFrame([row + [None] * (width - len(row)) for row in cells], dtype=object)
    return csv(padded, header=False, sep=sep)


@pytest.mark.parametrize("seed", range(60))
def test_every_dressing_reads_back_equal(seed):
    table, rng = random_table(seed), np.random.default_rng(seed)
    cells = dressed(table, rng)
    saved = [xlsx, xls][seed % 2](cells) if seed < 20 else as_text(cells, ",;\t"[seed % 3])
    found, _ = read(saved)
    assert_frame_equal(found.drop(columns=["rate_flag", "change_flag"], errors="ignore"), table)


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_cut_short_is_never_taken_for_a_whole_one(name):
    table = random_table(7)
    saved = FORMATS[name](table)
    for end in np.random.default_rng(0).integers(8, len(saved), 4):
        try:
            found, notes = read(saved[:end])
        except InputError as error:
            assert "encoding" not in str(error)
            continue
        assert notes or found.equals(table) or name not in SEALED


@pytest.mark.parametrize("name", FORMATS)
def test_a_damaged_file_gives_a_table_or_an_input_error(name):
    saved, rng = FORMATS[name](random_table(7)), np.random.default_rng(0)
    for _ in range(5):
        damaged = np.frombuffer(saved, np.uint8).copy()
        damaged[rng.integers(len(saved), size=3)] = rng.integers(256, size=3)
        try:
            found, _ = read(damaged.tobytes())
        except InputError:
            continue
        assert len(found) > 0
