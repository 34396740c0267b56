"""What a chapter shows: rounded tables, verdicts, the stand-in banner and numbers in prose."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import pandas as pd
from IPython.display import display

from saelib.exhibits._verdict import Claim

RECORD = "saelib_exhibit"
"""The key in an output's metadata under which the scoreboard finds a verdict."""

HEADINGS = {
    "asd": "ASD",
    "asrb": "ASRB",
    "aab": "AAB",
    "arb": "ARB",
    "mse": "MSE",
    "seconds": "Seconds",
    "rel_mse": "Relative MSE",
    "abs_bias": "Absolute bias",
    "bias_squared": "Squared bias",
    "coverage": "Coverage",
    "interval_score": "Interval score",
}
_QUARTILES = {"_q25": ", lower quartile", "_q75": ", upper quartile"}


def quote(**texts: object) -> None:
    """Make each value available to the chapter's prose as {glue:text}`name`."""
    from myst_nb import glue

    for name, text in texts.items():
        glue(name, str(text), display=False)


def rounded(value: Any, digits: int = 3) -> str:
    """A few significant digits, which survive a change of processor."""
    if not isinstance(value, float):
        return str(value)
    if not math.isfinite(value):
        return "" if math.isnan(value) else "∞"
    if value == 0:
        return "0"
    places = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    if abs(value) >= 1000:
        places += 1
    return f"{round(value, places):,.{max(places, 0)}f}".replace("-", "−")


def html(markup: str, plain: str, metadata: dict[str, Any] | None = None) -> None:
    display({"text/html": markup, "text/plain": plain}, raw=True, metadata=metadata)


def show(table: pd.DataFrame | pd.Series, digits: int = 3) -> None:
    """Display a table, rounded."""
    text = pd.DataFrame(table).map(rounded, digits=digits).rename(columns=heading)
    text = text.rename_axis(
        index=[None] * text.index.nlevels, columns=[None] * text.columns.nlevels
    )
    html(f'<div class="sae-table">{text.to_html(border=0)}</div>', text.to_string())


def heading(column: Any) -> Any:
    for suffix, words in _QUARTILES.items():
        if str(column).endswith(suffix):
            return heading(column.removesuffix(suffix)) + words
    return HEADINGS.get(column, column)


def side_by_side(printed: pd.DataFrame, ours: pd.DataFrame, error: pd.DataFrame) -> None:
    """Printed beside regenerated, four measures at a time."""
    printed = printed.reindex_like(ours)
    plus_minus = error.map(lambda se: f" ± {rounded(se, 1)}" if se > 1e-12 else "")
    as_printed = printed.map(lambda x: "" if math.isnan(x) else f"{round(x) if x > 1e4 else x:,g}")
    pair = {"printed": as_printed, "ours": ours.map(rounded) + plus_minus}
    for start in range(0, ours.shape[1], 4):
        block = ours.columns[start : start + 4]
        show(pd.DataFrame({(c, source): pair[source][c] for c in block for source in pair}))


def banner() -> None:
    words = (
        "The real data was not available when this page was run. Every number and figure below "
        "comes from generated data, studies run a tenth of their replicates, and nothing here "
        "reproduces the paper. The prose was written about the real data and may not fit."
    )
    _warning_box(words)


def partial_banner(data_set: str) -> None:
    """For a page whose main data is real."""
    _warning_box(
        f"The real {data_set} data was not available when this page was run. Whatever uses it "
        "below comes from generated data and reproduces nothing, and the prose may not fit."
    )


def _warning_box(words: str) -> None:
    html(
        '<div class="admonition warning alert alert-warning"><p class="admonition-title">'
        f"STAND-IN DATA</p><p>{words}</p></div>",
        f"STAND-IN DATA. {words}",
    )


def judgement(record: dict[str, str], claims: Sequence[Claim]) -> None:
    """The verdict and its grounds. The record rides along for the scoreboard."""
    title = f"{record['exhibit']}: {record['verdict']}"
    marks = [("✓" if c.holds else "✗") if record["data"] == "real" else "–" for c in claims]
    lines = [f"{mark} {c.says} Here: {c.found}." for mark, c in zip(marks, claims, strict=True)]
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    html(
        f'<div class="sae-verdict tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{escape(title)}.</strong> {escape(record['reason'])}</p>"
        f"<ul>{items}</ul></div>",
        "\n".join([f"{title}. {record['reason']}", *lines]),
        {RECORD: record},
    )


def listed(values: Iterable[float], style: str) -> str:
    """Numbers in one format, for a sentence."""
    return ", ".join(format(value, style) for value in values)
