import json
from pathlib import Path

import pytest
from scipy import stats

import bayesrel as br
from bayesrel.cli.main import main

SAMPLE = Path(__file__).parents[1] / "samples" / "pass_fail.csv"
POOLED = stats.binom.pmf(64, 1330, 0.04) * 1331


def result(capsys, *arguments):
    assert main(["validate", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def written(tmp_path, text):
    (path := tmp_path / "tests.csv").write_text(text)
    return path


def test_decides_on_each_experiment_and_on_all(capsys):
    found = result(capsys, SAMPLE, "--predicted", 0.04, "--accept-invalid", 30, "--prior-odds", 2)
    assert (found["threshold"], found["pooled_bayes_factor"]) == pytest.approx((15, POOLED))
    assert found["accepted"]
    assert [row["accepted"] for row in found["experiments"]] == [False, False, True, False]
    assert found["experiments"][3]["experiment"] == "Rig D"


def test_text_plot_and_saved_fit(capsys, tmp_path):
    plot, saved = tmp_path / "plot.png", tmp_path / "fit.nc"
    options = ["--stress", "35", "7", "--strength", "50", "5", "--plot", str(plot), "--save", str(saved)]
    assert main(["validate", str(SAMPLE), *options]) == 0
    assert capsys.readouterr().out.startswith("Accept the model.")
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert br.load(saved).model.predicted == pytest.approx(0.040604, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Passed,Tested,Predicted\n1266,1330,0.04\n", []),
        ("Tests failed,Tests passed\n64,1266\n", ["--predicted", 0.04]),
        ("set,trials,failures\na,1000,60\nb,330,4\nTotal,1330,64\n", ["--predicted", 0.04]),
        ("n,k,p\n1000,60,0.04\n330,4,0.04\n", ["--predicted", "p"]),
        ("failed,count\n1,64\n0,1266\n", ["--predicted", 0.04]),
        ("Result,Freq\nFail,64\nPass,1266\n", ["--predicted", 0.04]),
        ("broken,bars\n64,1330\n", ["--predicted", 0.04, "--failures", "broken", "--trials", "bars"]),
    ],
)
def test_other_layouts(capsys, tmp_path, text, options):
    assert result(capsys, written(tmp_path, text), *options)["pooled_bayes_factor"] == pytest.approx(POOLED)


def test_plans_without_a_file(capsys):
    found = result(capsys, "--predicted", 0.04, "--accept-invalid", 900, "--cost-per-trial", 0.001)
    assert found["trials"] == br.plan_trials(0.04, br.Costs(accept_invalid=900), cost_per_trial=0.001).trials


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("trials,failures\n5,1\n5,6\n", ["--predicted", "0.1"], "Line 3 has more failures than trials"),
        ("trials,failures\n5,0.2\n", ["--predicted", "0.1"], "Line 2 has 0.2"),
        ("trials,failures,passes\n5,1,3\n", ["--predicted", "0.1"], "do not add up"),
        ("trials,failure rate\n50,4\n", ["--predicted", "0.1"], "--failures"),
        ("trials,failures (%)\n50,4\n", ["--predicted", "0.1"], "--failures"),
        ("trials,failures,predicted (%)\n50,4,0.5\n", [], "fractions"),
        ("a,b\n5,1\n", ["--predicted", "0.1"], "--failures"),
        ("trials,failures\n5,1\n", [], "no prediction"),
        ("trials,failures\n5,1\n", ["--predicted", "4"], "between 0 and 1"),
        ("trials,failures\n5,1\n", ["--predicted", "4%"], "takes a fraction"),
        ("trials,failures\n5,1\n", ["--stress", "3", "1"], "--strength"),
        ("trials,failures\n5,1\n", ["--predicted", "0.1", "--accept-valid", "2"], "must cost more"),
    ],
)
def test_refusals(capsys, tmp_path, text, options, message):
    assert main(["validate", str(written(tmp_path, text)), *options]) == 2
    assert message in capsys.readouterr().err
