"""`check` on the two older tests, and `verify` under an alternative."""

import dataclasses
import re

import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.core.draws import Draws
from bayesrel.priors import Beta, Normal


def response(reading=1.0, **options):
    options = {"measurements": {"x": reading}, "errors": {"x": 0.5}} | options
    return br.ResponseValidation(lambda x, y: x + y, {"x": Normal(0, 1), "y": Normal(0, 1)}, **options)


def test_the_tension_bar_is_sound_until_the_costs_bring_the_threshold_near():
    fit = br.PassFailValidation(0.0406, **br.datasets.tension_bar()).fit()
    assert fit.check().verdict == "ok"
    (doubt,) = fit.check(threshold=15).doubts
    shapes = map(float, re.search(r"--prior (\S+) ([\d.]+)", doubt).groups())
    other = br.PassFailValidation(0.0406, **br.datasets.tension_bar(), prior=Beta(*shapes)).fit()
    assert fit.check().priors["other"][0] == pytest.approx(other.pooled_bayes_factor)
    assert other.pooled_bayes_factor < 15 < fit.pooled_bayes_factor


def test_unlike_repeats_get_the_p_value_of_the_g_test():
    failures = np.array([40, 62, 45, 38])
    table = br.PassFailValidation(0.046, failures, 1000).fit().check().table
    peer = stats.chi2_contingency([failures, 1000 - failures], lambda_="log-likelihood")
    assert table.loc["repeats are alike", "statistic"] == pytest.approx(peer.statistic)
    assert table.loc["repeats are alike", "p_value"] == pytest.approx(peer.pvalue, abs=0.015)


def test_an_accepted_model_that_the_counts_contradict_is_doubted_but_a_rejected_one_is_not():
    assert "is accepted, yet 12 failures" in br.PassFailValidation(0.0052, 12, 1000).fit().check().doubts[0]
    assert br.PassFailValidation(0.0052, 40, 1000).fit().check().verdict == "ok"


def test_the_factor_under_another_alternative_is_that_of_a_refit():
    checks = response(0.2).fit().check()
    assert checks.verdict == "ok"
    mean, sd = map(float, re.findall(r"[\d.]+", checks.priors["prior"][0]))
    refit = response(0.2, alternative=Normal(mean, sd)).fit()
    assert checks.priors["other"][0] == pytest.approx(refit.bayes_factor, rel=0.03)
    checks.plot().canvas.draw()


def test_an_alternative_that_decides_is_doubted():
    doubts = response(0.5, alternative=Normal(0, 12)).fit().check(threshold=3).doubts
    assert any("reverses the decision" in doubt for doubt in doubts)


def test_a_reading_that_the_network_rarely_gives_is_doubted():
    assert "rarely gives a x like 3.5" in response(3.5).fit().check().doubts[0]


@pytest.mark.parametrize("predicted", [0.5, -4.0])
def test_verify_covers_the_factor_under_an_alternative(predicted):
    fit = response(predicted=predicted, alternative=Normal(1, 2.5)).fit()
    g = np.random.default_rng(0).normal(0.8, 1.2**0.5, (4, 2000, 1))
    draws = Draws({"node_value": np.repeat(g, 3, axis=2)}, fit.model._layout())

    def farthest():
        return max(abs(each.fast - each.nuts) / each.error for each in fit._cross_checks(None, draws))

    assert farthest() < 3.5
    fit._ratio = dataclasses.replace(fit._ratio, log_factor=fit.log_bayes_factor + 0.3)
    assert farthest() > 6
