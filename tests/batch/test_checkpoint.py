import functools
import json
import logging
import pickle
import subprocess
import sys
import threading
import types

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.batch import execution
from bayesrel.batch.fingerprint import fingerprint
from tests.batch.gauges import assert_same, build, drawn, readings
from tests.battery.registry import CASES


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


@pytest.fixture
def run(path):
    defaults = {"table": readings(), "by": "gauge", "build": build, "summarize": drawn, "checkpoint": path}
    return lambda **change: br.fit_groups(**defaults | change)


def test_an_interrupted_run_fits_only_what_was_left(run, monkeypatch):
    def interrupted(rows):
        if rows["gauge"].iloc[0] == "g05":
            raise KeyboardInterrupt
        return build(rows)

    expected = run(checkpoint=None)
    with pytest.raises(KeyboardInterrupt):
        run(build=interrupted)
    fitted, fit = [], br.NormalMean.fit
    monkeypatch.setattr(
        br.NormalMean, "fit", lambda *args, **options: fitted.append(1) or fit(*args, **options)
    )
    fits = run()
    assert (fits.resumed, len(fitted)) == (5, 7)
    assert_same(fits, expected)


def test_a_file_cut_at_any_byte_resumes_its_whole_lines(run, path):
    run = functools.partial(run, table=readings(2))
    expected, whole = run(), path.read_bytes()
    ends = [position for position, byte in enumerate(whole) if byte == ord("\n")]
    for size in {*range(0, len(whole), 23), *(end + step for end in ends for step in (-1, 0, 1))}:
        path.write_bytes(whole[:size])
        fits = run()
        assert fits.resumed == sum(end <= size for end in ends[1:])
        assert fits.table.equals(expected.table)
        assert run().resumed == 2


def test_a_changed_digit_is_not_believed(run, path):
    expected = run()
    path.write_bytes(path.read_bytes().replace(b",4]]", b",5]]", 1) + b"\0" * 100)
    fits = run()
    assert fits.resumed == 11
    assert_same(fits, expected)


def test_the_file_is_json_and_keeps_every_kind_of_value(run, path):
    def odd(fit):
        return pd.DataFrame({"x": [np.inf, np.nan, 5e-324], 2: ["é\n", None, "b"], "z": [True, False, True]})

    fresh, again = run(summarize=odd), run(summarize=odd)
    assert again.resumed == 12
    assert_same(fresh, again)
    assert json.loads(path.read_text().splitlines()[1].split(" ", 2)[2])[0] == "'g00'"


def test_changed_data_refits_only_its_group(run):
    run()
    table = readings()
    table.loc[2, "level"] += 1e-12
    fits = run(table=table)
    assert fits.resumed == 11
    assert_same(fits, run(table=table, checkpoint=None))


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"draws": 10},
        {"method": "exact"},
        {"summarize": None},
        {"build": lambda rows: br.NormalMean(rows["level"], sigma=2.0, prior=br.priors.Normal(0, 1))},
    ],
)
def test_changed_options_or_models_reuse_nothing(run, change):
    run()
    assert run(**change).resumed == 0


def test_a_model_that_changes_behind_the_same_function_is_fitted_again(run, tmp_path):
    def from_file(rows):
        return br.NormalMean(rows["level"], sigma=float((tmp_path / "sigma.txt").read_text()))

    for sigma, resumed in (("2", 0), ("2", 12), ("3", 0)):
        (tmp_path / "sigma.txt").write_text(sigma)
        assert run(build=from_file).resumed == resumed


def test_other_software_reuses_nothing(run, monkeypatch):
    run()
    monkeypatch.setattr(execution, "software", lambda: "another version")
    assert run().resumed == 0


def test_notes_are_resumed_and_failures_tried_again(run):
    def flaky(rows):
        return br.NormalMean(rows["level"]) if rows["gauge"].iloc[0] == "g00" else 1 / 0

    table = readings(2, each=30)
    with pytest.warns(br.BayesrelWarning):
        first = run(table=table, build=flaky)
    with pytest.warns(br.BayesrelWarning, match="2 of 2 groups gave warnings"):
        second = run(table=table, build=lambda rows: br.NormalMean(rows["level"]))
    assert (second.resumed, len(first.failures), len(second.failures)) == (1, 1, 0)
    assert second.notes["g00"] == first.notes["g00"]


def test_another_file_is_never_written_to(run, path):
    path.write_text("gauge,level\n")
    with pytest.raises(br.DataError, match="not a bayesrel checkpoint"):
        run()
    assert path.read_text() == "gauge,level\n"
    with pytest.raises(br.DataError, match="folder"):
        run(checkpoint=path.parent)
    with pytest.raises(br.BayesrelError, match="Cannot write the checkpoint"):
        run(checkpoint=path.parent / "absent" / "run")


def test_what_cannot_be_fingerprinted_is_refused(run):
    lock = threading.Lock()
    with pytest.raises(br.DataError, match="cannot tell whether the lock"):
        run(summarize=lambda fit: lock.locked())


SCRIPTS = {
    "constant": "def f(x): return x * {}",
    "global": "K = {}\ndef f(x): return [K for _ in x]",
    "helper": "def g(x): return {} if x else f(x)\ndef f(x): return g(x)",
    "default": "def f(x, *, k={}): return k",
    "closure": "f = (lambda k: lambda x: k)({})",
    "partial": "f = functools.partial(max, {})",
    "cached": "@functools.cache\ndef g(): return {}\ndef f(x): return g()",
    "array": "A = np.zeros(5000); A[2500] = {}\ndef f(x): return A",
    "frame": "T = pd.DataFrame(dict(a=['x', '{}']))\ndef f(x): return T",
    "prior": "P = br.priors.Normal(0, {})\ndef f(x): return P",
    "method": "class C:\n  @classmethod\n  def g(cls): return {}\n  def __call__(self): self.g()\nf = C()",
    "instance": "import dataclasses as d\n@d.dataclass\nclass C:\n  k: int\n  def g(self): pass\nf = C({}).g",
    "module": "m = types.ModuleType('settings'); m.k = {}\ndef f(x): return m.k",
    "logger": "log = logging.getLogger('a')\ndef f(x): log.info({})",
    "generator": "rng = np.random.default_rng({})\ndef f(x): return rng.random()",
}


@pytest.mark.parametrize("script", SCRIPTS.values(), ids=SCRIPTS)
def test_a_fingerprint_follows_what_a_function_depends_on(script):
    def of(value, blank_lines=0):
        modules = {"np": np, "pd": pd, "br": br, "functools": functools, "types": types, "logging": logging}
        names = {"__name__": "__main__", **modules}
        exec("\n" * blank_lines + script.format(value), names)
        return fingerprint(names["f"])

    assert of(1) == of(1, blank_lines=3) != of(2)


def test_a_fingerprint_follows_an_import_inside_a_function(tmp_path, monkeypatch):
    def summarize(fit):
        from local_limits import LEVEL

        return LEVEL

    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "local_limits.py").write_text("LEVEL = 1")
    before = fingerprint(summarize)
    (tmp_path / "local_limits.py").write_text("LEVEL = 2")
    assert fingerprint(summarize) != before


KILLED = """
import os, sys, pandas as pd, bayesrel as br
NAMES = {"a", "b", "c", "d"}
def build(rows):
    if sys.argv[2] == "die" and rows["part"].iloc[0] == 3:
        os._exit(9)
    return br.NormalMean(rows["y"], sigma=1)
table = pd.DataFrame({"part": range(5), "y": 1.0})
print(br.fit_groups(table, "part", build, summarize=lambda fit: len(NAMES), checkpoint=sys.argv[1]).resumed)
"""


def test_a_new_process_resumes_after_a_sudden_death(path):
    died, resumed = (
        subprocess.run([sys.executable, "-c", KILLED, path, fate], capture_output=True, text=True)
        for fate in ("die", "live")
    )
    assert (died.returncode, resumed.stdout) == (9, "3\n"), resumed.stderr


def test_every_model_has_a_fingerprint_of_its_own_that_survives_a_journey():
    models = [make() for make, _ in CASES.values()]
    prints = [fingerprint(model) for model in models]
    assert prints == [fingerprint(pickle.loads(pickle.dumps(model))) for model in models]
    assert len(set(prints)) == len(prints)
