"""What the two sparse models share: their priors and their routes."""

from __future__ import annotations

import functools
import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.diagnostics import chain_problems
from bayesrel.core.draws import Draws
from bayesrel.core.errors import DataError
from bayesrel.core.model import FitT, Model
from bayesrel.core.settings import Settings
from bayesrel.engines.nuts import sample_nuts
from bayesrel.priors.shrinkage import INTERCEPT_VARIANCE, Laplace, NormalGamma, as_normal_gamma
from bayesrel.selection.predictors import Predictors
from bayesrel.selection.problem import NO_SYSTEM_ROWS, Problem, SystemRows

Prior = NormalGamma | Laplace

_MANY_TESTS = 100  # With fewer, nobody expects the prior to be silent.


@functools.cache
def _default_prior(predictors: int) -> NormalGamma:
    return NormalGamma.calibrated(max(predictors, 2), min(max(round(predictors / 5), 1), 10))


def checked_prior(prior: object, predictors: Predictors) -> Prior:
    """The given prior, or one that expects a fifth of the predictors to matter, and at most ten."""
    if prior is None:
        return _default_prior(len(predictors.varying))
    if not isinstance(prior, Prior):
        raise DataError(f"The prior must be a priors.NormalGamma or a priors.Laplace; got {prior!r}.")
    return prior


class SparseModel(Model[FitT]):
    """One logistic regression per part, with the coefficients of all parts end to end."""

    standardize: bool
    _parts: Sequence[Predictors]
    _priors: Sequence[Prior]
    _passes: Floats  # (part, row)
    _trials: Floats
    _system_rows: SystemRows = NO_SYSTEM_ROWS

    @abstractmethod
    def _new_fit(self, method: str, settings: Settings, draws: Draws) -> FitT: ...

    @abstractmethod
    def _names(self) -> list[Any]:
        """What `Selection.selected` calls each entry of ``beta``."""

    @property
    @abstractmethod
    def _tests(self) -> float:
        """The sample size of BIC."""

    def _notice_columns(self) -> None:
        if not isinstance(self.standardize, bool | np.bool_):
            raise DataError(f"standardize must be True or False; got {self.standardize!r}.")
        if not any(len(part.varying) for part in self._parts):
            raise DataError(
                "No predictor varies, so there is nothing to select. Give at least one that does."
            )
        for part in self._parts:
            for notice in part.notices(self.standardize):
                self._notice(notice)

    def _notice_rare(self, part: int, what: str) -> None:
        """Say when the intercept's prior moves a probability by over half its standard error."""
        passes, trials = self._passes[part].sum(), self._trials[part].sum()
        rarer = min(passes, trials - passes)
        log_odds = abs(math.log((passes + 0.5) / (trials - passes + 0.5)))
        if trials >= _MANY_TESTS and log_odds / INTERCEPT_VARIANCE > math.sqrt(rarer + 0.5) / 2:
            self._notice(
                f"{what} has only {rarer:,.0f} of its rarer outcome in {trials:,.0f} tests. The intercept's "
                "prior, which is centred on even odds, then raises that outcome's probability noticeably."
            )

    def _mixtures(self) -> list[NormalGamma]:
        return [as_normal_gamma(prior) for prior in self._priors]

    def _problem(self, standardize: bool) -> Problem:
        designs = [part.design(standardize) for part in self._parts]
        return Problem(
            np.vstack(designs),
            np.cumsum([0, *map(len, designs)], dtype=np.int64),
            self._passes,
            self._trials,
            np.array([prior.shape for prior in self._mixtures()]),
            np.array([prior.rate for prior in self._mixtures()]),
            self._system_rows,
        )

    def _natural(self, coefficients: Floats, standardized: bool) -> tuple[Floats, Floats]:
        """The intercepts, along a last axis, and all slopes, in the user's units."""
        edges = np.cumsum([1 + len(part.varying) for part in self._parts])[:-1]
        pieces = zip(self._parts, np.split(coefficients, edges, axis=-1), strict=True)
        intercepts, slopes = zip(*(part.natural(own, standardized) for part, own in pieces), strict=True)
        return np.stack(intercepts, axis=-1), np.concatenate(slopes, axis=-1)

    def _gibbs_fit(self, coefficients: Floats, settings: Settings) -> FitT:
        intercepts, slopes = self._natural(coefficients, self.standardize)
        layout = self._layout()
        values = {"intercept": intercepts if layout["intercept"] else intercepts[..., 0], "beta": slopes}
        return self._new_fit("gibbs", settings, Draws(values, layout))

    def _sample(self, settings: Settings) -> FitT:
        from bayesrel.selection.gibbs import sample_collapsed

        for coefficients in sample_collapsed(self._problem(self.standardize), settings):
            fit = self._gibbs_fit(coefficients, settings)
            # R-hat needs two chains, and a longer run would not give it them.
            if settings.draws is not None or settings.chains == 1 or not chain_problems(fit._diagnostics):
                break
        return fit

    def _routes(self) -> Mapping[str, Callable[[Settings], FitT]]:
        return {
            "gibbs": self._sample,
            "nuts": lambda settings: self._new_fit("nuts", settings, sample_nuts(self, settings)),
        }
