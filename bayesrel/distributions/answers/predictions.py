"""The questions that a fitted distribution answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import warn
from bayesrel.distributions.answers.predictive import Predictive


def annual_exceedances(period: ArrayLike) -> Floats:
    periods = arrays.finite(period, "period")
    way_out = "Give a return period, such as 100 for the level that is exceeded once in 100."
    arrays.refuse_where(periods <= 1, periods, "period must be greater than 1", way_out)
    return 1 / periods


def _values(x: ArrayLike) -> Floats:
    values = arrays.as_floats(x, "x")
    arrays.refuse_where(np.isnan(values), values, "x has a missing value", "Fill it in or remove it.")
    return values


class Predictions(ABC):
    @property
    @abstractmethod
    def _predictive(self) -> Predictive: ...

    def _each(
        self, find: Callable[[float, bool], tuple[float, bool]], inputs: Floats, upper: bool, what: str
    ) -> float | Floats:
        found = [find(each, upper) for each in inputs.ravel().tolist()]
        doubtful = [each for each, (_, sound) in zip(inputs.flat, found, strict=True) if not sound]
        if doubtful:
            cause = (
                "rests on too few draws: its probability is uncertain by over 10%. Use the default method"
                if self._predictive.is_sampled
                else "is too far out for the quadrature, and may be off by over 1%. Do not rely on it"
            )
            more = f" (and at {len(doubtful) - 1:,} more)" if len(doubtful) > 1 else ""
            warn(f"The tail at {what} {doubtful[0]:g}{more} {cause}.")
        return arrays.float_or_array(np.reshape([value for value, _ in found], inputs.shape))

    def exceedance(self, x: ArrayLike) -> float | Floats:
        """The probability that the next value exceeds x; for lives, the reliability at age x.

        For a fit it is predictive: the sum over families of weight * E[1 - F(x | parameters)].

        Examples
        --------
        >>> import bayesrel as br
        >>> round(br.Distribution("exponential", [2, 3, 5]).fit().exceedance(10), 6)
        0.125
        """
        return self._each(self._predictive.tail, _values(x), True, "value")

    def cdf(self, x: ArrayLike) -> float | Floats:
        """The probability that the next value is at most x: 1 - `exceedance`, accurate when it is tiny.

        Examples
        --------
        >>> import bayesrel as br
        >>> round(br.Distribution("exponential", [2, 3, 5]).fit().cdf(10), 6)
        0.875
        """
        return self._each(self._predictive.tail, _values(x), False, "value")

    def failure_probability(self, x: ArrayLike) -> float | Floats:
        """The probability that a new unit has failed by age x. It is `cdf`, by the name that all fits share.

        Examples
        --------
        >>> import bayesrel as br
        >>> round(br.Distribution("exponential", [2, 3, 5]).fit().failure_probability(10), 6)
        0.875
        """
        return self.cdf(x)

    def quantile(self, p: ArrayLike) -> float | Floats:
        """The x at which `cdf` equals p; 0.1 gives the B10 life.

        The averaged distribution is inverted: the result is no average of the families' quantiles.

        Examples
        --------
        >>> import bayesrel as br
        >>> round(br.Distribution("exponential", [2, 3, 5]).fit().quantile(0.875), 6)
        10.0
        """
        return self._each(self._predictive.quantile, arrays.probabilities(p, "p"), False, "probability")

    def return_level(self, period: ArrayLike) -> float | Floats:
        """The x at which `exceedance` equals 1 / period: for annual maxima, the ``period``-year level.

        Examples
        --------
        >>> import bayesrel as br
        >>> round(br.Distribution("exponential", [2, 3, 5]).fit().return_level(1000), 6)
        90.0
        """
        return self._each(self._predictive.quantile, annual_exceedances(period), True, "probability")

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
        span = arrays.number(years, "years", above=0)
        risks = arrays.probabilities(risk, "risk")
        return self._each(lambda each, _: self._predictive.level_of_largest(span, each), risks, True, "risk")
