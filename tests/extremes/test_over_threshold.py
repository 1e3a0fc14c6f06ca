import numpy as np
import pandas as pd
import pytest
from scipy import signal

import bayesrel as br

DAYS = pd.date_range("1980", "2019-12-31")


def showers(seed=0):
    return pd.Series(np.random.default_rng(seed).exponential(5, len(DAYS)), DAYS, name="rain")


@pytest.mark.parametrize(
    ("run", "peaks", "scale", "shape", "log_likelihood"),
    [
        (0, 152, 7.44027, 0.18450, -485.09372),
        (1, 145, 7.78865, 0.17143, -467.49362),
        (2, 143, 7.69994, 0.18254, -460.99656),
    ],
)
def test_rain_by_maximum_likelihood(daily, run, peaks, scale, shape, log_likelihood):
    fit = br.PeaksOverThreshold(daily("sw_england_rain"), 30, run).fit()
    estimate = fit.maximum_likelihood
    found = [len(fit.peaks), *estimate.parameters[["scale", "shape"]], estimate.log_likelihood]
    assert found == pytest.approx([peaks, scale, shape, log_likelihood], abs=2e-4)


def test_rain_posterior(daily):
    fit = br.PeaksOverThreshold(daily("sw_england_rain"), 30).fit()
    # The period of the annual maximum whose level is exceeded once in 100 years on average.
    period = -1 / np.expm1(-0.01)
    assert fit.return_level_interval(period).iloc[0].tolist() == pytest.approx([81.6, 105.5, 167.7], rel=5e-3)
    assert fit.exceedance(111.49) == pytest.approx(0.01, rel=0.01)
    integrated = fit.model.fit("quadrature")
    assert integrated.return_level(100) == pytest.approx(111.49, abs=0.02)
    # The published level counts 365 days to a year.
    assert fit.maximum_likelihood.return_level(-1 / np.expm1(-0.01 * 365.25 / 365)) == pytest.approx(
        106.33, abs=0.01
    )
    assert integrated.summary().loc["rate", "mean"] == pytest.approx(152.5 / (17531 / 365.25), rel=1e-4)
    assert fit.model.extremal_index == pytest.approx(0.942, abs=5e-4)
    assert fit.design_life_level(1, 0.01) == fit.return_level(100)
    assert fit.check().verdict == "ok"
    with pytest.warns(br.BayesrelWarning, match="below the threshold"):
        fit.exceedance(20)


def test_gaps_and_seasons_do_not_count_as_quiet_time():
    series = showers()
    assert br.PeaksOverThreshold(series.mask(series.index.year % 2 == 0), 25).years == pytest.approx(
        20, abs=0.03
    )
    with pytest.warns(br.BayesrelWarning, match="months that were never watched"):
        assert br.PeaksOverThreshold(series[series.index.month < 4], 20).years == pytest.approx(40, abs=0.01)
    with pytest.warns(br.BayesrelWarning, match="list of events"):
        assert br.PeaksOverThreshold(series[series > 25], 25).years == pytest.approx(40, rel=0.05)
    assert br.PeaksOverThreshold(series[series > 25], 25, years=41).years == 41


def test_clustered_peaks_get_a_notice_whose_advice_works():
    river = pd.Series(signal.lfilter([1], [1, -0.8], showers()), DAYS)
    with pytest.warns(br.BayesrelWarning, match='come in clusters.*run="7D"'):
        br.PeaksOverThreshold(river, 52).fit()
    assert br.PeaksOverThreshold(river, 52, "7D").fit().check().table.loc["independence", "verdict"] == "ok"


def test_a_rising_rate_is_doubted():
    checks = br.PeaksOverThreshold(showers() + np.linspace(0, 10, len(DAYS)), 30).fit().check()
    assert checks.table.loc["trend in the rate", "verdict"] == "doubtful"


def test_a_bounded_tail():
    series = pd.Series(100 * np.random.default_rng(0).beta(1, 2.5, len(DAYS)), DAYS)
    fit = br.PeaksOverThreshold(series, 80).fit()
    assert fit.summary().loc["shape", "lower"] < -0.4 < fit.summary().loc["shape", "upper"]
    assert fit.return_level(100) == pytest.approx(100 * (1 - (0.01 / 365.25) ** 0.4), abs=2)


@pytest.mark.parametrize(
    ("threshold", "run", "message"),
    [
        (500, 0, r"0 peaks above 500.* largest value is \d.* Lower"),
        (-1, 2, "1 peak .* raise it"),
        (25, "soon", "duration"),
        (25, -1, "run"),
    ],
)
def test_refusals(threshold, run, message):
    with pytest.raises(br.DataError, match=message):
        br.PeaksOverThreshold(showers(), threshold, run)


def test_the_mean_excess_of_an_exponential_is_flat():
    table = br.compare_thresholds(showers(), [15, 25])
    assert table["peaks"].tolist() == [(showers() > each).sum() for each in (15, 25)]
    assert ((table["mean_excess_lower"] < 5) & (table["mean_excess_upper"] > 5)).all()


def test_a_saved_fit_keeps_its_time_zone(tmp_path):
    fit = br.PeaksOverThreshold(showers().tz_localize("Europe/London"), 25, "2D").fit()
    fit.save(tmp_path / "fit.nc")
    loaded = br.load(tmp_path / "fit.nc")
    assert (loaded.peaks.to_dict(), str(loaded.peaks.index.tz)) == (fit.peaks.to_dict(), "Europe/London")
    assert loaded.return_level(100) == fit.return_level(100)
