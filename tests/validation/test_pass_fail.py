import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bayesrel as br
from bayesrel.core.draws import Draws
from bayesrel.datasets.validation import tension_bar
from bayesrel.priors import Beta, Normal


def test_the_tension_bar():
    predicted = br.stress_strength_pof(stress=Normal(35, 7), strength=Normal(50, 5))
    assert predicted == pytest.approx(0.040604, abs=5e-7)
    fit = br.PassFailValidation(0.0406, **tension_bar()).fit()
    assert fit.bayes_factors == pytest.approx([9.76, 14.08, 13.23, 16.35], abs=0.006)
    decision = fit.decide(br.Costs(accept_valid=1, accept_invalid=2, reject_valid=2, reject_invalid=1))
    assert decision.accepted.all()
    assert 100 * decision.confidence == pytest.approx([90.7, 93.4, 93.0, 94.2], abs=0.05)
    risks = decision.risk, decision.risk_of([0, 0, 0, 0]), decision.risk_of([1, 1, 0, 0])
    assert risks == pytest.approx([0.5749, 1.0281, 0.7314], abs=1e-4)


@pytest.mark.filterwarnings("ignore:The factor .* favours")
@given(st.integers(1, 400), st.floats(0, 1), st.floats(1e-4, 0.999), st.floats(0.1, 50), st.floats(0.1, 50))
def test_factors_match_scipy(trials, share, predicted, alpha, beta):
    failures = round(share * trials)
    fit = br.PassFailValidation(predicted, failures, trials, prior=Beta(alpha, beta)).fit()
    expected = stats.binom.logpmf(failures, trials, predicted) - stats.betabinom.logpmf(
        failures, trials, alpha, beta
    )
    assert fit.log_bayes_factors[0] == pytest.approx(expected, abs=1e-8)


def test_many_experiments_match_scipy():
    rng = np.random.default_rng(0)
    trials = rng.integers(1, 50, 1000)
    failures = rng.binomial(trials, 0.1)
    fit = br.PassFailValidation(0.1, failures, trials).fit()
    np.testing.assert_allclose(fit.bayes_factors, stats.binom.pmf(failures, trials, 0.1) * (trials + 1))


def test_repeats_share_one_failure_probability():
    def likelihood(p):
        return stats.binom.pmf([1, 2], [25, 50], p).prod()

    fit = br.PassFailValidation(0.04, [1, 2], [25, 50]).fit()
    assert fit.pooled_bayes_factor == pytest.approx(likelihood(0.04) / integrate.quad(likelihood, 0, 1)[0])
    assert fit.summary().iloc[0, 2:].tolist() == pytest.approx(stats.beta.ppf([0.025, 0.5, 0.975], 4, 73))


def test_warns_when_repeats_plainly_differ():
    with pytest.warns(br.BayesrelWarning, match="Experiment 4 has 9 failures .* do not share"):
        br.PassFailValidation(0.04, [1, 3, 51, 9], [40, 60, 1200, 30]).fit()


def test_conditions_multiply_and_survive_saving(tmp_path):
    fit = br.PassFailValidation(
        [0.3, 0.04, 0.3], [4, 2, 7], [10, 50, 20], labels=["a/b", "$x$", "chain"]
    ).fit()
    expected = stats.binom.pmf(11, 30, 0.3) * 31 * stats.binom.pmf(2, 50, 0.04) * 51
    assert fit.pooled_bayes_factor == pytest.approx(expected)
    fit.save(tmp_path / "fit.nc")
    loaded = br.load(tmp_path / "fit.nc")
    assert loaded.decide().table.equals(fit.decide().table)
    assert loaded.idata.log_likelihood["failures"].shape == (4, 1000, 3)
    loaded.plot().canvas.draw()


def test_the_builder_matches_scipy():
    model = br.PassFailValidation([0.3, 0.04, 0.3], [4, 2, 7], [10, 50, 20], prior=Beta(2, 5)).to_pymc()
    p = np.array([0.1, 0.4])
    logp = model.compile_logp(jacobian=False, mode="FAST_COMPILE")
    expected = (
        stats.beta.logpdf(p, 2, 5).sum() + stats.binom.logpmf([4, 2, 7], [10, 50, 20], p[[1, 0, 1]]).sum()
    )
    assert logp({"failure_probability_logodds__": np.log(p / (1 - p))}) == pytest.approx(expected)


@pytest.mark.parametrize(("predicted", "failures"), [(0, [0, 1]), (1, [10, 9])])
def test_a_prediction_of_exactly_zero_or_one(predicted, failures):
    fit = br.PassFailValidation(predicted, failures, 10).fit()
    assert fit.bayes_factors == pytest.approx([11, 0])
    decision = fit.decide()
    assert decision.accepted.tolist() == [True, False]
    assert (decision.pooled_confidence, decision.risk) == (0, pytest.approx(0.5 / 11))
    assert "Reject" in repr(decision)
    fit.plot().canvas.draw()


def test_a_factor_equal_to_the_threshold_rejects():
    assert not br.PassFailValidation(0.5, [0, 1], 1).fit().decide().accepted.any()


def test_a_factor_beyond_a_float_is_written_in_full():
    fit = br.PassFailValidation(1e-6, 5000, 10_000).fit()
    assert fit.log_pooled_bayes_factor == pytest.approx(
        stats.binom.logpmf(5000, 10_000, 1e-6) + math.log(10_001)
    )
    assert "e-26988" in repr(fit.decide())


@pytest.mark.parametrize(
    ("predicted", "failures", "words"), [(1e-5, 5, "5 or more"), (1e-4, 1, "1 or fewer")]
)
def test_warns_when_only_a_diffuse_prior_saves_the_prediction(predicted, failures, words):
    with pytest.warns(br.BayesrelWarning, match=f"favours the prediction .* {words} failures"):
        br.PassFailValidation(predicted, failures, 100_000).fit()


@pytest.mark.parametrize("predicted", [0.05, 0.6])
def test_the_cross_check_accepts_right_draws_and_catches_wrong_ones(predicted):
    fit, rng = br.PassFailValidation(predicted, 12, 250).fit(), np.random.default_rng(0)
    distances = []
    for scale in (1, 2):
        values = {"failure_probability": rng.beta(13 * scale, 239 * scale, (4, 4000))}
        (check,) = fit._cross_checks(None, Draws(values, fit.model._layout()))
        distances.append(abs(check.fast - check.nuts) / check.error)
    assert check.fast == fit.log_pooled_bayes_factor
    assert distances[0] < 3 < 8 < distances[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1.2, 1, 10), "between 0 and 1"),
        ((-0.1, 1, 10), "between 0 and 1"),
        ((0.1, 11, 10), "more failures than trials"),
        ((0.1, 1.5, 10), "whole numbers"),
        ((0.1, 0, 0), "no trials"),
        ((0.1, [], []), "empty"),
        ((0.1, [1, 2], [5, 5, 5]), "Unequal"),
        (([0.1, 0.2], [1], [5]), "Unequal"),
        ((0.1, 1, 1e13), "lose their"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(br.DataError, match=message):
        br.PassFailValidation(*arguments)
