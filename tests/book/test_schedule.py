import threading
import time
from pathlib import Path

import pytest

from saelib._book.schedule import _SECONDS, longest_first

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


def test_every_expected_time_belongs_to_a_file():
    for name in _SECONDS:
        assert (ROOT / f"book/{name}.ipynb").exists() or any(
            (folder / f"{name}.py").exists() for folder in (ROOT, ROOT / "tests")
        )
