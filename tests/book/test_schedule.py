import json
import runpy
import threading
import time
from pathlib import Path

import pytest

from saelib._book.schedule import USUAL_SECONDS, expected_seconds, longest_first, store_seconds

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("cores", [1, 2, 3, 16])
def test_no_more_cores_are_in_use_than_there_are(cores):
    busy, peaks, lock = {}, [], threading.Lock()

    def work(job, share):
        with lock:
            busy[job] = share
            peaks.append(sum(busy.values()))
        time.sleep(0.01)
        with lock:
            return busy.pop(job)

    seconds = dict(enumerate([5, 480, 20, 250, 20, 150, 20, 130]))
    shares = dict(longest_first(work, seconds, cores))
    assert shares.keys() == seconds.keys()
    assert min(shares.values()) >= 1
    assert max(peaks) <= cores


def test_the_longest_starts_first_and_a_failure_stops_no_other():
    found = list(longest_first(lambda job, _: 1 / job, {1: 5, 0: 9, 2: 7}, cores=1))
    assert isinstance(found[0][1], ZeroDivisionError)
    assert found[1:] == [(2, 0.5), (1, 1.0)]


@pytest.mark.parametrize(
    ("seconds", "shares"),
    [
        ({"a": 9}, {"a": 2}),
        ({"a": 9, "b": 8}, {"a": 1, "b": 1}),
        ({"a": 99, "b": 1}, {"a": 2, "b": 2}),
    ],
)
def test_a_job_gets_both_cores_only_if_one_would_be_idle(seconds, shares):
    assert dict(longest_first(lambda _, share: share, seconds, cores=2)) == shares


def chapter(folder, **metadata):
    path = folder / "chapter.ipynb"
    path.write_text(json.dumps({"metadata": metadata}))
    return path


@pytest.mark.parametrize(
    ("seconds", "needs_real_data", "on_stand_ins"),
    [(420, True, 60), (420, False, 420), (9, True, 9)],
)
def test_stand_ins_shorten_only_the_studies(tmp_path, seconds, needs_real_data, on_stand_ins):
    path = chapter(tmp_path, seconds=seconds, needs_real_data=needs_real_data)
    assert expected_seconds(path, real=True) == seconds
    assert expected_seconds(path, real=False) == on_stand_ins


@pytest.mark.parametrize("seconds", [None, "90", True, [9], 0, -5, float("nan"), 1e999, 10**400])
def test_a_cost_that_makes_no_sense_counts_as_none(tmp_path, seconds):
    assert expected_seconds(chapter(tmp_path, seconds=seconds), real=True) == USUAL_SECONDS
    metadata = {"seconds": seconds}
    store_seconds(metadata, 3.2)
    assert metadata == {"seconds": 3}


@pytest.mark.parametrize("content", [None, b"", b"\xff", b"[]", b"{}", b'{"metadata": 3}'])
def test_a_broken_notebook_is_left_for_its_run_to_report(tmp_path, content):
    path = tmp_path / "chapter.ipynb"
    if content is not None:
        path.write_bytes(content)
    assert expected_seconds(path, real=False) == USUAL_SECONDS


@pytest.mark.parametrize(
    ("before", "measured", "after"),
    [
        (None, 0.0, 1),
        (None, 27.4, 30),
        (None, 412.0, 400),
        (100, 190.0, 100),
        (100, 55.0, 100),
        (100, 230.0, 200),
        (100, 42.0, 40),
        (3, 9.0, 3),
    ],
)
def test_a_cost_is_rounded_and_rewritten_only_when_far_out(before, measured, after):
    metadata = {} if before is None else {"seconds": before}
    store_seconds(metadata, measured)
    assert json.dumps(metadata) == f'{{"seconds": {after}}}'


def test_every_slow_test_file_exists():
    names = runpy.run_path(str(ROOT / "conftest.py"))["SLOW_TESTS"]
    assert [name for name in names if not (ROOT / name).exists()] == []
