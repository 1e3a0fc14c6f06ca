"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# No kernel allocates, so none needs reference counts, for which the chains' threads would contend.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "_nrt": False}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is kept on disk, and releases the interpreter's lock."""
    return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def inner(function: F) -> F:
    """Compile a function that only kernels call; leaving out its wrappers shortens the first run."""
    return cast(F, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))
