"""How many of the units still running will fail within a horizon, each from its own age."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError
from bayesrel.distributions.answers.counts import count_probabilities
from bayesrel.distributions.answers.predictive import Predictive
from bayesrel.distributions.posteriors.base import Posterior
from bayesrel.families.rows import Group, condense, to_axis
from bayesrel.families.sample import Sample

_CELLS = 1_000_000
_MOST_UNITS = 10**7
_FEWEST_NODES, _MOST_NODES = (200, 1000, 5000), (5000, 20_000, 30_000)


@dataclass(frozen=True, eq=False)
class Fleet:
    """The units at risk, by age."""

    ages: Group

    @classmethod
    def of(cls, sample: Sample, ages: ArrayLike | None = None, count: ArrayLike | None = None) -> Self:
        """The units of the given ages, or else the sample's right-censored ones."""
        if ages is None:
            if count is not None:
                raise DataError("count is the number of units at each of ages. Give ages too.")
            running = sample._running
            values, units = sample._recorded[running], sample.count[running]
        else:
            values = np.ravel(arrays.finite(ages, "ages"))
            arrays.refuse_where(values < 0, values, "ages has a negative value", "A new unit has age 0.")
            units = (
                np.ones(len(values), np.int64) if count is None else np.ravel(arrays.counts(count, "count"))
            )
            arrays.require_rows(ages=values, count=units)
        if not units.sum():
            raise DataError(
                "No unit is still running, so there is no forecast. Mark the survivors as censored, or "
                "give the units at risk, such as ages=[0], count=[100] for 100 new ones."
            )
        if units.sum() > _MOST_UNITS:
            raise DataError(
                f"A forecast takes at most {_MOST_UNITS:,} units. Use failure_probability instead."
            )
        distinct, position = np.unique(values, return_inverse=True)
        return cls(Group(distinct, np.bincount(position, units).astype(np.float64)))

    @property
    def size(self) -> int:
        return int(self.ages.units.sum())

    def probabilities(self, predictive: Predictive, horizon: float) -> Floats:
        """P(0, 1, ... failures). The count's distribution is mixed, since the units share the parameters."""
        total = np.zeros(self.size + 1)
        with np.errstate(all="ignore"):
            for weight, posterior in predictive.heavy_members:
                origin = predictive.location if posterior.form.logarithmic else None
                ages, points, weights = self._rules(posterior, origin, horizon)
                size = max(_CELLS // len(ages.units), 1)
                for start in range(0, len(points), size):
                    chances = _chances(posterior, points[start : start + size], ages, origin, horizon)
                    part = count_probabilities(chances, ages.units, weight * weights[start : start + size])
                    total[: len(part)] += part
        return np.asarray(np.trim_zeros(total, "b") / total.sum())

    def _rules(
        self, posterior: Posterior, origin: float | None, horizon: float
    ) -> tuple[Group, Floats, Floats]:
        """As few ages and posterior points as will do."""
        dimension = len(posterior.form.axes) - 1
        points, weights = posterior.nodes(_FEWEST_NODES[dimension])
        probes = points[np.searchsorted(np.cumsum(weights), np.linspace(0.001, 0.999, 15))]

        def expected(ages: Group) -> Floats:
            return np.array(
                [_chances(posterior, at[None], ages, origin, horizon)[0] @ ages.units for at in probes]
            )

        ages = self.ages
        if (tight := condense(ages, tight=True)) is not ages:
            whole = expected(ages)
            for fewer in (tight, condense(ages)):
                if np.allclose(expected(fewer), whole, rtol=1e-5, atol=1e-9):
                    ages = fewer
                    break
        # The points must lie closer together than the count scatters about each, or the mixture has ripples.
        coarse = _chances(posterior, points, tight, origin, horizon)
        means, within = coarse @ tight.units, weights @ (coarse * (1 - coarse)) @ tight.units
        between = weights @ (means - weights @ means) ** 2
        size = min(float(500 * between / (within + 1e-300)), _MOST_NODES[dimension])
        return ages, *(posterior.nodes(int(size)) if size > len(points) else (points, weights))


def _chances(
    posterior: Posterior, points: Floats, ages: Group, origin: float | None, horizon: float
) -> Floats:
    """1 - R(age + horizon) / R(age), with a row for each point and a column for each age."""
    now, later = (
        np.where(y > -np.inf, posterior.form.log_tails(points, y, True), 0.0)
        for y in (to_axis(ages.values + each, origin) for each in (0.0, horizon))
    )
    # A unit that is beyond the end of a bounded distribution fails at once.
    return np.asarray(np.clip(np.nan_to_num(-np.expm1(later - now), nan=1.0), 0.0, 1.0))
