import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.priors import Beta, Normal


@pytest.fixture(scope="module")
def levels(floods):
    return pd.read_csv(floods / "fremantle.csv")


@pytest.fixture(scope="module")
def fremantle(levels):
    return br.FloodTrend(levels, slope=Normal(0, 0.005), shape=Beta(8, 8)).fit()


def test_fremantle(fremantle):
    slope, steady = fremantle.summary().loc["year"], fremantle.stationary
    assert (100 * slope["mean"], 100 * slope["sd"]) == pytest.approx((0.2015, 0.0526), abs=1e-3)
    assert (steady.log_evidence, fremantle.log_evidence) == pytest.approx((36.91, 41.12), abs=0.02)
    assert np.log(fremantle.trend_bayes_factor) == pytest.approx(4.21, abs=0.03)
    for fitted, expected in (
        (fremantle.at(1989), (1.920, 2.025, 2.224, 2.047)),
        (steady.at(), (1.844, 1.911, 2.054, 1.926)),
    ):
        found = [*fitted.return_level_interval(100).iloc[0], fitted.return_level(100)]
        assert found == pytest.approx(expected, abs=0.006)
    assert fremantle.maximum_likelihood.log_likelihood == pytest.approx(49.91281, abs=1e-4)
    assert steady.maximum_likelihood.log_likelihood == pytest.approx(43.56663, abs=1e-4)


def test_a_design_life_against_draws(fremantle):
    level, draws = fremantle.design_life_level((2030, 2080), 0.1), fremantle._draws
    location = draws.pooled("beta") @ [np.ones(51), np.arange(2030, 2081)]
    law = stats.genextreme(-draws.pooled("shape")[:, None], location, draws.pooled("scale")[:, None])
    assert 1 - law.cdf(level).prod(axis=1).mean() == pytest.approx(0.1, abs=0.01)
    with pytest.raises(br.DataError, match="first and last year"):
        fremantle.design_life_level(50, 0.1)


def test_the_evidence_does_not_depend_on_the_unit_or_the_datum(levels):
    one = br.FloodTrend(levels, "gumbel").fit()
    other = br.FloodTrend(levels.assign(sea_level_m=1000 * levels["sea_level_m"] + 5000), "gumbel").fit()
    assert one.trend_bayes_factor == pytest.approx(other.trend_bayes_factor, rel=0.01)


@pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")
def test_flows_get_a_trend_in_the_log_over_the_gauged_span(gauge):
    model = br.FloodTrend(gauge("arkansas_pueblo"))
    assert (model.family, model.data["year"].min(), model.data["year"].max()) == ("logpearson3", 1895, 1976)
    assert "without the 758 years of history" in model.notes[-1]


def test_records_that_cannot_show_a_trend():
    with pytest.raises(br.DataError, match="year of each peak"):
        br.FloodTrend([3, 4, 5])
    with pytest.raises(br.DataError, match="at least 10"):
        br.FloodTrend(pd.Series([3, 4, 5], [1990, 1991, 1992]))
