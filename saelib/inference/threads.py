"""Holding BLAS to one thread.

NumPy and SciPy each bring their own pool of threads. A loop that calls them in turn sets the two
fighting for the cores, and can run twenty times slower than on one.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from threadpoolctl import ThreadpoolController


@contextmanager
def one_thread() -> Iterator[None]:
    """For a block, or as a decorator. The caller's setting is put back afterwards."""
    with _pools(len(sys.modules)).limit(limits=1):
        yield


@lru_cache(maxsize=1)
def _pools(modules: int) -> ThreadpoolController:
    """Finding them takes longer than a small fit, so it is redone only after an import."""
    return ThreadpoolController()
