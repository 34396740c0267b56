"""Each form of a map is read alike, and each model reports it alike."""

import io

import numpy as np
import pandas as pd
import pytest

import saelib
from saelib.inputs.graphs import adjacency
from tests.every_model import IDS, MAP, WITH_A_MAP, run, tables

pytestmark = pytest.mark.filterwarnings("ignore::saelib.FitWarning")
PATH = np.eye(5, k=1, dtype=int) + np.eye(5, k=-1, dtype=int)


def through_a_file(matrix):
    return pd.read_csv(io.StringIO(matrix.to_csv()))


@pytest.mark.parametrize("ids", [list("edcba"), [0, 1, 2, 3, 4], [7, 5, 1, 0, 30]])
@pytest.mark.parametrize(
    "form",
    [
        lambda matrix: matrix,
        lambda matrix: matrix.astype(bool),
        lambda matrix: matrix.iloc[::-1, [2, 0, 1, 4, 3]],
        lambda matrix: matrix + np.eye(5),
        lambda matrix: matrix.div(matrix.sum(axis=1), axis=0),
        lambda matrix: matrix.to_dict(),
        lambda matrix: matrix.to_dict("list"),
        lambda matrix: matrix.to_dict("series"),
        lambda matrix: matrix.div(matrix.sum(axis=1), axis=0).to_dict("index"),
        lambda matrix: {one: row[row > 0] for one, row in matrix.iterrows()},
        lambda matrix: pd.DataFrame([(k, list(x.index[x > 0])) for k, x in matrix.iterrows()]),
        through_a_file,
    ],
)
def test_a_labelled_matrix_is_read_in_any_form(form, ids):
    links = adjacency(form(pd.DataFrame(PATH, ids, ids)), pd.Index(ids))
    np.testing.assert_array_equal(links.toarray(), PATH)


@pytest.mark.parametrize("blank", [None, np.nan, "", []])
def test_a_table_of_pairs_leaves_an_islands_neighbour_blank(blank):
    pairs = pd.DataFrame({"id": ["a", "c"], "neighbour": ["b", blank]})
    links = adjacency(pairs, pd.Index(list("abc")))
    np.testing.assert_array_equal(links.sum(axis=1), [1, 1, 0])


def test_a_matrix_without_labels_or_of_distances_is_refused():
    ids = pd.Index(list("abcde"))
    with pytest.raises(saelib.InputError, match="ids as its index and columns"):
        adjacency(PATH, ids)
    distances = np.abs(np.subtract.outer(range(5), range(5)))
    with pytest.raises(saelib.InputError, match="distances or weights"):
        adjacency(pd.DataFrame(distances, ids, ids), ids)


@pytest.mark.parametrize("name", WITH_A_MAP)
def test_islands_and_pieces_are_counted(name):
    fit = run(name, *tables(name), neighbors=MAP)
    assert (fit.diagnostics["islands"], fit.diagnostics["pieces"]) == (1, 3)
    assert "pieces" not in " ".join(fit.notes)


@pytest.mark.parametrize("name", WITH_A_MAP)
def test_a_map_that_links_nothing_is_refused(name):
    with pytest.raises(saelib.InputError, match="links no two areas"):
        run(name, *tables(name), neighbors={area: [] for area in IDS})


@pytest.mark.parametrize("name", WITH_A_MAP)
def test_a_map_that_links_little_is_flagged(name):
    fit = run(name, *tables(name), neighbors={"01": ["02", "03"]})
    assert "14 areas fall into 12 pieces" in " ".join(fit.notes)
