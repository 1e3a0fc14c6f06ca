"""One model per group of a table."""

import contextlib
import dataclasses
import hashlib
import numbers
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.batch.execution import run_jobs
from bayesrel.batch.group_fits import GroupFits
from bayesrel.batch.jobs import Outcome, Work
from bayesrel.batch.pool import LocalPool
from bayesrel.batch.rows import Rows, as_rows, stack
from bayesrel.core import arrays
from bayesrel.core.arrays import Integers
from bayesrel.core.errors import DataError, unknown_name, warn
from bayesrel.core.files import PathLike
from bayesrel.core.model import Model
from bayesrel.core.settings import Settings

_Group = tuple[pd.DataFrame, int]
"""A group's rows and its seed."""


def _key_columns(table: pd.DataFrame, by: Hashable | Sequence[Hashable]) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"table must be a DataFrame; got a {type(table).__name__}. read_table() opens a file."
        )
    if table.empty:
        raise DataError("The table is empty. Give at least one row.")
    names = list(by) if isinstance(by, list | tuple) else [by]
    if not names or not all(isinstance(name, Hashable) for name in names) or len(set(names)) < len(names):
        raise DataError("by must be the name of a column, or a list of different names.")
    for name in names:
        if name not in table.columns:
            raise unknown_name("column", name, table.columns)
        if table[name].ndim > 1:
            raise DataError(f"The table has more than one column {name!r}. Rename all but one.")
        # Such a row could belong to any group, so no group's result would be sure.
        problem, way_out = f"The column {name!r} has a missing value", "Fill it in or remove its row."
        arrays.refuse_where(table[name].isna().to_numpy(), table[name].to_numpy(), problem, way_out)
    return table[names].reset_index(drop=True)


def _split(columns: pd.DataFrame) -> tuple[pd.Index, Integers, Integers]:
    """The sorted keys, the order that brings each one's rows together, and where in it each one starts."""
    try:
        codes = columns.groupby(list(columns), observed=True, sort=True).ngroup().to_numpy()
    except TypeError as error:
        raise DataError(f"The groups' keys cannot be sorted ({error}). Convert them to text.") from None
    order, starts = np.argsort(codes, kind="stable"), np.append(0, np.cumsum(np.bincount(codes)))
    return columns.take(order[starts[:-1]]).set_index(list(columns)).index, order, starts


def _name(key: Any) -> str:
    """A key as text that does not depend on its column's type: 7 and 7.0 are one gauge, "7" another."""
    if isinstance(key, tuple):
        return ",".join(map(_name, key))
    if isinstance(key, numbers.Integral) or (isinstance(key, numbers.Real) and float(key).is_integer()):
        return str(int(key))  # type: ignore[call-overload]
    return repr(str(key)) if isinstance(key, str) else f"<{key}>"


def _seed_of(seed: int, name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"{seed} {name}".encode()).digest()[:4]) >> 1


def _build(build: Callable[[pd.DataFrame], Model[Any]], group: _Group) -> Model[Any]:
    model = build(group[0])
    if not isinstance(model, Model):
        raise DataError(f"build must return a model that is not yet fitted; got a {type(model).__name__}.")
    return model


def _fit(
    summarize: Callable[[Any], Any] | None,
    method: str | None,
    settings: Settings,
    group: _Group,
    model: Model[Any],
) -> Rows:
    fit = model.fit(method, **{**dataclasses.asdict(settings), "seed": group[1]})
    result = fit.summary() if summarize is None else summarize(fit)
    rows = as_rows(result)
    if not rows.label_names and isinstance(result, list | tuple):
        return rows._replace(label_names=[None], labels=[[number] for number in range(len(rows.values))])
    return rows


def _table(keys: pd.Index, results: dict[int, Rows]) -> tuple[pd.DataFrame, Integers]:
    """The stacked results, and the number of the group that each row belongs to."""
    sizes = [len(rows.values) for rows in results.values()]
    owners = np.repeat(np.array(list(results), dtype=np.int64), sizes)
    index = keys[owners]
    if names := max((rows.label_names for rows in results.values()), key=len, default=[]):
        labels = [label for rows in results.values() for label in rows.labels]
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        levels += [
            [label[level] if level < len(label) else None for label in labels] for level in range(len(names))
        ]
        names = ["row" if name is None else name for name in names]
        index = pd.MultiIndex.from_arrays(levels, names=[*keys.names, *names])
    return stack(results.values()).set_axis(index), owners


def _texts(keys: pd.Index, pairs: list[tuple[int, str]], name: str) -> pd.Series:
    return pd.Series(
        [text for _, text in pairs], keys.take([number for number, _ in pairs]), dtype=str, name=name
    )


def _gather(groups: pd.DataFrame, outcomes: list[Outcome], resumed: int) -> GroupFits:
    keys, numbered = groups.index, list(enumerate(outcomes))
    table, owners = _table(keys, {number: each.rows for number, each in numbered if each.rows is not None})
    failures = _texts(
        keys, [(number, each.error) for number, each in numbered if each.error is not None], "error"
    )
    notes = _texts(keys, [(number, note) for number, each in numbered for note in each.notes], "note")
    for texts, verb, place in ((failures, "failed", "failures"), (notes, "gave warnings", "notes")):
        if len(texts):
            key, text = next(iter(texts.items()))
            share = f"{len(texts.index.unique()):,} of {len(keys):,}"
            warn(f"{share} groups {verb}; the result's .{place} lists them. The first is {key!r}: {text}")
    fitted = [each.error is None for each in outcomes]
    return GroupFits(table, groups.assign(fitted=fitted), failures, notes, resumed, _owners=owners)


def fit_groups(
    table: pd.DataFrame,
    by: Hashable | Sequence[Hashable],
    build: Callable[[pd.DataFrame], Model[Any]],
    *,
    summarize: Callable[[Any], Any] | None = None,
    method: str | None = None,
    seed: int = 0,
    draws: int | None = None,
    chains: int | None = None,
    tune: int | None = None,
    target_accept: float | None = None,
    sampler: str = "nutpie",
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> GroupFits:
    """Fit a separate model to each group of a table, such as each gauge or part number.

    A group's result is ``summarize(build(rows).fit(seed=hash(seed, key)))``, so it does not depend on the
    other groups, on their order, or on where it ran. One that fails is reported, and the rest finish.

    Parameters
    ----------
    table : DataFrame
    by : column name, or a list of them
    build : callable
        Takes one group's rows, with every column, and returns its model.
    summarize : callable, optional
        Takes a fit and returns what to keep of it: a number, a dict, a Series or a DataFrame. By default
        ``fit.summary()``. The fit itself is not kept.
    method, seed, draws, chains, tune, target_accept, sampler
        As in `Model.fit`.
    workers : int, optional
        Start this many processes on this machine. By default the groups are fitted in this process.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Run there instead. It is left open.
    checkpoint : path, optional
        A file that keeps results as they finish. The same call then resumes: it builds each model again, and
        fits those that are new, have changed or had failed.
    progress : bool, optional
        Show a bar. By default only in a terminal or a notebook.

    Examples
    --------
    >>> import bayesrel as br
    >>> tests = pd.DataFrame({"lot": ["a", "b", "a", "b"], "gain": [880, 950, 910, 930]})
    >>> br.fit_groups(tests, "lot", lambda rows: br.NormalMean(rows["gain"], sigma=15)).table.round(1)
               mean    sd  lower  median  upper
    lot row
    a   mean  895.0  10.6  874.2   895.0  915.8
    b   mean  940.0  10.6  919.2   940.0  960.8
    """
    settings = Settings(seed, draws, chains, tune, target_accept, sampler, progress=False)
    if not callable(build):
        raise DataError("build must be a function that takes a group's rows and returns its model.")
    if summarize is not None and not callable(summarize):
        raise DataError("summarize must be a function that takes a fit and returns what to keep.")
    if workers is not None and executor is not None:
        raise DataError("Give workers or an executor, not both.")
    keys, order, starts = _split(_key_columns(table, by))
    # Taking from a text column that is held in chunks costs as much as the whole column, so it is done once.
    ordered = table.take(order)
    names = [_name(key) for key in keys]
    seeds = [_seed_of(settings.seed, name) for name in names]
    with contextlib.nullcontext(executor) if workers is None else LocalPool(workers) as chosen:
        outcomes, resumed = run_jobs(
            Work(partial(_fit, summarize, method, settings), partial(_build, build)),
            names,
            lambda number: (ordered.take(np.arange(*starts[number : number + 2])), seeds[number]),
            executor=chosen,
            checkpoint=checkpoint,
            progress=progress,
            description=f"Fitting {len(keys):,} groups",
        )
    return _gather(pd.DataFrame({"rows": np.diff(starts), "seed": seeds}, keys), outcomes, resumed)
