"""The base of every result, and loading one from a file."""

from __future__ import annotations

import importlib
import math
import warnings
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd

from bayesrel.core import arrays, compat, storage
from bayesrel.core.arrays import Floats
from bayesrel.core.diagnostics import chain_diagnostics, chain_problems
from bayesrel.core.display import Block, Displayed
from bayesrel.core.draws import Draws
from bayesrel.core.errors import BayesrelWarning, SavedFitError
from bayesrel.core.files import PathLike
from bayesrel.core.findings import Findings
from bayesrel.core.immutable import Immutable
from bayesrel.core.marginals import Marginal, SampledMarginal
from bayesrel.core.model import Model
from bayesrel.core.settings import Settings

if TYPE_CHECKING:
    import pymc
    from matplotlib.figure import Figure

ModelT = TypeVar("ModelT", bound=Model[Any])

MARKOV_METHODS = ("gibbs", "nuts")
_ALGORITHMS = {
    "exact": "exact formulas or independent draws",
    "quadrature": "numerical integration",
    "laplace": "importance sampling from a Laplace approximation",
    "importance": "importance sampling",
    "smc": "importance sampling from a mixture fitted to tempered sequential Monte Carlo",
    "gibbs": "Markov chains from a Gibbs sampler",
    "nuts": "Markov chains from the No-U-Turn Sampler (NUTS) on the PyMC model",
}


@dataclass(frozen=True)
class CrossCheck:
    """A quantity other than a quantile, such as an evidence, as each route finds it."""

    name: str
    fast: float
    nuts: float
    error: float
    """The standard error of the difference. NaN makes the verdict inconclusive."""


class Fit(Immutable, Displayed, Generic[ModelT]):
    """A posterior, with what can be computed from it. `Model.fit` and `load` return one.

    Attributes
    ----------
    model : Model
    method : str
        The route taken: "exact", "quadrature", "laplace", "importance", "smc", "gibbs" or "nuts".
        `algorithm` says what it does for this model.
    notes : tuple of str
        Everything that was warned of while the model was made and fitted.
    """

    def __init__(self, model: ModelT, method: str, settings: Settings, draws: Draws | None = None) -> None:
        self.model = model
        self.method = method
        self.notes: tuple[str, ...] = ()
        self._settings = settings
        self._given_draws = draws

    @abstractmethod
    def plot(self, *, ax: Any = None) -> Figure:
        """Draw the picture that this area's users expect, on a new figure or on the axes ``ax``."""

    @abstractmethod
    def _answer(self) -> Sequence[Block]:
        """The result in plain words, for the top of a report and of the command's output."""

    def _simulate(self, size: int, rng: np.random.Generator) -> Mapping[str, Floats]:
        """Independent draws of shape (size, ...), on a route that was given none."""
        raise NotImplementedError(f"The {self.method} route must pass its draws or override _simulate.")

    def _marginals(self) -> Mapping[Any, Marginal]:
        """The summary's rows. Routes that know better than their draws override this."""
        tails = self.model._tail_indices()
        return {
            self.model._row_name(name, labels): SampledMarginal(chains, None, tails.get(name, math.inf))
            for name, labels, chains in self._draws.scalars()
        }

    def _log_likelihood(self) -> Mapping[str, Floats]:
        """Pointwise log likelihoods of shape (chain, draw, row), named as in ``observed_data``."""
        return {}

    def _figures(self) -> Mapping[str, Figure]:
        """The plots of a report, by caption."""
        return {"The result": self.plot()}

    def _own_check(self) -> str | None:
        """What the route measured of its own accuracy, for a report. Chains are diagnosed separately."""
        return None

    def _cross_checks(self, pymc_model: pymc.Model, draws: Draws) -> Sequence[CrossCheck]:
        """What `verify` should compare besides quantiles, given NUTS draws of every PyMC variable."""
        return ()

    def _findings(self, rng: np.random.Generator, **question: Any) -> Findings:
        """What `check` should judge. A command passes on what it was asked, such as its return periods."""
        return Findings(0)

    def _concerns(self) -> Sequence[str]:
        """Warnings about a new fit."""
        if self.method not in MARKOV_METHODS:
            return ()
        problems = chain_problems(self._diagnostics)
        if self._draws.divergences:
            problems.append(f"{self._draws.divergences} transitions diverged")
        if not problems:
            return ()
        return (f"The chains are doubtful: {'; '.join(problems)}. Fit again with more draws and tuning.",)

    def _state(self) -> Mapping[str, Any]:
        """The keyword arguments that make this fit again."""
        return {
            "model": self.model,
            "method": self.method,
            "settings": self._settings,
            "draws": self._given_draws,
        }

    @cached_property
    def _draws(self) -> Draws:
        if self._given_draws is not None:
            return self._given_draws
        chains, draws = self._settings.shape()
        values = self._simulate(chains * draws, np.random.default_rng(self.seed))
        return Draws.independent(values, self.model._layout(), chains)

    @cached_property
    def _diagnostics(self) -> pd.DataFrame:
        return chain_diagnostics(rows_of(self.model, self._draws))

    def _groups(self) -> dict[str, Any]:
        import xarray

        groups = self._draws.datasets()
        observed = {
            name: ([f"{name}_dim_{axis}" for axis in range(values.ndim)], values)
            for name, values in self.model._observed().items()
        }
        if observed:
            groups["observed_data"] = xarray.Dataset(observed)
        return groups

    def _blocks(self) -> Sequence[Block]:
        misnamed = self.algorithm != _ALGORITHMS.get(self.method, self.algorithm)
        route = f"{self.method}, which here is {self.algorithm}" if misnamed else self.method
        title = f"{self.model._describe()[0]} (method: {route})"
        notes = [f"Note: {note}" for note in self.notes]
        return [title, "Posterior, with 95% credible intervals:", self.summary(), *notes]

    @property
    def algorithm(self) -> str:
        """How the posterior was computed, in words."""
        return _ALGORITHMS.get(self.method, f"the {self.method} route")

    @property
    def seed(self) -> int:
        """The seed that the fit was made with."""
        return self._settings.seed

    @cached_property
    def idata(self) -> Any:
        """The posterior as the installed ArviZ takes it, under the same names on every route."""
        import xarray

        groups = self._groups()
        pointwise = {
            name: (("chain", "draw", f"{name}_dim_0"), values)
            for name, values in self._log_likelihood().items()
        }
        if pointwise:
            sample = {dim: groups["posterior"][dim] for dim in ("chain", "draw")}
            groups["log_likelihood"] = xarray.Dataset(pointwise, coords=sample)
        # A copy, so that editing it cannot change the fit's answers.
        return compat.to_idata({name: group.copy(deep=True) for name, group in groups.items()})

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Tabulate the posterior of every parameter.

        Parameters
        ----------
        prob : float
            The mass of the equal-tailed credible interval, from quantile (1 - prob) / 2 to (1 + prob) / 2.

        Returns
        -------
        DataFrame
            Columns mean, sd, lower, median and upper; Markov chains add the bulk ``ess`` and ``r_hat``.
            A moment that does not exist is inf or NaN.

        Examples
        --------
        >>> import bayesrel as br
        >>> br.NormalMean(sample_mean=900, n=25, sigma=150).fit().summary().round(1)
               mean    sd  lower  median  upper
        mean  900.0  30.0  841.2   900.0  958.8
        """
        levels = arrays.interval_levels(prob)
        marginals = self._marginals()
        table = pd.DataFrame(
            [(each.mean, each.sd, *each.quantile(levels)) for each in marginals.values()],
            index=list(marginals),
            columns=["mean", "sd", "lower", "median", "upper"],
        )
        return table.join(self._diagnostics[["ess", "r_hat"]]) if self.method in MARKOV_METHODS else table

    def check(self, *, seed: int = 0) -> Any:
        """Ask whether the model suits the data, and whether the prior decides the answer.

        The tests of the model share a 5% chance of a false alarm. The prior is doubted when another
        reasonable one moves the main answer by more than a fifth of its 95% interval.

        Parameters
        ----------
        seed : int
            For the simulations that calibrate the tests.

        Returns
        -------
        Checks

        Examples
        --------
        >>> import bayesrel as br
        >>> br.NormalMean([880, 910, 905], sigma=150).fit().check().verdict
        'ok'
        """
        return importlib.import_module("bayesrel.checks.verdict").check(self, seed)

    def save(self, path: PathLike) -> None:
        """Write the fit, with its model and data, to one NetCDF file that `load` and ArviZ open.

        An existing file is replaced only once the new one is whole. See `load` for an example.
        """
        storage.write(path, {"fit": self, "notes": self.notes}, self._draws, self._groups())

    def report(
        self, path: PathLike, *, verify: Any = False, title: str | None = None, check: bool = True
    ) -> None:
        """Write one self-contained HTML page for a reviewer.

        Parameters
        ----------
        path : path
        verify : bool or Verification
            True runs `verify` for the page; a result of `verify` is shown as it is. Otherwise the page says
            that the fit was not verified.
        title : str, optional
        check : bool
            False skips `check`, and the page says so.

        Examples
        --------
        >>> import bayesrel as br
        >>> br.NormalMean([880, 910, 905], sigma=150).fit().report("amplifier.html")
        """
        # By name, as in check, so that the core imports no package above it.
        importlib.import_module("bayesrel.report").write_report(
            self, path, verify=verify, title=title, check=check
        )


def rows_of(model: Model[Any], draws: Draws) -> dict[Any, Floats]:
    """The chains of every scalar, under its summary row's name."""
    return {model._row_name(name, labels): chains for name, labels, chains in draws.scalars()}


def load(path: PathLike) -> Any:
    """Open a fit that `Fit.save` wrote, on either PyMC generation. No code in the file is run.

    Returns
    -------
    Fit
        Of the class that was saved; it predicts, plots and verifies as before.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.NormalMean([880, 910, 905], sigma=150).fit().save("amplifier.nc")
    >>> br.load("amplifier.nc").method
    'exact'
    """
    with warnings.catch_warnings():
        # They were given when the fit was made, and its notes keep them.
        warnings.simplefilter("ignore", BayesrelWarning)
        saved, draws = storage.read(path)
    fit = saved.get("fit") if isinstance(saved, dict) else None
    if not isinstance(fit, Fit):
        raise SavedFitError(f"{str(path)!r} holds no fit. Write it with fit.save().")
    fit.notes, fit._draws = tuple(saved.get("notes", ())), draws
    return fit
