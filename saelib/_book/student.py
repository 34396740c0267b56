"""A chapter without its solutions.

sphinx-exercise's ``hide_solutions`` hides them on the site alone. A student is given the notebooks.
"""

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
    cells = _student_cells(notebook["cells"])
    if notebook["nbformat_minor"] >= 5:  # a cell that was cut in two cannot keep its one id
        for number, cell in enumerate(cells):
            cell["id"] = f"cell-{number}"
    notebook["cells"] = cells
    text = json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False)
    return f"{text}\n".encode()


def _student_cells(cells: list[Cell]) -> list[Cell]:
    kept: list[Cell] = []
    in_solution = False
    awaiting_fence = False  # the directive that ends a solution has a last line of its own
    for cell in cells:
        if cell["cell_type"] != "markdown":
            if not in_solution:
                kept.append(cell)
            continue
        prose: list[str] = []
        for line in "".join(cell["source"]).splitlines(keepends=True):
            if _START.match(line):
                kept.extend(_prose_cells(cell, prose))
                kept.append(_answer_cell())
                prose = []
                in_solution = True
            elif _END.match(line):
                awaiting_fence = True
            elif awaiting_fence and _FENCE.match(line):
                in_solution = False
                awaiting_fence = False
            elif not in_solution:
                prose.append(line)
        kept.extend(_prose_cells(cell, prose))
    if in_solution:
        raise ValueError("a solution has no {solution-end}")
    return kept


def _prose_cells(cell: Cell, lines: list[str]) -> list[Cell]:
    """A copy of the cell with only these lines, or nothing if they are blank."""
    text = "".join(lines).strip("\n")
    if not text.strip():
        return []
    return [cell | {"source": text.splitlines(keepends=True)}]


def _answer_cell() -> Cell:
    return {
        "cell_type": "code",
        "execution_count": None,
        "metadata": {},
        "outputs": [],
        "source": ["# Your answer"],
    }
