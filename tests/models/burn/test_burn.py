import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression

import saelib
from saelib.inference.adjacency import map_spectrum
from saelib.inputs.features import from_text
from saelib.models.burn import methods
from saelib.models.burn.basis import spatial_basis

pytestmark = pytest.mark.filterwarnings("ignore:The standard errors are far too small")
NUMBERS = ["estimate", "se", "lower", "upper"]
CHAIN = {k: [k + 1] for k in range(5)}
FAMILIES = {"binomial": "y", "multinomial": "party", "gaussian": "score"}


@pytest.fixture(scope="module")
def people():
    """Those who say "schools" mostly answer yes, and they are commoner in the later areas."""
    rng, n = np.random.default_rng(0), 30_000
    area = np.arange(n) % 6
    topic, u = rng.random(n) < 0.2 + 0.1 * area, rng.random(n)
    return pd.DataFrame(
        {
            "area": area,
            "sex": rng.choice(["f", "m"], n),
            "said": np.where(topic, "The schools", "our debt") + rng.choice(["", " today"], n),
            "x": topic + rng.choice([0, 0.1, 0.2], n),
            "y": u < np.where(topic, 0.85, 0.15),
            "party": np.array(list("abc"))[np.digitize(u - 0.3 * topic, [0.2, 0.6])],
            "score": rng.normal(50 + 20 * topic, 10),
            "w": np.where(topic, 5.0, 15.0),
        }
    )


@pytest.fixture
def sample(people):
    return people[np.random.default_rng(1).random(len(people)) < 1 / people["w"]]


@pytest.fixture
def cells(people):
    return people.groupby(["area", "sex"]).size().reset_index(name="count")


def run(sample, population, family="binomial", **options):
    defaults = {"area": "area", "weights": "w", "text": "said", "nodes": 30, "seed": 1}
    defaults |= {"count": "count" if "count" in population else None, "family": family}
    formula = f"{FAMILIES[family]} ~ sex"
    return saelib.burn(formula, sample, population=population, **(defaults | options))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("inputs", [{}, {"text": None, "features": "x"}])
def test_known_features_poststratify_by_topic(people, sample, family, inputs):
    fit, y = run(sample, people, family, **inputs), sample[FAMILIES[family]]
    answers = pd.get_dummies(y) if family == "multinomial" else y.to_frame()
    expected = (
        pd.crosstab(people["area"], people["w"], normalize="index")
        @ answers.groupby(sample["w"]).mean()
    )
    gaps = (fit.estimates["estimate"] - expected.to_numpy().ravel()) / fit.estimates["se"]
    assert "known" in fit.model
    assert gaps.abs().max() < 0.5
    assert (fit.estimates["se"] < fit.estimates["direct_se"]).all()


@pytest.mark.parametrize(("impute", "power"), [(None, 1), ("weight", 1), ("inverse_weight", -1)])
def test_donors_are_picked_by_their_weights(sample, cells, impute, power):
    rate = sample.groupby("w")["y"].transform("mean")
    chance = sample["w"] ** power
    expected = (rate * chance).groupby(sample["area"]).sum() / chance.groupby(sample["area"]).sum()
    assert_allclose(run(sample, cells, impute=impute).estimates["estimate"], expected, atol=0.01)


def test_imputing_within_other_cells_forgets_the_area(people, sample, cells):
    found = run(sample, cells, impute_within="sex").estimates["estimate"]
    assert_allclose(found, people["y"].mean(), atol=0.025)
    finer = run(sample, cells, impute_within=["area", "sex"]).estimates["estimate"]
    assert_allclose(finer, run(sample, cells).estimates["estimate"], atol=0.005)


def test_an_area_with_no_respondent_borrows_from_everyone(sample, cells):
    rest = sample.query("area != 5")
    with pytest.warns(saelib.FitWarning, match="no respondent in 5, so the people there borrow"):
        found = run(rest, cells).estimates.loc[5]
    assert not found["sampled"]
    assert found["estimate"] == pytest.approx(np.average(rest["y"], weights=rest["w"]), abs=0.005)


def test_with_no_features_it_is_weighted_regression(sample, cells):
    x = (sample[["sex"]] == "m").to_numpy(dtype=float)
    peer = LogisticRegression(C=1e6).fit(x, sample["y"], sample["w"])
    found = run(sample, cells, text=None, draws=4000).parameters
    assert_allclose(found["estimate"], [*peer.intercept_, *peer.coef_[0]], atol=0.005)
    found = run(sample, cells, "gaussian", text=None, draws=4000).parameters["estimate"]
    line = np.polyfit(x[:, 0], sample["score"], 1, w=sample["w"] ** 0.5)
    noise = np.average((sample["score"] - np.polyval(line, x[:, 0])) ** 2, weights=sample["w"])
    assert_allclose(found, [*line[::-1], noise], atol=0.03, rtol=0.003)


def test_trials_count_as_that_many_respondents(sample, cells):
    pooled = sample.groupby(["area", "sex", "said"], as_index=False)["y"].agg(y="sum", n="size")
    population = pooled.assign(count=10_000)
    expected = run(sample, population, weights=None)
    found = run(pooled, population, weights=None, trials="n")
    assert_allclose(found.estimates["se"], expected.estimates["se"], rtol=0.1)
    assert_allclose(found.estimates["estimate"], expected.estimates["estimate"], atol=0.002)


@pytest.mark.parametrize("family", FAMILIES)
def test_gibbs_agrees_with_variational_bayes(sample, cells, family):
    quick, exact = (run(sample, cells, family, method=m, nodes=8) for m in ("vb", "gibbs"))
    gap = (quick.estimates["estimate"] - exact.estimates["estimate"]) / exact.estimates["se"]
    assert gap.abs().max() < 0.25
    assert (quick.estimates["se"] / exact.estimates["se"]).between(0.7, 1.1).all()
    assert {chain.shape for chain in exact.chains.values()} == {(2, 500)}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("inputs", [{}, {"text": None, "features": ["x"]}])
def test_order_labels_and_units_change_nothing(people, sample, cells, family, known, inputs):
    def changed(table):
        table = table.assign(area=10 - table["area"]).sample(frac=1, random_state=0)
        if "w" not in table:
            return table
        return table.assign(w=table["w"] * 8, x=table["x"] * 1000 - 3, score=table["score"] * 100)

    population, before = people if known else cells, sample.copy()
    options = {"draws": 100, **inputs}
    expected = run(sample, population, family, neighbors=CHAIN, **options).estimates
    pairs = pd.DataFrame([(9 - a, 10 - a) for a in CHAIN])
    found = run(changed(sample), changed(population), family, neighbors=pairs, **options).estimates
    found = found.rename(lambda a: 10 - a, level=0).sort_index()[NUMBERS]
    assert_allclose(found / (100 if family == "gaussian" else 1), expected[NUMBERS], rtol=1e-6)
    assert sample.equals(before)


@pytest.mark.parametrize("family", FAMILIES)
def test_groupings_add_up_for_hundreds_of_millions(sample, cells, family):
    fit = run(sample, cells.assign(count=cells["count"] * 10_000.3), family)
    fit = pickle.loads(pickle.dumps(fit))
    assert_allclose(fit.poststratify("area")[NUMBERS], fit.estimates[NUMBERS])
    parts, whole = fit.poststratify(["sex", "area"]), fit.poststratify()
    totals = (parts["estimate"] * parts["count"]).to_numpy().reshape(12, -1).sum(axis=0)
    assert_allclose(totals, whole["estimate"] * whole["count"])
    if family == "multinomial":
        assert "6 areas" in repr(fit)
        assert whole.index.tolist() == [("all", k) for k in "abc"]
        assert_allclose(fit.estimates[["estimate", "direct"]].groupby("area").sum(), 1)


def test_words_are_found_in_any_script_and_stop_words_are_not():
    answers = ["The DEBT, the debt", "economi\u0301a", "Economía", "गरीबी", "don’t", None, "", 7]
    read = from_text([pd.DataFrame({"t": answers})], "t", 1000, "english")
    counts = saelib.word_counts(answers)
    assert counts.to_dict() == {"debt": 2, "economía": 2, "don't": 1, "गरीबी": 1}
    assert read.distinct[read.of_respondent].sum(axis=1).tolist() == [1, 1, 1, 1, 1, 0, 0, 0]
    assert read.distinct.shape == (5, 4)
    for words, stop_words, uses in [
        (1, None, 1),
        (["THE", "debt"], "english", 2),
        (1, ["Debt"], 2),
    ]:
        read = from_text([pd.DataFrame({"t": answers})], "t", words, stop_words)
        assert read.distinct[read.of_respondent].sum() == uses


def test_the_basis_holds_the_largest_eigenvectors_and_one_for_an_island():
    links = np.triu(np.random.default_rng(0).random((12, 12)) < 0.4, 1)
    links = np.pad(links + links.T, (0, 1)).astype(float)
    walk = links / np.maximum(links.sum(axis=1), 1)[:, None]
    basis, island = np.hsplit(spatial_basis(links, 5), [5])
    values = np.einsum("ij,ij->j", basis, walk @ basis)
    assert_allclose(walk @ basis, basis * values, atol=1e-12)
    assert_allclose(np.sort(abs(values)), np.sort(abs(np.linalg.eigvals(walk)))[-5:])
    assert island.ravel().tolist() == [0] * 12 + [1]


def test_the_bootstrap_restores_the_donors_error(sample, cells):
    with pytest.warns(saelib.FitWarning, match="bootstrap_donors=True"):
        fixed = run(sample, cells, "gaussian").estimates
    fitted = sample.assign(score=sample.groupby("w")["score"].transform("mean"))
    donors = saelib.direct("score", fitted, area="area", weights="w").estimates["se"]
    found, again = (
        run(t, cells, "gaussian", bootstrap_donors=True).estimates for t in (sample, sample[::-1])
    )
    assert_allclose(found["se"], np.hypot(donors, fixed["se"]), rtol=0.1)
    assert_allclose(found["estimate"], fixed["estimate"], atol=0.06)
    assert_allclose(again[NUMBERS], found[NUMBERS])


def test_a_small_noise_variance_is_found(sample, cells):
    quiet = np.where(sample["sex"] == "f", 20, 0) + np.random.default_rng(0).normal(
        0, 0.02, len(sample)
    )
    found = run(sample.assign(score=quiet), cells, "gaussian", text=None).parameters
    assert found.at["noise_variance", "estimate"] == pytest.approx(0.02**2, rel=0.1)
    with pytest.raises(saelib.InputError, match="with an intercept"):
        saelib.burn("score ~ 0 + sex", sample, area="area", population=cells, family="gaussian")


def test_misleading_inputs_are_flagged(people, sample):
    with pytest.warns(saelib.FitWarning, match="only 0% of the population"):
        run(sample, people.assign(said=None))
    with pytest.warns(saelib.FitWarning, match="'x' is very different"):
        run(sample, people.assign(x=100 * people["x"]), text=None, features="x")
    with pytest.warns(saelib.FitWarning, match="An answer is rare"):
        run(sample.assign(y=sample["score"] > 92), people)


def test_inputs_that_say_nothing_are_flagged(sample, cells):
    with pytest.warns(saelib.FitWarning, match="text adds nothing"):
        run(sample.assign(said=None), cells)
    with pytest.warns(saelib.FitWarning, match="'k' is the same for every respondent"):
        run(sample.assign(k=3), cells, text=None, features=["x", "k"])


def test_a_fit_that_has_not_converged_says_so(sample, cells, monkeypatch):
    monkeypatch.setattr(methods, "_MOST_STEPS", 2)
    for options in [{}, {"method": "gibbs", "draws": 100, "burn_in": 0}]:
        with pytest.warns(saelib.FitWarning, match="not converged"):
            run(sample, cells, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": "x"}, "not both"),
        ({"text": "x"}, "'x' is not text"),
        ({"text": None, "features": "said"}, "'said' holds text"),
        ({"text": None, "features": []}, "names no column"),
        ({"text": None, "features": "y"}, "cannot also be a feature"),
        ({"text": None, "features": ["area", "x"]}, "some of the features, but not 'x'"),
        ({"text": None, "impute": "weight"}, "nothing to impute"),
        ({"impute_within": "party"}, "no column 'party' for impute_within, in population"),
        ({"words": "debt"}, "a number or a list of words"),
        ({"words": ["health care"]}, "single words"),
        ({"stop_words": "french"}, "'english', None or a list"),
        ({"eigenvectors": 3}, "needs neighbors"),
        ({"eigenvectors": 7, "neighbors": CHAIN}, "from 1 to 6"),
        ({"trials": "x"}, "'x' is not positive"),
        ({"trials": "w", "family": "gaussian"}, "for a binomial response"),
        ({"text": ["said"]}, "name of a column"),
        ({"text": None, "features": np.eye(2)}, "names of columns"),
        ({"text": None, "features": "count"}, "column of counts"),
        ({"stop_words": ["don't know"]}, "single words"),
        ({"draws": 10**8}, "GB"),
    ],
)
def test_bad_arguments_are_named(sample, cells, options, message):
    with pytest.raises(saelib.InputError, match=message):
        run(sample, cells, **options)


@pytest.mark.parametrize(
    ("family", "change", "message"),
    [
        ("binomial", {"y": 2}, "another family"),
        ("multinomial", {"party": None}, "'party' is missing"),
        ("multinomial", {"party": lambda t: t["score"]}, "from 2 to 50 categories"),
        ("gaussian", {"score": 1.0}, "same for everyone"),
    ],
)
def test_a_bad_response_is_named(sample, cells, family, change, message):
    with pytest.raises(saelib.InputError, match=message):
        run(sample.assign(**change), cells, family)


def test_a_population_of_means_or_in_another_unit_is_noticed(people, sample):
    def fit(population):
        return saelib.burn("y ~ x", sample, area="area", population=population, draws=200, seed=1)

    cells = people.groupby(["area", "x"]).size().reset_index(name="count")
    assert not fit(cells).notes
    with pytest.warns(saelib.FitWarning, match="far outside the sample's range"):
        fit(cells.assign(x=12 * cells["x"]))
    with pytest.warns(saelib.FitWarning, match="seems to hold means of 'x'"):
        fit(people.groupby("area", as_index=False).agg(x=("x", "mean"), count=("x", "size")))


def test_known_features_are_not_set_aside_for_a_bootstrap(people, sample):
    with pytest.raises(saelib.InputError, match="no donors to bootstrap"):
        run(sample, people, bootstrap_donors=True)


def test_the_basis_does_not_depend_on_how_tied_eigenvectors_come_out(monkeypatch):
    ring = np.roll(np.eye(12), 1, axis=1)
    links = ring + ring.T
    usual = spatial_basis(links, 6)
    inverse, values, vectors = map_spectrum(links)
    vectors[:, 1:3] = vectors[:, 1:3] @ np.array([[0.6, -0.8], [0.8, 0.6]])
    monkeypatch.setattr(
        "saelib.models.burn.basis.map_spectrum", lambda _: (inverse, values, vectors)
    )
    assert_allclose(spatial_basis(links, 6), usual, atol=1e-9)


def test_the_prior_of_the_nodes_variance_is_used(sample, cells):
    fit = run(sample, cells, node_variance_prior=saelib.InverseGamma(1e6, 3e6))
    assert fit.parameters.at["node_variance", "estimate"] == pytest.approx(3, rel=0.01)
