"""How the chapters file the papers' tables and figures, and judge them. Needs the ``book`` extra.

Internal: this serves the book, and changes with it.
"""

from saelib.exhibits._display import listed, quote, show
from saelib.exhibits._folder import fill_with_examples
from saelib.exhibits._record import Exhibits, printed_table
from saelib.exhibits._study import draw_sample, study
from saelib.exhibits._verdict import Claim

__all__ = [
    "Claim",
    "Exhibits",
    "draw_sample",
    "fill_with_examples",
    "listed",
    "printed_table",
    "quote",
    "show",
    "study",
]
