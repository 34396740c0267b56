"""Working through a large array a few rows or columns at a time."""

import math
import os
import tempfile
from collections.abc import Iterator

import numpy as np

from saelib._types import FloatArray

_AT_ONCE = 50_000  # numbers: few enough to stay in the processor's cache
_PAGE = 512  # numbers in a page of memory
_IN_MEMORY = 10_000_000


def batches(rows: int, width: int, least: int = 1) -> Iterator[slice]:
    """Consecutive runs of rows, for rows of this many numbers."""
    step = max(_AT_ONCE // width, least)
    return (slice(start, start + step) for start in range(0, rows, step))


def by_columns(draws: FloatArray) -> Iterator[FloatArray]:
    """Runs along the last axis, each a whole page of memory wide."""
    width = max(draws.shape[-1], 1)  # with no columns there is one run, which is empty
    for start in range(0, width, _PAGE):
        yield draws[..., start : start + _PAGE]


def is_vast(*shape: int) -> bool:
    """Whether an array of this shape is too large to be kept in memory."""
    return math.prod(shape) > _IN_MEMORY


def store(*shape: int) -> FloatArray:
    """An empty array for draws. A vast one lives in a temporary file, which goes when it does."""
    if not is_vast(*shape):
        return np.empty(shape)
    size = 8 * math.prod(shape)
    try:
        with tempfile.TemporaryFile() as file:
            if hasattr(os, "posix_fallocate"):  # or a full disk would kill the process later
                os.posix_fallocate(file.fileno(), 0, size)
            return np.asarray(np.memmap(file, float, "w+", shape=shape))
    except OSError as error:
        raise OSError(
            f"The draws need {size / 1e9:.1f} GB in the temporary folder: {error}. Set TMPDIR to "
            "a folder with room, or ask for fewer draws."
        ) from None
