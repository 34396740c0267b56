from itertools import permutations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import saelib
from saelib import checks, plots

RING = {f"t{k:02d}": [f"t{(k + 1) % 40:02d}"] for k in range(40)}


def run(table, model=saelib.fay_herriot, **options):
    return model("y ~ x", table, area="id", se="se", seed=1, **options)


@pytest.mark.parametrize(("options", "tolerance"), [({}, 1e-3), ({"neighbors": RING}, 0.04)])
def test_leaving_out_equals_refitting(towns, options, tolerance):
    found = checks.leave_one_out(run(towns, method="bayes", **options)).loc["t07"]
    y, se = towns.loc[7, ["y", "se"]]
    towns.loc[7, "y"] = np.nan
    refit = run(towns, method="bayes", **options)
    mean, sd = refit.estimates.loc["t07", ["estimate", "se"]]
    assert_allclose(
        found[["forecast", "residual"]], [mean, (y - mean) / np.hypot(sd, se)], atol=tolerance
    )
    assert found["log_score"] == pytest.approx(
        stats.norm.logpdf(y, mean, np.hypot(sd, se)), abs=0.06
    )
    assert checks.leave_one_out(refit).isna().sum().tolist() == [1, 1, 1]


def test_scores_are_densities_of_the_estimate_whatever_its_scale(towns):
    precise = towns.assign(y=towns["y"] + 1000)
    plain, logs = (checks.leave_one_out(run(precise, transform=t)) for t in (None, "log"))
    assert_allclose(logs, plain, atol=0.03)
    network = checks.leave_one_out(run(precise, saelib.nonlinear_fay_herriot, transform="log"))
    assert_allclose(network["forecast"], plain["forecast"], atol=2.5)


@pytest.mark.parametrize("method", ["precision", "ratio"])
def test_benchmarking_adds_up_and_charges_for_the_move(towns, method):
    fit, sizes = run(towns), pd.Series(np.arange(1.0, 41), towns["id"])[::-1]
    before, total = fit.estimates, 1.01 * sizes @ fit.estimates["estimate"]
    after = checks.benchmark(fit, total, sizes, method=method).estimates
    assert sizes @ after["estimate"] == pytest.approx(total)
    assert_allclose(
        after["se"] ** 2, before["se"] ** 2 + (after["estimate"] - before["estimate"]) ** 2
    )
    assert_allclose((after["upper"] - after["estimate"]) / after["se"], stats.norm.ppf(0.975))
    guide = before["estimate"] if method == "ratio" else sizes * before["se"] ** 2
    assert np.ptp(after["adjustment"] / guide) < 1e-12
    with pytest.warns(saelib.FitWarning, match="Check the units"):
        checks.benchmark(fit, 1000 * total, sizes, method=method)


def test_morans_moments_are_those_of_every_shuffle():
    values, links = np.array([1, 5, 2, 9, 4, 4.5]), {0: [1, 2], 2: [3], 4: [3], 6: [0]}
    pairs, z = np.array([[0, 1], [0, 2], [2, 3], [3, 4]]), stats.zscore(values)
    shuffled = np.array(list(permutations(z)))[:, pairs].prod(axis=2).mean(axis=1)
    found = checks.morans_i(pd.Series([*values, np.nan]), links)
    assert_allclose(found[["I", "expected", "se"]], [shuffled[0], shuffled.mean(), shuffled.std()])


def test_a_model_of_respondents_gets_plain_residuals_and_no_shrinkage_weights(reference):
    fit = saelib.pseudo_likelihood(
        "poor ~ 1",
        saelib.datasets.small_survey(),
        area="area",
        population=reference("survey-population"),
        seed=1,
    )
    table = fit.estimates
    assert_allclose(table["estimate"] + checks.residuals(fit) * table["direct_se"], table["direct"])
    assert_allclose(checks.coefficients_of_variation(fit)["model"] * table["estimate"], table["se"])
    figure = plots.diagnostics(fit)
    assert len(figure.axes[0].collections[0].get_offsets()) == 23
    plt.close(figure)
    with pytest.raises(saelib.InputError, match="needs fay_herriot"):
        checks.leave_one_out(fit)


def test_bad_input_is_named(towns):
    fit, sizes = run(towns), pd.Series(1.0, towns["id"])
    for call, message in [
        (lambda: checks.benchmark(fit, 800, sizes[1:]), "missing or negative in id 't00'"),
        (lambda: checks.benchmark(fit, 800, sizes.reset_index(drop=True)), "not in the fit"),
        (lambda: checks.benchmark(fit, 800, 0 * sizes), "No area can move"),
        (lambda: checks.benchmark(fit, np.nan, sizes), "total must be"),
        (lambda: checks.residuals(fit.estimates), "not a DataFrame"),
        (lambda: checks.benchmark(checks.benchmark(fit, 820, sizes), 820, sizes), "already"),
        (lambda: checks.benchmark(fit, -820, sizes, method="ratio"), "differ in sign"),
        (lambda: checks.residuals(saelib.direct("y", towns, area="kind")), "no residuals"),
        (lambda: checks.morans_i(sizes, RING), "values that differ"),
    ]:
        with pytest.raises(saelib.InputError, match=message):
            call()


def test_benchmarked_rates_stay_below_one():
    table = pd.DataFrame({"id": range(6), "y": [0.9, 0.95, 1, 0.97, 0.92, 0.99], "n": 20})
    fit = saelib.effective_binomial("y ~ 1", table, area="id", size="n", seed=1)
    assert checks.benchmark(fit, 585, pd.Series(100, range(6))).estimates["upper"].max() == 1


def test_an_exact_area_that_is_moved_gets_an_interval(towns):
    towns.loc[7, "se"] = 0
    with pytest.warns(saelib.FitWarning):
        fit = run(towns.assign(y=towns["y"] + 100))
        total, sizes = 1.001 * fit.estimates["estimate"].sum(), pd.Series(1, fit.estimates.index)
        moved = checks.benchmark(fit, total, sizes, method="ratio").estimates.loc["t07"]
    assert moved["upper"] - moved["lower"] == pytest.approx(2 * 1.96 * moved["adjustment"], 1e-3)
