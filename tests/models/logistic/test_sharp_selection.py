"""Model 2 when whole ranges of the weight hold only one answer."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import saelib
from saelib.models.logistic import blocks

AREAS, PEOPLE, RESPONDENTS = 20, 40_000, 2000
SIZES = {
    "two weights": lambda rng: np.ones(PEOPLE),
    "five weights": lambda rng: rng.choice([1, 2, 3], PEOPLE),
    "no overlap": lambda rng: rng.uniform(1, 2, PEOPLE),
    "clipped": lambda rng: rng.lognormal(4.3, 0.7, PEOPLE).round().clip(30, 200),
}


def survey(sizes):
    """People, and a sample that the poor are three times as likely to be in."""
    rng = np.random.default_rng(0)
    area = np.arange(PEOPLE) % AREAS
    poor = rng.random(PEOPLE) < special.expit(rng.normal(-1.9, 0.5, AREAS))[area]
    people = pd.DataFrame({"area": area, "poor": poor})
    size = SIZES[sizes](rng) * (1 + 2 * poor)
    chance = RESPONDENTS * size / size.sum()
    return people, people.assign(w=1 / chance)[rng.random(PEOPLE) < chance]


def fit_to(sample, people, **options):
    return saelib.weight_regression(
        "poor", sample, area="area", weights="w", population=people, count=None, seed=1, **options
    )


@pytest.mark.parametrize(
    ("sizes", "unit"), [*((sizes, 1) for sizes in SIZES), ("five weights", 1000)]
)
def test_it_converges_and_removes_three_quarters_of_the_bias(sizes, unit):
    people, sample = survey(sizes)
    fit = fit_to(sample.assign(w=sample["w"] * unit), people)
    truth = people.groupby("area")["poor"].mean()
    naive = sample.groupby("area")["poor"].mean()
    assert not fit.notes
    assert abs((fit.estimates["estimate"] - truth).mean()) < (naive - truth).mean() / 4


@pytest.mark.parametrize("limit", [4, 8])
def test_the_height_matches_an_independent_sampler_when_the_weight_gives_the_answer(limit):
    """Draws from the prior, cut off by rejection, are weighted by their likelihood."""
    rng, n = np.random.default_rng(0), 1_000_000
    height, length, area_sd = 5 * np.abs(rng.standard_cauchy((3, n)))
    correlation = np.exp(-2 / length**2)  # the two weights are two standard deviations apart
    shared = height * np.sqrt((1 + correlation) / 2) * rng.normal(size=n)
    apart = height * np.sqrt((1 - correlation) / 2) * rng.normal(size=n)
    level = rng.normal(0, np.sqrt(10), n) + shared + area_sd * rng.normal(size=(2, n))
    log_likelihood = special.log_expit(level + apart) + special.log_expit(apart - level)
    weights = np.exp(3 * log_likelihood.sum(axis=0)) * (height < limit)
    mean = np.average(height, weights=weights)
    sd = np.sqrt(np.average((height - mean) ** 2, weights=weights))
    assert weights.sum() ** 2 / (weights @ weights) > 400

    sample = pd.DataFrame({"area": [0, 0, 1, 1] * 3, "poor": [1, 0] * 6, "w": [10, 30] * 6})
    people = pd.DataFrame({"area": [0, 1] * 400})
    fit = fit_to(sample, people, max_curve_sd=limit, draws=4000)
    # Four Monte Carlo errors of a difference, with 400 effective draws on each side.
    assert abs(fit.parameters.at["curve_sd", "estimate"] - mean) < 4 * sd * np.sqrt(2 / 400)
    assert fit.parameters.at["curve_sd", "upper"] < limit


def likelihood_of_height(sample, height):
    """The chance of the answers under the prior of all else, for two areas and two weights."""
    rng, n = np.random.default_rng(0), 2_000_000
    length, area_sd = 5 * np.abs(rng.standard_cauchy((2, n)))
    correlation = np.exp(-2 / length**2)
    shared = height * np.sqrt((1 + correlation) / 2) * rng.normal(size=n)
    apart = height * np.sqrt((1 - correlation) / 2) * rng.normal(size=n)
    level = rng.normal(0, np.sqrt(10), n) + shared + area_sd * rng.normal(size=(2, n))
    curve = {10: apart, 30: -apart}
    chance = np.ones(n)
    for area, w, poor in sample.itertuples(index=False):
        chance *= special.expit((2 * poor - 1) * (level[area] + curve[w]))
    return chance.mean()


@pytest.mark.filterwarnings("ignore::saelib.FitWarning")
@pytest.mark.parametrize(
    ("answers", "power"),
    [
        pytest.param([(0, 10, 1), (1, 10, 1), (0, 30, 0), (1, 30, 0)], 0, id="the weight tells"),
        pytest.param([(0, 10, 1), (0, 10, 0), (0, 30, 0), (1, 30, 0)], 1, id="one weight has both"),
        pytest.param([(0, 10, 1), (0, 30, 1), (1, 10, 0), (1, 30, 0)], 1, id="the area tells"),
        pytest.param([(0, 10, 1), (0, 10, 0), (1, 30, 1), (1, 30, 0)], 2, id="two cells have both"),
        pytest.param([(0, 10, 1), (0, 30, 0), (1, 10, 0), (1, 30, 1)], 2, id="crossed"),
    ],
)
def test_the_height_has_a_standard_error_just_when_it_has_a_variance(answers, power):
    """If the likelihood falls as h^−power, the variance is like ∫ h^−power dh in its tail."""
    sample = pd.DataFrame(answers, columns=["area", "w", "poor"])
    fall = likelihood_of_height(sample, 30) / likelihood_of_height(sample, 300)
    assert round(np.log10(fall)) == power

    people = pd.DataFrame({"area": [0, 1] * 400})
    fit = fit_to(sample, people, max_curve_sd=None, draws=200, burn_in=100)
    assert np.isfinite(fit.parameters.at["curve_sd", "se"]) == (power > 1)
    assert np.isinf(fit.parameters.at["curve_length", "se"])


@pytest.mark.parametrize("upper", [0.5, 4, np.inf])
def test_the_prior_is_a_half_cauchy_cut_off(upper):
    prior, half_cauchy = blocks.truncated_half_cauchy("sd", 5, upper), stats.halfcauchy(scale=5)
    u = np.linspace(0.01, 0.99, 9)
    assert_allclose(half_cauchy.cdf(prior.quantile(u)) / half_cauchy.cdf(upper), u)
    assert prior.has_mean == np.isfinite(upper)


@pytest.mark.parametrize("height", [1, 100, 30_000])
def test_a_long_curve_is_smooth_however_high(height):
    """At an infinite length the curve is constant, so any step in it is the jitter's."""
    root = blocks.gaussian_process(np.linspace(0, 3, 50), 5).root(height, np.inf)
    step_sd = np.linalg.norm(np.diff(root, axis=0), axis=1)
    assert step_sd.max() < 0.2  # in log-odds
    assert_allclose(root @ root.T, height**2, rtol=1e-5)


@pytest.mark.parametrize("limit", [0, -1, np.nan, "4", True])
def test_a_bad_limit_is_refused(limit):
    people, sample = survey("two weights")
    with pytest.raises(saelib.InputError, match="max_curve_sd must be a positive number"):
        fit_to(sample, people, max_curve_sd=limit)
