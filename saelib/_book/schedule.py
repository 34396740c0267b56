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
    "unit-level/simulation": (480, 70),
    "nonlinear/simulation": (250, 45),
    "burn/simulation": (150, 30),
    "beyond/spatial": (150, 40),
    "beyond/intervals": (130, 25),
    "flexible/results": (100, 25),
    "unit-level/binary": (60, 60),
    "unit-level/mrp": (50, 50),
    "unit-level/weight-curves": (50, 50),
    "unit-level/pseudo-likelihood": (40, 40),
    "unit-level/models": (40, 40),
    "unit-level/weights": (30, 30),
    "browser/test_pages": (110, 110),  # pytest -n takes its order from here too
    "tests/test_command": (40, 40),
    "index": (5, 5),
    "foundations/direct": (12, 12),
    "foundations/fay-herriot": (35, 35),
    "beyond/own-data": (12, 12),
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
