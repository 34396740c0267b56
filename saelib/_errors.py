"""What saelib raises and warns with."""

import inspect
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """A table or an argument cannot be used. The message says where, and what to do."""


class FitWarning(UserWarning):
    """A result needs a second look. The same words are kept in ``Fit.notes``."""


class ReadWarning(UserWarning):
    """Something in a file was changed or left out as it was read."""


def warn(message: str, category: type[Warning] = FitWarning) -> None:
    """Warn from the caller's own line, however deep in saelib the cause was found."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("saelib."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and a count of the rest, for a message."""
    listed = list(items)
    shown = ", ".join(repr(str(x)) if isinstance(x, str) else str(x) for x in listed[:most])
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most:,} more"
