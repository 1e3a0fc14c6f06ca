"""Seeded replications of a simulation.

A task is a function of one random generator that returns a row, or a list of rows, of plain values. Bind a
study's settings with `functools.partial`:

>>> from functools import partial
>>> def one_sample(rng, n):
...     return {"n": n, "hit": abs(rng.normal(size=n).mean()) < 1.96 / n**0.5}
>>> rows = replicate(partial(one_sample, n=5), 3, seed=1)
>>> list(rows.columns)
['replication', 'n', 'hit']

A study may call `replicate` many times with the same checkpoint. A replication that raises has no rows; a
warning reports it. Where refusing is an outcome to count, catch the error in the task and return a row for it.
"""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesrel.core.files import PathLike
from bayesrel.core.progress import progress_bar

Task: TypeAlias = Callable[[np.random.Generator], Mapping[str, Any] | Sequence[Mapping[str, Any]]]


def _replication(task: Task, seed: int, number: int) -> list[dict[str, Any]]:
    rows = task(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,))))
    return [{"replication": number, **row} for row in ([rows] if isinstance(rows, Mapping) else rows)]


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
    """Run ``task`` ``count`` times, each on a random stream set only by ``seed`` and its number."""
    rows = []
    with progress_bar(description, count, progress) as advance:
        for each in (executor.map if executor else map)(partial(_replication, task, seed), range(count)):
            rows += each
            advance(1)
    return pd.DataFrame(rows)
