"""The fit of a `SystemReliability`: its warnings, its answer in words, and its plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrel.core import arrays
from bayesrel.core.codec import savable
from bayesrel.core.display import Block
from bayesrel.core.draws import Draws
from bayesrel.core.findings import Findings
from bayesrel.core.fit import CrossCheck
from bayesrel.systems import plots
from bayesrel.systems.checks import gates
from bayesrel.systems.draw_tables import in_words
from bayesrel.systems.logic.gates import SYSTEM
from bayesrel.systems.static import findings
from bayesrel.systems.static.posterior import ReliabilityPosterior

if TYPE_CHECKING:
    import pymc
    from matplotlib.figure import Figure


@savable("systems.SystemReliabilityFit")
class SystemReliabilityFit(ReliabilityPosterior):
    """The posterior of a `SystemReliability`. Its summary has a row for the reliability of each unit.

    On the exact route the components' rows are exact. Quantiles of a subsystem or of the system come, in
    general, from independent draws of the joint posterior.
    """

    def _concerns(self) -> Sequence[str]:
        return [*super()._concerns(), *findings.gross_conflicts_of(self), *findings.misleading_default(self)]

    def _findings(self, rng: np.random.Generator, **question: Any) -> Findings:
        return findings.findings_of(self, rng, **question)

    def _cross_checks(self, pymc_model: pymc.Model, draws: Draws) -> Sequence[CrossCheck]:
        if "log_odds" in draws.values:
            logits = draws.values["log_odds"]
        else:  # A user's own PyMC model need have only the reliabilities.
            logits = gates.clipped_logits(draws.values["reliability"][..., : len(self._log_odds)])
        return gates.compare(
            self, logits, 0.0, lambda unit: self.failure_probability().loc[unit], self.chance_of_meeting
        )

    def _sentence(self, unit: str, prob: float) -> str:
        """A unit's reliability in words."""
        name, row = "The system" if unit == SYSTEM else repr(unit), self._rows[unit]
        if row.mean < 0.9999:
            what, values = "reliability", (row.mean, *row.quantile(arrays.interval_levels(prob)))
        else:
            what, values = "failure probability", self.failure_probability(prob).loc[unit]
        return f"{name} has {in_words(what, values, prob)}."

    def _answer(self) -> Sequence[Block]:
        return [self._sentence(SYSTEM, 0.95)]

    def _figures(self) -> Mapping[str, Figure]:
        figures = {"The reliability of each unit": self.plot()}
        if len(self._log_odds) > 1:
            figures["Which components the system's failures come from"] = self.plot_importance()
        return figures

    def plot(
        self, *, unit: str = SYSTEM, requirement: float | None = None, prob: float = 0.95, ax: Any = None
    ) -> Figure:
        """Draw one unit's posterior, beside the credible intervals and observed pass rates of all units."""
        if requirement is not None:
            requirement = arrays.probability(requirement, "requirement")
        logits, failing, top = self._logits(unit), self.failure_probability(prob), self.model.structure._top
        if isinstance(top, str) and top not in (SYSTEM, unit):
            failing = failing[failing.index != top]  # It is the system under another name.
        return plots.plot_units(failing, self.model._trials, unit, logits, requirement, prob, ax)

    def plot_importance(
        self, measure: str = "fussell_vesely", *, unit: str = SYSTEM, prob: float = 0.95, ax: Any = None
    ) -> Figure:
        """Draw one measure of `importance` for the (at most 20) components that rank highest."""
        return plots.plot_importance(self.importance(unit=unit, prob=prob), measure, unit, prob, ax)
