"""What each chapter costs, and sharing the cores so that all are busy to the end.

A pool, whether jupyter-cache's or joblib's, would give each chapter one core. Here a long study
starts first, and gets several if it would otherwise outlast the rest. Its cost is kept in the
notebook and not in a cache, so that a reader's first build has it too.
"""

import json
import queue
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

Chapter = TypeVar("Chapter")
Result = TypeVar("Result")

USUAL_SECONDS = 20
"""What a chapter with no long study takes on one core."""


def expected_seconds(path: Path, real: bool) -> float:
    """A chapter's rough time on one core, on the real data or on stand-ins."""
    metadata = _metadata(path)
    seconds = _stored_seconds(metadata) or USUAL_SECONDS
    if real or not metadata.get("needs_real_data"):
        return seconds
    # Time beyond the usual is taken for a study, which runs a tenth of its replicates on stand-ins.
    usual = min(seconds, USUAL_SECONDS)
    study = seconds - usual
    return usual + study / 10


def store_seconds(metadata: dict[str, Any], measured: float) -> None:
    """Note a run's cost, so coarsely that another run or machine seldom changes the notebook."""
    stored = _stored_seconds(metadata)
    if stored is not None:
        is_near = stored / 2 <= measured <= 2 * stored or abs(measured - stored) <= 10
        if is_near:
            return
    one_figure = float(f"{measured:.1g}")
    metadata["seconds"] = max(1, round(one_figure))


def _metadata(path: Path) -> dict[str, Any]:
    try:
        notebook = json.loads(path.read_bytes())
        return dict(notebook["metadata"])
    except (OSError, ValueError, KeyError, TypeError):  # running it will say what is wrong
        return {}


def _stored_seconds(metadata: Mapping[str, Any]) -> float | None:
    """None unless it is a plausible number, since a reader may have typed anything."""
    seconds = metadata.get("seconds")
    if isinstance(seconds, bool) or not isinstance(seconds, int | float):
        return None
    return seconds if 0.1 <= seconds <= 1e6 else None


def longest_first(
    run: Callable[[Chapter, int], Result], seconds: Mapping[Chapter, float], cores: int
) -> Iterator[tuple[Chapter, Result | Exception]]:
    """Call ``run(chapter, its cores)`` in threads, and yield each outcome as it comes.

    A chapter gets one core, unless it is so long that the others would finish well before it.
    """
    seconds_per_core = sum(seconds.values()) / cores
    waiting = sorted(seconds, key=lambda chapter: -seconds[chapter])
    shares: dict[Chapter, int] = {}
    finished: queue.Queue[tuple[Chapter, Result | Exception]] = queue.Queue()

    def attempt(chapter: Chapter) -> None:
        outcome: Result | Exception
        try:
            outcome = run(chapter, shares[chapter])
        except Exception as error:
            outcome = error
        finished.put((chapter, outcome))

    free = cores
    for _ in seconds:
        while waiting and free:
            chapter = waiting.pop(0)
            if waiting:
                deserved = max(1, round(seconds[chapter] / seconds_per_core))
                shares[chapter] = min(deserved, free)
            else:  # nothing is left to save a core for
                shares[chapter] = free
            free -= shares[chapter]
            # A daemon, so that Ctrl-C need not wait for the end of a study.
            threading.Thread(target=attempt, args=(chapter,), daemon=True).start()
        chapter, outcome = finished.get()
        free += shares[chapter]
        yield chapter, outcome
