"""Finds out what separates the columns of a text file."""

import contextlib
import itertools
import re
from collections import Counter

from bayesrel.core.errors import DataError
from bayesrel.tables.cells import is_comment, is_number_like, is_physical_unit, is_word, quoted
from bayesrel.tables.numerals import is_number
from bayesrel.tables.splitting import ONE_COLUMN, SPACES, WIDE_SPACES, lines_of, split_rows

_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACES, "whitespace": SPACES, "none": ONE_COLUMN}
_NAMED |= {"comma": ",", "semicolon": ";"}
# In order of preference: a comma may be a decimal mark, and a space part of a name.
_CANDIDATES = ("\t", ";", "|", ",", SPACES, WIDE_SPACES)
_DECLARATION = re.compile(rb'\A"?sep=([^\n\x80-\xff])"?[,;\t ]*(?=\n|\Z)', re.IGNORECASE)
_SEVERAL_NUMBERS = re.compile(r"[-+\d.,eE]*\d\s*[;\t| ]\s*[-+\d][-+\d.,eE;\t| ]*")
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 300, 100_000


def _asked_for(delimiter: str) -> str:
    chosen = _NAMED.get(delimiter.lower(), delimiter)
    if len(chosen) != 1 or chosen.isalnum() or chosen in '"\r\n':
        raise DataError(f"The delimiter must be one sign, or 'tab', 'space' or 'none'; got {delimiter!r}.")
    return chosen


def _sample(data: bytes) -> list[str]:
    """The first lines that hold anything. Of the comments, only one that may be the header is kept."""
    lines: list[str] = []
    comment, size, started = None, 0, False
    filled = (line for line in lines_of(data) if line.strip())
    for line in itertools.islice(filled, 20 * _SAMPLE_LINES):
        if is_comment(line.strip()):
            if comment is not None and not started and len(lines) == comment + 1 and line[1:2] in " #\n":
                lines.pop()
            if not started or line[1:2] not in " #\n":
                comment = len(lines)
                lines.append(line.lstrip("# ") or "\n")
            continue
        lines.append(line)
        started = started or is_number_like(re.split(r"[,;|\s]", line.strip())[0])
        size += len(line)
        if len(lines) >= _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and len(lines) > 20):
            break
    return lines


def _two_readings(line: str, delimiter: str) -> DataError:
    return DataError(
        f"Lines such as {quoted(line)} may hold one number or several columns. Say which with "
        f"--delimiter (or delimiter=): 'none' for one column, {delimiter!r} for several."
    )


def _is_one_column_of_numbers(sample: list[str], decimal: str | None) -> bool:
    """Whether lines such as ``1,5`` and ``12 500`` are single numbers; the header has to bear that out."""
    lines = [line.strip() for line in sample if line.strip()]
    numeric = [line for line in lines if is_number_like(line)]
    if not numeric or not all(is_number(line.strip("<>=~*+%")) for line in numeric):
        return False
    first = lines.index(numeric[0])
    if 2 * len(numeric) <= len(lines) - first:
        return False
    header = lines[first - 1] if first else ""
    if any(mark in header for mark in "\t;|"):
        return False
    if with_comma := [line for line in numeric if "," in line]:
        if not header:
            return decimal is not None
        if "," in header and not (header.startswith('"') and header.count('"') == 2 and header.endswith('"')):
            name, _, unit = header.rpartition(", ")
            if name and is_physical_unit(unit) and decimal is None:
                raise _two_readings(with_comma[0], ",")
            return bool(name) and decimal == ","
    if with_space := [line for line in numeric if " " in line]:
        widths = {line.count(" ") for line in numeric}
        if len(widths) == 1 and (not header or len(header.split()) - 1 in widths):
            raise _two_readings(with_space[0], "space")
    return True


def _merit(sample: list[str], delimiter: str) -> tuple[bool, bool, bool, float] | None:
    """How well a delimiter explains the sample, or None if it leaves most rows whole."""
    rows: list[list[str]] = []
    with contextlib.suppress(DataError):  # The sample may end inside a quotation.
        for _, cells in split_rows(sample, delimiter):
            if any(cells):
                rows.append(cells[:200])
    numeric = [cells for cells in rows if any(map(is_number_like, cells))]
    body = numeric or rows
    if not body:
        return None
    width = Counter(map(len, reversed(body))).most_common(1)[0][0]
    if width < 2:
        return None
    if not numeric and delimiter in (SPACES, WIDE_SPACES) and any(len(cells) != width for cells in rows):
        return None
    last = next(cells for cells in reversed(body) if len(cells) == width)
    filled = len(last) - (last[-1] == "")
    headed = any(
        len(cells) in (filled, width, width + (cells[-1] == "")) and not any(map(is_number_like, cells[:1]))
        for cells in rows[: rows.index(last)]
        if sum(map(is_word, cells)) > sum(map(is_word, last)) or not numeric
    )
    split_through = not any(_SEVERAL_NUMBERS.fullmatch(cell) and not is_number(cell) for cell in last)
    # Uneven rows are a fault under a real delimiter, but between spaces a sign of names with spaces.
    even = sum(len(cells) == width for cells in body) / len(body) if delimiter in (SPACES, WIDE_SPACES) else 1
    return headed, split_through, bool(numeric), even


def find_delimiter(data: bytes, asked: str | None, decimal: str | None) -> tuple[bytes, str]:
    """Return the text, with Excel's ``sep=`` line blanked, and its delimiter."""
    if declared := _DECLARATION.match(data):
        data = data[declared.end() :]
        asked = asked or declared[1].decode()
    if asked is not None:
        return data, _asked_for(asked)
    sample = _sample(data)
    if _is_one_column_of_numbers(sample, decimal):
        return data, ONE_COLUMN
    text = "".join(sample)
    present = [each for each in _CANDIDATES if each in text or (each.isspace() and "\t" in text)]
    merits = {each: merit for each in present if (merit := _merit(sample, each))}
    return data, max(merits, key=merits.__getitem__, default=ONE_COLUMN)
