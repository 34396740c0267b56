"""Which of the large data sets a chapter reads.

With this, one failed download leaves the chapters on the other data sets to be compared and stored.
"""

import json
import re
from pathlib import Path

_READERS = {
    "anes": {"anes_respondents", "state_adults"},
    "california": {"california_tracts", "fill_with_examples"},
    "california-census": {"shares_from"},
    "median-income": {"median_income"},
    "minnesota": {"minnesota_people", "minnesota_pumas", "fill_with_examples"},
}


def data_sets(chapter: Path) -> set[str]:
    """Those whose loaders its code names. If it needs real data and names none, all of them."""
    notebook = json.loads(chapter.read_bytes())
    if not notebook["metadata"].get("needs_real_data"):
        return set()
    words: set[str] = set()
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            code = "".join(cell["source"])
            words.update(re.findall(r"\w+", code))
    named = {data_set for data_set, readers in _READERS.items() if readers & words}
    return named or set(_READERS)
