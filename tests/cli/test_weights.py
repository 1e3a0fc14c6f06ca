import json
import re
import shlex
from pathlib import Path

import pytest

import bayesrel as br
from bayesrel.cli.main import main

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def run(capsys, tmp_path):
    """Run on a file or on text; give the JSON, or the message of a refusal."""

    def call(source, *options):
        if isinstance(source, str):
            (tmp_path / "data.csv").write_text(source)
            source = tmp_path / "data.csv"
        status = main(["weights", str(source), "--json", *map(str, options)])
        printed = capsys.readouterr()
        return json.loads(printed.out) if status == 0 else printed.err

    return call


def test_lives_give_the_librarys_answer(run, tmp_path):
    result = run(
        SAMPLES / "pump_lives.csv", "--quantile", 0.1, "--exceedance", 500, "--save", tmp_path / "fit.nc"
    )
    sample = br.Sample([412.5, 655.25, 700, 893.5, 1210.75, 1500], [0, 0, 1, 0, 0, 1], [1, 1, 3, 2, 1, 12])
    fit = br.DistributionAverage(sample, prior="jeffreys").fit()
    assert result["weights"] == pytest.approx(fit.weights.to_dict())
    assert result["quantile"][0]["predictive"] == pytest.approx(fit.quantile(0.1))
    assert result["by_family"]["exceedance"][0]["gamma"] == pytest.approx(fit.family("gamma").exceedance(500))
    assert br.load(tmp_path / "fit.nc").weights.tolist() == pytest.approx(fit.weights.tolist())


def test_text_plot_and_report(capsys, tmp_path):
    files = ["--plot", str(tmp_path / "plot.png"), "--report", str(tmp_path / "report.html")]
    assert main(["weights", str(SAMPLES / "pump_lives.csv"), "--families", "weibull,lognormal", *files]) == 0
    assert "10% of units fail" in capsys.readouterr().out
    assert "10% of units fail" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "plot.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    "text", ["flow\n31\n\n44\n38\n52\n", "year,flow\n2001,31\n2002,\n2003,44\n2004,38\n2005,52\n"]
)
def test_a_blank_is_noticed_and_is_no_zero(run, text):
    result = run(text)
    assert result["weights"] == pytest.approx(
        br.DistributionAverage([31, 44, 38, 52], prior="jeffreys").fit().weights.to_dict()
    )
    assert "line 3" in " ".join(result["notes"])


def test_usgs_file_keeps_a_peak_without_a_date(run):
    result = run(SAMPLES / "peaks.rdb")
    assert result["n"] == 5
    assert all(word in " ".join(result["notes"]) for word in ("historic", "regulation", "without a flow"))
    assert run(SAMPLES / "peaks.rdb", "--systematic-only")["n"] == 4


def test_a_real_usgs_download(run, shared_data):
    assert run(shared_data / "wabash_03335500_peaks.rdb")["n"] == 116


def test_intervals_with_a_prior(run):
    text = "lower,upper,count\n0,5,1\n5,inf,9\n0,9,4\n9,inf,6\n"
    assert "--prior" in run(text)
    result = run(text, "--families", "weibull", "--prior", "weibull.shape=uniform(1, 3)")
    assert 1 < result["summary"]["weibull_shape"]["lower"] < result["summary"]["weibull_shape"]["upper"] < 3


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("load,life\n1,20\n2,30\n3,50\n", [], "--column"),
        ("year,flow\n2001,31\n2002,4o\n2003,44\n", [], "ine 3"),
        ("hours,count\n31,1\n40,1.5\n", [], "Line 3"),
        ("lower,upper\n1,2\n5,3\n", [], "Line 3"),
        ("flow\n31\n44\n38\n", ["--prior", "shape=2"], "Cannot read --prior"),
        ("flow\n31\n44\n38\n", ["--site", "1"], "USGS"),
    ],
)
def test_refusals(run, text, options, message):
    assert message in run(text, *options)


FAULTS = Path(__file__).parents[1] / "distributions" / "samples"


@pytest.mark.parametrize(
    ("name", "options", "suggestion"),
    [
        ("no_failures", [], r"write: (.*)\.$"),
        ("one_zero_flow", ["--return-period", 100], r"(--censor-below \d+)"),
        ("failure_at_zero", ["--quantile", 0.1], r"\((--families lives.*?)\)"),
        (
            "failure_at_zero",
            ["--families", "normal", "--prior", "normal.mean=normal(500,300)"],
            r"\((--prior haar)\)",
        ),
        ("heavy_tail", ["--families", "gev", "--return-period", 100], r'\((--prior ".*?")\)'),
    ],
)
def test_a_suggestion_runs_and_ends_the_complaint(run, name, options, suggestion):
    def said(result):
        return result.strip() if isinstance(result, str) else " ".join(result["notes"])

    advice = re.search(suggestion, said(run(FAULTS / f"{name}.csv", *options, "--no-check")))[1]
    result = run(FAULTS / f"{name}.csv", *options, *shlex.split(advice), "--no-check")
    assert isinstance(result, dict), result
    assert advice not in said(result)


def test_a_trend_in_a_dated_record_is_doubted(run, shared_data):
    result = run(shared_data / "floods" / "fremantle.csv", "--column", "sea_level_m", "--return-period", 100)
    assert "year" in " ".join(result["checks"]["doubts"])


def test_weibayes_and_a_prior_on_a_b_life(run):
    priors = ["--prior", "weibull.shape=fixed(2)", "--prior", "weibull.B0.1=uniform(10,900)"]
    result = run(FAULTS / "no_failures.csv", "--families", "weibull", *priors, "--quantile", 0.001)
    assert 10 < result["quantile"][0]["lower"] < result["quantile"][0]["upper"] < 900
