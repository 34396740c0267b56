"""The readers that are compiled code, each run in a process of its own.

A damaged file can make one ask for more memory than there is, or end its process, which would take
a notebook's work with it. This file is the child's program too, so it imports nothing of saelib.
"""

import contextlib
import io
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any

_MOST_MEMORY = 12_000_000_000
_LEAST_SECONDS = 60
_BYTES_A_SECOND = 200_000


def isolated(reader: Callable[..., Any], raw: bytes, *arguments: Any) -> Any:
    """What one of the readers below returns, or a RuntimeError with its complaint."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", __file__],
            input=pickle.dumps((sys.path, reader.__name__, (raw, *arguments))),
            capture_output=True,
            timeout=_LEAST_SECONDS + len(raw) / _BYTES_A_SECOND,
        )
    except subprocess.TimeoutExpired:
        raise RuntimeError("its reader did not finish") from None
    if child.returncode != 0:
        raise RuntimeError("its reader crashed, or ran out of memory")
    result, complaint = pickle.loads(child.stdout)
    if complaint:
        raise RuntimeError(complaint)
    return result


def spss_or_sas(raw: bytes, reader: str, options: dict[str, Any], most_cells: float) -> Any:
    """The table and its metadata. The table is None if it has too many cells."""
    import pyreadstat

    read = getattr(pyreadstat, reader)
    _, metadata = read(io.BytesIO(raw), metadataonly=True, **options)
    if (metadata.number_rows or 0) * metadata.number_columns > most_cells:
        return None, metadata
    return read(io.BytesIO(raw), dates_as_pandas_datetime=True, **options)


def sheets(raw: bytes) -> list[tuple[str, bool, list[list[Any]]]]:
    """Each sheet's name, whether it is visible, and its rows."""
    import python_calamine as calamine

    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
    return [
        (
            sheet.name,
            sheet.visible == calamine.SheetVisibleEnum.Visible,
            book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False),
        )
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    ]


def _answer_the_parent() -> None:
    if sys.platform == "linux":
        import resource

        with contextlib.suppress(ValueError):  # the limit may be lower already
            resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    sys.path, name, arguments = pickle.load(sys.stdin.buffer)
    answer: tuple[Any, str | None]
    try:
        with contextlib.redirect_stdout(sys.stderr):
            answer = globals()[name](*arguments), None
    except Exception as error:
        answer = None, str(error) or type(error).__name__
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    _answer_the_parent()
