import multiprocessing
import os
import threading
import warnings
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import bayesrel as br
from bayesrel.batch import dispatch
from bayesrel.studies.harness.runner import replicate
from tests.batch.gauges import assert_same, build, drawn, readings

pytestmark = pytest.mark.filterwarnings("ignore:.* groups (failed|gave warnings)")


def mixed_run(**options):
    """Forty groups, of which one fails and ten warn, through functions that pickle cannot send."""

    def uneven(rows):
        number = int(rows["gauge"].iloc[0][1:])
        if number % 4 == 0:
            warnings.warn(f"gauge {number} has moved", stacklevel=1)
        return br.NormalMean(rows["level"], sigma=-1 if number == 17 else 2)

    def summarize(fit):
        return {"mean": fit.model.sample_mean, "draw": fit._draws.pooled("mean")[0]}

    return br.fit_groups(readings(40), "gauge", uneven, summarize=summarize, **options)


@pytest.fixture(scope="module")
def expected():
    fits = mixed_run()
    assert (len(fits.table), len(fits.failures), len(fits.notes)) == (39, 1, 10)
    return fits


class Inline(Executor):
    """Runs each batch as it is submitted, and breaks for good after ``lasts`` of them."""

    def __init__(self, lasts=None):
        self.lasts, self.sizes = lasts, []

    def submit(self, fn, batch):
        if len(self.sizes) == self.lasts:
            raise BrokenExecutor("the pool is gone")
        self.sizes.append(len(batch.jobs))
        future = Future()
        future.set_result(fn(batch))
        return future


@pytest.mark.parametrize("threads", [1, 5])
def test_threads_give_the_same_results_and_leave_the_filters_alone(expected, threads):
    with ThreadPoolExecutor(threads) as executor:
        filters = list(warnings.filters)
        assert_same(mixed_run(executor=executor), expected)
        assert warnings.filters == filters
        assert executor.submit(int, "3").result() == 3


def test_a_standard_process_pool(expected):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert_same(mixed_run(executor=executor), expected)
        lock = threading.Lock()
        with pytest.raises(br.DataError, match="cannot be sent to another process"):
            br.fit_groups(readings(), "gauge", lambda rows: lock, executor=executor)


def test_a_dask_cluster(expected, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    # The scheduler always opens a port for HTTP, so that too is kept on the loopback address.
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            local_directory=str(tmp_path),
            scheduler_kwargs=scheduler,
            **loopback,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_same(mixed_run(executor=client.get_executor(), checkpoint=tmp_path / "run"), expected)
        resumed = mixed_run(executor=client, checkpoint=tmp_path / "run")
        assert resumed.resumed == 39
        assert_same(resumed, expected)

        def task(rng):
            return {"x": rng.random(), "process": os.getpid()}

        there = replicate(task, 50, executor=client)
        assert os.getpid() not in set(there["process"])
        assert there["x"].equals(replicate(task, 50)["x"])

        client.retire_workers(list(client.nthreads()), close_workers=True)
        monkeypatch.setattr(dispatch, "_SECONDS_BEFORE_ASKING", 0)
        # The suite's filters turn the warning into an error, which ends the wait.
        with pytest.raises(br.BayesrelWarning, match="no workers"):
            replicate(task, 1, executor=client)
    assert mixed_run(checkpoint=tmp_path / "run").resumed == 39


def test_a_group_that_kills_its_worker_is_the_only_one_lost():
    def fatal(rows):
        if rows["gauge"].iloc[0] == "g09":
            os._exit(1)
        return br.NormalMean(rows["level"], sigma=2.0)

    fits = br.fit_groups(readings(30), "gauge", fatal, workers=1)
    assert list(fits.failures.index) == ["g09"]
    assert "worker gave no answer" in fits.failures["g09"]
    assert fits.table.equals(br.fit_groups(readings(30), "gauge", build).table.drop("g09"))


def test_an_executor_that_breaks_loses_no_finished_work(tmp_path):
    options = {"summarize": drawn, "checkpoint": tmp_path / "run"}
    fits = br.fit_groups(readings(), "gauge", build, executor=Inline(lasts=5), **options)
    assert len(fits.table) == 5
    assert fits.failures.str.contains("the pool is gone").tolist() == [True] * 7
    assert br.fit_groups(readings(), "gauge", build, **options).resumed == 5
    with pytest.raises(br.BayesrelError, match=r"finished nothing.*the pool is gone"):
        br.fit_groups(readings(), "gauge", build, executor=Inline(lasts=0))


def test_an_executor_that_cancels_everything_is_given_up():
    class Cancelling(Executor):
        def submit(self, fn, batch):
            future = Future()
            future.cancel()
            return future

    with pytest.raises(br.BayesrelError, match=r"finished nothing.*cancelled"):
        br.fit_groups(readings(), "gauge", build, executor=Cancelling())


def test_an_interruption_in_a_worker_ends_the_run():
    def interrupted(rows):
        raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as executor, pytest.raises(KeyboardInterrupt):
        br.fit_groups(readings(), "gauge", interrupted, executor=executor)


def test_quick_jobs_are_batched_and_few_are_in_flight():
    class Watching(Inline):
        _max_workers = 2

        def __init__(self):
            super().__init__()
            self.waiting, self.most = set(), 0

        def submit(self, fn, batch):
            future = super().submit(fn, batch)
            self.waiting.add(future)
            self.most = max(self.most, len(self.waiting))
            future.result = lambda: self.waiting.remove(future) or Future.result(future)
            return future

    executor = Watching()
    assert len(replicate(lambda rng: {"x": 1}, 3000, executor=executor)) == 3000
    assert len(executor.sizes) < 300
    assert executor.most == 4


def test_a_job_may_run_jobs_of_its_own():
    with ThreadPoolExecutor(1) as executor:

        def outer(rng):
            return {"inner": len(replicate(lambda rng: {"x": 1}, 3, executor=executor))}

        assert replicate(outer, 2, executor=executor)["inner"].tolist() == [3, 3]
