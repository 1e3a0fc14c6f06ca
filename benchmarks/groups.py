"""What `fit_groups` costs beyond the fits themselves, on each kind of executor, and how it grows."""

import importlib.util
import tempfile
from concurrent.futures import Executor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayesrel as br
from benchmarks.harness import Bench

_GROUPS = 1000
_SETUP = "import bayesrel as br, tempfile; from benchmarks.groups import *; table = parts(n)"


def parts(groups: int, each: int = 10) -> pd.DataFrame:
    """Fatigue tests of many part numbers, with their rows shuffled."""
    rng = np.random.default_rng(0)
    load = np.tile(np.geomspace(100, 400, each), groups)
    cycles = 1e12 / load**3 * rng.lognormal(0, 0.3, load.size)
    part = np.repeat([f"P{number:06}" for number in range(groups)], each)
    return pd.DataFrame({"part": part, "load": load, "cycles": cycles}).sample(frac=1, random_state=0)


def mean_life(rows: pd.DataFrame) -> br.NormalMean:
    """The cheapest model, on which overhead shows most."""
    return br.NormalMean(rows["cycles"], sigma=1e5)


def curve(rows: pd.DataFrame) -> br.FatigueCurve:
    return br.FatigueCurve(rows["load"], rows["cycles"])


def weibull_curve(rows: pd.DataFrame) -> br.FatigueCurve:
    """A fit by quadrature, which takes long enough to be worth sending to another process."""
    return br.FatigueCurve(rows["load"], rows["cycles"], scatter="weibull")


def _difference(ours: pd.DataFrame, theirs: pd.DataFrame) -> str:
    same = np.array_equal(ours, theirs, equal_nan=True)
    return (
        "identical" if same else f"**differ by {np.nanmax(np.abs(ours.to_numpy() - theirs.to_numpy())):.1e}**"
    )


def _beside_a_loop(bench: Bench, table: pd.DataFrame, folder: str) -> None:
    def loop() -> pd.DataFrame:
        return pd.concat({part: mean_life(rows).fit().summary() for part, rows in table.groupby("part")})

    def fit(checkpoint: Path | None) -> pd.DataFrame:
        return br.fit_groups(table, "part", mean_life, checkpoint=checkpoint).table

    cases = {
        "in this process": lambda: fit(None),
        "writing a checkpoint": lambda: fit(Path(tempfile.mkdtemp(dir=folder), "new")),
        "resuming a finished run": lambda: fit(Path(folder, "finished")),
    }
    for name, call in cases.items():
        case = f"{_GROUPS:,} normal means, {name}"
        bench.compare(case, call, loop, peer="pandas groupby loop", accuracy=_difference, rounds=3)


def _beside_one_process(bench: Bench, name: str, **where: int | Executor) -> None:
    for kind, build, groups in (("lognormal", curve, 3000), ("Weibull", weibull_curve, 150)):
        fit = partial(br.fit_groups, parts(groups), "part", build)
        bench.compare(
            f"{groups:,} {kind} fatigue curves, {name}",
            partial(fit, **where),
            fit,
            peer="one process",
            accuracy=lambda ours, theirs: _difference(ours.table, theirs.table),
            rounds=2,
        )


def _on_dask(bench: Bench, folder: str) -> None:
    if importlib.util.find_spec("distributed") is None:
        bench.missing("Fatigue curves on a Dask cluster", "distributed")
        return
    import dask
    from distributed import Client, LocalCluster

    dask.config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None})
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=folder,
    )
    with cluster, Client(cluster) as client:
        _beside_one_process(bench, "a running Dask cluster of 2", executor=client.get_executor())


def run(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as folder:
        _beside_a_loop(bench, parts(_GROUPS), folder)
        _beside_one_process(bench, "workers=2, with their start", workers=2)
        _on_dask(bench, folder)
    bench.note(
        "A fit of one millisecond costs about as much to send as to do, so other processes pay only for "
        "slower fits. The Dask cluster has the allocator setting that [Many fits](many-fits.md) recommends."
    )
    bench.growth("Fatigue curves", _SETUP, "br.fit_groups(table, 'part', curve)", size=100, unit="groups")
    with_checkpoint = """
        with tempfile.TemporaryDirectory() as folder:
            br.fit_groups(table, 'part', mean_life, checkpoint=folder + '/run')
    """
    bench.growth("Normal means with a checkpoint", _SETUP, with_checkpoint, size=200, unit="groups")
