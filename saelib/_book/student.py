"""A chapter without its solutions."""

import json
import re
from typing import Any

Cell = dict[str, Any]

_START = re.compile(r"\s*(?:`{3,}|:{3,})\{solution-start\}")
_END = re.compile(r"\s*(?:`{3,}|:{3,})\{solution-end\}")
_FENCE = re.compile(r"\s*(?:`{3,}|:{3,})\s*$")


def without_solutions(content: bytes) -> bytes:
    """The notebook with an empty cell for the answer in place of each solution.

    A solution runs from ``{solution-start}`` to ``{solution-end}``, which may be cells apart.
    """
    notebook = json.loads(content)
    cells: list[Cell] = []
    inside = closing = False
    for cell in notebook["cells"]:
        if cell["cell_type"] != "markdown":
            cells += [] if inside else [cell]
            continue
        prose: list[str] = []
        for line in "".join(cell["source"]).splitlines(keepends=True):
            if _START.match(line):
                cells += [*_prose(cell, prose), _answer()]
                prose, inside = [], True
            elif _END.match(line):
                closing = True
            elif closing and _FENCE.match(line):
                inside = closing = False
            elif not inside:
                prose.append(line)
        cells += _prose(cell, prose)
    if inside:
        raise ValueError("a solution has no {solution-end}")
    if notebook["nbformat_minor"] >= 5:  # a cell that was cut in two cannot keep its one id
        cells = [cell | {"id": f"cell-{number}"} for number, cell in enumerate(cells)]
    text = json.dumps(notebook | {"cells": cells}, indent=1, sort_keys=True, ensure_ascii=False)
    return f"{text}\n".encode()


def _prose(cell: Cell, lines: list[str]) -> list[Cell]:
    text = "".join(lines).strip("\n")
    return [cell | {"source": text.splitlines(keepends=True)}] if text.strip() else []


def _answer() -> Cell:
    empty: Cell = {"execution_count": None, "metadata": {}, "outputs": []}
    return empty | {"cell_type": "code", "source": ["# Your answer"]}
