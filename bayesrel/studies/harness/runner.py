"""Seeded replications of a simulation.

A task is a function of one random generator that returns a row, or a list of rows, of plain values. Bind a
study's settings with `functools.partial`:

>>> from functools import partial
>>> def one_sample(rng, n):
...     return {"n": n, "hit": abs(rng.normal(size=n).mean()) < 1.96 / n**0.5}
>>> rows = replicate(partial(one_sample, n=5), 3, seed=1)
>>> list(rows.columns)
['replication', 'n', 'hit']

A study may call `replicate` many times with the same checkpoint. A replication that raises has no rows, and
a warning reports it. Where refusing is an outcome to count, catch the error in the task and return a row.
"""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesrel.batch.execution import run_jobs
from bayesrel.batch.jobs import Outcome, Work
from bayesrel.batch.rows import Rows, as_rows, stack
from bayesrel.core import arrays
from bayesrel.core.errors import BayesrelError, BayesrelWarning, DataError
from bayesrel.core.files import PathLike

Task: TypeAlias = Callable[[np.random.Generator], Mapping[str, Any] | Sequence[Mapping[str, Any]]]


class FailedReplications(BayesrelWarning):
    """Some replications raised, so the rows describe only the others."""


class WarnedReplications(UserWarning):
    """Some replications gave warnings, as many do at the small sizes that studies use."""


def _replication(task: Task, seed: int, number: int, _: None) -> Rows:
    rows = as_rows(task(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))))
    if "replication" in rows.columns:
        raise DataError("The column 'replication' is the runner's own. Give the task's another name.")
    return rows._replace(
        columns=["replication", *rows.columns], values=[[number, *row] for row in rows.values]
    )


def _report(outcomes: Sequence[Outcome], description: str) -> None:
    failed = [number for number, outcome in enumerate(outcomes) if outcome.error is not None]
    if failed:
        causes = " ".join(f"Number {number}: {outcomes[number].error}" for number in failed[:3])
        message = f"{description}: {len(failed):,} of {len(outcomes):,} replications failed. {causes}"
        if len(failed) == len(outcomes):
            raise BayesrelError(message)
        warnings.warn(f"{message} The results leave them out.", FailedReplications, stacklevel=3)
    if warned := sum(bool(outcome.notes) for outcome in outcomes):
        ((commonest, _),) = Counter(note for outcome in outcomes for note in outcome.notes).most_common(1)
        message = (
            f"{description}: {warned:,} of {len(outcomes):,} replications warned. Most often: {commonest}"
        )
        warnings.warn(message, WarnedReplications, stacklevel=3)


def replicate(
    task: Task,
    count: int,
    *,
    seed: int = 0,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    description: str = "Replications",
) -> pd.DataFrame:
    """Run ``task`` ``count`` times, each on a random stream set only by ``seed`` and its number.

    So the rows do not depend on the executor, and a larger ``count`` extends a checkpointed run.
    """
    count, seed = arrays.whole_number(count, "count", least=1), arrays.whole_number(seed, "seed")
    outcomes, _ = run_jobs(
        Work(partial(_replication, task, seed)),
        [str(number) for number in range(count)],
        int,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
        description=description,
    )
    _report(outcomes, description)
    return stack(outcome.rows for outcome in outcomes if outcome.rows is not None)
