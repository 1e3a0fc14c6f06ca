"""What linear models and fatigue curves have in common: rows of coefficients, then sigma."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.draws import Layout
from bayesrel.core.errors import DataError
from bayesrel.core.fit import Fit
from bayesrel.core.marginals import Marginal
from bayesrel.core.model import FitT, Model
from bayesrel.engines.importance import WeightedPoints
from bayesrel.priors.regression import Power
from bayesrel.regression.conjugate import Prior
from bayesrel.regression.posterior import Posterior
from bayesrel.regression.sampled import SampledPosterior
from bayesrel.regression.scatter import Scatter

JEFFREYS = Power(2)
_MOST_POINTWISE_VALUES = 20_000_000


def checked_prior(prior: object) -> Prior:
    if not isinstance(prior, Prior):
        raise DataError(f"The prior must be a priors.Power or a priors.NormalInverseGamma; got {prior!r}.")
    return prior


class RegressionModel(Model[FitT]):
    """response = design @ beta + sigma * error."""

    prior: Prior
    _design: Floats
    _response: Floats
    _names: Sequence[str]
    _error: Scatter
    _df: float

    def _layout(self) -> Layout:
        return {"beta": {"coefficient": self._names}, "sigma": {}}

    def _row_name(self, variable: str, labels: tuple[Any, ...]) -> Any:
        # A predictor may itself be called sigma, as a stress often is.
        return labels[0] if labels and labels[0] != "sigma" else super()._row_name(variable, labels)

    def _tail_indices(self) -> Mapping[str, float]:
        return {"beta": self._df, "sigma": self._df}

    def _describe_prior(self) -> str:
        if isinstance(self.prior, Power):
            return self.prior._in_words()
        return f"The prior is {self.prior}."

    def _pointwise(self, z: Floats, log_sigma: Floats) -> Floats:
        """The log likelihood of each row, from its standardised residual."""
        return self._error.log_pdf(z) - log_sigma


ModelT = TypeVar("ModelT", bound=RegressionModel[Any])


class RegressionFit(Fit[ModelT]):
    """A fit whose answers all come from one `Posterior`."""

    @abstractmethod
    def _fast_posterior(self) -> Posterior: ...

    @cached_property
    def _posterior(self) -> Posterior:
        if self.method != "nuts":
            return self._fast_posterior()
        points = np.column_stack([self._draws.pooled("beta"), self._draws.pooled("sigma")])
        return SampledPosterior(
            WeightedPoints(points, np.zeros(len(points))), self.model._error, self.model._df
        )

    def _marginals(self) -> Mapping[Any, Marginal]:
        if self.method == "nuts":
            return super()._marginals()
        rows = [*(self.model._row_name("beta", (name,)) for name in self.model._names), "sigma"]
        return dict(zip(rows, self._posterior.marginals(), strict=True))

    def _simulate(self, size: int, rng: np.random.Generator) -> Mapping[str, Floats]:
        return dict(zip(("beta", "sigma"), self._posterior.simulate(size, rng), strict=True))

    def _log_likelihood(self) -> Mapping[str, Floats]:
        model, values = self.model, self._draws.values
        if values["sigma"].size * len(model._response) > _MOST_POINTWISE_VALUES:
            return {}
        sigma = values["sigma"][..., None]
        z = (model._response - values["beta"] @ model._design.T) / sigma
        return {next(iter(model._observed())): model._pointwise(z, np.log(sigma))}
