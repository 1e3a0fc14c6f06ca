"""Finished work in a file that is only ever appended to.

After a header, each line is ``<run> <crc32> <JSON>``. A line that was torn or damaged fails its checksum, and
its job is done again. ``run`` is the fingerprint of the code and options, so runs can share a file.
"""

import contextlib
import json
import os
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from bayesrel.batch.jobs import Outcome
from bayesrel.batch.rows import Rows
from bayesrel.core.errors import BayesrelError, DataError
from bayesrel.core.files import PathLike

_HEADER = b"bayesrel checkpoint 1\n"
_SECONDS_BETWEEN_SYNCS = 5.0


class Checkpoint:
    """The outcomes of one run, by job name."""

    def __init__(self, file: BinaryIO, run: str) -> None:
        self._file, self._prefix = file, f"{run} ".encode()
        self._synced = time.monotonic()
        self.finished: dict[str, Outcome] = {}
        file.seek(0)
        line = file.read(len(_HEADER))
        if not _HEADER.startswith(line):
            raise DataError(
                f"{file.name!r} is not a bayesrel checkpoint, and was left as it is. Name another file."
            )
        if line != _HEADER:
            file.write(_HEADER[len(line) :])
        else:
            for line in file:
                self._read(line)
            if not line.endswith(b"\n"):
                file.write(b"\n")
        file.flush()

    def _read(self, line: bytes) -> None:
        if line.startswith(self._prefix):
            checksum, _, text = line[len(self._prefix) :].rstrip(b"\n").partition(b" ")
            if checksum == self._checksum(text):
                with contextlib.suppress(ValueError, TypeError):
                    name, stamp, rows, notes = json.loads(text)
                    self.finished[name] = Outcome(Rows(*rows), tuple(notes), None, stamp)

    def _checksum(self, text: bytes) -> bytes:
        return b"%08x" % zlib.crc32(self._prefix + text)

    def add(self, name: str, outcome: Outcome) -> None:
        """Keep a result, so that it outlasts this process from now on."""
        text = json.dumps([name, outcome.stamp, outcome.rows, outcome.notes], separators=(",", ":")).encode()
        self._file.write(b"%s%s %s\n" % (self._prefix, self._checksum(text), text))
        self._file.flush()
        if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()


@contextlib.contextmanager
def open_checkpoint(path: PathLike, run: str) -> Iterator[Checkpoint]:
    """Open a checkpoint, or start one. Any other file is refused."""
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"checkpoint must be the path of a file; got {path!r}.")
    target = Path(path).expanduser()
    try:
        if target.exists() and not target.is_file():
            raise DataError(f"The checkpoint {os.fspath(path)!r} is a folder or a device. Name a file.")
        with target.open("a+b") as file:
            yield Checkpoint(file, run)
            os.fsync(file.fileno())
    except OSError as error:
        raise BayesrelError(
            f"Cannot write the checkpoint {os.fspath(path)!r}: {error.strerror or error}. "
            "Check that its folder exists, is writable and has room."
        ) from error
