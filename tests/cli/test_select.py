import json
import re
from pathlib import Path

import pandas as pd
import pytest

import bayesrel as br
from bayesrel.cli.main import main

SAMPLES = Path(__file__).parent.parent / "samples"
WELDS, PUMPS = SAMPLES / "welds.csv", SAMPLES / "pump_line.csv"
SERIES = ("--structure", "series(pump, valve)")


@pytest.fixture
def select(capsys, tmp_path):
    """Runs the command on a file or a table; gives its JSON, or its complaint."""

    def run(source, *options):
        if isinstance(source, pd.DataFrame):
            source.to_csv(tmp_path / "data.csv", index=False)
            source = tmp_path / "data.csv"
        status = main(["select", str(source), "--json", *map(str, options)])
        printed = capsys.readouterr()
        return json.loads(printed.out) if status == 0 else printed.err

    return run


def test_gives_the_librarys_answer(select):
    table = pd.read_csv(WELDS)
    prior = br.priors.NormalGamma.calibrated(5, 2)
    fit = br.SparseLogistic(table.drop(columns="failed"), table["failed"], prior=prior).fit()
    result = select(WELDS, "--important", 2, "--criterion", "AIC", "--approximate", "--predict", WELDS)
    selection = fit.select("aic", refit=False)
    assert result["selected"] == selection.selected
    assert result["coefficients"] == pytest.approx(selection.coefficients.to_dict())
    assert [row["mean"] for row in result["predictions"]] == pytest.approx(fit.predict()["mean"].tolist())


def test_text_says_what_was_modelled_and_files_are_written(capsys, tmp_path):
    files = ["--plot", str(tmp_path / "path.png"), "--report", str(tmp_path / "page.html")]
    assert main(["select", str(WELDS), "--prior", "laplace", *files]) == 0
    assert "the probability that 'failed' is 1" in capsys.readouterr().out
    assert "BIC selects" in (tmp_path / "page.html").read_text()
    assert (tmp_path / "path.png").stat().st_size > 10_000


def test_the_sense_of_worded_outcomes(select):
    table = pd.read_csv(WELDS)
    worded = table.drop(columns="failed").assign(result=table["failed"].map({1: "Fail", 0: "Pass"}))
    passing, failing = select(worded), select(worded, "--event", "fail")
    assert passing["modelled"].endswith("'result' is Pass.")
    assert failing["summary"] == select(WELDS)["summary"]
    assert passing["coefficients"]["gap"] < 0 < failing["coefficients"]["gap"]


def test_counts_and_a_guessed_outcome(select):
    counts = pd.DataFrame({"dose": [1, 2, 3, 4], "failures": [1, 4, 12, 18], "trials": 20})
    assert select(counts)["selected"] == ["dose"]
    assert (
        "'cracked', the only one"
        in select(pd.read_csv(WELDS).rename(columns={"failed": "cracked"}))["notes"][0]
    )


def test_a_system_with_shared_and_own_predictors(select):
    result = select(PUMPS, *SERIES, "--predict", PUMPS)
    assert result["selected"] == [["pump", "heat"], ["valve", "age"]]
    assert set(result["summary"]) >= {"pump: age", "valve: age", "valve: cycles"}
    assert len(result["predictions"]) == 120


@pytest.mark.parametrize("gap", [float("nan"), float("inf")])
def test_a_gap_in_a_components_predictor_names_its_line(select, gap):
    table = pd.read_csv(PUMPS)
    table.loc[4, "age"] = gap
    assert "(line 6)" in select(table, *SERIES)


def test_a_contradiction_names_its_line(select):
    table = pd.read_csv(PUMPS)
    table.loc[4, ["pump", "system"]] = 0, 1
    assert "(line 6)" in select(table, *SERIES)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"welder": "Ann"}, [], "--ignore"),
        ({"failed": 0}, [], "one outcome class"),
        ({"failed": 2}, [], "Line 2 has '2'"),
        ({"gap": [None] + [1.5] * 79}, [], "Line 2 has no value in column 'gap'"),
        ({"passed": 1}, [], "--outcome"),
        ({}, ["--predictors", "failed"], "cannot be a predictor"),
        ({}, ["--prior", "laplace", "--important", "2"], "--important"),
        ({}, SERIES, "No column is named"),
    ],
)
def test_bad_input_names_its_cause(select, change, options, message):
    assert message in select(pd.read_csv(WELDS).assign(**change), *options)


COUNTED = pd.DataFrame({"temp": [20, 40, 60, 80], "failures": [2, 10, 30, 48], "passes": [48, 40, 20, 2]})


@pytest.mark.parametrize("header", ["count", "Freq", "Number in State", "QTY", "n"])
def test_a_count_of_like_tests_equals_failures_beside_passes(select, header):
    long = COUNTED.melt("temp", value_name=header)
    counted = select(long.assign(failed=(long.pop("variable") == "failures").astype(int)), "--no-check")
    assert (counted["n"], counted["selected"], counted["columns"][header]) == (200, ["temp"], "count")
    tallied = select(COUNTED, "--no-check")
    assert counted["coefficients"] == pytest.approx(tallied["coefficients"], rel=0.05)


def test_failures_beside_passes_are_modelled_and_not_a_two_valued_predictor(select):
    table = COUNTED.assign(coat=[0, 1, 1, 0])
    result = select(table, "--no-check")
    assert result["modelled"].endswith("'failures', out of 'failures' plus 'passes'.")
    with_trials = select(table.drop(columns="passes").assign(trials=50), "--no-check")
    assert result["summary"] == with_trials["summary"]
    assert select(table.assign(trials=50), "--no-check")["summary"] == result["summary"]
    assert "do not add up" in select(table.assign(trials=60))


def test_categories_become_indicators_in_new_rows_too(select, tmp_path):
    table = pd.DataFrame({"supplier": list("AABC"), "failures": [2, 3, 30, 2], "passes": [48, 47, 20, 48]})
    (tmp_path / "new.csv").write_text("Supplier,note\nB,x\nA,y\n")
    result = select(table, "--predict", tmp_path / "new.csv", "--no-check")
    assert result["selected"] == ["supplier[B]"]
    assert "'supplier' with 'A'" in result["modelled"]
    assert [row["mean"] for row in result["predictions"]] == pytest.approx([0.6, 0.05], abs=0.03)
    assert result["predict_columns"] == {"Supplier": "categories", "note": "not used"}
    (tmp_path / "new.csv").write_text("supplier,note\nD,x\n")
    assert "Line 2: 'supplier' is 'D'" in select(table, "--predict", tmp_path / "new.csv")


def test_a_counted_system_equals_its_repeated_rows(select):
    table = pd.read_csv(PUMPS).head(40)
    twice = select(table.loc[table.index.repeat(2)], *SERIES, "--no-check")
    assert select(table.assign(count=2), *SERIES, "--no-check")["summary"] == twice["summary"]


def test_a_header_that_only_mentions_a_count_stays_a_predictor_with_a_notice(select):
    result = select(pd.read_csv(WELDS).assign(pin_count=[2, 4] * 40), "--no-check")
    assert result["columns"]["pin_count"] == "predictor"
    assert "--count pin_count" in result["notes"][0]


def test_the_advice_on_a_rare_outcome_works(select):
    table = pd.DataFrame({"load": [1, 2, 3, 4], "failed": [0, 1, 0, 1], "trials": 20_000})
    rate = re.search(r"--expected-rate ([^)]+)", json.dumps(select(table))).group(1)
    for options in (("--expected-rate", rate), ("--intercept-prior", -10, 3)):
        result = select(table, *options)
        assert "rarer outcome" not in json.dumps(result)
        assert result["checks"]["verdict"] == "ok"
