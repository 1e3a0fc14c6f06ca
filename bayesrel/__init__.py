"""Bayesian reliability engineering on PyMC: fast answers, checked against MCMC."""

import importlib
import importlib.util
from typing import Any

from bayesrel import priors
from bayesrel.core.errors import (
    ApproximationError,
    BayesrelError,
    BayesrelWarning,
    DataError,
    ImproperPosteriorError,
    SavedFitError,
)
from bayesrel.core.fit import Fit, load
from bayesrel.core.model import Model
from bayesrel.core.version import __version__
from bayesrel.engines.bridge import Evidence, bridge_sampling
from bayesrel.engines.laplace import LaplaceApproximation, laplace
from bayesrel.engines.verification import Verification, verify

__all__ = [
    "ApproximationError",
    "BayesrelError",
    "BayesrelWarning",
    "DataError",
    "Evidence",
    "Fit",
    "ImproperPosteriorError",
    "LaplaceApproximation",
    "Model",
    "SavedFitError",
    "Verification",
    "__version__",
    "bridge_sampling",
    "laplace",
    "load",
    "priors",
    "verify",
]

_AREAS = ("regression", "tables", "distributions", "systems", "validation", "selection", "studies")


def __getattr__(name: str) -> Any:
    if importlib.util.find_spec(f"bayesrel.{name}"):
        return importlib.import_module(f"bayesrel.{name}")
    failures = []
    for area in () if name.startswith("_") else _AREAS:
        try:
            module = importlib.import_module(f"bayesrel.{area}")
        except Exception as error:
            failures.append(f"{area}: {error!r}")
            continue
        if name in getattr(module, "__all__", ()):
            return getattr(module, name)
    raise AttributeError(
        f"module 'bayesrel' has no attribute {name!r}; areas that failed to import: {failures}"
    )
