"""`AgeingSystem` against brute force: draws of the prior as it is defined, weighted by the tests."""

import functools
import math
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.checks.verification import judge
from bayesrel.core.draws import Draws
from bayesrel.datasets.systems import six_ageing_components
from bayesrel.priors import FixedReliability, FixedTime, VagueNormal
from bayesrel.systems import AgeingSystem, AgeingSystemFit, Structure

ONE, TWO = Structure.series("a"), Structure.series("a", "b")
FIXED_TIME = FixedTime(ages=(200, 300), means=(0.9, 0.5), overlap=0.05)
FIXED_RELIABILITY = FixedReliability(reliabilities=(0.9, 0.5), ages=(200, 300), overlap=0.05)
SPLIT = FIXED_RELIABILITY.with_overlap(0.45)


def table(*rows):
    return pd.DataFrame(rows, columns=["unit", "age", "passes", "trials"])


NO_FAILURES = table(("a", 0, 196, 196), ("a", 142, 77, 77))


def fit_quietly(model, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.BayesrelWarning)
        return model.fit(*arguments, **options)


@functools.cache
def prior_lines(prior, seed=0, size=600_000):
    rng = np.random.default_rng(seed)
    if isinstance(prior, VagueNormal):
        return rng.normal(0, prior.intercept_sd, size), rng.normal(0, prior.slope_sd, size)
    if isinstance(prior, FixedTime):
        ages = prior.ages
        logits = [np.log(rng.gamma(b.alpha, size=size) / rng.gamma(b.beta, size=size)) for b in prior.betas]
    else:
        ages, logits = rng.normal(prior.ages, prior.sds, (size, 2)).T, special.logit(prior.reliabilities)
    slope = (logits[1] - logits[0]) / (ages[1] - ages[0])
    return logits[0] - slope * ages[0], slope


def brute_force(model):
    """The reliability of any unit of a series at any age, the slopes, and the weights."""
    lines = {name: prior_lines(prior, seed) for seed, (name, prior) in enumerate(model.priors.items())}

    def reliability(unit, age):
        return math.prod(
            special.expit(a + b * age) for name, (a, b) in lines.items() if unit in (name, "system")
        )

    weights = math.prod(
        (r := reliability(unit, age)) ** passes * (1 - r) ** (trials - passes)
        for unit, age, passes, trials in model.tests.itertuples(index=False)
    )
    return reliability, [slope for _, slope in lines.values()], weights / weights.sum()


def assert_matches_brute_force(fit, ages):
    reliability, slopes, weights = brute_force(fit.model)
    error = 4.5 * math.sqrt(weights @ weights + 1.5 / fit._size)
    for unit in fit.model.structure.units:
        for age, row in fit._curve(np.array(ages, float), unit, 0.9).iterrows():
            values = reliability(unit, age)
            sd = math.sqrt(weights @ (values - weights @ values) ** 2)
            assert row["mean"] == pytest.approx(weights @ values, abs=error * sd + 1e-12)
    for theirs, ours in zip(slopes, fit._lines[1], strict=True):
        for value in (0, *np.quantile(ours, [0.02, 0.25, 0.5, 0.75, 0.98])):
            share = weights[theirs <= value].sum()
            assert np.mean(ours <= value) == pytest.approx(
                share, abs=error * math.sqrt(abs(share * (1 - share))) + 3e-4
            )


@pytest.mark.parametrize(
    "prior",
    [
        VagueNormal(),
        FIXED_TIME,
        FIXED_TIME.with_overlap(0.1),
        FIXED_RELIABILITY,
        SPLIT.with_overlap(0.3),
        SPLIT,
    ],
    ids=lambda prior: prior._sentence(),
)
def test_a_component_without_failures(prior):
    assert_matches_brute_force(
        fit_quietly(AgeingSystem(ONE, NO_FAILURES, prior), "quadrature"), [160, 200, 300]
    )


@pytest.mark.parametrize("method", ["quadrature", "gibbs"])
def test_a_split_posterior_with_system_tests(method):
    tests = table(("a", 0, 20, 20), ("b", 100, 9, 10), ("system", 50, 7, 8), ("system", 250, 4, 6))
    fit = fit_quietly(AgeingSystem(TWO, tests, SPLIT), method)
    assert 0.05 < np.mean(fit._lines[1][0] > 0) < 0.95
    assert any("two separate regions" in note for note in fit.notes)
    assert_matches_brute_force(fit, [0, 150, 400])


def test_system_tests_can_lift_a_region_that_the_prior_finds_unlikely():
    """The same tests, entered for the system, must give what the component's own grid gives."""
    prior, rows = FIXED_RELIABILITY.with_overlap(1e-4), [(200, 5, 18), (260, 14, 18)]
    own = fit_quietly(AgeingSystem(ONE, table(*[("a", *row) for row in rows]), prior))
    joint = fit_quietly(AgeingSystem(ONE, table(*[("system", *row) for row in rows]), prior))
    shares = [np.mean(fit._lines[1] > 0) for fit in (own, joint)]
    assert shares[0] > 0.02
    assert shares[1] == pytest.approx(shares[0], abs=0.02)


@pytest.mark.parametrize(("slope_sd", "chance"), [(10, 0.07), (1000, 0.0013)])
def test_the_two_failures_of_figure_4_1_are_warned_of(slope_sd, chance):
    with pytest.warns(br.BayesrelWarning, match="do not pin down the ageing of 'a'"):
        fit = AgeingSystem(ONE, NO_FAILURES, VagueNormal(1000, slope_sd)).fit(draws=50_000)
    with pytest.warns(br.BayesrelWarning, match="forecast is driven by the vague prior of 'a'"):
        assert 1 - fit.chance_of_meeting(0.5, ages=200) == pytest.approx(chance, rel=0.05 + 1e-4 / chance)


def test_table_4_1_warns_only_of_the_components_that_the_tests_leave_open():
    model = AgeingSystem(Structure.series(*"123456"), six_ageing_components(), VagueNormal())
    with pytest.warns(br.BayesrelWarning, match="ageing of '1', '2' "):
        fit = model.fit()
    assert fit.reliability(142, "4")["mean"].item() == pytest.approx(25 / 79, abs=0.01)
    for figure in fit._figures().values():
        figure.canvas.draw()


@pytest.mark.parametrize(("scale", "origin"), [(1e-9, 0), (3.6e9, 0), (1, 2e6)])
@pytest.mark.parametrize("kind", [FixedTime, FixedReliability])
def test_the_unit_and_origin_of_age_do_not_matter(kind, scale, origin):
    def curve(scale, origin):
        ages = origin + scale * np.array([200, 300])
        levels = {"means" if kind is FixedTime else "reliabilities": (0.9, 0.5)}
        tests = NO_FAILURES.assign(age=origin + scale * NO_FAILURES["age"])
        return AgeingSystem(ONE, tests, kind(ages=ages, overlap=0.05, **levels)).fit().reliability(ages)

    np.testing.assert_allclose(curve(scale, origin), curve(1, 0), atol=2e-3)


def test_a_vague_prior_that_the_unit_of_age_makes_narrow_is_warned_of():
    with pytest.warns(br.BayesrelWarning, match="do not pin down"):
        AgeingSystem(ONE, table(("a", 0, 99, 100), ("a", 0.0015, 90, 100)), VagueNormal()).fit()


def test_a_conflict_is_seen_though_the_total_of_failures_fits():
    with pytest.warns(br.BayesrelWarning, match="conflict"):
        AgeingSystem(ONE, table(("a", 0, 99, 100), ("a", 50, 50, 100), ("a", 100, 99, 100))).fit()


def test_a_billion_tests_give_the_asymptotic_normal():
    tests = table(("a", 0, 9 * 10**8, 10**9), ("a", 100, 5 * 10**8, 10**9))
    for prior in (VagueNormal(), FIXED_RELIABILITY):
        row = AgeingSystem(ONE, tests, prior).fit("quadrature").summary().loc["slope[a]"]
        sd = math.sqrt(1 / 0.09e9 + 1 / 0.25e9) / 100
        assert (row["mean"], row["sd"]) == pytest.approx((-math.log(9) / 100, sd), abs=0.04 * sd)


def test_challenger_with_temperature_for_age(shared_data):
    flights = pd.read_csv(shared_data / "challenger_orings.csv")
    tests = {"unit": "a", "age": flights["temp_f"], "failures": flights["any_failure"], "trials": 1}
    fit = AgeingSystem(ONE, tests, VagueNormal()).fit()
    at_70, slope = np.meshgrid(np.linspace(-3, 6, 200), np.linspace(-0.3, 1.3, 200))
    logits = at_70[..., None] + slope[..., None] * (flights["temp_f"].to_numpy() - 70)
    log_likelihood = special.log_expit(np.where(flights["any_failure"], -logits, logits)).sum(axis=-1)
    assert slope.flat[log_likelihood.argmax()] == pytest.approx(0.2322, abs=0.008)
    weights = special.softmax(log_likelihood)
    assert fit.summary().loc["slope[a]", "mean"] == pytest.approx(np.sum(weights * slope), abs=0.002)
    expected = np.sum(weights * special.expit(at_70 - 39 * slope))
    assert fit.reliability(31)["mean"].item() == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize(
    ("tests", "orders"),
    [
        (NO_FAILURES, 1),
        (table(("a", 0, 9, 9), ("a", 200, 8, 9)), 2),
        (table(("a", 0, 9, 9), ("a", 200, 8, 9), ("system", 250, 1, 1)), math.inf),
        (table(("a", 100, 8, 9), ("a", 200, 8, 9)), math.inf),
    ],
)
def test_moments_that_the_fixed_reliability_prior_removes(tests, orders):
    summary = (
        AgeingSystem(TWO, tests, {"a": FIXED_RELIABILITY.with_overlap(0.001), "b": FIXED_TIME})
        .fit()
        .summary()
    )
    assert np.isfinite(summary.loc["slope[a]", ["mean", "sd"]]).tolist() == [orders > 1, orders > 2]
    assert np.isfinite(summary.loc["slope[b]"]).all()


def test_the_age_at_which_reliability_falls_to_a_target():
    fit = AgeingSystem(TWO, NO_FAILURES, FIXED_TIME).fit()
    intercept, slope = (each[1] for each in fit._lines)
    start_is_low = intercept <= 0
    expected = np.where(start_is_low, 0, np.where(slope < 0, -intercept / slope, np.inf))
    row = fit.age_at(0.5, unit="b", prob=0.8).loc[0.5]
    assert row[:3].tolist() == pytest.approx(np.quantile(expected, [0.1, 0.5, 0.9], method="inverted_cdf"))
    assert row["never"] == pytest.approx(np.isinf(expected).mean())
    assert fit.age_at(0.5, unit="b", prob=0.99)["upper"].item() == math.inf
    median = fit.age_at([0.5])["median"].item()
    assert fit.chance_of_meeting(0.5, ages=median) == pytest.approx(0.5, abs=0.025)


def test_the_sweep_is_a_fit_for_each_overlap():
    model = AgeingSystem(ONE, NO_FAILURES, FIXED_TIME)
    sweep = model.sweep_overlap([0.001, 0.1], [200, 250])
    refit = AgeingSystem(ONE, NO_FAILURES, FIXED_TIME.with_overlap(0.1)).fit()
    pd.testing.assert_frame_equal(sweep.loc[0.1], refit.reliability([200, 250]))
    assert [axes.get_title() for axes in model.plot_overlap_sweep([0.001, 0.1]).axes] == [
        "Overlap 0.001",
        "Overlap 0.1",
    ]
    with pytest.raises(br.DataError, match=r"the largest is 0\.1\."):
        model.sweep_overlap([0.3], [200])


def test_draws_from_one_region_of_a_split_posterior_are_doubted():
    """Stands in for NUTS, which stays on the side where it starts."""
    fit = fit_quietly(AgeingSystem(ONE, NO_FAILURES, SPLIT))
    falling = np.flatnonzero(fit._lines[1][0] < 0)[:4000]
    values = {name: fit._draws.pooled(name)[falling] for name in ("intercept", "slope")}
    stuck = Draws.independent(values, fit.model._layout(), 4)
    assert any(
        "NUTS cannot cross" in each
        for each in AgeingSystemFit(fit.model, "nuts", fit._settings, stuck)._concerns()
    )
    assert judge(fit, stuck, fit._cross_checks(None, stuck)).verdict == "inconclusive"


def test_the_pymc_likelihood_keeps_each_row_with_its_unit_and_age():
    plant = Structure.series("a", Structure.parallel("b", "c", name="pumps"))
    tests = table(
        ("system", 30, 4, 5), ("b", 10, 2, 3), ("pumps", 20, 5, 6), ("a", 5, 1, 2), ("system", 20, 1, 3)
    )
    model = AgeingSystem(plant, tests, VagueNormal(5, 1)).to_pymc()
    start, change = np.array([3.0, 1.0, 2.0]), np.array([-1.0, 0.5, -3.0])
    chances = []
    for unit, age in zip(tests.unit, tests.age, strict=True):
        r = dict(zip("abc", special.expit(start + change * age / 30), strict=True))
        r["pumps"] = 1 - (1 - r["b"]) * (1 - r["c"])
        chances.append((r | {"system": r["a"] * r["pumps"]})[unit])
    point = dict(zip(model.value_vars, (start, change), strict=True))
    (found,) = model.logp(model["passes"], sum=False)
    assert found.eval(point, mode="FAST_COMPILE") == pytest.approx(
        stats.binom.logpmf(tests.passes, tests.trials, chances)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: AgeingSystem(ONE, NO_FAILURES.drop(columns="age")), "no column 'age'"),
        (lambda: AgeingSystem(ONE, NO_FAILURES.assign(age=[0, None])), "age has a missing value"),
        (lambda: AgeingSystem(ONE, NO_FAILURES, br.priors.Beta(1, 1)), "must be a priors.FixedTime"),
        (lambda: AgeingSystem(ONE, NO_FAILURES, {"system": FIXED_TIME}), "Unknown component"),
        (lambda: AgeingSystem(ONE, NO_FAILURES).sweep_overlap([0.1], [1]), "no overlap to vary"),
        (lambda: AgeingSystem(ONE, NO_FAILURES, FIXED_TIME).fit().reliability(1, "sytem"), "mean 'system'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(br.DataError, match=message):
        call()
