"""A fit's title and warnings."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from saelib._errors import some, warn
from saelib._types import FloatArray
from saelib.results.display import figure


def labelled(model: str, data: pd.DataFrame) -> str:
    """A model's title, which says so when the table is one of the stand-ins."""
    is_stand_in = isinstance(data, pd.DataFrame) and data.attrs.get("data") == "stand-in"
    return f"{model} [STAND-IN DATA]" if is_stand_in else model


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
    if np.nanmin(observed) < 0:
        return []
    highest = np.nanmax(observed)
    bound = min((top for top in tops if highest <= top), default=np.inf)
    slack = 1e-9 * highest
    values = estimates.to_numpy()
    is_outside = (values < -slack) | (values > bound + slack)
    if not is_outside.any():
        return []
    outside = estimates[is_outside]
    kept_to = "are never negative" if bound == np.inf else f"lie from 0 to {bound}"
    return [
        f"The data {kept_to}, but the estimate is outside that range for {some(outside.index)}: "
        f"the first is {figure(outside.iloc[0])}. {remedy}"
    ]
