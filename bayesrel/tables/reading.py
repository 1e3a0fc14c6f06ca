"""Turns a table into roles, and accounts for every column."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Flags
from bayesrel.core.errors import DataError, unknown_name, warn
from bayesrel.core.files import PathLike
from bayesrel.core.prose import counted
from bayesrel.tables import columns, filters, origin, status, unused
from bayesrel.tables.account import NOT_USED, Account, listed
from bayesrel.tables.cells import quoted
from bayesrel.tables.missing import find_codes
from bayesrel.tables.reader import read_table
from bayesrel.tables.roles import Role, advice
from bayesrel.tables.status import Kinds
from bayesrel.tables.words import Kind

_MOST_DOUBTS = 6
_DEMANDS = {"positive": "positive and finite", "count": "a whole number, zero or more"}


def _several(given: Any) -> list[Any]:
    return [] if given is None else list(given) if pd.api.types.is_list_like(given) else [given]


class Reading:
    """A table whose columns are being given roles.

    Give the roles with `find` and `take`, then ask for cells, and last call `finish`. Rows without a value
    are left out when cells are first asked for, so all arrays have the length of ``table``.

    Parameters
    ----------
    table : DataFrame or path
    missing : numbers or words, optional
        Codes for a missing value, beside those like -999 that are recognised. "none" recognises none.
    where : mapping, or conditions such as "site=A", optional
        The rows to keep.
    ignore : column names, optional
        Columns that get no role and no notice.
    **layout
        The options of `read_table`, for a path.

    Examples
    --------
    >>> from bayesrel.tables.roles import COUNT
    >>> HOURS = Role("exposure", "the time in service", ["hours"], "positive", required=True)
    >>> reading = Reading(pd.DataFrame({"Hours": [410, 760], "Qty": [1, 2], "tag": ["a", "b"]}))
    >>> reading.find([HOURS, COUNT])
    >>> reading.values(COUNT)
    array([1., 2.])
    >>> reading.finish().line()
    "Columns: 'Hours' as exposure; 'Qty' as count; 'tag' not used."
    """

    def __init__(
        self,
        table: pd.DataFrame | PathLike,
        *,
        missing: Any = None,
        where: filters.Where = None,
        ignore: Iterable[str] | str | None = None,
        **layout: Any,
    ) -> None:
        is_path = isinstance(table, str | os.PathLike)
        self.table = read_table(table, **layout) if is_path else origin.adopted(table)  # type: ignore[arg-type]
        self.notes: list[str] = []
        self.offers: dict[str, str] = {}
        self._rows, self._codes = len(self.table), [str(code).strip() for code in _several(missing)]
        self._roles: dict[str, Role] = {}
        self._unscreened: list[str] = []
        self._is_settled = False
        self._account: Account | None = None
        self.ignored = [columns.find_column(self.table, name) for name in _several(ignore)]
        kept, self._filters = filters.rows_where(self.table, where)
        self._filtered_out = self.table[~kept]
        self.table = self.table if kept.all() else self.table[kept]

    @property
    def free(self) -> list[str]:
        """The columns that have no role yet and are not ignored."""
        return [each for each in self.table.columns if each not in self._roles and each not in self.ignored]

    @property
    def lines(self) -> pd.Index:
        """The file's line of each row."""
        self.settle()
        return pd.Index(origin.lines_of(self.table), name="line")

    def notice(self, message: str) -> None:
        """Warn, and keep the notice in ``notes``."""
        self.notes.append(message)
        warn(message)

    def take(self, name: str, role: Role | str) -> str:
        """Give a column a role, and return its header. A role given as a word is not checked or screened."""
        header = columns.find_column(self.table, name)
        role = Role(role, role, kind="text", blank="keep") if isinstance(role, str) else role
        if (held := self._roles.setdefault(header, role)).name != role.name:
            raise DataError(
                f"Column {quoted(header)} cannot be both the {held.name} and the {role.name}. Give each its "
                "own."
            )
        self._unscreened.append(header)
        return header

    def release(self, header: str) -> None:
        """Take back a column's role."""
        del self._roles[header]

    def find(self, roles: Sequence[Role], named: Mapping[str, str | None] | None = None) -> None:
        """Give each role the column that ``named`` has under its name, or else the one so headed."""
        for role in roles:
            if (name := (named or {}).get(role.name)) is not None:
                self.take(name, role)
        for whole in (True, False):
            for role in [role for role in roles if self.column(role) is None]:
                found = role.matches(self.table, self.free, whole=whole)
                if len(found) > 1:
                    raise DataError(
                        f"Columns {listed(found)} could each hold {role.help}. Name one, as with "
                        f"{advice(role.flag, found[0])}."
                    )
                if found:
                    self.take(found[0], role)
        for role in [role for role in roles if self.column(role) is None]:
            if role.required:
                raise DataError(
                    f"No header says which column holds {role.help}. Name one of "
                    f"{listed(self.free or list(self.table.columns), 12)} with {role.flag}."
                )
            if role.name == "count":
                self.offers["count"] = role.flag

    def column(self, role: Role | str) -> str | None:
        """The header of the column that has a role."""
        name = role if isinstance(role, str) else role.name
        return next((header for header, held in self._roles.items() if held.name == name), None)

    def values(self, role: Role) -> Any:
        """A role's cells, as floats or for text as a list; None if no column has the role."""
        header = self.column(role)
        return None if header is None else self.cells(header)

    def cells(self, header: str) -> Any:
        """The cells of a column that has a role, checked against that role."""
        self.settle()
        role = self._roles[header]
        if role.kind == "text":
            return columns.text(self.table, header, allow_missing=role.blank == "keep")
        values = columns.numbers(self.table, header, allow_missing=role.blank == "keep")
        if role.kind in _DEMANDS:
            good = values > 0 if role.kind == "positive" else (values >= 0) & (values == np.round(values))
            bad = ~(good & np.isfinite(values)) & ~np.isnan(values)
            found = f"{quoted(header)} is {values[bad.argmax()]:g}"
            self.refuse(bad, f"{found}, but must be {_DEMANDS[role.kind]}. Correct it.")
        return values

    def refuse(self, rows: Flags, problem: str) -> None:
        """Raise an error that names the line of the first of these rows, if there is one."""
        if rows.any():
            raise DataError(f"Line {self.line(int(rows.argmax()))}: {problem}")

    def line(self, position: int) -> int:
        """The file's line of one row."""
        return origin.line_of(self.table, position)

    def keep(self, rows: Flags, by: str | None = None) -> None:
        """Keep only some rows, before any cells are asked for. ``by`` is the column that chose them."""
        self.table = self.table[rows]
        self._filters += [] if by is None else [by]

    def settle(self) -> None:
        """Blank the codes for a missing value in the columns that have roles, and leave out rows for them."""
        pending, self._unscreened = dict.fromkeys(self._unscreened), []
        for header in [each for each in pending if each in self._roles]:
            role, coded = self._roles[header], self._blank_codes(header)
            if role.blank == "keep":
                continue
            gone = coded | self._is_empty(header) if role.blank == "skip" else coded
            if gone.any() and not self._is_settled:
                if gone.all():
                    raise DataError(
                        f"Column {quoted(header)} holds no values. Name another with {role.flag}."
                    )
                self.notice(
                    f"Rows without a value in column {header!r} were left out: {gone.sum():,}, from line "
                    f"{self.line(int(gone.argmax()))}."
                )
                self.table = self.table[~gone]
        self._is_settled = True

    def _is_empty(self, header: str) -> Flags:
        if self._roles[header].kind == "text":
            return np.asarray(self.table[header].isna())
        return np.isnan(columns.numbers(self.table, header, allow_missing=True))

    def _blank(self, header: str, rows: Flags) -> None:
        if rows.any():
            self.table = origin.with_blanks(self.table, header, rows)

    def _blank_codes(self, header: str) -> Flags:
        coded = np.zeros(len(self.table), dtype=np.bool_)
        for code in [each for each in self._codes if each != "none"]:
            coded |= filters.equal_to(self.table, header, code)
        self._blank(header, coded)
        if self._roles[header].kind == "text" or "none" in self._codes:
            return coded
        try:
            values = columns.numbers(self.table, header, allow_missing=True)
        except DataError:
            return coded  # It is reported when the cells are asked for.
        sure, doubtful = find_codes(values)
        for code in (*sure, *doubtful):
            rows, written = values == code, f"{code:.12g}"
            found = (
                f"Column {quoted(header)} has {written} in {counted(int(rows.sum()), 'row')}, from line "
                f"{self.line(int(rows.argmax()))}"
            )
            self.notice(
                f"{found}, which was taken as the code for a missing value. If it is a value, pass --missing "
                "none."
                if code in sure
                else f"{found}, which was used as a value. If it is the code for a missing one, pass "
                f"{advice('--missing', written)} (missing= in Python)."
            )
        self._blank(header, np.isin(values, sure))
        return coded | np.isin(values, sure)

    def status(self, failed: str | None = None, censored: str | None = None) -> Kinds | None:
        """Each row's `Kind`, or None if the table has no status. Call it when the other roles are given.

        ``failed`` names a column in which 1 is a failure, and ``censored`` one in which 1 is a unit still
        running. Either may be "COLUMN=WORD", with commas between several words.
        """
        if failed is not None and censored is not None:
            raise DataError("Name the status column once: with --failed, or with --runout.")
        self.settle()
        if (named := censored if failed is None else failed) is not None:
            return self._named_status(named, marks_censored=failed is None)
        cells = {
            header: columns.text(self.table, header, allow_missing=True)
            for header in self.free
            if columns.may_be_status(self.table, header)
        }
        found = status.find_status(cells, self.line)
        for header, kinds in found.items():
            self._notice_lost_survivors(self.take(header, "status"), kinds)
        if not found:
            self.offers["status"] = "--failed"
        return next(iter(found.values()), None)

    def _named_status(self, named: str, *, marks_censored: bool) -> Any:
        try:
            header = columns.find_column(self.table, named)
        except DataError:
            if "=" not in named:
                raise
            header, _, words = filters.split_condition(self.table, named)
            marked = np.zeros(len(self.table), dtype=np.bool_)
            for word in [words] if filters.equal_to(self.table, header, words).any() else words.split(","):
                if not (rows := filters.equal_to(self.table, header, word.strip())).any():
                    known = dict.fromkeys(columns.text(self.table, header, allow_missing=True))
                    raise unknown_name(f"status in column {quoted(header)},", word, known) from None
                marked |= rows
            if header not in self._roles:  # A column of failure modes may be the status as well.
                self.take(header, "status")
            return np.where(marked == marks_censored, Kind.RIGHT, Kind.FAILED).astype(np.int8)
        cells = columns.text(self.table, self.take(header, "status"), allow_missing=True)
        kinds = status.read_kinds(header, cells, self.line, marks_censored)
        self._notice_lost_survivors(header, kinds)
        return kinds

    def _notice_lost_survivors(self, header: str, kinds: Kinds) -> None:
        """A condition on the status or the failure mode keeps only failures, and so shortens the lives."""
        others = self._filtered_out
        if (kinds == Kind.RIGHT).any() or others[header].isin(self.table[header]).all():
            return
        if any(each == header or unused.is_mode(each) or others[each].isna().any() for each in self._filters):
            self.notice(
                "--where kept only failures, and left out units that had not failed, so the lives come out "
                "too short. To study one failure mode keep every row, and pass --failed COLUMN=MODE."
            )

    def censored(self, failed: str | None = None, censored: str | None = None) -> Flags | None:
        """`status` for a model that knows only failures and units still running: True for the latter."""
        kinds = self.status(failed, censored)
        if kinds is None:
            return None
        self.refuse(
            np.isin(kinds, (Kind.LEFT, Kind.INTERVAL)),
            "the status is left- or interval-censored, which this model does not take. `bayesrel life` does.",
        )
        return np.asarray(kinds == Kind.RIGHT)

    def finish(self) -> Account:
        """Give a notice for each unused column that could change the answer, and return the account."""
        if self._account is None:
            self.settle()
            doubts = {
                header: doubt
                for header in self.free
                if header not in self._filters
                if (doubt := unused.doubt_about(self.table, header, self._roles, self.offers))
            }
            for doubt in list(doubts.values())[:_MOST_DOUBTS]:
                self.notice(doubt)
            if more := list(doubts)[_MOST_DOUBTS:]:
                self.notice(f"Columns {listed(more)} are not used either, and could also change the answer.")
            roles = dict.fromkeys(self.table.columns, NOT_USED) | dict.fromkeys(self._filters, "filter")
            roles |= {header: role.name for header, role in self._roles.items()}
            self._account = Account(roles, len(self.table), self._rows)
        return self._account
