"""Runs many jobs to their end: here or on an executor, with a checkpoint and a progress bar."""

import contextlib
import dataclasses
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

from bayesrel.batch.checkpoint import open_checkpoint
from bayesrel.batch.dispatch import Dispatcher, as_executor
from bayesrel.batch.fingerprint import fingerprint, software
from bayesrel.batch.jobs import Job, Outcome, Work, inside_a_job, run_here
from bayesrel.core.files import PathLike
from bayesrel.core.progress import progress_bar


def run_jobs(
    work: Work,
    names: Sequence[str],
    item_of: Callable[[int], Any],
    *,
    executor: Executor | None,
    checkpoint: PathLike | None,
    progress: bool | None,
    description: str,
) -> tuple[list[Outcome], int]:
    """Return an outcome for each name, in order, and how many of them came from the checkpoint.

    Items are made only as they are sent. Failures are not stored, so a resumed run tries them again.
    """
    executor = None if executor is None else as_executor(executor)
    outcomes: dict[int, Outcome] = {}
    with contextlib.ExitStack() as stack:
        store = None
        if checkpoint is not None:
            store = stack.enter_context(open_checkpoint(checkpoint, fingerprint((software(), work.finish))))
            work = dataclasses.replace(work, stamped=True)
        finished = {} if store is None else store.finished
        stored = {number: finished[name] for number, name in enumerate(names) if name in finished}
        advance = stack.enter_context(progress_bar(description, len(names), progress))

        def deliver(number: int, outcome: Outcome) -> None:
            if outcome.rows is None and outcome.error is None:
                outcome = stored[number]
            elif store is not None and outcome.error is None:
                store.add(names[number], outcome)
            outcomes[number] = outcome
            advance(1)

        if work.prepare is None:
            outcomes.update(stored)
            advance(len(stored))
        left = [number for number in range(len(names)) if number not in outcomes]
        jobs = (
            Job(number, item_of(number), stored[number].stamp if number in stored else None)
            for number in left
        )
        if executor is None or inside_a_job():
            run_here(work, jobs, deliver)
        else:
            Dispatcher(work, jobs, len(left), executor, deliver).run()
    resumed = sum(outcomes[number] is outcome for number, outcome in stored.items())
    return [outcomes[number] for number in range(len(names))], resumed
