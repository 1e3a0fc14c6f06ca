"""What is asked of a unit that can fail in several ways."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.display import Block, Displayed
from bayesrel.core.errors import warn
from bayesrel.distributions.answers.forecast import Fleet
from bayesrel.distributions.answers.forecast_methods import Forecasts
from bayesrel.distributions.answers.wording import percent
from bayesrel.distributions.modes.first_failure import FirstFailure, limits_of
from bayesrel.families.sample import Sample
from bayesrel.parametric.design_values import LIMITS, DesignValues

if TYPE_CHECKING:
    pass


class WholeLife(DesignValues, Forecasts):
    _needs_time = True

    @property
    @abstractmethod
    def _tails(self) -> FirstFailure: ...

    def _struck(self, age: float | None) -> Floats:
        if age is None:
            return self._tails.lifetime_integrals[0]
        return self._tails.integrals(arrays.number(age, "age", above=0))[0]

    def shares(self, age: float | None = None) -> pd.Series:
        """Each mode's predictive share of the failures: of all in the end, or of those by ``age``.

        Mode j strikes first with probability ∫ f_j(t) Π R_k(t) dt, over the other modes k. The shares of all
        failures rest on ages beyond the data when most units are still running.
        """
        struck = self._struck(age).mean(axis=0)
        return pd.Series(struck / struck.sum(), pd.Index(list(self._tails.modes), name="mode"), name="share")

    def shares_interval(self, age: float | None = None, prob: float = 0.95) -> pd.DataFrame:
        """The credible interval of each true share: a row for each mode; lower, median and upper."""
        struck, levels = self._struck(age), arrays.interval_levels(prob)
        struck = struck[struck.sum(axis=1) > 0]
        limits = [limits_of(own / struck.sum(axis=1), levels) for own in struck.T]
        return pd.DataFrame(limits, pd.Index(list(self._tails.modes), name="mode"), LIMITS)

    def _mean_limits(self, levels: Floats) -> list[float]:
        means = self._tails.lifetime_integrals[1]
        if (endless := float(np.mean(means == np.inf))) > 1 - levels[-1]:
            warn(
                f"The mean life may not exist: with probability {percent(endless)} the tail is so heavy "
                "that it is infinite. Ask for the median life, quantile(0.5) or --quantile 0.5."
            )
        return limits_of(means, levels)

    def mean_life(self) -> float:
        """The true mean life, ∫ R(t) dt, as its posterior median."""
        return self._mean_limits(np.array([0.5]))[0]

    def mean_life_interval(self, prob: float = 0.95) -> pd.DataFrame:
        """The credible interval of the true mean life: one row; lower, median and upper."""
        return pd.DataFrame([self._mean_limits(arrays.interval_levels(prob))], ["mean_life"], LIMITS)

    def hazard(self, x: ArrayLike) -> float | Floats:
        """The predictive failure rate of a unit that has survived to age x: the sum of the modes' rates."""
        return arrays.float_or_array(self._each(self._tails.hazard, arrays.positive(x, "x"), True, "value"))

    def hazard_interval(self, x: ArrayLike, prob: float = 0.95) -> pd.DataFrame:
        """The credible interval of the true failure rate: a row for each x; lower, median and upper."""
        ages, levels = arrays.positive(x, "x").ravel(), arrays.interval_levels(prob)
        limits = [limits_of(self._tails.own_hazards(each), levels) for each in ages.tolist()]
        return pd.DataFrame(limits, pd.Index(ages, name="x"), LIMITS)

    def _count_probabilities(self, fleet: Fleet, horizon: float) -> Floats:
        return self._tails.count_probabilities(fleet.ages, horizon)

    def _failure_draws(self, time: ArrayLike, size: int, rng: np.random.Generator) -> Floats:
        """F(time) of shape (size, len(time)), with one posterior draw in each row."""
        return self._tails.failure_draws(np.ravel(arrays.as_floats(time, "time")), size, rng)

    def _quantile_table(self, p: Sequence[float], prob: float = 0.95) -> pd.DataFrame:
        table = self.quantile_interval(p, prob)
        table.insert(0, "predictive", self.quantile(p))
        return table


class CompetingLife(WholeLife, Displayed):
    """The life under some of a fit's modes. `CompetingModesFit.without` returns one.

    It has the fit's design values, shares, mean life, hazard and forecast, and can be a component in
    `propagate`. As ``fit.maximum_likelihood`` it has no uncertainty, so each interval is a point.

    Attributes
    ----------
    modes : tuple of str
    parameters : Series or None
        The maximum-likelihood estimates, if it is made from them.

    Examples
    --------
    >>> import bayesrel as br
    >>> fit = br.CompetingModes([2, 3, 5, 10], ["a", "b", "a", "b"], "exponential").fit()
    >>> fit.without("a").modes, round(fit.without("a").exceedance(20), 6)
    (('b',), 0.25)
    """

    def __init__(
        self, first: FirstFailure, sample: Sample, title: str, parameters: pd.Series | None = None
    ) -> None:
        self._first, self._data, self._title = first, sample, title
        self.modes, self.parameters = tuple(first.modes), parameters

    @property
    def _tails(self) -> FirstFailure:
        return self._first

    @property
    def _sample(self) -> Sample:
        return self._data

    def _blocks(self) -> Sequence[Block]:
        if self.parameters is not None:
            return [self._title, self.parameters.to_frame("estimate")]
        return [
            f"{self._title}: quantiles, with 95% credible intervals",
            self._quantile_table([0.01, 0.1, 0.5]),
        ]
