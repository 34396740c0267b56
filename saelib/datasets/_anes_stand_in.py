"""Invented voters, whose words bear on their opinions."""

import numpy as np
import pandas as pd
import shapely
from scipy.special import expit

from saelib._types import FloatArray
from saelib.datasets._landscape import pattern

_RESPONDENTS, _ADULTS = 5878, 238_000_000
_TOPICS = {  # how strongly each is tied to approval
    "debt deficit spending borrowing budget waste": -1.3,
    "morals faith values leadership freedom borders": -0.9,
    "economy taxes prices growth trade energy": -0.2,
    "jobs unemployment wages work housing pensions": 0.3,
    "schools health poverty climate inequality war": 1.2,
}


def _states(shapes: pd.DataFrame) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each state's share of the adults, its Hispanic share and its leaning."""
    rng = np.random.default_rng(2012)
    centres = shapely.get_coordinates(shapely.centroid(shapes.geometry.to_numpy()))
    size, hispanic = np.exp(rng.normal(0, 1, len(shapes))), rng.beta(1.5, 9, len(shapes))
    return size / size.sum(), hispanic, 0.4 * pattern(centres, 9, rng)


def invented_adults(shapes: pd.DataFrame) -> pd.DataFrame:
    size, hispanic, _ = _states(shapes)
    counts = np.repeat((size * [hispanic, 1 - hispanic]).T, 2) * _ADULTS / 2
    cells = pd.MultiIndex.from_product(
        [shapes["state"], ["Hispanic", "Not Hispanic"], ["Male", "Female"]],
        names=["state", "ethnicity", "sex"],
    )
    return pd.Series(counts.round(), cells, name="count").reset_index()


def invented_respondents(shapes: pd.DataFrame) -> pd.DataFrame:
    rng, n = np.random.default_rng(5878), _RESPONDENTS
    size, hispanic_share, leaning = _states(shapes)
    least = np.repeat(np.arange(size.size), 8)
    state = np.append(least, rng.choice(size.size, n - least.size, p=size))
    hispanic, female = rng.random(n) < hispanic_share[state], rng.random(n) < 0.52
    view = leaning[state] + 0.7 * hispanic + 0.3 * female + rng.normal(0, 1.5, n)
    approves = rng.random(n) < expit(1.5 * view)
    pull = view[:, None] * np.array([*_TOPICS.values()]) / 2 + rng.gumbel(size=(n, len(_TOPICS)))
    words = np.array([topic.split() for topic in _TOPICS])[pull.argmax(axis=1)]
    answers = [" and ".join(rng.choice(own, rng.poisson(2))) for own in words]
    party = np.digitize(view + rng.normal(0, 1, n), [-1, 0.6])
    table = {
        "state": shapes["state"].to_numpy()[state],
        "ethnicity": np.where(hispanic, "Hispanic", "Not Hispanic"),
        "sex": np.where(female, "Female", "Male"),
        "weight": np.exp(rng.normal(-0.15 - 0.25 * approves, 0.75)),
        "approves": approves,
        "party": np.array(["Republican", "Independent", "Democrat"])[party],
        "warmth": np.clip(55 + 17 * view + rng.normal(0, 18, n), 0, 100).round(),
        "problem": answers,
    }
    return pd.DataFrame(table)
