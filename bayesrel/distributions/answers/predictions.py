"""The predictions that a fitted family, or an average, adds to those of any distribution."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.distributions.answers.forecast import Fleet
from bayesrel.distributions.answers.forecast_methods import Forecasts
from bayesrel.distributions.answers.predictive import Predictive
from bayesrel.families.sample import Sample
from bayesrel.parametric.design_values import Predictions

if TYPE_CHECKING:
    pass


class FamilyPredictions(Predictions, Forecasts):
    @property
    @abstractmethod
    def _predictive(self) -> Predictive: ...

    @property
    def _tails(self) -> Predictive:
        return self._predictive

    def _ages(self, x: ArrayLike) -> Floats:
        ages, start = arrays.finite(x, "x"), self._predictive.location
        if any(each.form.logarithmic for _, each in self._predictive.members):
            arrays.refuse_where(ages <= start, ages, f"x must be above {start:g}", "Give a later age.")
        return ages

    def hazard(self, x: ArrayLike) -> float | Floats:
        """The failure rate of a unit that has survived to age x: the density over `exceedance`.

        For a fit both are predictive, so the unit's own survival counts as evidence.

        Examples
        --------
        >>> import bayesrel as br
        >>> round(br.Distribution("exponential", [2, 3, 5]).fit().hazard(2), 6)
        0.25
        """
        return arrays.float_or_array(self._each(self._predictive.hazard, self._ages(x), True, "value"))

    def design_life_level(self, years: float, risk: ArrayLike) -> float | Floats:
        """The level that is exceeded at least once in ``years`` years with probability ``risk``.

        It solves E[1 - F(x | parameters)^years] = risk. The years share the unknown parameters, so this is
        not the `return_level` of any one period.

        References
        ----------
        Rootzén and Katz, "Design life level: quantifying risk in a changing climate", 2013.

        Examples
        --------
        >>> import bayesrel as br
        >>> fit = br.Distribution("gumbel", br.datasets.port_pirie()["sea_level_m"]).fit()
        >>> round(fit.design_life_level(50, risk=0.1), 2)
        5.11
        """
        span, risks = arrays.number(years, "years", above=0), arrays.probabilities(risk, "risk")
        levels = self._each(
            lambda each, _: self._predictive.level_of_largest(span, each), risks, True, "risk"
        )
        self._notice_values(levels)
        return arrays.float_or_array(levels)

    @property
    def _sample(self) -> Sample:
        return self._predictive.sample

    def _count_probabilities(self, fleet: Fleet, horizon: float) -> Floats:
        return fleet.probabilities(self._predictive, horizon)
