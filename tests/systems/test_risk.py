"""`propagate` against closed forms, published values and SCRAM."""

import copy
import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.priors import Beta, Gamma, LogNormal, Uniform
from bayesrel.systems import ConstantRate, Structure, propagate

PAIR, SERIES = Structure.parallel("a", "b"), Structure.series("a", "b")
PLANT = Structure.series("valve", Structure.parallel("a", "b", name="pumps"))
TRAINS = Structure.parallel(*(Structure.series(f"pump {n}", f"valve {n}") for n in "123"))
GROUPS = [tuple(f"{kind} {n}" for n in "123") for kind in ("pump", "valve")]


@functools.cache
def on_demand():
    """The failure probability is Beta(2, 18)."""
    return br.SystemReliability(Structure.series("x"), {"unit": ["x"], "failures": 1, "trials": 18}).fit()


@functools.cache
def lives():
    return br.Distribution("weibull", np.random.default_rng(0).weibull(2, 25) * 1000).fit()


def assert_mean(risk, expected, unit="system"):
    mean, error = (
        table(unit=unit)["mean"].to_numpy() for table in (risk.failure_probability, risk.monte_carlo_error)
    )
    assert (np.abs(mean - expected) <= 4 * error).all(), (mean, expected, error)
    assert (error < 0.03 * mean).all()


def test_one_fit_is_shared_and_priors_are_not():
    law = stats.beta(2, 18)
    shared = propagate(PAIR, {"a": on_demand(), "b": on_demand()})
    assert_mean(shared, law.moment(2))
    table = shared.failure_probability()
    assert (list(table.index), list(table)) == (["a", "b", "system"], ["mean", "lower", "median", "upper"])
    assert table.loc["system", "lower":].tolist() == pytest.approx(
        law.ppf([0.025, 0.5, 0.975]) ** 2, rel=0.05
    )
    assert shared.chance_of_meeting(pof=0.01) == pytest.approx(law.cdf(0.1), abs=0.01)
    assert shared.chance_of_meeting(0.99) == shared.chance_of_meeting(pof=0.01)
    assert_mean(propagate(PAIR, {("a", "b"): Beta(2, 18)}), law.moment(2))
    assert_mean(propagate(PAIR, dict.fromkeys("ab", Beta(2, 18))), 0.01)
    assert_mean(propagate(PAIR, {"a": law, "b": 0.5}), 0.05)
    with pytest.warns(br.BayesrelWarning, match="separate objects"):
        assert_mean(propagate(PAIR, {"a": on_demand(), "b": copy.copy(on_demand())}), 0.01)


def test_the_units_of_one_fit_keep_their_joint_posterior():
    fit = br.SystemReliability(SERIES, {"unit": ["system"], "passes": 70, "trials": 100}, "balanced").fit()
    risk = propagate(SERIES, {name: fit.unit(name) for name in "ab"})
    np.testing.assert_allclose(risk.failure_probability(), fit.failure_probability(), rtol=0.02, atol=1e-4)
    assert list(risk.uncertainty_shares().index) == ["a, b"]


def test_rates_and_lives_over_time():
    times = np.array([100.0, 400, 900])
    risk = propagate(PLANT, {"valve": lives(), ("a", "b"): ConstantRate(Gamma(3, 4000))}, times)
    one, both = (1 + times / 4000) ** -3, (1 + 2 * times / 4000) ** -3
    assert_mean(risk, 1 - 2 * one + both, "pumps")
    assert_mean(risk, 1 - (1 - lives().cdf(times)) * (2 * one - both))
    table = risk.failure_probability()
    pd.testing.assert_frame_equal(table.xs("system", level="unit"), risk.failure_probability(unit="system"))
    assert (np.diff(risk._by_time("system"), axis=0) >= 0).all()
    assert risk.chance_of_meeting(pof=table.loc[(900, "system"), "median"])[[0, 2]].tolist() == [1, 0.5]
    single = propagate(PLANT, {"valve": lives(), ("a", "b"): ConstantRate(Gamma(3, 4000))}, 400)
    pd.testing.assert_frame_equal(single.failure_probability(), table.loc[400.0].rename_axis(None))


def test_rates_demands_and_fitted_alpha_factors():
    pump, valve = br.FailureRates([4], [52_000]).fit(), br.DemandFailures([1], [900]).fit()
    parts, rng = {"valve": valve, "a": pump, "b": pump}, np.random.default_rng(0)
    q, alpha = -np.expm1(-720 * rng.gamma(4.5, 1 / 52_000, 10**6)), rng.beta(2.5, 28.5, 10**6)
    for staggered, beta in ((False, 2 * alpha / (1 + alpha)), (True, alpha)):
        factors = br.CommonCauseFactors([28, 2], staggered=staggered).fit()
        risk = propagate(PLANT, parts, 720, common_cause={("a", "b"): factors})
        assert_mean(risk, 1 - (1 - 1.5 / 901) * np.mean((1 - beta * q) * (1 - ((1 - beta) * q) ** 2)))
    with pytest.raises(br.DataError, match="fitted for groups of 2"):
        propagate(TRAINS, dict.fromkeys(GROUPS, 0.1), common_cause={GROUPS[0]: factors})


def test_views_of_one_fit_share_its_draws():
    pooled = br.FailureRates([5, 1, 14, 19], [94, 16, 126, 31], units=list("wxyz")).fit()
    same = propagate(PAIR, {"a": pooled.unit("x"), "b": pooled.unit("x")}, 1)
    np.testing.assert_array_equal(same._by_time("a"), same._by_time("b"))
    other = propagate(PAIR, {"a": pooled.unit("y"), "b": pooled.unit("z")}, 1)
    assert abs(np.corrcoef(other._by_time("a"), other._by_time("b"))[0, 1]) < 0.1
    rng, volts = np.random.default_rng(0), np.repeat([1.0, 2, 3], 10)
    fit = br.DistributionRegression(
        "weibull", np.exp(6 - volts) * rng.weibull(2, 30), "volts", {"volts": volts}
    ).fit()
    risk = propagate(PAIR, {"a": fit.at({"volts": 1.5}), "b": fit.at({"volts": 1.6})}, 40)
    assert_mean(risk, fit.at({"volts": 1.5}).cdf(40), "a")
    assert np.corrcoef(risk._by_time("a"), risk._by_time("b"))[0, 1] > 0.98
    with pytest.raises(br.DataError, match=r"fit\.at"):
        propagate(PAIR, {("a", "b"): fit}, 40)


def test_an_ageing_system_is_a_component():
    tests = {"unit": "x", "age": [0, 100], "passes": [99, 80], "trials": 100}
    fit = br.AgeingSystem(Structure.series("x"), tests, "weak").fit()
    risk = propagate(SERIES, {"a": fit, "b": 0}, [50, 100])
    np.testing.assert_allclose(
        risk.failure_probability(unit="system"), fit.failure_probability([50, 100]), rtol=0.01
    )


def test_given_draws_keep_their_rows():
    first, second = np.random.default_rng(0).uniform(0, 0.2, (2, 5000))
    opposed = propagate(PAIR, {"a": first, "b": 0.2 - first})
    assert opposed.failure_probability().loc["system", "mean"] == pytest.approx(
        np.mean(first * (0.2 - first))
    )
    assert list(opposed.uncertainty_shares().index) == ["a, b"]
    apart = propagate(PAIR, pd.DataFrame({"a": first, "b": second}))
    assert sorted(apart.uncertainty_shares().index) == ["a", "b"]
    assert apart.monte_carlo_error().loc["a", "mean"] == pytest.approx(first.std() / 5000**0.5)


def test_shares_of_the_variance():
    """Q = 1 - (1 - v) (1 - q^2), with one source for the valve and one for both pumps."""
    valve, pump = stats.beta(2, 98), stats.beta(2, 18)
    means, variances = (
        [1 - valve.mean(), 1 - pump.moment(2)],
        [valve.var(), pump.moment(4) - pump.moment(2) ** 2],
    )
    parts = np.array([variances[0] * means[1] ** 2, variances[1] * means[0] ** 2])
    shares = propagate(PLANT, {"valve": Beta(2, 98), ("a", "b"): Beta(2, 18)}).uncertainty_shares()
    found = shares.loc[["valve", "a, b"]]
    assert (np.abs(found["share"] - parts / (parts.sum() + np.prod(variances))) < 4 * found["mcse"]).all()
    assert (found["mcse"] < 0.02).all()
    # A product of two uniforms has variance 7 / 144, of which each explains 1 / 48.
    product = propagate(PAIR, dict.fromkeys("ab", Uniform(0, 1))).uncertainty_shares()
    assert product["share"].tolist() == pytest.approx([3 / 7, 3 / 7], abs=0.015)


def test_monte_carlo_errors_match_the_scatter_between_seeds():
    parts = {"valve": Beta(2, 98), ("a", "b"): Beta(2, 18)}
    risks = [propagate(PLANT, parts, draws=2000, seed=seed) for seed in range(60)]
    for values, errors in [
        (
            [each.failure_probability(unit="system") for each in risks],
            [each.monte_carlo_error(unit="system") for each in risks],
        ),
        (
            [each.uncertainty_shares().sort_index()["share"] for each in risks],
            [each.uncertainty_shares().sort_index()["mcse"] for each in risks],
        ),
    ]:
        np.testing.assert_allclose(np.std(values, axis=0), np.mean(errors, axis=0), rtol=0.3)


@pytest.mark.parametrize(
    ("factors", "staggered", "expected"),
    [([0.7, 0.2, 0.1], False, 0.0529814), ([0.7, 0.2, 0.1], True, 0.0309178), (0.2, False, 0.0430804)],
)
def test_common_causes_give_scrams_values(factors, staggered, expected):
    risk = propagate(
        TRAINS, dict.fromkeys(GROUPS, 0.1), common_cause=dict.fromkeys(GROUPS, factors), staggered=staggered
    )
    assert risk.failure_probability().loc["system"].tolist() == pytest.approx([expected] * 4, abs=5e-8)
    assert "no uncertainty" in repr(risk)


def test_an_uncertain_beta_factor_and_members_with_one_prior():
    risk = propagate(PAIR, dict.fromkeys("ab", Beta(2, 98)), common_cause={("a", "b"): Beta(2, 18)})
    q, beta = np.random.default_rng(0).beta(2, [[98], [18]], (2, 10**6))
    assert_mean(risk, np.mean(1 - (1 - beta * q) * (1 - ((1 - beta) * q) ** 2)))
    assert sorted(risk.uncertainty_shares().index) == ["a, b", "common cause of a b"]
    assert risk.importance().loc["fussell_vesely", "median"].idxmax() == "[a b]"


@pytest.mark.filterwarnings("ignore:Up to .* of the draws")
@pytest.mark.parametrize(
    ("name", "mean", "point"), [("SmallTree", 0.0251, 0.0267768), ("BSCU", 0.115, 0.112409)]
)
def test_the_uncertainty_in_a_file(shared_data, name, mean, point):
    tree = Structure.from_open_psa(shared_data / "open_psa" / f"{name}.xml")
    risk = propagate(tree)
    assert risk.failure_probability().loc["system", "mean"] == pytest.approx(mean, rel=0.04)
    assert tree.failure_probability() == pytest.approx(point, rel=1e-5)
    over_time = propagate(tree, time=[10, 8760]).failure_probability(unit="system")
    assert over_time.loc[8760].tolist() == pytest.approx(risk.failure_probability().loc["system"].tolist())
    assert 0.3 < risk.uncertainty_shares()["share"].sum() < 1.1


def test_a_risk_is_saved_reported_and_checked(tmp_path):
    ten = Structure.series(*"abcdefghij")
    with pytest.warns(br.BayesrelWarning):
        misled = br.SystemReliability(ten, {"unit": ten.units, "passes": 10, "trials": 10}).fit()
    risk = propagate(PLANT, {"valve": lives(), ("a", "b"): misled}, [0, 100, 300], draws=2000)
    assert "Of the fit for 'a': The default uniform priors" in risk.notes[0]
    assert any("for 'a', the mean reliability" in each for each in risk.check().doubts)
    risk.save(tmp_path / "risk.nc")
    loaded = br.load(tmp_path / "risk.nc")
    pd.testing.assert_frame_equal(loaded.failure_probability(), risk.failure_probability())
    pd.testing.assert_frame_equal(loaded.uncertainty_shares(time=100), risk.uncertainty_shares(time=100))
    assert repr(loaded) == repr(risk)
    loaded.report(tmp_path / "risk.html")
    assert "By time 300" in (tmp_path / "risk.html").read_text()
    with pytest.raises(br.DataError, match="Verify each fit"):
        br.verify(risk)


@pytest.mark.parametrize(
    ("parts", "options", "message"),
    [
        ({"a": 0.99, "b": 0.1}, {}, "If that is its reliability"),
        ({"a": Gamma(2, 1e5), "b": ConstantRate(1e-5)}, {"time": 9}, r"give ConstantRate\(prior\)"),
        ({"a": 1e-5, "b": 1e-5}, {"time": 9}, "No input depends on time"),
        ({"a": LogNormal(0.1, 1), "b": 0.1}, {}, "was moved there"),
        ({("a", "b"): LogNormal(1e-9, 3)}, {}, "rests on a few extreme draws"),
    ],
)
def test_notices(parts, options, message):
    with pytest.warns(br.BayesrelWarning, match=message):
        assert len(propagate(PAIR, parts, **options).notes) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: propagate(PAIR, {"a": 0.1}), "Nothing is given for 'b'"),
        (lambda: propagate(PAIR, {"a": 0.1, "B": 0.1}), "Did you mean 'b'"),
        (lambda: propagate(PAIR, {"a": 0.1, ("a", "b"): 0.1}), "given twice"),
        (lambda: propagate(PAIR, {("a", "b"): lives()}), "Give time="),
        (lambda: propagate(PAIR, {("a", "b"): lives().model}), "Give its fit"),
        (lambda: propagate(PAIR, {("a", "b"): "0.1"}), "must be a failure probability"),
        (lambda: propagate(PAIR, {("a", "b"): 1.5}), "between 0 and 1"),
        (lambda: propagate(PAIR, {("a", "b"): []}), "have shape"),
        (lambda: propagate(PAIR, {("a", "b"): stats.expon(scale=900)}), "no failure probability"),
        (lambda: propagate(PAIR, {("a", "b"): lives()}, [5, 1]), "must rise"),
        (lambda: propagate(PAIR, {("a", "b"): lives()}, -1), "not be negative"),
        (lambda: propagate(PAIR, {("a", "b"): lives()}, np.arange(10**6)), "fewer times"),
        (lambda: propagate(PAIR, {("a", "b"): lives()}, 5).importance(time=6), "not one of the times"),
        (lambda: propagate(PAIR, {("a", "b"): 0.1}).chance_of_meeting(), "Give one target"),
        (lambda: propagate(PAIR, {("a", "b"): 0.1}, staggered=True), "Leave it out"),
        (lambda: ConstantRate(-1), "cannot be negative"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(br.DataError, match=message):
        call()
