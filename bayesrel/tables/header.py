"""Finds the header among the titles, comments and units at the top of a table."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from bayesrel.core.errors import DataError
from bayesrel.tables import limits
from bayesrel.tables.cells import (
    Row,
    as_written,
    is_bracketed,
    is_comment,
    is_number_like,
    is_unit,
    is_word,
    quoted,
)

_SAMPLE_ROWS, _SAMPLE_CELLS, _COLUMNS_JUDGED = 300, 100_000, 200
_RULE = re.compile(r"[-=_+:\u2013\u2014 ]+")
_FAULTY_NUMBER = re.compile(r"(?:[a-z.]+ )?[-+<>~]?\d.{0,20}", re.IGNORECASE)
_RDB_FORMAT = re.compile(r"\d+[sdn]", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """The names, the rows under them, and which columns mostly hold numbers. Units end on ``last_line``."""

    line: int
    last_line: int
    names: list[str]
    body: Iterator[Row]
    numeric: frozenset[int]
    is_rdb: bool = False


def _take_sample(rows: Iterator[Row]) -> list[Row]:
    sample, count, size = [], 0, 0
    for line, cells in rows:
        if any(cells):
            limits.require_within(len(cells), limits.COLUMNS, "columns")
            sample.append((line, cells))
            count += not is_comment(cells[0])
            size += len(cells)
            if count >= _SAMPLE_ROWS or (size > _SAMPLE_CELLS and (count > 20 or size > 20 * _SAMPLE_CELLS)):
                break
    return sample


def _usual_columns(rows: list[Row]) -> tuple[frozenset[int], frozenset[int]]:
    """The columns that usually hold numbers, and those that are usually filled, low in the sample."""
    judged = [cells[:_COLUMNS_JUDGED] for _, cells in rows]
    body = [cells for cells in judged if any(map(is_number_like, cells))] or judged
    body = body[len(body) // 3 :]
    numbers = Counter(i for cells in body for i, cell in enumerate(cells) if is_number_like(cell))
    filled = Counter(i for cells in body for i, cell in enumerate(cells) if cell)
    usual = frozenset(i for i, count in filled.items() if 2 * count >= len(body)) or frozenset(filled)
    return frozenset(i for i in usual if 2 * numbers[i] >= filled[i]), usual


def _at(cells: list[str], columns: frozenset[int]) -> list[str]:
    return [cells[i] if i < len(cells) else "" for i in columns]


def _is_data(cells: list[str], numeric: frozenset[int]) -> bool:
    return 2 * sum(map(is_number_like, _at(cells, numeric))) > len(numeric)


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if all(map(_RULE.fullmatch, filled)):
        return True
    if len(cells) == 1:
        return is_bracketed(cells[0])
    labelled = filled[0].casefold().rstrip(":") in ("unit", "units") and len(filled) > 2
    return all(map(is_unit, filled[labelled:])) and any(map(is_word, filled))


def _uncommented(cells: list[str], width: int) -> list[str]:
    """The names in a header that is written as a comment, as NumPy and gnuplot do."""
    if cells[0] == "#":
        return cells[1:] if len(cells) > width else cells
    return cells if cells[0].startswith("# of ") else [cells[0].lstrip("# "), *cells[1:]]


def _best_header(above: list[Row], numeric: frozenset[int], usual: frozenset[int]) -> Row | None:
    """The lowest of the rows that name the most columns; units and comments only for want of another."""
    width, best, best_merit = max(usual, default=0) + 1, None, (0, False, False, False)
    for line, written in above:
        commented = is_comment(written[0])
        cells = _uncommented(written, width) if commented else written
        if not any(cells) or not any(map(is_word, _at(cells, numeric or usual))):
            continue
        # The first name may be blank, above the row labels that pandas and R write.
        named = sum(map(bool, _at(cells, usual))) + (0 in usual and not cells[0])
        all_words = not any(map(is_number_like, _at(cells, numeric)))
        under_names = best is not None and best[0] == line - 1
        merit = (named, all_words, not commented, not (under_names and _is_units(cells)))
        if merit > best_merit or (merit == best_merit and numeric):
            best, best_merit = (line, cells), merit
    return best if best_merit[0] >= min(2, len(usual)) else None


def _without_header(first: Row, numeric: frozenset[int], usual: frozenset[int], notices: list[str]) -> Row:
    line, cells = first
    if len(cells) == 1 or (len(usual) == 1 and sum(map(bool, cells)) == 1):
        notices.append(f"It has no header, so {quoted(*cells)} on line {line} was read as the first value.")
        return line - 1, ["value" if cell else "" for cell in cells]
    if any(map(is_word, _at(cells, numeric))):
        return first
    raise DataError(
        f"No header stands above the data on line {line} ({quoted(*cells)}). Add a line that names each "
        "column, or give the delimiter (--delimiter, or delimiter=)."
    )


def _names(line: int, cells: list[str]) -> list[str]:
    names = [" ".join(as_written(cell).split()) for cell in cells]
    seen: dict[str, int] = {}
    for position, name in enumerate(names, 1):
        if name and seen.setdefault(name, position) != position:
            raise DataError(
                f"Line {line} names columns {seen[name]} and {position} both {quoted(name)}. Rename one."
            )
    return names


def _question_header(
    above: list[Row], header: Row, numeric: frozenset[int], usual: frozenset[int], notices: list[str]
) -> None:
    """Speak up if the header could be a faulty first row of data, with the real header above it."""
    line, cells = header
    over_numbers = _at(cells, numeric)
    if any(map(is_number_like, over_numbers)):
        notices.append(f"Line {line} ({quoted(*cells)}) was read as the header, though it holds numbers.")
    if not above or above[-1][0] != line - 1 or not all(map(is_word, _at(above[-1][1], usual))):
        return
    title = quoted(*above[-1][1])
    if over_numbers and all(_FAULTY_NUMBER.fullmatch(cell) for cell in over_numbers):
        raise DataError(
            f"Line {line} ({quoted(*cells)}) may be a faulty row under the header {title}. Correct it or, "
            "if it is the header, put a blank line above it."
        )
    notices.append(f"Line {line - 1} ({title}) was read as a title, and line {line} as the header.")


def _rdb_header(sample: list[Row], rows: Iterator[Row]) -> Header | None:
    """The header of a USGS download, which has a row such as ``5s 15s 10d`` under it."""
    plain = [row for row in sample if not is_comment(row[1][0])]
    if len(plain) < 2 or not all(map(_RDB_FORMAT.fullmatch, plain[1][1])):
        return None
    names, (line, _) = plain[:2]
    body = itertools.chain([row for row in sample if row[0] > line], rows)
    return Header(names[0], line, _names(*names), body, frozenset(), is_rdb=True)


def find_header(rows: Iterator[Row], notices: list[str], *, may_be_rdb: bool) -> Header:
    """Consume the top of a table."""
    sample = _take_sample(rows)
    if may_be_rdb and (rdb := _rdb_header(sample, rows)):
        return rdb
    plain = [row for row in sample if not is_comment(row[1][0])]
    if not any(is_number_like(cell) for _, cells in plain for cell in cells):
        # Every row may start with a name such as "#1".
        plain = [row for row in sample if not re.match(r"#+(\s|$)", row[1][0])]
    if not plain:
        raise DataError("It holds no table. Give a header line and at least one row.")
    numeric, usual = _usual_columns(plain)
    data = (row for row in plain if _is_data(row[1], numeric))
    # A lone number above a wider table is a title, such as a year.
    first = next((row for row in data if 2 * sum(map(bool, _at(row[1], usual))) > len(usual)), None)
    above = [row for row in sample if row[0] < first[0]] if first else plain
    line, cells = header = _best_header(above, numeric if first else frozenset(), usual) or _without_header(
        first or plain[0], numeric, usual, notices
    )
    _question_header([row for row in plain if row[0] < line], header, numeric, usual, notices)
    below, last_line = [row for row in sample if row[0] > line], line
    while first and below and below[0][0] < first[0] and _is_units(below[0][1]) and last_line < line + 2:
        last_line, units = below.pop(0)
        notices.append(f"Line {last_line} ({quoted(*units)}) was read as part of the heading, not as data.")
    return Header(line, last_line, _names(line, cells), itertools.chain(below, rows), numeric)
