import numpy as np
import pandas as pd
import pytest

import saelib
from saelib.datasets import _anes, anes_respondents, state_adults, state_shapes

DATA_SET = "anes"


def test_the_real_files_have_their_known_figures(real_data):
    people = anes_respondents()
    assert people["state"].value_counts()[["Wyoming", "California"]].tolist() == [4, 742]
    assert people["approves"].mean() == pytest.approx(0.5551, abs=5e-5)
    weighted = np.average(people["approves"], weights=people["weight"])
    assert weighted == pytest.approx(0.4945, abs=5e-5)
    assert not people["problem"].str.contains("-7 Refused|REDACTED").any()
    assert state_adults()["count"].sum() == 238_177_354


def test_the_states_have_their_borders():
    graph = saelib.neighbors(state_shapes(), area="state")
    assert graph["Maine"] == ["New Hampshire"]
    assert len(graph["Tennessee"]) == len(graph["Missouri"]) == 8


def test_the_stand_in_is_labelled_and_its_text_bears_on_the_answer(monkeypatch):
    others = anes_respondents(), state_adults()
    monkeypatch.setenv("SAELIB_DATA", "stand-in")
    people, adults = anes_respondents(), state_adults()
    for table, other in zip((people, adults), others, strict=True):
        assert table.attrs["data"] == "stand-in"
        assert table.shape == other.shape and table.dtypes.equals(other.dtypes)
    debt, schools = (
        people["approves"][people["problem"].str.contains(w)] for w in ("debt", "schools")
    )
    assert schools.mean() > debt.mean() + 0.3


def test_the_cache_is_used_mended_and_not_needed(monkeypatch, tmp_path):
    table, reads = pd.DataFrame({"a": [1.0, 2.0]}), []
    monkeypatch.setattr(_anes, "_parsed", lambda path: reads.append(path) or table)
    monkeypatch.setenv("SAELIB_CACHE", str(tmp_path))
    assert _anes._survey(tmp_path).equals(table) and _anes._survey(tmp_path).equals(table)
    assert len(reads) == 1
    (cached,) = tmp_path.iterdir()
    cached.write_bytes(cached.read_bytes()[:50])
    assert _anes._survey(tmp_path).equals(table) and _anes._survey(tmp_path).equals(table)
    assert len(reads) == 2
    monkeypatch.setenv("SAELIB_CACHE", str(cached))  # a file, so nothing can be written in it
    assert _anes._survey(tmp_path).equals(table)
