"""The straight line's posterior on each route. `FatigueCurveFit` gives it its public face."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bayesrel.core.arrays import Floats
from bayesrel.core.display import Block
from bayesrel.core.draws import Draws
from bayesrel.core.settings import Settings
from bayesrel.engines.importance import WeightedPoints
from bayesrel.parametric.plots import plot_marginals
from bayesrel.regression.base import RegressionFit
from bayesrel.regression.posterior import Posterior
from bayesrel.regression.sampled import SampledPosterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from bayesrel.fatigue.line.model import StraightLine


class LineFit(RegressionFit["StraightLine"]):
    def __init__(
        self,
        model: StraightLine,
        method: str,
        settings: Settings,
        draws: Draws | None = None,
        points: Floats | None = None,
        log_weights: Floats | None = None,
    ) -> None:
        super().__init__(model, method, settings, draws)
        self._points, self._log_weights = points, log_weights

    def _state(self) -> Mapping[str, Any]:
        return {**super()._state(), "points": self._points, "log_weights": self._log_weights}

    @property
    def _weighted(self) -> WeightedPoints | None:
        """The Laplace route's importance sample."""
        if self._points is None or self._log_weights is None:
            return None
        return WeightedPoints(self._points, self._log_weights)

    def _fast_posterior(self) -> Posterior:
        if (sample := self._weighted) is not None:
            return SampledPosterior(sample, self.model._error, self.model._df)
        return self.model._conjugate if self.method == "exact" else self.model._quadrature

    def _own_check(self) -> str | None:
        if (sample := self._weighted) is not None:
            return sample.quality_in_words()
        if self.method == "quadrature":
            gap = self.model._quadrature.evidence_error
            return f"Comparing grids puts the error of the log evidence at about {gap:.1g}."
        return None

    @property
    def log_evidence(self) -> float:
        model = self.model
        return (model._conjugate if model._is_conjugate else model._quadrature).log_evidence

    def _answer(self) -> Sequence[Block]:
        return [self.summary()]

    def plot(self, ax: Axes | None = None) -> Figure:
        return plot_marginals(self._marginals(), ax)
