"""Dates, block maxima and declustering."""

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.extremes.series.clusters import extremal_index, peak_rows, years_watched
from bayesrel.extremes.series.dates import read_dates
from bayesrel.extremes.series.timeline import Timeline

quiet = pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")


def noise(index):
    return pd.Series(np.random.default_rng(0).gamma(2, size=len(index)), index)


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["2001-02-03"], "2001-02-03"),
        (["20010203"], "2001-02-03"),
        (["200102031830"], "2001-02-03 18:30"),
        (["03/02/2001", "13/02/2001"], "2001-02-03"),
        (["2/3/2001 6:30 PM", "2/13/2001 12:00 AM"], "2001-02-03 18:30"),
        (["3.2.2001 24:00", "30.1.2001"], "2001-02-04"),
        (["03-Feb-2001 --:--"], "2001-02-03"),
        (["February 3, 2001"], "2001-02-03"),
        (["1500-02-03T01:02:03.5"], "1500-02-03 01:02:03.5"),
        (["2001-02-03T05:00Z", "2001-02-03 01:00-05:00", "2001-02-03 02:00-0500"], "2001-02-03 00:00-05:00"),
    ],
)
def test_dates(cells, first):
    assert str(read_dates(cells, str)[0]) == str(pd.Timestamp(first))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2001", "01/03/2001"], "--day-first"),
        (["13/02/2001", "02/13/2001"], "day comes first at 0.* month at 1"),
        (["2001-02-28", "2001-02-29"], "'2001-02-29' at 1"),
        (["13/02/01"], "century"),
        (["2001-02-03 25:00"], "no such time"),
        (["2001-02-03", ""], "empty"),
    ],
)
def test_dates_that_are_refused(cells, message):
    with pytest.raises(br.DataError, match=message):
        read_dates(cells, str)


def test_dates_in_several_columns():
    parts = pd.DataFrame({"Year": 2001, "Month": 2, "Day": [3, 4], "Hour": 6, "Q": [1.5, 2.5]})
    timed = pd.DataFrame({"when": ["2001-02-03", "2001-02-04"], "clock": "06:00", "x": [1.5, 2.5]})
    for table in (parts, timed):
        assert br.read_series(table).to_dict() == {
            pd.Timestamp(f"2001-02-0{day} 06:00"): day - 1.5 for day in (3, 4)
        }


@quiet
@pytest.mark.parametrize(("start", "name"), [(1, "calendar"), (10, "water_year")])
def test_moose_river_against_bestfit(floods, daily, start, name):
    published = pd.read_csv(floods / f"moose_river_bestfit_{name}_max.csv")["flow_cfs"]
    assert br.block_maxima(daily("moose_river"), start, min_coverage=0).tolist() == published.tolist()


def test_short_years_are_left_out(daily):
    with pytest.warns(br.BayesrelWarning, match=r"1947 \(74%\), 2026 \(5\d%\)"):
        maxima = br.block_maxima(daily("moose_river"))
    assert (len(maxima), maxima.sum(), maxima.index[0]) == (78, 146_276, 1948)
    estimate = br.Distribution("gev", maxima).fit().maximum_likelihood
    assert estimate.parameters.tolist() == pytest.approx([1551.21, 477.14, 0.0958], rel=1e-3)
    assert estimate.return_level(100) == pytest.approx(4309, abs=1)


@pytest.mark.parametrize("gap", ["rows", np.nan, -999.0])
def test_a_gap_is_never_a_value(gap):
    series = 1 + noise(pd.date_range("2000", "2004-12-31"))
    lost = series.index.year == 2002
    with pytest.warns(br.BayesrelWarning) as caught:
        minima = br.block_maxima(series[~lost] if gap == "rows" else series.mask(lost, gap), 1, minima=True)
    assert "2002 (0%)" in str(caught[-1].message)
    assert minima.to_dict() == series[~lost].groupby(lambda day: day.year).min().to_dict()


def test_a_short_year_with_the_record_flood_is_pointed_out():
    series = noise(pd.date_range("2000", "2005-03-01"))
    series.iloc[-1] = 99
    with pytest.warns(br.BayesrelWarning, match="2005 reached 99, which ranks 1 of 6"):
        br.block_maxima(series, 1)


def test_irregular_times_and_a_change_of_step():
    rng = np.random.default_rng(1)
    random = pd.Timestamp("2000") + pd.to_timedelta(np.sort(rng.uniform(0, 1095, 4000)), "D").round("ms")
    changing = pd.date_range("2000", "2001-12-31").append(pd.date_range("2002", "2002-12-31 23:00", freq="h"))
    for index in (random, changing):
        series = noise(index)
        expected = series.groupby(series.index.year).max()
        assert br.block_maxima(series.sample(frac=1, random_state=0), 1).tolist() == expected.tolist()


def test_years_follow_the_local_clock():
    series = noise(pd.date_range("2000", "2001-12-31 23:00", freq="h", tz="America/New_York"))
    series["2000-12-31 23:00"] = 99
    assert br.block_maxima(series, 1, min_coverage=0.999).idxmax() == 2000


def test_repeated_stamps_do_not_fill_a_year():
    series = noise(pd.date_range("2000", "2001-07-01"))
    with pytest.warns(br.BayesrelWarning) as caught:
        maxima = br.block_maxima(pd.concat([series, series + 1]), 1)
    assert maxima.to_dict() == {2000: series["2000"].max() + 1}
    assert "the largest was kept" in str(caught[0].message)


def test_series_that_are_refused():
    summers = noise(pd.date_range("2000", "2004")).loc[lambda each: each.index.month.isin([6, 7])]
    for series, message in (
        (pd.Series([1.0, 2.0]), "dates for its index"),
        (noise(pd.date_range("2000", periods=9, freq="YS")), "PeakRecord"),
        (summers, "min_coverage"),
        (summers * np.nan, "two times"),
    ):
        with pytest.raises(br.DataError, match=message):
            br.block_maxima(series)
    assert len(br.block_maxima(summers, 1, min_coverage=0.15)) == 4


def test_rain_clusters(daily):
    timeline = Timeline.of(daily("sw_england_rain"))
    assert [len(peak_rows(timeline, 30, run)) for run in (0, 1, 2, "2D")] == [152, 145, 143, 143]
    assert extremal_index(timeline.positions[peak_rows(timeline, 30, 0)]) == pytest.approx(0.942, abs=5e-4)
    assert years_watched(timeline, peak_rows(timeline, 30, 0)) == (pytest.approx(17531 / 365.25), None)


def test_wooster_winters(daily):
    winters = -daily("wooster").loc[lambda each: each.index.month.isin([12, 1, 2])]
    joined = Timeline.of(winters.set_axis(pd.date_range("2000", periods=len(winters))))
    assert [len(peak_rows(joined, level, run)) for level in (-10, -20) for run in (2, 4)] == [26, 17, 36, 23]
    dated = Timeline.of(winters)
    rows = peak_rows(dated, -20, 4)
    assert len(rows) == 24
    assert years_watched(dated, rows)[0] == pytest.approx(5)


@pytest.mark.parametrize("run", [0, 1, 3])
def test_clusters_against_a_loop(run):
    series = noise(pd.date_range("2000", periods=3000, freq="h")).round()
    series[np.random.default_rng(2).random(3000) < 0.1] = np.nan
    peaks, quiet_for = [], np.inf
    for value in series:
        if value > 3:
            peaks += [value] if quiet_for >= run else [max(peaks.pop(), value)]
        quiet_for = 0 if value > 3 else quiet_for + 1
    for given in (series, series.dropna()):
        timeline = Timeline.of(given)
        assert timeline.values[peak_rows(timeline, 3, run)].tolist() == peaks
