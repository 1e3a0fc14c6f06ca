"""Writing a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from bayesrel.core.errors import BayesrelError

PathLike = str | os.PathLike[str]


class _WriteError(BayesrelError):
    def __init__(self, path: PathLike, cause: str) -> None:
        super().__init__(path, cause)
        self.path, self.cause = path, cause

    def __str__(self) -> str:
        name = os.fspath(self.path)
        return f"Cannot write {name!r}: {self.cause}. Check that its folder exists, is writable and has room."


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch file with the same suffix, which takes the place of ``path`` only on success."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    scratch = target.parent / f".bayesrel-{secrets.token_hex(6)}{target.suffix}"
    if target.exists() and not target.is_file():
        raise BayesrelError(f"Cannot write {os.fspath(path)!r}: it is a folder or a device. Name a file.")
    try:
        scratch.touch(exist_ok=False)
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise _WriteError(path, error.strerror or str(error)) from error
    except _WriteError as error:
        # A writer that was handed the scratch file must not name it to the user.
        if error.path == scratch:
            raise _WriteError(path, error.cause) from error
        raise
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
