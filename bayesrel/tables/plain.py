"""A short cut for what programs write: rows of bare numbers, which need no look at each row."""

import io
from array import array

import numpy as np

from bayesrel.tables import limits
from bayesrel.tables.cells import Grid
from bayesrel.tables.header import Header

_NUMERIC_BYTES = b"0123456789+-.,eE\n"
_BLOCK_BYTES = 250_000


def _cells_of(block: bytes, delimiter: bytes, width: int) -> list[str] | None:
    """The cells of whole lines, unless a line is of another length or has an empty or a wordy cell."""
    if block.translate(None, _NUMERIC_BYTES + delimiter):
        return None
    codes = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero((codes == delimiter[0]) | (codes == ord("\n")))
    if len(ends) % width or (np.diff(ends, prepend=-1) == 1).any():
        return None
    ends_line = codes[ends].reshape(-1, width) == ord("\n")
    if ends_line[:, :-1].any() or not ends_line[:, -1].all():
        return None
    return block[:-1].replace(delimiter, b"\n").decode().split("\n")


def plain_grid(data: bytes, delimiter: str, header: Header) -> Grid | None:
    """What `body.gather` would give, or None if any row needs its closer look."""
    width, rows = len(header.names), 0
    if not all(header.names) or len(delimiter.encode()) != 1:
        return None
    stream = io.BytesIO(data)
    for _ in range(header.last_line):
        stream.readline()
    pieces: list[list[str]] = [[] for _ in header.names]
    while block := stream.read(_BLOCK_BYTES):
        rest = stream.readline(limits.LINE_BYTES)
        cells = _cells_of((block + rest).removesuffix(b"\n") + b"\n", delimiter.encode(), width)
        if cells is None or len(rest) == limits.LINE_BYTES:
            return None
        rows += len(cells) // width
        limits.require_within(rows * width, limits.CELLS, "cells")
        for position, piece in enumerate(pieces):
            piece.append("\n".join(cells[position::width]))
    if not rows:
        return None
    columns = {name: "\n".join(pieces.pop(0)) for name in header.names}
    return Grid(columns, array("l", range(header.last_line + 1, header.last_line + 1 + rows)))
