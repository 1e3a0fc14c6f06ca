"""What was done with every column of a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

NOT_USED = "not used"
_MOST_LISTED = 30


def listed(names: Sequence[str], most: int = 8) -> str:
    """Names in quotation marks, of which only the first are spelt out."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


@dataclass(frozen=True)
class Account:
    """Each column's role, in the file's order, and how many of the rows were used."""

    roles: Mapping[str, str]
    rows_used: int
    rows: int

    def line(self, subject: str = "Columns") -> str:
        """The account as one line."""
        by_role: dict[str, list[str]] = {}
        for column, role in self.roles.items():
            by_role.setdefault(role, []).append(column)
        unused = by_role.pop(NOT_USED, [])
        parts = [f"{listed(names, _MOST_LISTED)} as {role}" for role, names in by_role.items()]
        parts += [f"{listed(unused, _MOST_LISTED)} {NOT_USED}"] if unused else []
        rows = f" Used {self.rows_used:,} of {self.rows:,} rows." if self.rows_used < self.rows else ""
        return f"{subject}: {'; '.join(parts)}.{rows}"
