"""Processes on this machine."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any, cast

from bayesrel.core import arrays


class LocalPool(Executor):
    """A pool that outlives the death of a worker.

    It is loky's, because the standard one either forks beside threads or runs the user's script again.
    """

    def __init__(self, workers: int) -> None:
        self._max_workers = arrays.whole_number(workers, "workers", least=1)
        self._pool = self._start()

    def _start(self) -> Executor:
        from joblib.externals.loky import ProcessPoolExecutor

        threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        pool: Executor = ProcessPoolExecutor(self._max_workers, env=threads)
        return pool

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        try:
            return self._pool.submit(fn, *args, **kwargs)
        except BrokenExecutor:
            self._pool.shutdown()
            self._pool = self._start()
            return self._pool.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        # Running work is stopped too, so that an interruption need not wait for a long fit.
        cast(Any, self._pool).shutdown(wait=wait, kill_workers=cancel_futures)

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        self.shutdown(cancel_futures=kind is not None)
