"""Feeds jobs to an executor in batches, a few at a time, and finds the job that kills a worker."""

import itertools
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from typing import Any

from bayesrel.batch.jobs import Job, Outcome, Work, describe, run_here
from bayesrel.core.errors import BayesrelError, DataError, warn

# Long enough to hide the cost of sending a batch, and short enough that an interruption loses little.
_BATCH_SECONDS = 0.3
_LARGEST_BATCH = 1000
_ASSUMED_WORKERS = 32
_SECONDS_BEFORE_ASKING = 60.0
# When this many jobs in a row are lost though each ran alone, the fault is the executor's.
_MOST_LOSSES_IN_A_ROW = 10

_Answer = tuple[list[tuple[int, Outcome]], float]


class _Batch:
    """Jobs as one opaque call. It travels by cloudpickle, so that lambdas work on every executor."""

    def __init__(self, work: Work, jobs: list[Job]) -> None:
        self.work, self.jobs = work, jobs
        self.unsendable: Exception | None = None

    def __call__(self) -> _Answer:
        outcomes, times = [], []

        def deliver(number: int, outcome: Outcome) -> None:
            outcomes.append((number, outcome))
            times.append(time.perf_counter())

        def timed_jobs() -> Iterator[Job]:
            times.append(time.perf_counter())
            yield from self.jobs

        run_here(self.work, timed_jobs(), deliver)
        return outcomes, (times[-1] - times[0]) / len(self.jobs)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        try:
            return _Parcel, (cloudpickle.dumps((self.work, self.jobs)),)
        except Exception as error:
            self.unsendable = error
            raise

    def __dask_tokenize__(self) -> str:
        # Dask would otherwise pickle the batch to name it, and take an equal batch's result for this one's.
        return uuid.uuid4().hex


class _Parcel:
    """A batch that has travelled. It is unpacked inside the call, where a failure cannot break the pool."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed

    def __call__(self) -> _Answer:
        return _Batch(*pickle.loads(self._packed))()


def bayesrel_batch(batch: Callable[[], _Answer]) -> _Answer:
    """The function that is submitted, under a name that reads well in a cluster's logs."""
    return batch()


def as_executor(executor: Any) -> Executor:
    """Take an executor as it is, or that of a Dask client."""
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor()
    if not isinstance(executor, Executor):
        raise DataError(f"executor must be a concurrent.futures.Executor or a Dask client; got {executor!r}.")
    return executor


def _cluster_threads(executor: Any) -> int | None:
    """How many threads a Dask cluster has now; None for any other executor."""
    client: Any = getattr(executor, "_client", None)
    return sum(client.nthreads().values()) if hasattr(client, "nthreads") else None


def _workers(executor: Any) -> int:
    """Executors have no public size. A wrong guess costs speed, and changes no result."""
    if (threads := _cluster_threads(executor)) is not None:
        # Never too few, since a cluster may grow with the work that is waiting.
        return max(threads, _ASSUMED_WORKERS // 4)
    return int(getattr(executor, "_max_workers", None) or _ASSUMED_WORKERS)


class _ExecutorDown(Exception):
    pass


class Dispatcher:
    """One run of ``count`` jobs on an executor, which is left open."""

    def __init__(
        self,
        work: Work,
        jobs: Iterator[Job],
        count: int,
        executor: Executor,
        deliver: Callable[[int, Outcome], None],
    ) -> None:
        self._work, self._jobs, self._unsent = work, jobs, count
        self._executor, self._deliver = executor, deliver
        self._window = 2 * _workers(executor)
        self._size = 1
        self._running: dict[Future[_Answer], _Batch] = {}
        # A dying worker takes other batches with it, so each lost batch is tried again alone.
        self._suspects: deque[list[Job]] = deque()
        self._answered, self._losses = False, 0

    def run(self) -> None:
        """Deliver an outcome for every job. Those that a failed executor leaves undone get an error."""
        try:
            while self._unsent or self._running or self._suspects:
                alone = self._send()
                self._collect(alone)
        except _ExecutorDown as down:
            advice = "Run again on a working executor; workers=N starts processes that replace themselves."
            if not self._answered:
                raise BayesrelError(f"The executor finished nothing ({down}). {advice}") from down.__cause__
            left = itertools.chain(
                *self._suspects, *(batch.jobs for batch in self._running.values()), self._jobs
            )
            for job in left:
                self._deliver(job.number, Outcome(error=f"Not done: the executor failed ({down}). {advice}"))
        finally:
            for future in self._running:
                future.cancel()

    def _send(self) -> bool:
        """Fill the window, and say whether a suspect is running alone."""
        while self._unsent and not self._suspects and len(self._running) < self._window:
            # Batches shrink towards the end, so that the workers finish together.
            jobs = list(itertools.islice(self._jobs, min(self._size, 1 + self._unsent // self._window)))
            self._unsent -= len(jobs)
            if self._submit(jobs) is not None:
                self._suspects.append(jobs)
        if self._running or not self._suspects:
            return False
        if (error := self._submit(self._suspects[0])) is not None:
            raise _ExecutorDown(describe(error)) from error
        self._suspects.popleft()
        return True

    def _submit(self, jobs: list[Job]) -> Exception | None:
        batch = _Batch(self._work, jobs)
        try:
            self._running[self._executor.submit(bayesrel_batch, batch)] = batch
        except Exception as error:
            self._refuse_if_unsendable(batch)
            return error
        return None

    def _refuse_if_unsendable(self, batch: _Batch) -> None:
        if batch.unsendable is not None:
            raise DataError(
                f"The work cannot be sent to another process ({describe(batch.unsendable)}). "
                "Keep open files, locks and connections out of its functions and data."
            ) from batch.unsendable

    def _wait(self) -> None:
        asked, told = time.monotonic(), False
        # wait() does not wake for a future that an executor cancelled as it shut down.
        while not any(future.done() for future in self._running):
            wait(self._running, timeout=1.0, return_when=FIRST_COMPLETED)
            if not told and time.monotonic() - asked > _SECONDS_BEFORE_ASKING:
                # Not an error, since workers may still be in a batch system's queue.
                asked, told = time.monotonic(), _cluster_threads(self._executor) == 0
                if told:
                    warn("The Dask cluster has no workers, so the run is waiting. Add some, or interrupt it.")

    def _collect(self, alone: bool) -> None:
        self._wait()
        errors = {
            future: CancelledError("the executor cancelled it") if future.cancelled() else future.exception()
            for future in self._running
            if future.done()
        }
        # Results first, so that they are kept even if another batch ends the run.
        for future, error in sorted(errors.items(), key=lambda pair: pair[1] is not None):
            batch = self._running.pop(future)
            if error is None:
                self._receive(*future.result())
            else:
                self._lose(batch, error, alone)

    def _receive(self, outcomes: list[tuple[int, Outcome]], seconds_each: float) -> None:
        self._answered, self._losses = True, 0
        fitting = int(_BATCH_SECONDS / max(seconds_each, 1e-9))
        self._size = max(1, min(fitting, 4 * self._size, _LARGEST_BATCH))
        for number, outcome in outcomes:
            self._deliver(number, outcome)

    def _lose(self, batch: _Batch, error: BaseException, alone: bool) -> None:
        if isinstance(error, KeyboardInterrupt):
            raise error
        self._refuse_if_unsendable(batch)
        if not alone:
            self._suspects.append(batch.jobs)
        elif len(batch.jobs) > 1:
            self._suspects.extendleft([job] for job in batch.jobs)
        else:
            cause = describe(error).splitlines()[0]
            self._deliver(batch.jobs[0].number, Outcome(error=f"Its worker gave no answer ({cause})."))
            self._losses += 1
            if self._losses >= _MOST_LOSSES_IN_A_ROW:
                raise _ExecutorDown(cause) from error
