"""The posterior of a `SystemReliability`, and the questions that it answers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.draws import Draws
from bayesrel.core.marginals import Marginal
from bayesrel.core.settings import Settings
from bayesrel.engines.importance import effective_size
from bayesrel.systems import demonstration, draw_tables
from bayesrel.systems.base import SystemFit
from bayesrel.systems.logic.diagram import FAILS
from bayesrel.systems.logic.gates import SYSTEM
from bayesrel.systems.static.beta_mixture import BetaMixture
from bayesrel.systems.static.conjugate import ConjugatePosterior

if TYPE_CHECKING:
    from bayesrel.systems.static.model import SystemReliability  # noqa: F401

_MOST_EXACT_SUBSYSTEMS = 10


@dataclass(frozen=True, eq=False)
class _KnownMoments:
    """Exact moments, with quantiles from independent draws."""

    mean: float
    sd: float
    sampled: Marginal

    def quantile(self, levels: Floats, /) -> Floats:
        return self.sampled.quantile(levels)

    def quantile_error(self, levels: Floats, /) -> Floats:
        return self.sampled.quantile_error(levels)


class ReliabilityPosterior(SystemFit["SystemReliability"]):
    """The numbers that a `SystemReliabilityFit` gives."""

    def __init__(self, model: Any, method: str, settings: Settings, draws: Draws, log_odds: Floats) -> None:
        super().__init__(model, method, settings, draws)
        # Of shape (component, draw). A reliability would round a failure probability of 1e-17 away.
        self._log_odds = log_odds

    def _state(self) -> Mapping[str, Any]:
        return {**super()._state(), "log_odds": self._log_odds}

    @property
    def _exact(self) -> ConjugatePosterior | None:
        return self.model._conjugate if self.method == "exact" else None

    @cached_property
    def _mixtures(self) -> dict[str, BetaMixture]:
        """The marginals that have a closed form."""
        if self._exact is None:
            return {}
        above = {unit: self._exact.mixture_of(unit) for unit in self._leading_units}
        mixtures = dict(zip(self.model.structure.components, self._exact.mixtures, strict=True))
        return mixtures | {unit: each for unit, each in above.items() if each is not None}

    @property
    def _leading_units(self) -> tuple[str, ...]:
        return (*self.model.structure.subsystems[-_MOST_EXACT_SUBSYSTEMS:], SYSTEM)

    @cached_property
    def _rows(self) -> dict[str, Marginal]:
        rows: dict[str, Marginal] = {**super()._marginals(), **self._mixtures}
        for unit in self._leading_units:
            if self._exact and unit not in self._mixtures and (moments := self._exact.moments_of(unit)):
                rows[unit] = _KnownMoments(*moments, rows[unit])
        return rows

    def _marginals(self) -> Mapping[str, Marginal]:
        return self._rows

    def _logits_of(self, units: Sequence[str], draws: Any = slice(None)) -> Floats:
        """The log odds of any units, of shape (unit, draw)."""
        structure, logits = self.model.structure, self._log_odds[:, draws]
        rows = dict(zip(structure.components, logits, strict=True))
        if joint := [unit for unit in dict.fromkeys(units) if unit not in rows]:
            rows |= zip(joint, structure._diagram_of(*joint).log_odds(logits), strict=True)
        return np.array([rows[unit] for unit in units]).reshape(len(units), logits.shape[1])

    def _logits(self, unit: str, age: Any = 0.0, draws: Any = slice(None)) -> Floats:
        return np.asarray(self._logits_of([unit], draws)[0])

    def _row_logits(self) -> Floats:
        return self._logits_of(self.model._trials.units)

    def _exact_mean_failures(self, units: Sequence[str]) -> dict[str, float]:
        if self._exact is None:
            return {}
        if self._exact.results:
            rows = {unit: self._rows[unit] for unit in units}
            return {unit: 1 - row.mean for unit, row in rows.items() if isinstance(row, _KnownMoments)}
        # Without joint tests the components are independent, and the structure is linear in each.
        fails = np.array([[each.mean_failure] for each in self._exact.mixtures])
        means = self.model.structure._diagram_of(*units).probability(FAILS, 1 - fails, fails)
        return dict(zip(units, means[:, 0].tolist(), strict=True))

    def failure_probability(self, prob: float = 0.95) -> pd.DataFrame:
        """Each unit's probability of failing, 1 - R, with its digits intact however small it is.

        Returns
        -------
        DataFrame
            A row for each unit, with the mean and the credible interval: lower, median and upper.

        Examples
        --------
        >>> import bayesrel as br
        >>> tests = {"unit": ["seal"], "passes": [98], "trials": [98]}
        >>> fit = br.SystemReliability(br.Structure.series("seal"), tests).fit()
        >>> fit.failure_probability().loc["system"].round(4).tolist()
        [0.01, 0.0003, 0.007, 0.0366]
        """
        units, levels = self.model.structure.units, arrays.interval_levels(prob)
        rows = {
            unit: (each.mean_failure, *special.expit(-each.logit_quantile(levels)[::-1]))
            for unit, each in self._mixtures.items()
        }
        if sampled := [unit for unit in units if unit not in rows]:
            draw_tables.checked_levels(prob, self._log_odds.shape[1])
            known = self._exact_mean_failures(sampled)
            for unit, fails in zip(sampled, special.expit(-self._logits_of(sampled)), strict=True):
                rows[unit] = (known.get(unit, fails.mean()), *np.quantile(fails, levels))
                if unit == SYSTEM and unit not in known and fails.any():
                    size = effective_size(fails / fails.max())
                    draw_tables.require_tail(
                        size / len(fails), len(fails), "The system's mean failure probability"
                    )
        return pd.DataFrame([rows[unit] for unit in units], index=units, columns=draw_tables.COLUMNS)

    def reliability(self, prob: float = 0.95) -> pd.DataFrame:
        """Each unit's reliability, in the layout of `failure_probability`.

        Examples
        --------
        >>> import bayesrel as br
        >>> tests = {"unit": ["seal"], "passes": [98], "trials": [98]}
        >>> fit = br.SystemReliability(br.Structure.series("seal"), tests).fit()
        >>> fit.reliability().loc["system"].round(4).tolist()
        [0.99, 0.9634, 0.993, 0.9997]
        """
        return self.summary(prob)[draw_tables.COLUMNS]

    def chance_of_meeting(self, requirement: float, *, unit: str = SYSTEM) -> float:
        """The posterior probability that a unit's reliability is at least ``requirement``.

        Examples
        --------
        >>> import bayesrel as br
        >>> tests = {"unit": ["seal"], "passes": [21], "trials": [21]}
        >>> round(br.SystemReliability(br.Structure.series("seal"), tests).fit().chance_of_meeting(0.9), 4)
        0.9015
        """
        threshold = special.logit([arrays.probability(requirement, "requirement")])
        self.model.structure._key(unit)
        if unit in self._mixtures:
            return float(self._mixtures[unit].chance_above(threshold)[0])
        share = np.mean(self._logits_of([unit]) >= threshold, axis=1)
        draw_tables.require_resolved(share, self._log_odds.shape[1])
        return float(share[0])

    def tests_to_demonstrate(self, requirement: float, *, confidence: float = 0.9, unit: str = SYSTEM) -> int:
        """How many more tests of a unit, all passed, would demonstrate a requirement.

        This is the smallest n with P(R >= requirement | the tests so far, n more passes) >= confidence, and
        zero if it is demonstrated already. It is exact where the unit's posterior has a closed form.
        Otherwise Monte Carlo error can move it either way, by one test or by a few percent of the tests that
        the posterior is worth; more draws narrow that.

        Examples
        --------
        >>> import bayesrel as br
        >>> tests = {"unit": ["seal"], "passes": [10], "trials": [10]}
        >>> br.SystemReliability(br.Structure.series("seal"), tests).fit().tests_to_demonstrate(0.9)
        11
        """
        requirement = arrays.probability(requirement, "requirement")
        confidence = arrays.probability(confidence, "confidence")
        self.model.structure._key(unit)
        if (mixture := self._mixtures.get(unit)) is not None:
            threshold = special.logit([requirement])
            return demonstration.fewest(
                lambda n: mixture.after_passes(n).chance_above(threshold)[0] >= confidence
            )
        return self._tests_by_sampling(unit, 0.0, requirement, confidence)

    def importance(self, *, unit: str = SYSTEM, prob: float = 0.95) -> pd.DataFrame:
        """Credible intervals of the four measures that `Structure.importance` defines.

        Returns
        -------
        DataFrame
            Indexed by measure and component, with columns lower, median and upper.

        Examples
        --------
        >>> import bayesrel as br
        >>> from bayesrel.datasets.systems import three_in_series
        >>> fit = br.SystemReliability(br.Structure.series("1", "2", "3"), three_in_series()).fit()
        >>> fit.importance().loc["birnbaum", "median"].round(1).tolist()
        [0.7, 0.7, 0.7]
        """
        return draw_tables.importance_table(self.model.structure, unit, self._log_odds, prob)
