"""The ``python -m`` entry that every study shares.

A study's module ends with::

    def study(count, *, seed=0, executor=None, checkpoint=None, progress=None):
        rows = replicate(task, count, seed=seed, executor=executor, checkpoint=checkpoint, progress=progress)
        return coverage(rows, ["n", "method", "prob"])

    if __name__ == "__main__":
        run_study(study, description="Coverage of the B10 life.", default_count=2000)

The table that it returns is printed as Markdown.
"""

import argparse
import contextlib
import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from bayesrel.studies.markdown import as_markdown, with_index_as_columns


def run_study(
    study: Callable[..., pd.DataFrame],
    *,
    description: str,
    default_count: int,
    arguments: Sequence[str] | None = None,
) -> None:
    """Parse the command line, run ``study`` and print its table."""
    parser = argparse.ArgumentParser(description=description, allow_abbrev=False)
    parser.add_argument(
        "--count", type=int, default=default_count, help="replications (default: %(default)s)"
    )
    parser.add_argument("--seed", type=int, default=0, help="seed of the whole study (default: 0)")
    parser.add_argument("--workers", type=int, default=1, help="processes to run on (default: 1)")
    parser.add_argument("--checkpoint", type=Path, metavar="FILE", help="keep finished work here, and resume")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write the table as CSV")
    options = parser.parse_args(arguments)
    spawn = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(options.workers, spawn) if options.workers > 1 else contextlib.nullcontext()
    with pool as executor:
        table = study(
            options.count, seed=options.seed, executor=executor, checkpoint=options.checkpoint, progress=None
        )
    print(as_markdown(table))
    if options.csv is not None:
        with_index_as_columns(table).to_csv(options.csv, index=False)
