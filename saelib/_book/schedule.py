"""Sharing the cores among chapters, so that all are busy to the end and none does two jobs."""

import queue
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

# Rough seconds on one core, on the real data and on stand-ins. They decide only what starts first.
_SECONDS = {
    "unit-level/simulation": (410, 45),
    "burn/simulation": (200, 30),
    "nonlinear/simulation": (200, 30),
    "flexible/results": (140, 25),
    "beyond/intervals": (110, 17),
    "beyond/spatial": (95, 25),
    "unit-level/models": (38, 35),
    "unit-level/weight-curves": (35, 35),
    "burn/model": (30, 28),
    "unit-level/binary": (29, 29),
    "foundations/fay-herriot": (29, 29),
    "unit-level/mrp": (25, 25),
    "unit-level/application": (24, 24),
    "flexible/model": (12, 12),
    "burn/application": (11, 9),
    "unit-level/sample-distribution": (9, 9),
    "index": (5, 5),
    "unit/test_posteriors": (60, 60),  # pytest -n takes its order from here too
    "browser/test_pages": (100, 100),
    "tests/test_command": (40, 40),
}
USUAL_SECONDS = 20


def expected_seconds(path: Path, real: bool) -> int:
    known = _SECONDS.get(f"{path.parent.name}/{path.stem}") or _SECONDS.get(path.stem)
    return known[0 if real else 1] if known else USUAL_SECONDS


def longest_first(
    work: Callable[[Job, int], Result], seconds: Mapping[Job, float], cores: int
) -> Iterator[tuple[Job, Result | Exception]]:
    """Call ``work(job, its cores)`` in threads, and yield each outcome as it comes.

    A job gets one core, unless it is so long that the others would finish well before it.
    """
    fair = sum(seconds.values()) / cores
    share = {job: max(1, round(cost / fair)) for job, cost in seconds.items()}
    waiting = sorted(seconds, key=lambda job: -seconds[job])
    finished: queue.Queue[tuple[Job, Result | Exception]] = queue.Queue()

    def attempt(job: Job) -> None:
        try:
            finished.put((job, work(job, share[job])))
        except Exception as error:
            finished.put((job, error))

    free = cores
    for _ in seconds:
        while waiting and free:
            job = waiting.pop(0)
            share[job] = min(share[job], free) if waiting else free
            free -= share[job]
            # A daemon, so that Ctrl-C need not wait for the end of a study.
            threading.Thread(target=attempt, args=(job,), daemon=True).start()
        job, outcome = finished.get()
        free += share[job]
        yield job, outcome
