"""A digest of values and code that is the same in every process, to tell whether finished work still holds.

A user's function is followed through its bytecode, defaults, closure and the globals that it names. Installed
code is known by its name, version and source file. When in doubt the digest differs, which only costs time.
"""

import copyreg
import dataclasses
import dis
import functools
import hashlib
import importlib.metadata
import importlib.util
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.errors import DataError

_PACKAGE = Path(__file__).resolve().parent.parent
_NUMERICAL_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "pymc", "pytensor", "nutpie", "scikit-learn")
_ATOMS = frozenset({type(None), type(...), bool, int, float, complex, str, bytes, range})
_BOOKKEEPING = frozenset({"_abc_impl", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__"})


@functools.cache
def _file_digest(file: str | None) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest() if file and Path(file).is_file() else ""


@functools.cache
def software() -> str:
    """A digest of bayesrel's own source, and of the versions that its numbers depend on."""
    sources = [_file_digest(str(file)) for file in sorted(_PACKAGE.rglob("*.py"))]
    versions = [
        each.version for name in _NUMERICAL_LIBRARIES for each in importlib.metadata.distributions(name=name)
    ]
    return fingerprint([sys.version_info[:2], sources, versions])


@functools.cache
def _is_installed(file: str) -> bool:
    roots = [str(_PACKAGE), sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return any(Path(file).resolve().is_relative_to(Path(root).resolve()) for root in roots)


def _library(module: str | None) -> tuple[str, ...] | None:
    """What identifies an installed module; None for the user's own."""
    package = (module or "").partition(".")[0]
    if package in sys.stdlib_module_names:
        return (str(module),)
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    if module == "__main__" or file is None or not _is_installed(file):
        return None
    return str(module), str(getattr(sys.modules.get(package), "__version__", "")), _file_digest(file)


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


def _imported_source(module: str) -> list[str]:
    """The source of a module that a function imports as it runs, found without importing it."""
    package, *inner = module.split(".")
    spec = importlib.util.find_spec(package) if package and package != "__main__" else None
    if spec is None or (spec.origin and _is_installed(spec.origin)):
        return []
    folders = [Path(folder, *inner[:-1]) for folder in spec.submodule_search_locations or ()]
    files = [spec.origin, *sorted(str(file) for folder in folders for file in folder.rglob("*.py"))]
    return [_file_digest.__wrapped__(file) for file in files]


def _cell_contents(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _function_parts(function: types.FunctionType) -> Any:
    bound = (
        function.__defaults__,
        function.__kwdefaults__,
        list(map(_cell_contents, function.__closure__ or ())),
    )
    # Not __module__, which a decorator copies from the function that it wraps.
    if library := _library(function.__globals__.get("__name__")):
        return library, function.__code__, bound
    steps = list(_instructions(function.__code__))
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    named = {name: function.__globals__[name] for name in sorted(names) if name in function.__globals__}
    imported = [_imported_source(step.argval) for step in steps if step.opname == "IMPORT_NAME"]
    return function.__code__, bound, named, imported, vars(function)


def _parts(value: Any) -> Any:
    """What decides how ``value`` behaves."""
    match value:
        case np.ndarray() if type(value) is np.ndarray:
            content = value.tolist() if value.dtype.kind in "OT" else hashlib.sha256(value.tobytes()).digest()
            return str(value.dtype), value.shape, content
        case pd.DataFrame():
            return value.index, list(value.columns), [column.array for _, column in value.items()]
        case pd.Series():
            return value.index, value.name, value.array
        case pd.Index():
            return list(value.names), value.to_numpy()
        case pd.Categorical():
            return value.categories, value.codes, value.ordered
        case pd.api.extensions.ExtensionArray():
            return str(value.dtype), np.asarray(value)
        case types.FunctionType():
            return _function_parts(value)
        case types.MethodType():
            return value.__func__, value.__self__
        case types.CodeType():
            return value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable
        case types.ModuleType():
            return _library(value.__name__) or {
                k: v for k, v in vars(value).items() if not k.startswith("__")
            }
        case type():
            if library := _library(value.__module__):
                return library, value.__qualname__
            members = {name: each for name, each in vars(value).items() if name not in _BOOKKEEPING}
            return value.__qualname__, value.__bases__, members
        case staticmethod() | classmethod() | functools._lru_cache_wrapper():
            return value.__wrapped__
        case property():
            return value.fget
        case functools.cached_property():
            return value.func
        case types.MappingProxyType():
            return dict(value)
    return _state(value)


def _state(value: Any) -> Any:
    kind = type(value)
    package = kind.__module__.partition(".")[0]
    # Our own objects say what makes them, without the caches that they fill as they are used.
    if package == "bayesrel" and hasattr(value, "_state"):
        return kind, dict(value._state())
    if package == "bayesrel" and dataclasses.is_dataclass(value):
        return kind, [getattr(value, field.name) for field in dataclasses.fields(value) if field.init]
    if package == "numba" and hasattr(value, "py_func"):
        return value.py_func
    return _reduced(value)


def _reduced(value: Any) -> Any:
    """The state that copying would carry over. Nothing is pickled."""
    reduce = copyreg.dispatch_table.get(type(value))
    try:
        reduced = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:
        raise DataError(
            f"A checkpoint cannot tell whether the {type(value).__name__} that the work uses has changed. "
            "Keep it out of the function's closure and globals, or run without a checkpoint."
        ) from None
    if isinstance(reduced, str):
        module = str(getattr(value, "__module__", ""))
        return _library(module) or module, reduced
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


class _Walk:
    def __init__(self) -> None:
        self._open: dict[int, int] = {}
        self._done: dict[int, tuple[Any, str]] = {}

    def text(self, value: Any) -> str:
        kind = type(value)
        if kind in _ATOMS:
            return repr(value)
        if id(value) in self._done:
            return self._done[id(value)][1]
        if id(value) in self._open:
            return f"<cycle {self._open[id(value)]}>"
        self._open[id(value)] = len(self._open)
        if kind in (list, tuple):
            texts = [self.text(each) for each in value]
        elif kind in (set, frozenset):
            texts = sorted(self.text(each) for each in value)
        elif kind is dict:
            texts = [self.text(each) for pair in value.items() for each in pair]
        else:
            texts = [self.text(_parts(value))]
        del self._open[id(value)]
        digest = hashlib.sha256(f"{kind.__name__}({','.join(texts)})".encode()).hexdigest()[:32]
        # The value is held so that no other can take its id.
        self._done[id(value)] = value, f"<{digest}>"
        return f"<{digest}>"


def fingerprint(value: Any) -> str:
    """Digest data, a model or a function.

    >>> fingerprint(lambda fit: fit.quantile(0.1)) == fingerprint(lambda fit: fit.quantile(0.2))
    False
    """
    try:
        return _Walk().text([value]).strip("<>")
    except RecursionError:
        raise DataError(
            "The work depends on objects nested too deeply to tell whether they have changed. "
            "Run without a checkpoint."
        ) from None
