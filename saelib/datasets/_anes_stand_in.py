"""Invented voters, whose words bear on their opinions."""

import numpy as np
import pandas as pd
import shapely
from scipy.special import expit

from saelib._types import FloatArray
from saelib.datasets._landscape import pattern

_RESPONDENTS = 5878
_FEWEST_IN_A_STATE = 8
_ADULTS = 238_000_000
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
    size = np.exp(rng.normal(0, 1, len(shapes)))
    hispanic_share = rng.beta(1.5, 9, len(shapes))
    leaning = 0.4 * pattern(centres, 9, rng)
    return size / size.sum(), hispanic_share, leaning


def invented_adults(shapes: pd.DataFrame) -> pd.DataFrame:
    share, hispanic_share, _ = _states(shapes)
    by_ethnicity = np.column_stack([share * hispanic_share, share * (1 - hispanic_share)])
    counts = np.repeat(by_ethnicity, 2) * _ADULTS / 2  # half of each sex
    cells = pd.MultiIndex.from_product(
        [shapes["state"], ["Hispanic", "Not Hispanic"], ["Male", "Female"]],
        names=["state", "ethnicity", "sex"],
    )
    return pd.Series(counts.round(), cells, name="count").reset_index()


def invented_respondents(shapes: pd.DataFrame) -> pd.DataFrame:
    """One hidden ``view`` of the president lies behind all of a person's answers."""
    rng = np.random.default_rng(5878)
    n = _RESPONDENTS
    share, hispanic_share, leaning = _states(shapes)
    assured = np.repeat(np.arange(share.size), _FEWEST_IN_A_STATE)
    others = rng.choice(share.size, n - assured.size, p=share)
    state = np.append(assured, others)
    hispanic = rng.random(n) < hispanic_share[state]
    female = rng.random(n) < 0.52

    view = leaning[state] + 0.7 * hispanic + 0.3 * female + rng.normal(0, 1.5, n)
    approves = rng.random(n) < expit(1.5 * view)
    answers = _answers(view, rng)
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


def _answers(view: FloatArray, rng: np.random.Generator) -> list[str]:
    """A few words on one topic each. The largest of Gumbel utilities is a multinomial logit."""
    vocabulary = np.array([topic.split() for topic in _TOPICS])
    slopes = np.array(list(_TOPICS.values()))
    utility = np.outer(view, slopes) / 2 + rng.gumbel(size=(view.size, slopes.size))
    answers = []
    for topic in utility.argmax(axis=1):
        length = rng.poisson(2)
        words = rng.choice(vocabulary[topic], length)
        answers.append(" and ".join(words))
    return answers
