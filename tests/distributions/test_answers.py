"""Design-life levels, draws of the failure probability, mean life, hazard and forecasts."""

import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import bayesrel as br

P = br.priors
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


@pytest.fixture(scope="module")
def cage(shared_data):
    return br.Sample.from_table(shared_data / "bearing_cage.csv")


INFORMED = {
    "B1": P.LogUniform(100, 5000),
    "shape": P.LogNormal(np.sqrt(10), np.log(2.5) / 2 / stats.norm.ppf(0.995)),
}


@pytest.mark.parametrize(
    ("prior", "mean", "quantiles", "none", "ten_or_more"),
    [
        (None, 5.05821, [1, 2, 5, 8, 9, 10], 0.006293, 0.033689),
        ("haar", 4.58336, [0, 1, 4, 9, 11, 12], 0.044122, 0.075341),
        ("flat", 4.10638, [0, 0, 4, 8, 10, 11], 0.058400, 0.053424),
        (INFORMED, 6.63246, [1, 1, 6, 12, 14, 16], 0.012620, 0.203920),
    ],
)
def test_the_bearing_cage_forecast(cage, prior, mean, quantiles, none, ten_or_more):
    fit = br.Distribution("weibull", cage, prior=prior or "haar").fit()
    failures = (fit if prior else fit.maximum_likelihood).forecast(300)
    assert failures.mean() == pytest.approx(mean, rel=3e-5)
    assert failures.ppf([0.025, 0.05, 0.5, 0.9, 0.95, 0.975]).tolist() == quantiles
    assert [failures.pmf(0), failures.sf(9)] == pytest.approx([none, ten_or_more], abs=1e-5)
    assert failures.support() == (0, 1697)


@pytest.mark.parametrize(("units", "horizon"), [(3, 40), (400, 5), (200_000, 2), (5000, 400)])
def test_an_exponential_forecast_against_an_integral_over_the_rate(units, horizon):
    failures = br.Distribution("exponential", VALUES).fit().forecast(horizon, ages=[7], count=[units])
    rates = stats.gamma(len(VALUES), scale=1 / VALUES.sum()).ppf((np.arange(20_000) + 0.5) / 20_000)
    for count in failures.ppf([0.03, 0.5, 0.97]):
        expected = stats.binom.cdf(count, units, -np.expm1(-rates * horizon)).mean()
        assert failures.cdf(count) == pytest.approx(expected, abs=1e-4)


def test_the_forecast_of_an_average_over_many_ages_against_simulation():
    rng = np.random.default_rng(0)
    ages, fit = (
        rng.uniform(0, 45, 700),
        br.DistributionAverage(VALUES, ["gamma", "weibull", "gev"], prior="haar"),
    )
    with warnings.catch_warnings(action="ignore"):
        fit = fit.fit()
    now, later = np.split(1 - fit._failure_draws([*ages, *ages + 6], 3000, rng), 2, axis=1)
    simulated = (rng.random(now.shape) > later / now).sum(axis=1)
    table = fit.forecast_interval(6, 0.8, ages=ages).iloc[0]
    assert table["mean"] == pytest.approx(simulated.mean(), abs=4 * stats.sem(simulated))
    assert [np.mean(simulated <= each) for each in table[1:]] == pytest.approx([0.1, 0.5, 0.9], abs=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, "No unit is still running"), ({"ages": [-1]}, "negative"), ({"count": [2]}, "Give ages")],
)
def test_a_forecast_needs_units(options, message):
    with pytest.raises(br.DataError, match=message):
        br.Distribution("weibull", VALUES).fit().forecast(5, **options)


def scipy_laws(family, draws):
    p = {name: draws.pooled(name) for name in draws.layout}
    return {
        "weibull": lambda: stats.weibull_min(p["shape"], scale=p["scale"]),
        "lognormal": lambda: stats.lognorm(p["sigma"], scale=np.exp(p["mu"])),
        "gamma": lambda: stats.gamma(p["shape"], scale=p["scale"]),
        "loglogistic": lambda: stats.fisk(p["shape"], scale=p["scale"]),
        "gumbel": lambda: stats.gumbel_r(p["location"], p["scale"]),
        "gev": lambda: stats.genextreme(-p["shape"], p["location"], p["scale"]),
    }[family]()


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "loglogistic", "gumbel", "gev"])
def test_mean_life_and_hazard_against_scipy_at_the_draws(family):
    prior = {"shape": P.Normal(0, 0.2)} if family == "gev" else None
    fit = br.Distribution(family, VALUES, prior=prior).fit(draws=4000)
    laws = scipy_laws(family, fit._draws)
    for values, table in (
        (laws.mean(), fit.mean_life_interval()),
        (laws.pdf(45) / laws.sf(45), fit.hazard_interval(45)),
    ):
        shares = [np.mean(values <= each) for each in table.iloc[0]]
        assert shares == pytest.approx([0.025, 0.5, 0.975], abs=0.012)
    assert fit.mean_life() == fit.mean_life_interval()["median"].item()
    assert fit.hazard(45) == pytest.approx(laws.pdf(45).mean() / laws.sf(45).mean(), rel=0.01)


def test_the_means_of_a_log_pearson_and_of_a_users_family():
    values = np.random.default_rng(0).lognormal(3, 0.4, 60)
    estimate = br.Distribution("logpearson3", values).fit().maximum_likelihood
    mu, sigma, skew = estimate.parameters
    expected = stats.pearson3(skew, mu, sigma).expect(np.exp, lb=mu - 12 * sigma, ub=mu + 12 * sigma)
    assert estimate.mean_life() == pytest.approx(expected, rel=1e-5)
    mine = br.Family("mine", stats.logistic, list, logarithmic=True)
    means = [br.Distribution(each, values).fit().mean_life() for each in (mine, "loglogistic")]
    assert means[0] == pytest.approx(means[1], rel=1e-4)


def test_a_mean_that_does_not_exist_is_said_so():
    fit = br.Distribution("loglogistic", 2.0 ** np.arange(12)).fit()
    with pytest.warns(br.BayesrelWarning, match="may not exist"):
        assert fit.mean_life() == np.inf
    with pytest.warns(br.BayesrelWarning, match="may not exist"):
        assert fit.mean_life_interval(0.999)["lower"].item() < np.inf
