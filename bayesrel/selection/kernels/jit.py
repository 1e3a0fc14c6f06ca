"""How the kernels are compiled, and kept on disk."""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from bayesrel.core.errors import warn

F = TypeVar("F", bound=Callable[..., Any])

# No kernel allocates, so none needs reference counts, for which the chains' threads would contend.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "_nrt": False}
# Everything that is compiled into a kernel lies in this folder.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_VERSION = hashlib.sha256(_SOURCES).hexdigest()[:12]


class _Cache(FunctionCache):  # type: ignore[misc]
    """A damaged file or a full disk costs a compilation, and never the fit."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*arguments)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is kept on disk, and releases the interpreter's lock."""
    # Numba watches only the function's own file, but names the cache after the function.
    function.__qualname__ += f"_{_VERSION}"
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        compiled._cache = _Cache(function)
    except RuntimeError:
        _say_uncached()
    return cast(F, compiled)


@functools.cache
def _say_uncached() -> None:
    warn(
        "No folder can be written to keep the compiled sampler, so every new process compiles it again. "
        "Set the environment variable NUMBA_CACHE_DIR to a folder of yours."
    )


def inner(function: F) -> F:
    """Compile a function that only kernels call; leaving out its wrappers shortens the first run."""
    return cast(F, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))
