"""Every difference between PyMC 5 with ArviZ 0 and PyMC 6 with ArviZ 1.

The rest of the package reaches ArviZ only through this module, and passes it plain arrays of shape
(chain, draw). That keeps default intervals, summary columns and renamed plots out of our results.
"""

import contextlib
import logging
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bayesrel.core.arrays import Floats


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Silence the notices of dependencies that say nothing about the user's model."""
    loggers = [logging.getLogger(name) for name in ("pymc", "pytensor", "arviz")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        warnings.filterwarnings("ignore", "Numba will use object mode")
        warnings.filterwarnings("ignore", "Cannot cache compiled function")
        warnings.filterwarnings("ignore", r".*is faster on contiguous arrays")
        warnings.filterwarnings("ignore", "Loop fusion failed")
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        try:
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


def _arviz() -> Any:
    with quiet():
        import arviz
    return arviz


def import_pymc() -> Any:
    """Import PyMC without its start-up notices."""
    with quiet():
        import pymc
    return pymc


def to_idata(groups: Mapping[str, Any]) -> Any:
    """Wrap xarray Datasets as the installed ArviZ takes them: InferenceData before 1.0, then DataTree."""
    arviz = _arviz()
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    import xarray

    return xarray.DataTree.from_dict(dict(groups))


def group_of(idata: Any, name: str) -> Any | None:
    """Return one group of an InferenceData or a DataTree as a Dataset, or None if it has no such group."""
    group = getattr(idata, name, None)
    return group.to_dataset() if hasattr(group, "children") and group is not None else group


def _diagnostic(function: str, chains: Floats, **options: Any) -> float:
    # Standardised, because ArviZ takes a range below 1e-15 for a constant, whatever the units.
    spread = float(np.ptp(chains))
    with np.errstate(all="ignore"):
        return float(getattr(_arviz(), function)(chains / spread if spread > 0 else chains, **options))


def ess_tail(chains: Floats) -> float:
    """The smaller effective sample size of the 5% and 95% quantiles."""
    return _diagnostic("ess", chains, method="tail", prob=(0.05, 0.95))


def ess_mean(chains: Floats) -> float:
    """Effective sample size of the mean."""
    return _diagnostic("ess", chains, method="mean")


def mcse_quantile(chains: Floats, level: float) -> float:
    """Monte Carlo standard error of one quantile."""
    return _diagnostic("mcse", chains, method="quantile", prob=level) * float(np.ptp(chains))
