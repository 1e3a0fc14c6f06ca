import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import coverage, rank_of, uniformity
from bayesrel.studies.harness.runner import FailedReplications, WarnedReplications, replicate


def draw(rng, scale=1.0, fails_below=0.0):
    value = rng.random()
    if value < fails_below:
        raise ArithmeticError("too small")
    return [{"x": scale * value, "hit": np.bool_(value < 0.9)}, {"x": -value, "hit": True}]


def test_each_replication_has_numpys_own_child_stream():
    rows = replicate(draw, 4, seed=5)
    assert rows["replication"].tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    assert rows["x"][::2].tolist() == [child.random() for child in np.random.default_rng(5).spawn(4)]
    assert rows["hit"].dtype == bool


def test_runs_share_a_checkpoint_and_a_larger_count_extends_it(tmp_path):
    path = tmp_path / "study"
    runs = [(draw, 5, 0), (draw, 8, 0), (partial(draw, scale=2), 3, 0), (draw, 2, 1), (draw, 4, 0)]
    for (task, count, seed), stored in zip(runs, [5, 8, 11, 13, 13], strict=True):
        assert replicate(task, count, seed=seed, checkpoint=path).equals(replicate(task, count, seed=seed))
        assert len(path.read_text().splitlines()) == 1 + stored


def test_failures_and_warnings_are_reported():
    values = replicate(draw, 20)["x"][::2].to_numpy()
    failed = np.flatnonzero(values < 0.3)
    with pytest.warns(FailedReplications, match=f"{failed.size} of 20 .* Number {failed[0]}: .*too small"):
        rows = replicate(partial(draw, fails_below=0.3), 20)
    assert set(rows["replication"]) == set(range(20)) - set(failed)
    with pytest.raises(br.BayesrelError, match="3 of 3 replications failed"):
        replicate(partial(draw, fails_below=1), 3)
    with pytest.warns(WarnedReplications, match="2 of 2 replications warned.*few data"):
        replicate(lambda rng: warnings.warn("few data", stacklevel=1) or {"x": 1}, 2)


def study(count, fails_below=0.0, **options):
    return coverage(replicate(partial(draw, fails_below=fails_below), count, **options).assign(n="=n"), "n")


def test_the_command_prints_markdown_and_writes_csv(tmp_path, capsys):
    run_study(study, description="", default_count=9, arguments=["--count=30", f"--csv={tmp_path / 'a.csv'}"])
    assert capsys.readouterr().out.splitlines()[2].startswith("| =n | 60 | ")
    assert pd.read_csv(tmp_path / "a.csv")[["n", "count"]].values.tolist() == [["'=n", 60]]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([], 1, "of 9 replications failed"),
        (["--count=0"], 2, "count must be"),
        (["--workers=0"], 2, "workers must be"),
        (["--csv=a", "--checkpoint=a"], 2, "would replace the checkpoint"),
    ],
)
def test_the_command_fails_aloud(arguments, status, message, capsys):
    with pytest.raises(SystemExit) as stopped:
        run_study(partial(study, fails_below=0.5), description="", default_count=9, arguments=arguments)
    assert stopped.value.code == status
    assert message in "".join(capsys.readouterr())


@pytest.mark.parametrize("hits", [0, 1, 37, 40])
def test_coverage_limits_match_scipy(hits):
    row = coverage(pd.DataFrame({"n": 5, "hit": np.arange(40) < hits}), "n").iloc[0]
    assert row["coverage"] == hits / 40
    assert [row["lower"], row["upper"]] == pytest.approx(list(stats.binomtest(hits, 40).proportion_ci()))


def test_a_missing_hit_is_refused():
    with pytest.raises(br.DataError, match="missing"):
        coverage(pd.DataFrame({"n": 5, "hit": [True, None]}), "n")


def test_ranks_pass_a_right_sampler_even_with_ties_and_fail_a_narrow_one():
    def ranks(rng):
        return [
            {"sampler": "right", "rank": rank_of(rng.normal(), rng.normal(size=9), rng)},
            {"sampler": "tied", "rank": rank_of(rng.poisson(0.5), rng.poisson(0.5, 9), rng)},
            {"sampler": "narrow", "rank": rank_of(rng.normal(), 0.7 * rng.normal(size=99), rng)},
        ]

    table = uniformity(replicate(ranks, 1000), "sampler").set_index("sampler")[["p_ks", "p_chi2"]]
    assert (table.loc[["right", "tied"]] > 0.001).all(axis=None)
    assert (table.loc["narrow"] < 1e-4).all()
