"""A command that needs no sampling must finish before ``python -c "import pymc"`` does.

``demo`` and ``select`` are left out: one runs NUTS and the other a Gibbs sampler.
"""

import shlex
from functools import partial

from benchmarks import measure
from benchmarks.harness import Bench

_ROUNDS = 5
_COMMANDS = {
    "--version": "--version",
    "fatigue, with run-outs": "fatigue tests/samples/fatigue.csv",
    "weights, flood peaks": "weights tests/samples/peaks.rdb --return-period 100",
    "weights, censored lives": "weights tests/samples/pump_lives.csv --quantile 0.1",
    "system, a fault tree alone": "system tests/samples/cooling.xml",
    "system, with tests": "system tests/samples/cooling.xml tests/samples/cooling_tests.csv",
    "system, with ages": (
        "system 'series(igniter, seal)' tests/samples/ageing_tests.csv "
        "--prior 'fixed_time(0.9@15, 0.5@30, overlap=0.05)'"
    ),
    "validate": "validate tests/samples/pass_fail.csv --predicted 0.04",
    "validate, planning": "validate --predicted 0.04 --cost-per-trial 0.001",
}


def run(bench: Bench) -> None:
    commands = [["-m", "bayesrel", *shlex.split(line)] for line in _COMMANDS.values()]
    calls = [partial(measure.run_python, arguments) for arguments in [["-c", "import pymc"], *commands]]
    # The first run fills the caches of bytecode and compiled kernels.
    for call in calls:
        call()
    theirs, *ours = measure.interleave(calls, _ROUNDS)
    for name, seconds in zip(_COMMANDS, ours, strict=True):
        bench.ratio(f"bayesrel {name}", seconds, theirs, unit="s", peer="import pymc", target=1)
