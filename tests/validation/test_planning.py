import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bayesrel as br
from bayesrel.priors import Beta, LogNormal, Normal
from bayesrel.validation.planning.cross_entropy import expected_cross_entropy


def brute_force(trials, predicted, prior, threshold):
    counts = np.arange(trials + 1)
    valid = stats.binom.logpmf(counts, trials, predicted)
    invalid = stats.betabinom.logpmf(counts, trials, prior.alpha, prior.beta)
    accepted = valid - invalid > math.log(threshold) + 1e-12
    return np.exp(valid[~accepted]).sum(), np.exp(invalid[accepted]).sum()


shapes = st.floats(0.2, 30)


@given(st.sampled_from([0, 1e-6, 0.04, 0.3, 0.5, 0.97, 1]), shapes, shapes, st.floats(0.01, 20))
def test_error_rates_match_a_sum_over_all_outcomes(predicted, alpha, beta, threshold):
    prior, costs = Beta(alpha, beta), br.Costs(accept_invalid=threshold)
    table = br.plan_trials(predicted, costs, cost_per_trial=0, prior=prior, max_trials=300).table
    for trials in (0, 1, 2, 7, 40, 300):
        found = table.loc[trials, ["type_1_error", "type_2_error"]].tolist()
        assert found == pytest.approx(brute_force(trials, predicted, prior, threshold), abs=1e-9)


def test_error_rates_stay_accurate_over_many_trials():
    table = br.plan_trials(0.3, cost_per_trial=0, prior=Beta(2, 9), max_trials=100_000).table
    found = table.loc[100_000, ["type_1_error", "type_2_error"]].tolist()
    assert found == pytest.approx(brute_force(100_000, 0.3, Beta(2, 9), 1), rel=1e-6)


def test_the_best_number_of_trials():
    plan = br.plan_trials(0.04, br.Costs(accept_invalid=1000, reject_valid=1000), cost_per_trial=1)
    totals = [500 * sum(brute_force(n, 0.04, Beta(1, 1), 1)) + n for n in range(200)]
    assert plan.trials == np.argmin(totals)
    assert plan.table["total"].min() == pytest.approx(min(totals))
    assert f"Run {plan.trials} trials" in repr(plan)
    plan.plot().canvas.draw()


def test_dear_trials_are_not_run():
    plan = br.plan_trials(0.04, cost_per_trial=5, prior_odds=3)
    assert (plan.trials, plan.table["risk"][0]) == (0, pytest.approx(0.25))
    assert "accept the model" in repr(plan)


def test_cross_entropy_matches_quadrature_in_any_unit():
    first, second = stats.lognorm(0.3, scale=2), stats.gamma(6, scale=0.4)
    expected = integrate.quad(lambda y: first.pdf(y) * (first.logpdf(y) - second.logpdf(y)), 1e-6, 50)[0]
    for unit in (1, 1e-12):
        found = expected_cross_entropy(LogNormal(2 * unit, 0.3), stats.gamma(6, scale=0.4 * unit))
        assert found == pytest.approx(expected, rel=1e-6)
    closed = expected_cross_entropy(Normal(1, 2), Normal(0, 3))
    assert closed == pytest.approx(expected_cross_entropy(stats.norm(1, 2), stats.norm(0, 3)))
    assert expected_cross_entropy([Normal(1, 1), Normal(-3, 1)], Normal(0, 1)) == pytest.approx(2.5)


def test_design_finds_interior_extremes_among_several():
    def experiment(load, heat):
        return Normal(2 + math.sin(load) * (1 + load / 20) * math.exp(-(((heat - 4e-7) / 3e-7) ** 2)), 1)

    bounds = {"load": (0, 12), "heat": (0, 1e-6)}
    design = br.design_experiments(lambda load, heat: Normal(0, 1), experiment, bounds=bounds)
    loads = np.linspace(0, 12, 200_001)
    wave = np.sin(loads) * (1 + loads / 20)
    assert design.severe == pytest.approx({"load": loads[wave.argmax()], "heat": 4e-7}, rel=1e-4)
    assert design.favourable == pytest.approx({"load": loads[wave.argmin()], "heat": 4e-7}, rel=1e-4)
    assert design.cross_entropy["severe"] == pytest.approx((2 + wave.max()) ** 2 / 2)
    design.plot().canvas.draw()


def test_design_takes_draws_and_says_when_they_are_not_normal():
    noise = np.random.default_rng(0).normal(size=2000)
    design = br.design_experiments(lambda x: noise, lambda x: noise + x, bounds={"x": (-1, 3)})
    assert (design.favourable["x"], design.severe["x"]) == pytest.approx((0, 3), abs=1e-5)
    with pytest.warns(br.BayesrelWarning, match="far from normal"):
        br.design_experiments(lambda x: np.exp(noise), lambda x: noise + x, bounds={"x": (-1, 3)})


@pytest.mark.parametrize(
    ("favourable", "severe", "verdict"),
    [
        (30, 8, "accept"),
        (None, 8, "accept"),
        (0.5, 0.01, "reject"),
        (0, None, "reject"),
        (30, 0.5, "test again"),
        (30, None, "test again"),
        (0.2, 30, "test again"),
        ([30, 20], [0.5, 40], "accept"),
        (2.2, 1.9, "improve the model"),
        ([1.5, 1.4], [1.4, 1.4], "improve the model"),
        ([2.2, 2.1], [1.9, 2.1], "accept"),
    ],
)
def test_conclusions_at_threshold_two(favourable, severe, verdict):
    costs = br.Costs(accept_invalid=2)
    assert br.conclude_validation(costs, favourable=favourable, severe=severe).verdict == verdict


def design(experiment, bounds=(0, 1)):
    return br.design_experiments(lambda x: stats.expon(), experiment, bounds={"x": bounds})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: br.plan_trials(1.5, cost_per_trial=1), "between 0 and 1"),
        (lambda: br.plan_trials(0.5, cost_per_trial=0), "max_trials"),
        (lambda: br.plan_trials(0.5, cost_per_trial=1, max_trials=10**9), "at most"),
        (lambda: design(lambda x: Normal(x, 1), (1, 0)), "lowest, highest"),
        (lambda: design(lambda x: Normal(x, 1)), "rules out"),
        (lambda: design(lambda x: x), "must return a distribution"),
        (lambda: design(lambda x: stats.expon(scale=np.random.default_rng().uniform(1, 2))), "noise"),
        (br.conclude_validation, "Give the Bayes factor"),
        (lambda: br.conclude_validation(severe=-2), "logarithms"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(br.DataError, match=message):
        call()
