"""Small published tables, each with its credit."""

import importlib
import pkgutil
from typing import Any

for _module in pkgutil.iter_modules(__path__):
    _loaded = importlib.import_module(f"{__name__}.{_module.name}")
    globals().update({name: getattr(_loaded, name) for name in getattr(_loaded, "__all__", ())})


def __getattr__(name: str) -> Any:
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
