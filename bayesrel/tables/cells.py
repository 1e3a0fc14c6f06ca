"""What the stages of reading hand to each other, and what a single cell looks like."""

import re
import unicodedata
from array import array
from dataclasses import dataclass
from typing import TypeAlias

Row: TypeAlias = tuple[int, list[str]]
"""A line number, counted from 1, and that line's cells without their padding."""

Column: TypeAlias = str
"""A column's cells joined by newlines: a tenth of a list's memory, and one regex call covers them all."""

STORED = "\ue000"
"""Stands before a number that a workbook stores as a number, so that no locale applies to it."""

_SIGNS_OF_NOTHING = ("", "*", ".", "-", "--", "\N{EN DASH}", "\N{EM DASH}")
MISSING = frozenset([*_SIGNS_OF_NOTHING, "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"])


@dataclass(frozen=True)
class Grid:
    """A table as text: its columns by name, and the line of each row."""

    columns: dict[str, Column]
    lines: "array[int]"


_NUMBER_LIKE = re.compile(
    STORED + r".*"
    r"|[<>~≤≥]?=?\s*[-+\u2212\u2013]?(?:[.,]?\d[\d.,'\u2019\s]*(?:e[-+\u2212]?\d+)?|inf(?:inity)?|∞)[*+%]?",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_UNIT = re.compile(
    r"(?:[kmg]?pa|[kp]si|m?bar|[km]?n|nm|[kcmµμu]?m|in|ft|mi|miles|[km]?g|lbf?|k?hz|rpm|[km]?[vw]|%|[°º][cf]?|k"
    r"|cfs|cumecs|(?-i:m?s)|sec|seconds|min|minutes|h|hrs?|hours|d|days|months|yrs?|years|[µμ]ε)\^?[23²³]?",
    re.IGNORECASE,
)
_PLAIN_UNITS = frozenset(["", "-", "cycles", "kcycles", "kilocycles", "count", "year", "1/0", "0/1", "y/n"])
_MULTIPLIER = re.compile(r"[x\xd7] ?10+|[x\xd7]? ?10(?:\^-?\d+|[²³⁴⁵⁶])(?: cycles)?")
_SHEET_ERROR = re.compile(r"#(?:N/A|NV|[A-Z/0]+[!?])")


def is_number_like(cell: str) -> bool:
    """Whether a cell is meant as a number, though it may not be a valid one (``>1e7``, ``1,2,3``)."""
    return _NUMBER_LIKE.fullmatch(cell.replace("\uff0e", ".")) is not None


def is_word(cell: str) -> bool:
    """Whether a cell is neither a number nor stands in the place of one."""
    return cell.casefold() not in MISSING and not is_number_like(cell) and not is_sheet_error(cell)


def is_bracketed(cell: str) -> bool:
    """Whether a cell is like ``(MPa)`` or ``[h]``."""
    return _BRACKETED.fullmatch(cell) is not None


def is_physical_unit(cell: str) -> bool:
    """Whether a cell is like ``MPa`` or ``m3/s``."""
    return all(_UNIT.fullmatch(part) for part in cell.split("/"))


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units."""
    plain = cell.casefold() in _PLAIN_UNITS or _MULTIPLIER.fullmatch(cell) is not None
    return plain or is_bracketed(cell) or is_physical_unit(cell)


def is_sheet_error(cell: str) -> bool:
    """Whether a cell is like ``#DIV/0!``."""
    return _SHEET_ERROR.fullmatch(cell) is not None


def is_comment(first_cell: str) -> bool:
    """Whether a row starts with ``#``, other than as a spreadsheet's error value."""
    return first_cell.startswith("#") and not is_sheet_error(first_cell)


def tidied(text: str) -> str:
    """Remove differences that cannot be seen, so that names which look alike are equal."""
    visible = re.sub(f"[\ufeff\u200b\u200e\u200f\u2060{STORED}]", "", text)
    return unicodedata.normalize("NFC", visible)


def as_written(text: str) -> str:
    """A cell or a column as its author sees it."""
    return text.replace(STORED, "")


def quoted(*cells: str) -> str:
    """Cells as a message shows them."""
    text = as_written(", ".join(cell for cell in cells[:50] if cell))
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
