"""Balanced, weak and robust priors, the notices that point to them, `check`, and `verify` on the answer."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.checks.verification import judge
from bayesrel.datasets.systems import five_component_tree, three_in_series
from bayesrel.priors import Beta, FixedReliability, FixedTime, NegativeLogGamma, RobustMixture, WeakAgeing
from bayesrel.studies.systems_balanced_coverage import covers
from bayesrel.systems import AgeingSystem, Structure, SystemReliability

TEN, ONE = Structure.series(*"abcdefghij"), Structure.series("a")
PLANT = Structure.series("a", Structure.parallel("b", "c", name="pair"))
ALL_PASSED = pd.DataFrame({"unit": TEN.units, "passes": 10, "trials": 10})
EXPERT = FixedTime((200, 300), (0.9, 0.5), overlap=0.05)
EARLY = pd.DataFrame({"unit": "a", "age": [0, 100, 200], "passes": [10, 8, 4], "trials": 10})


def plant_tests(*passes):
    return pd.DataFrame({"unit": PLANT.units, "passes": passes, "trials": 50})


def test_ten_in_series_get_a_notice_with_the_answers_under_better_priors():
    with pytest.warns(br.BayesrelWarning, match="default uniform priors") as caught:
        fit = SystemReliability(TEN, ALL_PASSED).fit()
    (notice,) = (str(each.message) for each in caught)
    assert "(0.44 to 0.80)" in notice
    assert fit.tests_to_demonstrate(0.9) == pytest.approx(114, abs=2)
    uniform = SystemReliability(TEN, ALL_PASSED, {"system": NegativeLogGamma(1, 1)}).fit()
    assert uniform.tests_to_demonstrate(0.9) == 1
    assert "about 0.955 (0.84 to 0.9988)" in notice  # Beta(21, 1)
    assert 'priors="balanced" (--prior balanced) it is about 0.97' in notice
    assert 'under priors="balanced"' in fit.check().doubts[0]
    balanced = SystemReliability(TEN, ALL_PASSED, "balanced").fit()
    jeffreys = stats.beta(20.5, 0.5)
    row = balanced.reliability().loc["system"]
    assert (row["mean"], row["lower"]) == pytest.approx((jeffreys.mean(), jeffreys.ppf(0.025)), abs=0.004)


def test_no_notice_when_the_tests_overcome_the_priors_or_they_were_chosen():
    many = ALL_PASSED.assign(passes=[990] * 10 + [904], trials=1000)
    assert SystemReliability(Structure.series(*"abc"), many[:3]).fit().notes == ()
    assert SystemReliability(TEN, ALL_PASSED, Beta(1, 1)).fit().notes == ()


@pytest.mark.parametrize(
    "structure",
    [
        ONE,
        Structure.series(*map(str, range(200))),
        Structure.parallel(*map(str, range(30))),
        Structure.k_of_n(7, *"abcdefghij"),
        Structure.parallel("spare", TEN),
        five_component_tree(),
    ],
    ids=["one", "series", "parallel", "k of n", "spare", "repeats"],
)
def test_balanced_priors_are_weak_on_the_system(structure):
    fit = SystemReliability(structure, {}, "balanced").fit(draws=1000)
    mean, lower, _, upper = fit.reliability().loc["system"]
    assert mean == pytest.approx(0.5, abs=0.02)
    assert (lower < 0.03, upper > 0.97) == (True, True)


def test_balanced_priors_ignore_nesting_and_fill_the_gaps_of_a_mapping():
    flat = SystemReliability(Structure.series(*"abc"), {}, "balanced").priors
    nested = Structure.series("a", Structure.series("b", "c"))
    assert SystemReliability(nested, {}, "balanced").priors == flat
    mixed = SystemReliability(nested, {}, {"system": "balanced", "b": Beta(9, 1)})
    assert mixed.priors == {**flat, "b": Beta(9, 1)}
    with pytest.raises(br.DataError, match='or "balanced"'):
        SystemReliability(nested, {}, "balance")


@pytest.mark.parametrize("name", ["ten in series", "four in parallel", "three in series with a pair"])
def test_balanced_priors_cover(name):
    rng = np.random.default_rng(0)
    assert np.mean([covers(name, 0.9, 10, rng) for _ in range(300)]) >= 0.9


def test_a_common_cause_shows_as_a_conflict_with_its_exact_p_value():
    tests = plant_tests(45, 40, 40, 38, 34).drop(index=4)
    checks = SystemReliability(PLANT, tests, "balanced").fit().check()
    assert "The tests of 'pair' conflict with the other tests: 12 of 50 failed" in checks.doubts[0]
    prior = SystemReliability(PLANT, {}, "balanced").priors["b"]
    both = np.random.default_rng(0).beta(prior.beta + 10, prior.alpha + 40, (2, 200_000)).prod(axis=0)
    expected = 2 * stats.binom.sf(11, 50, both).mean() + 1 / 4000
    assert checks.table.loc["pair against the other tests", "p_value"] == pytest.approx(expected, rel=0.2)
    checks.plot().canvas.draw()
    assert SystemReliability(PLANT, plant_tests(45, 40, 40, 48, 43), "balanced").fit().check().verdict == "ok"


@pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")
@pytest.mark.parametrize(
    ("tests", "priors", "doubt"),
    [
        ({"unit": ["a"], "passes": 14, "trials": 20}, Beta(99, 1), "conflict with its prior"),
        ({"unit": "a", "passes": [50, 35], "trials": 50}, "balanced", "rows of 'a' differ"),
        ({}, "balanced", "No test and no prior of yours bears on 'a'"),
    ],
)
def test_other_doubts_at_one_time(tests, priors, doubt):
    assert any(doubt in each for each in SystemReliability(ONE, tests, priors).fit().check().doubts)


def weighted_lines(prior, tests):
    """Draws of the prior as it is defined, weighted by the tests."""
    rng, size = np.random.default_rng(1), 400_000
    intercept, slope = rng.normal(0, 5, size), -np.abs(rng.normal(0, 5 / 200, size))
    if isinstance(prior, RobustMixture):
        intercept, slope = np.where(rng.random(size) < 0.2, (intercept, slope), prior.prior._draw(size, rng))
    logits = intercept + slope * tests["age"].to_numpy()[:, None]
    logs = tests["passes"].to_numpy() @ special.log_expit(logits)
    logs += (tests["trials"] - tests["passes"]).to_numpy() @ special.log_expit(-logits)
    return intercept, slope, special.softmax(logs)


ROBUST = [RobustMixture(EXPERT), RobustMixture(FixedReliability((0.9, 0.5), (200, 300), overlap=0.01))]


@pytest.mark.parametrize(
    ("unit", "method"), [("a", "quadrature"), ("system", "quadrature"), ("system", "gibbs")]
)
@pytest.mark.parametrize("prior", ["weak", *ROBUST], ids=["weak", "fixed time", "fixed reliability"])
def test_weak_and_robust_priors_match_brute_force(prior, unit, method):
    tests = EARLY.assign(passes=[10, 9, 6])
    fit = AgeingSystem(ONE, tests.assign(unit=unit), prior).fit(method, draws=1000)
    intercept, slope, weights = weighted_lines(prior, tests)
    values = special.expit(intercept + slope * 250)
    row = fit.reliability(250, prob=0.8).iloc[0]
    assert [weights[values <= each].sum() for each in row[1:]] == pytest.approx([0.1, 0.5, 0.9], abs=0.03)


@pytest.mark.parametrize("prior", ROBUST, ids=["fixed time", "fixed reliability"])
def test_the_pymc_mixture_has_the_density_of_the_fast_path(prior):
    model = AgeingSystem(ONE, EARLY, prior)
    built = model.to_pymc()
    outputs = [built.varlogp, *built.replace_rvs_by_values([built["intercept"], built["slope"]])]

    def at(point):
        given = {built.value_vars[0]: np.array([point])}
        return np.array([each.eval(given, mode="FAST_COMPILE").item() for each in outputs])

    for point in np.array([[0.3, -2.0], [-1.0, -0.7], [0.2, 1.5]]):
        logp, intercept, slope = centre = at(point)
        jacobian = np.linalg.det([(at(point + step) - centre)[1:] / 1e-7 for step in 1e-7 * np.eye(2)])
        expected = model.priors["a"]._log_density(np.array(intercept), np.array(slope))
        assert logp == pytest.approx(expected + np.log(abs(jacobian)), abs=1e-5)


def test_a_wrong_elicited_prior_is_noticed_and_the_advice_helps():
    with pytest.warns(br.BayesrelWarning, match="speak against the elicited prior"):
        fit = AgeingSystem(ONE, EARLY, EXPERT).fit()
    assert any("under a RobustMixture" in each for each in fit.check().doubts)
    truth, robust = 0.25, AgeingSystem(ONE, EARLY, RobustMixture(EXPERT)).fit()
    assert robust.reliability(250)["lower"].item() < truth < fit.reliability(250)["lower"].item()
    assert AgeingSystem(ONE, EARLY.assign(passes=[10, 10, 9]), EXPERT).fit().check().verdict == "ok"


def test_a_vague_prior_is_doubted_with_the_answer_under_the_weak_one():
    tests = EARLY.assign(passes=10)
    with pytest.warns(br.BayesrelWarning, match='priors="weak"'):
        checks = AgeingSystem(ONE, tests).fit().check()
    weak = AgeingSystem(ONE, tests, "weak").fit().reliability(250)["mean"].item()
    assert checks.verdict == "doubtful"
    assert checks.priors["other"].item() == pytest.approx(weak, abs=0.03)


def test_the_weak_prior_does_not_depend_on_the_unit_of_age_and_survives_saving(tmp_path):
    days = AgeingSystem(ONE, EARLY, ROBUST[0]).fit()
    hours = AgeingSystem(ONE, EARLY.assign(age=24 * EARLY["age"]), "weak").fit()
    expected = AgeingSystem(ONE, EARLY, WeakAgeing(200)).fit().reliability(250)
    np.testing.assert_allclose(hours.reliability(6000), expected, atol=1e-3)
    days.save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").model.priors == days.model.priors
    with pytest.raises(br.DataError, match="oldest_age=20"):
        AgeingSystem(ONE, EARLY.assign(age=0), "weak")
    with pytest.warns(br.BayesrelWarning, match="far from these tests"):
        AgeingSystem(ONE, EARLY.assign(age=[2000, 2010, 2020]), "weak")


@pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")
def test_early_failures_fail_the_test_of_the_curve():
    tests = {"unit": "a", "age": [0, 50, 100, 150, 200], "passes": [41, 50, 48, 42, 30], "trials": 50}
    checks = AgeingSystem(ONE, tests, "weak").fit().check()
    assert checks.table.loc["logistic in age", "verdict"] == "doubtful"
    checks.plot().canvas.draw()
    straight = AgeingSystem(ONE, {**tests, "passes": [49, 49, 46, 41, 31]}, "weak").fit().check()
    assert straight.table.loc["logistic in age", "p_value"] > 0.5


@pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")
def test_the_weak_prior_is_doubted_when_reliability_rises():
    tests = EARLY.assign(passes=[3, 7, 10])
    assert "rising=True" in AgeingSystem(ONE, tests, "weak").fit().check().doubts[0]
    assert AgeingSystem(ONE, tests, WeakAgeing(rising=True)).fit().check().verdict == "ok"


def test_the_two_fits_answer_the_same_questions():
    ageing = AgeingSystem(ONE, EARLY, "weak").fit()
    static = SystemReliability(ONE, EARLY.drop(columns="age")[:1]).fit()
    for failing, working in [
        (ageing.failure_probability([50, 300]), ageing.reliability([50, 300])),
        (static.failure_probability(), static.reliability()),
    ]:
        np.testing.assert_allclose(failing, 1 - working[["mean", "upper", "median", "lower"]], atol=1e-9)
    count = ageing.tests_to_demonstrate(0.8, age=100)
    intercept, slope, weights = weighted_lines("weak", EARLY)
    reliability = special.expit(intercept + slope * 100)
    chances = [
        np.average(reliability >= 0.8, weights=weights * reliability**n) for n in (count - 2, count + 1)
    ]
    assert chances[0] < 0.9 < chances[1]
    assert "importance sampling" in ageing.algorithm


def test_every_plot_draws_on_the_axes_it_is_given():
    import matplotlib.pyplot as plt

    ageing = AgeingSystem(Structure.series("a", "b"), EARLY, ROBUST[0]).fit(draws=250)
    static = SystemReliability(Structure.series(*"123"), three_in_series()).fit(draws=250)
    plots = [static.plot, static.plot_importance, ageing.plot, ageing.plot_components]
    plots += [lambda ax: ageing.plot_importance(age=9, ax=ax), lambda ax: ageing.plot_contours("a", ax=ax)]
    figure, grid = plt.subplots(len(plots))
    assert all(plot(ax=axes) is figure for plot, axes in zip(plots, grid, strict=True))
    assert (plt.get_fignums(), figure.legends) == ([figure.number], [])


def miscompiled():
    """A series whose decision diagram is that of a parallel group."""
    structure = Structure.series(*"123")
    structure._diagram_of = Structure.parallel(*"123")._diagram_of
    return structure


def test_verify_sees_a_series_compiled_as_a_parallel():
    check = br.verify(SystemReliability(miscompiled(), three_in_series(), Beta(1, 1)), draws=1000)
    assert check.verdict == "disagree"
    assert "failure probability of the system" in check.reason


@pytest.mark.parametrize(
    ("structure", "verdict"), [(miscompiled, "disagree"), (lambda: Structure.series(*"123"), "agree")]
)
def test_so_does_that_of_an_ageing_system(structure, verdict):
    """Another fit's draws stand in for those of NUTS."""
    model = AgeingSystem(structure(), pd.concat([EARLY.assign(unit=name) for name in "123"]), "weak")
    fit, other = model.fit(draws=1000), model.fit(seed=1, draws=1000)._draws
    assert judge(fit, other, fit._cross_checks(None, other)).verdict == verdict
