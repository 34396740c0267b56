"""What every model returns."""

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from saelib._errors import InputError, some, warn
from saelib._types import FloatArray
from saelib.inference.chains import mixing, slowest
from saelib.inference.summaries import Summary, joined, of_draws

_WORST_R_HAT, _LEAST_EFFECTIVE_DRAWS = 1.05, 100


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fit:
    """The result of a model. Print it for a summary.

    Attributes
    ----------
    model
        The model and the method, in words.
    estimates
        One row an area, indexed by its id: ``estimate``, its ``se``, the interval from ``lower``
        to ``upper``, whether the area was ``sampled``, and ``direct`` with ``direct_se``.
        Area-level models add ``synthetic``, the regression's prediction, and ``shrinkage``, the
        weight that the direct estimate got. With a spatial effect, ``synthetic`` includes it.
    parameters
        One row a parameter, indexed by name: ``estimate``, ``se``, ``lower`` and ``upper``, on the
        scale of the model. A Bayesian estimate is the posterior mean or, where the posterior's
        tail is too heavy to have one, the median with an infinite ``se``.
    level
        The probability that the intervals are meant to have.
    diagnostics
        Figures by which to judge the computation. Which ones depends on the method.
    notes
        Every warning that the fit gave.
    chains
        For a Gibbs sampler, each parameter's draws by name, one row a chain.

    Examples
    --------
    >>> import saelib
    >>> milk = saelib.datasets.milk()
    >>> fit = saelib.fay_herriot("spending ~ C(region)", milk, area="area", se="se")
    >>> fit.estimates.loc[1, ["estimate", "se"]].astype(float).round(3).tolist()
    [1.022, 0.116]
    """

    model: str
    estimates: pd.DataFrame
    parameters: pd.DataFrame
    level: float
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    chains: Mapping[str, FloatArray] = field(default_factory=dict)
    _predictor: Callable[[Any], pd.DataFrame] | None = None
    _left_out: Callable[[], pd.DataFrame] | None = None

    def poststratify(self, by: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Estimates for any grouping of the population's cells, from a model of respondents.

        Every grouping uses the same draws, so the groups' estimates add up to the whole's.

        Parameters
        ----------
        by
            One column of the population table, or a list of them. ``None`` is the whole population.

        Returns
        -------
        pandas.DataFrame
            Indexed by group: ``estimate``, ``se``, ``lower``, ``upper`` and ``count``.
        """
        if self._predictor is None:
            raise InputError(f"This fit has no cells to poststratify: it is {self.model!r}.")
        return self._predictor(by)

    def __repr__(self) -> str:
        table = self.estimates
        sampled = table["sampled"].groupby(level=0, sort=False).any()
        lines = [self.model, f"{len(sampled):,} areas, {sampled.sum():,} of them sampled"]
        ratio = (table["se"] / table["direct_se"].where(table["direct_se"] > 0)).dropna()
        if len(self.parameters) and len(ratio):
            lines[-1] += f"; standard errors are typically {ratio.median():.0%} of the direct ones"
        if len(self.parameters):
            lines += ["", _show(self.parameters, 12, "parameters")]
        shown = table[["estimate", "se", "lower", "upper", "direct", "direct_se"]]
        lines += ["", _show(shown, 5, "estimates"), f"Intervals are at {100 * self.level:g}%."]
        if self.diagnostics:
            figures = (f"{name} = {_figure(value)}" for name, value in self.diagnostics.items())
            lines.append(textwrap.fill("Diagnostics: " + ", ".join(figures), 88))
        lines += [textwrap.fill(f"Note: {note}", 88) for note in self.notes]
        return "\n".join(lines)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.3g}"


def _show(table: pd.DataFrame, most: int, name: str) -> str:
    text = (
        table.head(most)
        .rename_axis([None] * table.index.nlevels)
        .to_string(float_format=_figure, col_space=9)
    )
    return text if len(table) <= most else f"{text}\n... and {len(table) - most:,} more in .{name}"


def frame(summary: Summary, index: Sequence[str] | pd.Index) -> pd.DataFrame:
    """A summary as a table."""
    return pd.DataFrame(summary._asdict(), index=index)


def parameter_table(named: dict[str, FloatArray], level: float) -> pd.DataFrame:
    """A summary of each parameter's draws."""
    parts = (of_draws(x[:, None], level) for x in named.values())
    return frame(joined(parts), list(named)).rename_axis("parameter")


def announced(notes: Iterable[str]) -> tuple[str, ...]:
    """Warn of each note, and hand them back to be kept."""
    kept = tuple(notes)
    for note in kept:
        warn(note)
    return kept


def out_of_bounds(
    observed: FloatArray, estimates: pd.Series, remedy: str, tops: Sequence[float] = (1,)
) -> list[str]:
    """A note if the data lie above zero, or also below one of ``tops``, and estimates do not."""
    lowest, highest = np.nanmin(observed), np.nanmax(observed)
    if lowest < 0:
        return []
    bound = next(top for top in (*tops, np.inf) if highest <= top)
    slack = 1e-9 * highest
    outside = estimates[(estimates < -slack) | (estimates > bound + slack)]
    if outside.empty:
        return []
    kept_to = "are never negative" if bound == np.inf else f"lie from 0 to {bound}"
    return [
        f"The data {kept_to}, but the estimate is outside that range for {some(outside.index)}: "
        f"the first is {_figure(outside.iloc[0])}. {remedy}"
    ]


def labelled(model: str, data: pd.DataFrame) -> str:
    """A model's title, which says so when the table is one of the stand-ins."""
    is_stand_in = isinstance(data, pd.DataFrame) and data.attrs.get("data") == "stand-in"
    return f"{model} [STAND-IN DATA]" if is_stand_in else model


def judge_chains(draws: FloatArray, names: Sequence[str]) -> tuple[dict[str, float], list[str]]:
    """Diagnostics of draws shaped (chains, draws, quantities), and a note if they are poor."""
    return _judged(draws, names, *mixing(draws))


def judge_with_areas(
    chains: Mapping[str, FloatArray], draws: FloatArray
) -> tuple[dict[str, float], list[str]]:
    """Judge two chains' parameters and their slowest areas, whose draws lie end to end."""
    by_chain = draws.reshape(2, len(draws) // 2, -1)
    slow = by_chain[..., slowest(by_chain)]
    watched, names = np.dstack([*chains.values(), slow]), [*chains, *["estimate"] * slow.shape[-1]]
    r_hat, effective = mixing(watched)
    diagnostics, doubts = _judged(watched, names, r_hat, effective)
    least = effective[len(chains) :].min(initial=len(draws))
    return diagnostics | {"min_area_draws": float(least)}, doubts


def _judged(
    draws: FloatArray, names: Sequence[str], r_hat: FloatArray, effective: FloatArray
) -> tuple[dict[str, float], list[str]]:
    diagnostics = {
        "draws": float(draws.shape[0] * draws.shape[1]),
        "max_r_hat": float(r_hat.max()),
        "min_effective_draws": float(effective.min()),
    }
    poor = ~((r_hat <= _WORST_R_HAT) & (effective >= _LEAST_EFFECTIVE_DRAWS))
    if not poor.any():
        return diagnostics, []
    return diagnostics, [
        f"The chains have not converged for {some(dict.fromkeys(np.array(names)[poor]), 3)}: "
        f"R-hat is above {_WORST_R_HAT} or there are fewer than {_LEAST_EFFECTIVE_DRAWS} effective "
        "draws. Ask for more draws, or try another method."
    ]
