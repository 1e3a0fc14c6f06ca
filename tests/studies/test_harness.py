import subprocess
import sys

import pytest

from benchmarks import __main__ as command
from benchmarks import measure
from benchmarks.harness import Bench


def test_a_ratio_knows_which_way_is_better():
    bench = Bench()
    assert bench.ratio("time", [1, 2, 1], [4, 4, 3], unit="s", peer="p", target=3, stretch=5) == 3
    assert bench.ratio("rate", [10, 30], 5, unit="ESS/s", peer="p") == 4
    assert "| 3x (2 to 4) | 3x: met | 5x: **missed** |" in bench.as_markdown()


def test_a_missing_peer_has_a_row():
    bench = Bench()
    assert bench.peer("absent_peer.api", "Line") is None
    assert "| Line | absent_peer: **missing** |" in bench.as_markdown()


def test_rounds_alternate(monkeypatch):
    monkeypatch.setattr(measure, "_SHORTEST_ROUND", 0)
    monkeypatch.setattr(measure.gc, "collect", lambda: None)
    calls = []
    measure.interleave([lambda: calls.append("a"), lambda: calls.append("b")], 3)
    assert "".join(calls) == "abbaab"


def test_peak_memory_is_the_childs_own():
    used = measure.usage("size = n * 10**6", "len(b'x' * size)", size=40)
    assert used.added_mb == pytest.approx(40, abs=5)
    assert used.peak_mb < 70
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        measure.usage("", "1 / 0")


def test_the_areas_are_the_modules_that_measure_something():
    assert "regression" in command.areas()
    assert not {"harness", "measure"} & set(command.areas())


def test_a_crash_fails_the_run_but_does_not_stop_it(monkeypatch, capsys):
    run = subprocess.run

    def area_process(arguments, **options):
        code = (
            "import sys; open(sys.argv[1], 'w').write(sys.argv[2] + ' table'); sys.exit(sys.argv[2] == 'bad')"
        )
        return run([sys.executable, "-c", code, arguments[-1], arguments[-3]], **options)

    monkeypatch.setattr(command, "areas", lambda: ["bad", "good"])
    monkeypatch.setattr(command, "_machine", str)
    monkeypatch.setattr(command.os, "environ", dict(command.os.environ))
    monkeypatch.setattr(command.subprocess, "run", area_process)
    assert command.main([]) == 1
    shown = capsys.readouterr().out
    assert shown.index("bad table") < shown.index("Crashed") < shown.index("good table")
    assert command.main(["good"]) == 0
