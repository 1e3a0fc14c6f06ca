"""Clocks and memory gauges, in this process and in fresh ones."""

import gc
import json
import math
import os
import subprocess
import sys
import tempfile
import textwrap
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
_SHORTEST_ROUND = 0.1
_PATIENCE = 900

# Linux hands a parent's ru_maxrss down to its child, so there the kernel's own mark is read.
_PROBE = """
import json, resource, sys, time

def peak_mb():
    if sys.platform == "linux":
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6

job = json.load(sys.stdin)
code = compile(job["code"], "<benchmark>", "exec")

def run(size):
    names = {"n": size}
    exec(job["setup"], names)
    before, start = peak_mb(), time.perf_counter()
    exec(code, names)
    return time.perf_counter() - start, before

if job["warm_up"] is not None:
    run(job["warm_up"])
seconds, before = run(job["size"])
peak = peak_mb()
if job["warm_up"] is not None and seconds < 0.2:
    seconds = min(seconds, *(run(job["size"])[0] for _ in range(2)))
with open(job["answer"], "w") as answer:
    json.dump([seconds, peak, peak - before], answer)
"""


@dataclass(frozen=True)
class Usage:
    """What code cost in a fresh process: its time, the process's peak, and how far the code raised that."""

    seconds: float
    peak_mb: float
    added_mb: float


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    """The seconds that one call takes, and its result."""
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def interleave(calls: Sequence[Callable[[], Any]], rounds: int) -> list[list[float]]:
    """Seconds per call, for each call and round. The order alternates, so that drift favours none."""
    seconds: list[list[float]] = [[] for _ in calls]
    for number in range(rounds):
        for index, call in list(enumerate(calls))[:: -1 if number % 2 else 1]:
            gc.collect()
            count, start = 0, time.perf_counter()
            while (elapsed := time.perf_counter() - start) < _SHORTEST_ROUND or not count:
                call()
                count += 1
            seconds[index].append(elapsed / count)
    return seconds


def run_python(
    arguments: Sequence[str], environment: Mapping[str, str] | None = None, stdin: str = ""
) -> float:
    """The seconds that a fresh interpreter takes from start to exit. It must succeed."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments],
        input=stdin,
        capture_output=True,
        text=True,
        cwd=ROOT,
        # An installed package has its bytecode, so a checkout may keep it too.
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "", **(environment or {})},
        timeout=_PATIENCE,
    )
    if done.returncode:
        raise RuntimeError(f"A fresh process ended with status {done.returncode}:\n{done.stderr[-3000:]}")
    return time.perf_counter() - start


def usage(setup: str, code: str, *, size: int | None = None, warm_up: int | None = None) -> Usage:
    """Run ``setup`` and then ``code`` in a fresh process with ``n = size``, after once at ``warm_up``."""
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.json")
        job = {"setup": textwrap.dedent(setup), "code": textwrap.dedent(code), "answer": str(answer)}
        run_python(["-c", _PROBE], stdin=json.dumps({**job, "size": size, "warm_up": warm_up}))
        return Usage(*json.loads(answer.read_text()))


def cold_and_warm(
    code: str, options: Sequence[str] = (), environment: Mapping[str, str] | None = None
) -> tuple[float, float]:
    """The seconds of a fresh process with empty Numba and PyTensor caches, and of the next one."""
    with tempfile.TemporaryDirectory() as folder:
        flags = filter(None, [os.environ.get("PYTENSOR_FLAGS"), f"base_compiledir={folder}/pytensor"])
        caches = {"NUMBA_CACHE_DIR": f"{folder}/numba", "PYTENSOR_FLAGS": ",".join(flags)}
        arguments, variables = [*options, "-c", textwrap.dedent(code)], {**caches, **(environment or {})}
        return run_python(arguments, variables), run_python(arguments, variables)


def figure(value: float) -> str:
    """Three significant digits, with thousands grouped."""
    return f"{value:,.0f}" if 100 <= abs(value) < math.inf else f"{value:.3g}"


def quantity(value: float, unit: str) -> str:
    """A figure with its unit; seconds are scaled to suit."""
    if unit == "s" and value < 1:
        value, unit = (value * 1e3, "ms") if value >= 1e-3 else (value * 1e6, "µs")
    return f"{figure(value)} {unit}".strip()
