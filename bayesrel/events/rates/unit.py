"""What can be asked of one unit's rate or probability."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.display import Block, Displayed
from bayesrel.core.errors import DataError
from bayesrel.events.rates.laws import Law
from bayesrel.events.rates.posteriors import Posterior

INTERVAL = ["lower", "median", "upper"]


class FailureProbabilities:
    """The probability of failure by a time, or on a demand."""

    @property
    @abstractmethod
    def _unit(self) -> UnitPosterior: ...

    @property
    def _needs_time(self) -> bool:
        return self._unit._law.name == "rate"

    def _times(self, time: ArrayLike | None) -> Floats:
        if (time is None) == self._needs_time:
            raise DataError(
                "A rate gives a probability only over a time. Give one, in the unit of the exposure."
                if self._needs_time
                else "A probability on demand does not depend on time. Leave the time out."
            )
        times = arrays.finite(0.0 if time is None else time, "time")
        arrays.refuse_where(times < 0, times, "time is negative", "Give zero or more.")
        return times

    def failure_probability(self, time: ArrayLike | None = None) -> float | Floats:
        """The predictive probability of a failure within ``time``, E[1 - exp(-rate time)], or on one demand.

        Examples
        --------
        >>> import bayesrel as br
        >>> round(br.FailureRates(1, 4.89).fit().failure_probability(1), 3)
        0.244
        """
        times, posterior = self._times(time), self._unit._posterior
        if not self._needs_time:
            return posterior.mean
        return arrays.float_or_array(posterior.failure_by(times.ravel()).reshape(times.shape))

    def failure_probability_interval(self, time: ArrayLike | None = None, prob: float = 0.95) -> pd.DataFrame:
        """The credible interval of that probability: columns lower, median and upper.

        Examples
        --------
        >>> import bayesrel as br
        >>> br.DemandFailures(2, 499).fit().failure_probability_interval().round(4)
                    lower  median   upper
        on demand  0.0008  0.0044  0.0128
        """
        times, limits = (
            self._times(time).ravel(),
            self._unit._posterior.quantile(arrays.interval_levels(prob)),
        )
        if not self._needs_time:
            return pd.DataFrame([limits], index=["on demand"], columns=INTERVAL)
        return pd.DataFrame(
            -np.expm1(-np.outer(times, limits)), index=pd.Index(times, name="time"), columns=INTERVAL
        )

    def _failure_draws(self, time: ArrayLike | None, size: int, rng: np.random.Generator) -> Floats:
        values = self._unit._draw(size, rng)[:, None]
        return np.asarray(-np.expm1(-values * self._times(time).ravel())) if self._needs_time else values


@dataclass(frozen=True, eq=False, repr=False)
class UnitPosterior(FailureProbabilities, Displayed):
    """The rate or probability of one unit of a fit, or of a new one. `propagate` takes it as a component.

    Attributes
    ----------
    name
        The unit's label.
    """

    name: Any
    _law: Law = field(kw_only=True)
    _posterior: Posterior = field(kw_only=True)
    _draw: Callable[[int, np.random.Generator], Floats] = field(kw_only=True)
    _source: Any = field(kw_only=True)

    @property
    def _unit(self) -> UnitPosterior:
        return self

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """One row, "rate" or "probability", with the columns mean, sd, lower, median and upper."""
        row = (
            self._posterior.mean,
            self._posterior.sd,
            *self._posterior.quantile(arrays.interval_levels(prob)),
        )
        return pd.DataFrame([row], index=[self._law.name], columns=["mean", "sd", *INTERVAL])

    def _blocks(self) -> Sequence[Block]:
        return [f"{self.name}: posterior, with its 95% credible interval", self.summary()]
