"""Design-life levels, draws of the failure probability, mean life, hazard and forecasts."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayesrel as br

VALUES = np.array([31.0, 44, 38, 52, 71, 40, 47, 63, 58, 35, 49])


@pytest.mark.parametrize(("years", "risk"), [(50, 0.1), (100, 1e-4), (30, 0.9)])
def test_the_design_life_level_mixes_the_whole_life_over_the_posterior(years, risk):
    level = br.Distribution("exponential", VALUES).fit().design_life_level(years, risk)
    rate = stats.gamma(len(VALUES), scale=1 / VALUES.sum())
    exceeded = integrate.quad(
        lambda r: -np.expm1(years * np.log1p(-np.exp(-r * level))) * rate.pdf(r), 0, 0.1, points=[0.01, 0.02]
    )
    assert exceeded[0] == pytest.approx(risk, rel=1e-3)


def test_a_design_life_of_one_year_is_the_return_level():
    fit = br.DistributionAverage(VALUES, ["gev", "gamma", "weibull"], prior="haar").fit()
    assert fit.design_life_level(1, [0.01, 0.001]) == pytest.approx(fit.return_level([100, 1000]), rel=5e-4)


def test_draws_of_the_failure_probability_follow_its_posterior():
    fit = br.DistributionAverage(VALUES, ["normal", "weibull", "gamma"]).fit()
    draws = fit._failure_draws([0, 30, 60, np.inf], 40_000, np.random.default_rng(0))
    assert (np.diff(draws) >= 0).all()
    assert draws.mean(axis=0)[1:] == pytest.approx([*fit.failure_probability([30, 60]), 1], rel=0.02)
    limits = fit.failure_probability_interval(30).iloc[0]
    assert [np.mean(draws[:, 1] < each) for each in limits] == pytest.approx([0.025, 0.5, 0.975], abs=0.008)
    assert (fit._failure_draws([60], 40_000, np.random.default_rng(0)) == draws[:, 2:3]).all()
