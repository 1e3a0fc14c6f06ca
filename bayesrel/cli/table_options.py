"""The options that every subcommand with a table shares."""

import argparse

import pandas as pd

from bayesrel.core.arrays import Flags
from bayesrel.core.files import PathLike
from bayesrel.tables import read_table
from bayesrel.tables.columns import censored_flags


def add_table_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that settle what a file leaves open."""
    group = parser.add_argument_group("reading the file (needed only where it is ambiguous)")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--delimiter", metavar="SIGN", help="between columns: a sign, tab, space or none")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1250 or shift_jis")


def read_table_as_asked(path: PathLike, options: argparse.Namespace) -> pd.DataFrame:
    """Read a table with the options of `add_table_options`."""
    return read_table(
        path,
        sheet=options.sheet,
        decimal=options.decimal,
        delimiter=options.delimiter,
        encoding=options.encoding,
    )


def add_status_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that name the status column and say what 1 means in it."""
    group = parser.add_argument_group("status (found by itself if its header or its words give the sense)")
    either = group.add_mutually_exclusive_group()
    either.add_argument("--failed", metavar="COLUMN", help="column in which 1, true or yes is a failure")
    either.add_argument(
        "--runout",
        "--censored",
        dest="censored",
        metavar="COLUMN",
        help="column in which 1, true or yes is a unit that had not failed",
    )


def censored_as_asked(table: pd.DataFrame, options: argparse.Namespace) -> Flags | None:
    """True where a unit had not failed, by the options of `add_status_options`; None without a status."""
    return censored_flags(table, failed=options.failed, censored=options.censored)
