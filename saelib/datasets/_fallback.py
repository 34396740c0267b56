"""Telling the reader which data sets are stand-ins for want of a file, and why."""

from collections import defaultdict
from collections.abc import Callable, Mapping

from saelib.datasets._manifest import File

_MOST_NAMED = 5  # files of one data set

_loaded: list[str] = []
_listeners: list[Callable[[str], None]] = []


def explanation(causes: Mapping[File, str]) -> str:
    """The text of the warning: a line for each data set, then what to do."""
    failures = defaultdict(list)
    for file, cause in causes.items():
        failures[file.data_set].append(f"{file.name} ({cause})")
    lines = ["Some real data could not be downloaded."]
    for data_set, files in failures.items():
        named = ", ".join(files[:_MOST_NAMED])
        if len(files) > _MOST_NAMED:
            named += f" and {len(files) - _MOST_NAMED} more"
        lines.append(f"  Generated STAND-IN data is used for {data_set}, which lacks {named}.")
    lines.append(
        "Results on stand-ins reproduce nothing. The files that arrived are kept. For the rest, "
        "run this again later (in a notebook, restart the kernel), or set SAELIB_DATA to a folder "
        "that holds them: `saelib data` lists their addresses. SAELIB_DATA=stand-in asks for "
        "stand-ins without this warning."
    )
    return "\n".join(lines)


def record(data_set: str) -> None:
    """Note that a loader has fallen back on this data set's stand-in."""
    if data_set not in _loaded:
        _loaded.append(data_set)
        for listener in _listeners:
            listener(data_set)


def listen(listener: Callable[[str], None]) -> None:
    """Call the listener once with each such data set, whether it is loaded before or after."""
    if listener not in _listeners:
        _listeners.append(listener)
        for data_set in _loaded:
            listener(data_set)
