"""What the two models of tested systems share, and what their fits do."""

from __future__ import annotations

import contextlib
import warnings
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import ApproximationError, BayesrelWarning, warn
from bayesrel.core.fit import Fit
from bayesrel.core.model import Model
from bayesrel.core.settings import Settings
from bayesrel.systems import demonstration, draw_tables
from bayesrel.systems.logic.gates import SYSTEM
from bayesrel.systems.logic.structure import Structure
from bayesrel.systems.sampling.component_posteriors import JointLikelihood
from bayesrel.systems.sampling.tabulation import Table
from bayesrel.systems.sampling.tempering import tempered_draws
from bayesrel.systems.sampling.weighting import weighted_draws
from bayesrel.systems.trials import Trials

FitT = TypeVar("FitT", bound="SystemFit[Any]")
ModelT = TypeVar("ModelT", bound="SystemModel[Any]")

_ALGORITHMS = {
    "quadrature": "importance sampling from a table of each component's posterior",
    "gibbs": "tempered sequential Monte Carlo",
}


class SystemModel(Model[FitT]):
    """A structure, pass/fail tests of its units, and a prior for each component."""

    structure: Structure
    priors: Mapping[str, Any]
    _trials: Trials
    _has_ages: ClassVar[bool]

    @property
    @abstractmethod
    def _tables(self) -> Sequence[Table]:
        """Each component's posterior from its own tests."""

    @abstractmethod
    def _shape(self, settings: Settings) -> tuple[int, int]:
        """The chains, and the draws in each."""

    @abstractmethod
    def _fit_of(self, method: str, settings: Settings, points: Floats, chains: int) -> FitT:
        """The fit with points of shape (component, dimension, draw)."""

    @abstractmethod
    def _fit_by_nuts(self, settings: Settings) -> FitT: ...

    @property
    def tests(self) -> pd.DataFrame:
        """The tests, as unit, passes and trials, with their age if the model has ages."""
        return self._trials.table(with_ages=self._has_ages)

    @property
    def _reserve(self) -> float:
        return 0.0

    @cached_property
    def _likelihood(self) -> JointLikelihood | None:
        return JointLikelihood.of(self.structure, self._trials)

    def _routes(self) -> Mapping[str, Callable[[Settings], FitT]]:
        return {
            "quadrature": self._fit_by_weights,
            "gibbs": self._fit_by_tempering,
            "nuts": self._fit_by_nuts,
        }

    def _fit_by_weights(self, settings: Settings) -> FitT:
        (chains, draws), rng = self._shape(settings), np.random.default_rng(settings.seed)
        points = weighted_draws(self._tables, self._likelihood, chains * draws, rng, self._reserve)
        return self._fit_of("quadrature", settings, points, chains)

    def _fit_by_tempering(self, settings: Settings) -> FitT:
        shape, rng = self._shape(settings), np.random.default_rng(settings.seed)
        points, doubts = tempered_draws(self._tables, self._likelihood, shape, rng, settings.progress)
        fit = self._fit_of("gibbs", settings, points, shape[0])
        fit.notes = doubts
        return fit

    def _with(self, **changes: Any) -> Self:
        """This model with other tests or priors, and without the notices that the user has had."""
        with warnings.catch_warnings(action="ignore", category=BayesrelWarning):
            return type(self)(**{**self._state(), **changes})

    def _rough_fit(self, seed: int) -> FitT | None:
        """A small fit for a comparison, or None if no fast route can make one."""
        draws = 4000 if len(self.priors) <= 50 else 1000
        for name, route in self._routes().items():
            with contextlib.suppress(ApproximationError):
                if name != "nuts":
                    return route(Settings(seed, draws // 2 if name == "gibbs" else draws, 1, progress=False))
        return None

    def _data_table(self) -> pd.DataFrame:
        return self.tests

    def _observed(self) -> Mapping[str, NDArray[Any]]:
        return {"passes": self._trials.passes} if self._trials.units else {}

    def _state(self) -> Mapping[str, Any]:
        return {"structure": self.structure, "tests": self.tests, "priors": self.priors}


@dataclass(frozen=True, eq=False, repr=False)
class FittedUnit:
    """One unit of a fitted system, to serve as a component in `propagate`."""

    _source: SystemFit[Any]
    name: str

    @property
    def _needs_time(self) -> bool:
        return self._source._needs_time

    def _failure_draws(self, time: Floats | None, size: int, rng: np.random.Generator) -> Floats:
        return self._source._failure_draws(time, size, rng, self.name)

    def __repr__(self) -> str:
        return f"Unit {self.name!r} of: {self._source.model._describe()[0]}"


class SystemFit(Fit[ModelT]):
    """A posterior of the components' log odds of working, which may depend on age."""

    @abstractmethod
    def _logits(self, unit: str, age: Any, draws: Any = slice(None)) -> Floats:
        """A unit's log odds at one age, or at an age for each draw."""

    @property
    def algorithm(self) -> str:
        """How the posterior was computed, in words."""
        return _ALGORITHMS.get(self.method) or super().algorithm

    @property
    def _size(self) -> int:
        return int(np.prod(self._draws.shape))

    @property
    def _needs_time(self) -> bool:
        return bool(self.model._has_ages)

    def _row_logits(self) -> Floats:
        """The log odds of each row of the tests, of shape (row, draw)."""
        trials = self.model._trials
        return np.array([self._logits(*row) for row in zip(trials.units, trials.ages, strict=True)])

    def _log_likelihood(self) -> Mapping[str, Floats]:
        trials = self.model._trials
        if not 0 < len(trials.units) * self._size <= draw_tables.MOST_POINTWISE_VALUES:
            return {}
        return {"passes": trials.log_likelihood(self._row_logits()).T.reshape(*self._draws.shape, -1)}

    def unit(self, name: str) -> FittedUnit:
        """One component or subsystem, as an input of `propagate`. The fit itself stands for the system.

        Units of one fit keep their joint posterior.

        Examples
        --------
        >>> import bayesrel as br
        >>> tests = {"unit": ["seal", "cap"], "passes": [98, 97], "trials": 98}
        >>> br.SystemReliability(br.Structure.parallel("seal", "cap"), tests).fit().unit("cap")
        Unit 'cap' of: System reliability from 196 pass/fail tests
        """
        self.model.structure._key(name)
        return FittedUnit(self, name)

    def _failure_draws(
        self, time: Floats | None, size: int, rng: np.random.Generator, unit: str = SYSTEM
    ) -> Floats:
        chosen = np.resize(rng.permutation(self._size), size)
        ages = [0.0] if time is None else np.ravel(time)
        return np.asarray(special.expit([-self._logits(unit, age, chosen) for age in ages]).T)

    def _tests_by_sampling(self, unit: str, age: float, requirement: float, confidence: float) -> int:
        doubts: list[str] = []

        def logits_after(passes: int) -> Floats:
            if not passes:
                return self._logits(unit, age)
            more = pd.DataFrame({"unit": [unit], "age": age, "passes": passes, "trials": passes})
            model = self.model._with(
                tests=pd.concat([self.model.tests, more], join="inner", ignore_index=True)
            )
            # Imagined passes may well conflict with the real tests; only doubts about sampling matter.
            with warnings.catch_warnings(action="ignore", category=BayesrelWarning):
                fit = model.fit(seed=self.seed, draws=self._settings.draws, progress=self._settings.progress)
            doubts[:] = Fit._concerns(fit)
            return np.asarray(fit._logits(unit, age))

        count = demonstration.fewest_by_sampling(logits_after, requirement, confidence)
        for doubt in doubts:
            warn(f"The number of tests is rough. {doubt}")
        return count
