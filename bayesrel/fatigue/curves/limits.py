"""The two curves with a limit whose likelihoods are closed forms."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError
from bayesrel.families import proper_priors
from bayesrel.fatigue.curves.base import StatedCurve
from bayesrel.parametric.parameter import Parameter, Values


class Knee(StatedCurve):
    name, title = "knee", "a line with a knee"
    formula = (
        "ln({cycles}) = Intercept + slope ln({load}) + sigma * error above a specimen's own endurance "
        "strength, which is limit * exp(limit_sigma * error), and there is no failure below it"
    )
    names = (*StatedCurve.names, "limit", "limit_sigma")
    # Its points are cheap, and a peak beside a plateau needs many.
    _most_points, _evidence_tolerance = 2**14, 0.003

    def starts(self) -> Sequence[Mapping[str, float]]:
        # Run-outs may be explained by the limit, or by a wide scatter about the line.
        low, high = self._parameter("limit").limits
        far = self.specimens.tested_loads[0] / 2
        return [{"limit": far}] * bool(low < far < high and self.specimens.runouts)

    def derived(self, p: Values) -> Values:
        line = super().derived(p)
        return line | {"knee_cycles": np.exp(line["Intercept"] + line["slope"] * np.log(p["limit"]))}

    def location(self, p: Values, load: Any, limit: Any) -> Floats:
        return np.where(load > limit, super().location(p, load, limit), np.inf)

    def _score(self, p: Values, load: Any, y: Any) -> Floats:
        return np.asarray((y - super().location(p, load, 0.0)) / p["sigma"])

    def _weaker(self, p: Values, load: Any, upper: bool = False) -> Floats:
        """The share of specimens whose limit is below the load, or above it."""
        return self.limit_error.tail(np.log(load / p["limit"]) / p["limit_sigma"], upper)

    def log_density(self, p: Values, load: Any, y: Any) -> Floats:
        return super().log_density(p, load, y) + np.log(self._weaker(p, load))

    def log_beyond(self, p: Values, load: Any, y: Any, upper: bool) -> Floats:
        share = self._weaker(p, load) * self.error.tail(self._score(p, load, y), upper)
        return np.log(share + self._weaker(p, load, True) if upper else share)

    def log_life(self, p: Values, load: float, pof: float) -> Floats:
        level = np.minimum(pof / self._weaker(p, load), 1.0)
        return super().location(p, load, 0.0) + p["sigma"] * self.error.quantile(level)


class Limit(StatedCurve):
    name, title = "limit", "a curve with one fatigue limit"
    formula = (
        "ln({cycles}) = Intercept + slope ln({load} - limit) + sigma * error, and there is no failure below "
        "the limit (Stromeyer)"
    )
    names = (*StatedCurve.names, "limit")
    fewest_loads = 3

    @cached_property
    def prior_range(self) -> tuple[float, float]:
        return super()._parameter("limit").limits

    @cached_property
    def possible_range(self) -> tuple[float, float]:
        low, high = self.prior_range
        if low >= self.lowest_failure:
            raise DataError(
                f"A specimen failed at {self.lowest_failure:g}, below any limit that the prior allows. Widen "
                'the prior, or let the limit scatter with curve="random_limit" (--curve random_limit).'
            )
        return low, min(high, self.lowest_failure)

    def _parameter(self, name: str) -> Parameter:
        low, high = self.possible_range
        return Parameter(name, lower=low, upper=high) if name == "limit" else super()._parameter(name)

    def log_prior(self, p: Values) -> Floats:
        # The limit's own prior replaces the uniform one. It is cut but not scaled up: the mass above a
        # failure is lost to the evidence.
        (low, high), limit = self.possible_range, p["limit"]
        own = proper_priors.log_density(self.priors["limit"], limit, np.log(limit), *self.prior_range)
        return own + math.log(high - low)

    def _anchor_scores(self, p: Values) -> Floats:
        return np.log(self.anchors - p["limit"])

    def location(self, p: Values, load: Any, limit: Any) -> Floats:
        return super().location(p, np.maximum(load - limit, 0.0), limit)
