"""The options that every subcommand with a table shares."""

import argparse
from collections.abc import Sequence
from typing import Any

import pandas as pd

from bayesrel.core.files import PathLike
from bayesrel.tables.reading import Reading
from bayesrel.tables.roles import Role

_LAYOUT = ("sheet", "decimal", "delimiter", "encoding")


def _destination(role: Role) -> str:
    return f"{role.name.replace(' ', '_')}_column"


def add_table_options(parser: argparse.ArgumentParser, roles: Sequence[Role] = ()) -> None:
    """Add an option to name the column of each role, and those that choose rows and settle the layout."""
    named = parser.add_argument_group("columns (found by themselves where the headers are clear)")
    for role in roles:
        named.add_argument(role.flag, dest=_destination(role), metavar="COLUMN", help=role.help)
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    named.add_argument("--ignore", metavar="COLUMN", help="columns to leave out, without a notice", **several)
    rows = parser.add_argument_group("rows")
    rows.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only these rows; also !=, <, <=, > and >=; may be repeated",
    )
    rows.add_argument(
        "--missing", metavar="CODE", help="codes for a missing value, or none to fit even -999", **several
    )
    group = parser.add_argument_group("reading the file (needed only where it is ambiguous)")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--delimiter", metavar="SIGN", help="between columns: a sign, tab, space or none")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1250 or shift_jis")


def add_status_options(
    parser: argparse.ArgumentParser, *, censor_above: bool = False
) -> argparse._ArgumentGroup:
    """Add the options that name the status column and say what 1 means in it."""
    group = parser.add_argument_group("status (found by itself if its header or its words give the sense)")
    either = group.add_mutually_exclusive_group()
    either.add_argument(
        "--failed", metavar="COLUMN", help="column in which 1, true or yes is a failure; or COLUMN=WORD"
    )
    either.add_argument(
        "--runout",
        "--censored",
        dest="censored",
        metavar="COLUMN",
        help="column in which 1, true or yes is a unit that had not failed; or COLUMN=WORD",
    )
    if censor_above:
        group.add_argument(
            "--censor-above", type=float, metavar="X", help="units that reached X had not failed by X"
        )
    return group


def named_columns(options: argparse.Namespace, roles: Sequence[Role]) -> dict[str, str | None]:
    """The column that the options name for each role, as `Reading.find` takes them."""
    return {role.name: getattr(options, _destination(role), None) for role in roles}


def reading_as_asked(
    source: PathLike | pd.DataFrame,
    options: argparse.Namespace,
    roles: Sequence[Role] = (),
    *,
    option: str | None = None,
) -> Reading:
    """Read a table and find the roles. Its account goes into the command's text, JSON and report.

    A second table gives the ``option`` that named it. --where and --ignore apply to the first only.
    """
    chosen = {"where": options.where, "ignore": options.ignore} if option is None else {}
    layout = {name: getattr(options, name) for name in _LAYOUT}
    reading = Reading(source, missing=options.missing, **chosen, **layout)
    reading.find(roles, named_columns(options, roles) if option is None else None)
    vars(options).setdefault("readings", {})[option] = reading
    return reading
