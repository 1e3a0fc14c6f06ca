"""Files that are easily misread. The right values come from a separate grid."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.cli.main import main

MISREAD = Path(__file__).parents[1] / "samples" / "misread"
B10 = ("--families", "weibull", "--quantile", 0.1, "--no-check")
FLOOD = ("--return-period", 100, "--no-check")


@pytest.mark.parametrize(
    ("name", "b10"),
    [
        ("left_exact_right", 4278),
        ("status_beside_intervals", 1627),
        ("frequency_column", 2233),
        ("open_ends_star", 1627),
        ("open_ends_dot", 1627),
    ],
)
def test_lives(command, name, b10):
    result = command("weights", MISREAD / f"{name}.csv", *B10)
    assert (result["n"], result["quantile"][0]["predictive"]) == (100, pytest.approx(b10, abs=1))
    assert "not used" not in result["columns"].values()


@pytest.mark.parametrize(("name", "b10"), [("heatexchanger", 4.42), ("v7tube", 1.83)])
def test_published_files_with_status_words(command, shared_data, name, b10):
    result = command("weights", shared_data / "layouts" / f"{name}.csv", *B10)
    assert result["quantile"][0]["predictive"] == pytest.approx(b10, abs=0.005)


@pytest.mark.filterwarnings("ignore:Column 'plant'")
@pytest.mark.parametrize(
    ("worded", "plain"), [("turbine", "turbine_wheel"), ("heatexchanger", "heat_exchanger")]
)
def test_status_words_equal_open_ends(shared_data, worded, plain):
    one = br.Sample.from_table(shared_data / "layouts" / f"{worded}.csv")
    other = br.Sample.from_table(shared_data / f"{plain}.csv")
    for name in ("lower", "upper", "count"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))


def test_a_published_record_with_a_zero(command, shared_data):
    path = shared_data / "layouts" / "usgs08385600.csv"
    assert "--censor-below" in " ".join(command("weights", path, *FLOOD)["notes"])
    assert (
        command("weights", path, *FLOOD, "--censor-below", 100)["return_level"][0]["predictive"] > 22_900 / 2
    )


@pytest.mark.parametrize("name", ["17002.AM", "pk04031000.txt"])
def test_national_peak_formats_are_sent_to_the_command_that_reads_them(command, shared_data, name):
    assert "bayesrel flood" in command("weights", shared_data / "layouts" / name)


@pytest.mark.parametrize("options", [[], ["--column", "value"], ["--where", "parameter_code=00060"]])
def test_flows_are_not_pooled_with_stages(command, options):
    result = command("weights", MISREAD / "flows_and_stages.csv", *FLOOD, *options)
    assert result["return_level"][0]["predictive"] == pytest.approx(12_360, abs=1)
    assert ("mix quantities" in " ".join(result["notes"])) == ("--where" not in options)


def test_a_missing_code_is_left_out_with_a_notice(command):
    result = command("weights", MISREAD / "missing_code.csv", *FLOOD)
    assert (result["n"], "-999" in result["notes"][0]) == (11, True)


def test_a_zero_can_be_censored(command):
    result = command(
        "weights", MISREAD / "one_zero_flow.csv", *FLOOD, "--censor-below", 140, "--families", "lognormal"
    )
    assert result["return_level"][0]["predictive"] == pytest.approx(41_755, abs=1)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%Y%m%d", "%d %b %Y", "%Y-%m", "%Y"])
def test_rows_dated_more_often_than_yearly(command, form):
    def notes(step, *options):
        dates = pd.date_range("1990-01-01", periods=20, freq=step).strftime(form)
        text = pd.DataFrame({"date": dates, "flow": np.arange(20) ** 2 + 50}).to_csv(index=False)
        return " ".join(command("weights", text, "--families", "gumbel", *options)["notes"])

    assert "not one series of annual maxima" in notes("30D", *FLOOD)
    assert "annual maxima" not in notes("366D", *FLOOD)


def test_fatigue_counts_and_unmarked_runouts(command):
    counted = command("fatigue", MISREAD / "fatigue_counts.csv", "--at", 300, "--no-check")
    assert (counted["runouts"], counted["lives"][0]["median"]) == (9, pytest.approx(1_530_102, rel=1e-4))
    unmarked = command("fatigue", MISREAD / "unmarked_runouts.csv", "--at", 300, "--no-check")
    assert "looks like run-outs" in unmarked["notes"][0]
    marked = command(
        "fatigue", MISREAD / "unmarked_runouts.csv", "--at", 300, "--censor-above", 1e6, "--no-check"
    )
    assert marked["lives"][0]["life"]["1e-05"] == pytest.approx(620, rel=0.01)


def test_a_small_n_beside_named_cycles_is_a_count(command):
    text = (MISREAD / "fatigue_counts.csv").read_text().replace("cycles", "Cycles run").replace("count", "N")
    assert command("fatigue", text, "--no-check")["runouts"] == 9


def test_the_frequency_of_the_load_is_no_count(command):
    table = pd.read_csv(MISREAD / "fatigue_counts.csv").drop(columns="count")
    for header, value in (("Frequency (Hz)", 2), ("frequency", 30)):
        result = command("fatigue", table.assign(**{header: value}).to_csv(index=False), "--no-check")
        assert (result["failures"], result["columns"][header]) == (5, "not used")
    assert "--count frequency" in result["notes"][0]


@pytest.mark.parametrize(("name", "tests"), [("select_counts", 200), ("select_grouped", 400)])
def test_select(command, name, tests):
    result = command("select", MISREAD / f"{name}.csv", "--no-check")
    assert (result["n"], result["selected"]) == (tests, ["temp"])


@pytest.mark.parametrize(
    "text",
    [
        "unit,passed,count\na,1,18\na,0,2\n",
        "Component,Result,Freq\na,Pass,18\na,Fail,2\n",
        "unit,passes,trials,qty\na,9,10,2\n",
        "unit,passes,failures,count\na,18,2,20\n",
    ],
)
def test_system_counts(command, text):
    assert command("system|series(a)", text, "--no-check")["summary"]["a"]["mean"] == pytest.approx(19 / 22)


def test_the_account_is_in_the_text_and_the_report_and_notices_are_saved(capsys, tmp_path):
    (path := tmp_path / "lives.csv").write_text("hours,<b>,failed\n5,x,1\n8,x,1\n9,y,1\n14,y,0\n")
    files = ["--report", tmp_path / "page.html", "--save", tmp_path / "fit.nc"]
    assert main(["weights", *map(str, [path, *B10, *files])]) == 0
    line = "Columns: 'hours' as values; 'failed' as status; '<b>' not used."
    assert line in capsys.readouterr().out.splitlines()
    assert "&#39;&lt;b&gt;&#39; not used." in (tmp_path / "page.html").read_text()
    fit = br.load(tmp_path / "fit.nc")
    assert "'<b>' is not used" in fit.notes[0]
    assert fit.model.sample.columns == {"hours": "values", "<b>": "not used", "failed": "status"}


ACCOUNTED = {
    "fatigue": ("stress,cycles", "400,90000 400,130000 350,260000 350,410000 300,810000", []),
    "weights": ("flow", "31 44 38 52", ["--families", "gumbel"]),
    "life": ("hours", "31 44 38 52", ["--families", "weibull"]),
    "flood": (
        "year,flow",
        " ".join(f"{1990 + i},{200 + i * i}" for i in range(12)),
        ["--families", "gumbel"],
    ),
    "rates": ("failures,hours", "3,1000", []),
    "repairs": ("hours,event", "10,1 35,1 80,1 100,0", []),
    "system|series(a)": ("unit,passes,trials", "a,9,10", []),
    "validate": ("failures,trials", "2,50", ["--predicted", 0.04]),
}


@pytest.mark.parametrize("name", ACCOUNTED)
def test_every_command_filters_rows_and_accounts_for_each_column(command, name):
    header, rows, options = ACCOUNTED[name]
    text = "\n".join([f"{header},lab,remark", *(f"{row},{lab},seen" for lab in "AB" for row in rows.split())])
    result = command(name, text, "--where", "lab=B", "--no-check", *options)
    assert list(result["columns"]) == [*header.split(","), "lab", "remark"]
    assert (result["columns"]["lab"], result["columns"]["remark"]) == ("filter", "not used")
    assert (
        result["summary"]
        == command(name, "\n".join([header, *rows.split()]), "--no-check", *options)["summary"]
    )
