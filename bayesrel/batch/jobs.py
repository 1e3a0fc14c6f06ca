"""One unit of work, run so that its outcome is the same wherever it runs."""

import contextlib
import importlib
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayesrel.batch.fingerprint import fingerprint
from bayesrel.batch.rows import Rows
from bayesrel.core.errors import BayesrelError

# These are about code, not data, and many are given once per process, to whichever job comes first.
_ABOUT_CODE = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ImportWarning, ResourceWarning)


class _Turns:
    """Warning filters, BLAS threads and PyTensor's settings belong to a process, so threads take turns."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.lock = threading.RLock()
        self.holder: int | None = None


_TURNS = _Turns()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_TURNS.reset)


class Job(NamedTuple):
    """The input of job ``number``, with the stamp of its subject if a checkpoint has a result for it."""

    number: int
    item: Any
    stamp: str | None = None


class Outcome(NamedTuple):
    """What became of a job. With neither rows nor an error, the checkpoint's result still holds."""

    rows: Rows | None = None
    notes: tuple[str, ...] = ()
    error: str | None = None
    stamp: str = ""


@dataclass(frozen=True)
class Work:
    """What to do with each item: ``finish(item, prepare(item))``.

    ``prepare`` runs again on resuming, and a stored result holds only while what it makes is unchanged.
    """

    finish: Callable[[Any, Any], Rows]
    prepare: Callable[[Any], Any] | None = None
    stamped: bool = False


def describe(error: BaseException) -> str:
    """Our own errors speak for themselves; others need their type."""
    return str(error) if isinstance(error, BayesrelError) else f"{type(error).__name__}: {error}"


def inside_a_job() -> bool:
    """Whether this thread has the turn, so that waiting for another thread's job would never end."""
    return _TURNS.holder == threading.get_ident()


@contextlib.contextmanager
def _turn() -> Iterator[None]:
    from threadpoolctl import threadpool_limits

    # SciPy has a BLAS of its own, which can only be limited once it is loaded.
    importlib.import_module("scipy.linalg")
    # BLAS rounds differently on different numbers of threads.
    with _TURNS.lock, threadpool_limits(1):
        outer, _TURNS.holder = _TURNS.holder, threading.get_ident()
        try:
            yield
        finally:
            _TURNS.holder = outer


def _messages(caught: Iterable[warnings.WarningMessage]) -> tuple[str, ...]:
    kept = [str(each.message) for each in caught if not issubclass(each.category, _ABOUT_CODE)]
    return tuple(dict.fromkeys(kept))


def _run(work: Work, job: Job) -> Outcome:
    with warnings.catch_warnings(record=True) as caught, np.errstate(all="warn", under="ignore"):
        warnings.simplefilter("always")
        try:
            subject, stamp = None, ""
            if work.prepare is not None:
                subject = work.prepare(job.item)
                stamp = fingerprint((subject, _messages(caught))) if work.stamped else ""
            if stamp == job.stamp:
                return Outcome()
            return Outcome(work.finish(job.item, subject), _messages(caught), None, stamp)
        except (Exception, SystemExit) as error:
            return Outcome(None, _messages(caught), describe(error))


def run_here(work: Work, jobs: Iterable[Job], deliver: Callable[[int, Outcome], None]) -> None:
    """Run jobs in this thread, and deliver each outcome with its job's number."""
    with _turn():
        for job in jobs:
            deliver(job.number, _run(work, job))
