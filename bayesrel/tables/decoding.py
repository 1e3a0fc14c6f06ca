"""Finds the encoding of a text file."""

import codecs
import re

from bayesrel.core.errors import DataError
from bayesrel.tables.cells import quoted, tidied

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = bytes([*range(9), *range(14, 26), *range(27, 32)])
_WAY_OUT = (
    "Save the file as UTF-8, or name its encoding (--encoding, or encoding=), such as cp1250 or cp1251."
)
# What the Western and Central European pages agree on and other pages rarely produce, and m2 and m3.
_SAFE = re.compile(r"[\x00-\x7f\xa0°µ±§€\u2013\u2014\u2019ÄÖÜäöüßÉéÁáÍíÓóÚúÇçâîôë]|(?<=[mt])[²³]")
_NOT_WESTERN = re.compile(r"[\xc0-\xff]{3}|[^\x00-\x7f]{4}|\ufffd")


def _evident_encoding(data: bytes) -> str:
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """Return the text as UTF-8 with plain newlines, and whether Windows-1252 had to be assumed."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    name, assumed = marked or encoding or _evident_encoding(data), False
    if name != "utf-8" or not data.isascii():
        try:
            text = data.decode(name)
        except UnicodeDecodeError as error:
            if marked or encoding or name != "utf-8":
                line = data.count(b"\n", 0, error.start) + 1
                raise DataError(
                    f"Line {line} is not valid {name} text, or is cut short. {_WAY_OUT}"
                ) from None
            text, assumed = data.decode("cp1252", errors="replace"), True
        except (LookupError, ValueError):
            raise DataError(f"{name!r} is not a text encoding. {_WAY_OUT}") from None
        data = tidied(text).encode(errors="replace")
    data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n").removesuffix(b"\x1a")
    found = [position for code in _CONTROL if (position := data.find(code)) >= 0]
    if found:
        line = data.count(b"\n", 0, min(found)) + 1
        raise DataError(f"Line {line} holds bytes that are not text. Save the table as CSV or .xlsx.")
    return data, assumed


def doubt_about_code_page(cells: list[tuple[int, str]]) -> str | None:
    """Judge the cells, with their lines, that were read as Windows-1252: refuse, give a notice, or pass."""
    notice = None
    for line, cell in cells:
        if _NOT_WESTERN.search(cell):
            raise DataError(
                f"Line {line} is neither UTF-8 nor Western European text: it reads {quoted(cell)}. {_WAY_OUT}"
            )
        if notice is None and _SAFE.sub("", cell):
            notice = (
                f"It is not UTF-8 and was read as Windows-1252, in which line {line} has {quoted(cell)}. "
                "If that is misspelt, name the encoding (--encoding, or encoding=)."
            )
    return notice
