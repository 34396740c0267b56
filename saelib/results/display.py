"""A fit as text."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from saelib.results.fit import Fit

_WIDTH = 88
_COLUMNS = ["estimate", "se", "lower", "upper", "direct", "direct_se"]


def as_text(fit: Fit) -> str:
    """The title, the first rows of both tables, the diagnostics and the notes."""
    lines = [fit.model, _headline(fit)]
    if len(fit.parameters):
        lines += ["", _first_rows(fit.parameters, 12, "parameters")]
    lines += ["", _first_rows(fit.estimates[_COLUMNS], 5, "estimates")]
    lines.append(f"Intervals are at {100 * fit.level:g}%.")
    if fit.diagnostics:
        figures = (f"{name} = {figure(value)}" for name, value in fit.diagnostics.items())
        lines.append(textwrap.fill("Diagnostics: " + ", ".join(figures), _WIDTH))
    lines += [textwrap.fill(f"Note: {note}", _WIDTH) for note in fit.notes]
    return "\n".join(lines)


def figure(value: float) -> str:
    """Three significant digits, or a whole number if it is in the thousands."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.3g}"


def _headline(fit: Fit) -> str:
    table = fit.estimates
    sampled = table["sampled"].groupby(level=0, sort=False).any()
    headline = f"{len(sampled):,} areas, {sampled.sum():,} of them sampled"
    direct_se = table["direct_se"].where(table["direct_se"] > 0)
    ratio = (table["se"] / direct_se).dropna()
    if len(fit.parameters) and len(ratio):
        headline += f"; standard errors are typically {ratio.median():.0%} of the direct ones"
    return headline


def _first_rows(table: pd.DataFrame, most: int, attribute: str) -> str:
    shown = table.head(most).rename_axis([None] * table.index.nlevels)
    text = shown.to_string(float_format=figure, col_space=9)
    if len(table) > most:
        text += f"\n... and {len(table) - most:,} more in .{attribute}"
    return text
