"""Working through a large array a few rows at a time."""

from collections.abc import Iterator

_AT_ONCE = 50_000  # numbers: few enough to stay in the processor's cache


def batches(rows: int, width: int, least: int = 1) -> Iterator[slice]:
    """Consecutive runs of rows, for rows of this many numbers."""
    step = max(_AT_ONCE // width, least)
    return (slice(start, start + step) for start in range(0, rows, step))
