"""Processor time and time by the clock. They agree on a quiet machine."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Seconds:
    cpu: float = 0.0
    wall: float = 0.0

    def __add__(self, other: "Seconds") -> "Seconds":
        return Seconds(self.cpu + other.cpu, self.wall + other.wall)

    def __truediv__(self, count: float) -> "Seconds":
        return Seconds(self.cpu / count, self.wall / count)


def once(work: Callable[[], T]) -> tuple[T, Seconds]:
    cpu, wall = time.process_time(), time.perf_counter()
    result = work()
    return result, Seconds(time.process_time() - cpu, time.perf_counter() - wall)


def middle(times: list[Seconds]) -> Seconds:
    return Seconds(median(t.cpu for t in times), median(t.wall for t in times))


def typical(work: Callable[[], T]) -> tuple[T, Seconds]:
    """The median of at least three runs, and of more if they are quick.

    That keeps a first run's imports and cold caches out of the figure, on either side.
    """
    times: list[Seconds] = []
    while len(times) < 3 or (len(times) < 25 and sum(t.cpu for t in times) < 2):
        result, seconds = once(work)
        times.append(seconds)
    return result, middle(times)
