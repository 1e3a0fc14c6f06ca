import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.cli.main import main

QUICK = "--families gumbel --return-period 100 --no-check"
DAYS = pd.date_range("2000", "2019-12-31")
SERIES = pd.Series(np.random.default_rng(0).exponential(5, len(DAYS)).round(2), DAYS)
PEAKS = br.datasets.port_pirie()


@pytest.fixture
def run(capsys, tmp_path):
    """Run on a file or a table; give the JSON, the text, or the message of a refusal."""

    def call(source, options=QUICK, text=False):
        if isinstance(source, pd.DataFrame):
            source.to_csv(tmp_path / "data.csv", index=False)
            source = tmp_path / "data.csv"
        status = main(["flood", str(source), *shlex.split(options), *["--json"] * (not text)])
        printed = capsys.readouterr()
        return printed.err if status else printed.out if text else json.loads(printed.out)

    return call


def level(result):
    return result["return_level"][0]["predictive"]


def gumbel(peaks):
    return br.FloodFrequency(peaks, "gumbel").fit().return_level(100)


def test_big_sandy_with_its_history_and_regional_skew(run, shared_data, tmp_path):
    folder = shared_data / "floods"
    options = f"--site big_sandy --thresholds {folder / 'perception_thresholds.csv'} --skew -0.5 0.55"
    options += f" --families lp3 --return-period 100 --no-check --save {tmp_path / 'fit.nc'}"
    result = run(folder / "big_sandy_peaks.csv", options)
    row = result["return_level"][0]
    assert (row["predictive"], row["expected_moments"]) == pytest.approx((24603, 22959), rel=1e-3)
    assert result["record"] == {"systematic": 44, "below threshold": 37, "historic": 3}
    assert br.load(tmp_path / "fit.nc").expected_moments.return_level(100) == row["expected_moments"]


def test_the_advice_for_a_historic_peak_works(run, shared_data):
    path = shared_data / "floods" / "big_sandy_peaks.csv"
    without = run(path)
    advised = run(path, f"{QUICK} {re.search(r'--threshold [0-9 ]+', without['notes'][0])[0]}")
    assert (without["n"], advised["n"], advised["notes"]) == (44, 77, [])


def test_the_text_and_the_files(run, tmp_path):
    options = f"--families gumbel --design-life 2030 2080 --exceedance 4.5 --plot {tmp_path / 'a.svg'}"
    text = run(PEAKS, f"{options} --report {tmp_path / 'a.html'}", text=True)
    for part in (
        "100-year level of sea_level_m is 4.80",
        "from 2030 to 2080 is 5.1",
        "exceeding 4.5",
        "Checks:",
    ):
        assert part in text
    assert re.findall(r"^(\d+) +[\d.]+%", text, re.MULTILINE) == [
        "2",
        "5",
        "10",
        "25",
        "50",
        "100",
        "200",
        "500",
    ]
    assert "from 2030 to 2080" in (tmp_path / "a.html").read_text()


@pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")
@pytest.mark.parametrize(
    ("name", "years"), [("pk04031000.txt", 41), ("17002.AM", 3), ("../floods/usgs_11274500_peaks.rdb", None)]
)
def test_the_files_of_the_agencies(run, shared_data, name, years):
    result = run(path := shared_data / "layouts" / name)
    assert level(result) == gumbel(path)
    assert years in (None, result["n"])


def test_a_dry_year_is_censored(run):
    table = pd.DataFrame({"flow": [0, 140, 260, 410, 900, 1500, 2300, 5200]})
    result = run(table, "--families lognormal --return-period 100 --no-check")
    sample = br.Sample.from_intervals(table["flow"], table["flow"].replace(0, 140))
    assert level(result) == pytest.approx(
        br.Distribution("lognormal", sample, prior="haar").fit().return_level(100)
    )
    assert result["low_outlier_threshold"] == 140


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"])
def test_a_dated_series(run, form):
    table = pd.DataFrame({"day": DAYS.strftime(form), "rain": SERIES.mask(DAYS.year == 2005, -999)})
    maxima = SERIES.groupby(DAYS.year).max().drop(2005)
    assert level(run(table, f"{QUICK} --year-start 1")) == pytest.approx(gumbel(maxima))


def test_dates_that_could_be_either(run):
    table = pd.DataFrame(
        {"date": [f"0{1 + year % 3}/05/{year}" for year in PEAKS["year"]], "level": PEAKS["sea_level_m"]}
    )
    assert "--day-first" in run(table)
    assert level(run(table, f"{QUICK} --day-first")) == pytest.approx(gumbel(PEAKS))


def test_peaks_over_a_threshold(run):
    result = run(
        SERIES.rename("rain").rename_axis("date").reset_index(), "--over 22 --run 2 --return-period 100"
    )
    assert level(result) == pytest.approx(br.PeaksOverThreshold(SERIES, 22, 2).fit().return_level(100))


def test_a_trend(run):
    result, fit = (
        run(PEAKS, f"{QUICK} --trend --in-year 2010 --design-life 2000 2029"),
        br.FloodTrend(PEAKS, "gumbel").fit(),
    )
    assert level(result) == fit.at(2010).return_level(100)
    assert result["trend"]["bayes_factor"] == fit.trend_bayes_factor
    assert result["design_life_level"]["predictive"] == fit.design_life_level((2000, 2029), 0.1)


def test_one_bad_gauge_does_not_end_the_run(run):
    doubled = PEAKS.assign(sea_level_m=2 * PEAKS["sea_level_m"], site="007")
    table = pd.concat([PEAKS.assign(site="a"), doubled, PEAKS.iloc[[0, 1, 1, 2]].assign(site="bad")])
    assert "--by site" in run(table)
    result = run(table, f"{QUICK} --by site")
    assert [level(result["gauges"][name]) for name in ("a", "007")] == pytest.approx(
        [gumbel(PEAKS), 2 * gumbel(PEAKS)]
    )
    assert "1924 has two peaks, on lines 133 and 134" in result["gauges"]["bad"]["error"]
    assert result["columns"] == {"year": "year", "sea_level_m": "value", "site": "gauge"}
    assert "bad failed" in run(table, f"{QUICK} --by site", text=True)
    assert (
        level(run(table, f"{QUICK} --site a"))
        == level(run(table, f"{QUICK} --where site=a"))
        == gumbel(PEAKS)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--run 2", "give --over too"),
        ("--over 4 --skew 0 1", "--skew cannot be used"),
        ("--min-coverage 0.5", "annual peaks"),
        ("--in-year 2050", "--trend"),
        ("--risk 0.2", "--design-life"),
        ("--design-life 2080 2030", "first and last year"),
        ("--omit-codes 6", "no USGS"),
        ("--site 7", "No column names the site"),
        ("--return-period 1", "greater than 1"),
        ("--low-outliers 9", "largest peak is 4.69"),
        ("--threshold 1900 1910 5 --threshold 1905 1920 5", "overlap"),
        ("--by year --verify", "one gauge"),
    ],
)
def test_options_that_cannot_apply_are_refused(run, options, message):
    assert message in run(PEAKS, options)
