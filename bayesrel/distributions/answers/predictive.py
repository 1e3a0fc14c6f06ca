"""A weighted set of posteriors on the axis of the data: tails, quantiles and their credible intervals."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.distributions.posteriors.base import Posterior, SampledPosterior, Tail
from bayesrel.engines.roots import solve_rising, solve_tail
from bayesrel.families.forms import Form
from bayesrel.families.likelihood import Terms
from bayesrel.families.means import mean_offset
from bayesrel.families.rows import to_axis
from bayesrel.families.sample import Sample

# Relative errors of a tail probability at which quadrature is refined, and at which an answer is doubted.
_REFINE_ABOVE, _DOUBT_QUADRATURE, _DOUBT_DRAWS = 1e-4, 1e-2, 0.1
# A family this light cannot move a credible limit.
_NEGLIGIBLE = 1e-10


class _Part(NamedTuple):
    weight: float
    logarithmic: bool
    tail: Tail


def _total(parts: Sequence[_Part], x: float, log_x: float, upper: bool) -> float:
    total = 0.0
    for weight, logarithmic, tail in parts:
        y = log_x if logarithmic else x
        total += weight * (tail(y, upper) if math.isfinite(y) else float(upper == (y < 0)))
    return min(total, 1.0)


def _largest_tail(form: Form, points: Floats, weights: Floats, years: float, y: float, upper: bool) -> float:
    """The posterior mean of 1 - F(y)^years, or of F(y)^years."""
    log_below = years * form.log_tails(points, y, False)
    return float(weights @ (-np.expm1(log_below) if upper else np.exp(log_below)))


@dataclass(frozen=True, eq=False)
class Predictive:
    """Each answer comes with whether it can be trusted. A point x is also carried as log(x - location),
    which stays finite and distinct where x itself would overflow or round to the location."""

    members: Sequence[tuple[float, Posterior]]
    sample: Sample
    location: float

    def _log(self, x: float) -> float:
        return math.log(x - self.location) if x > self.location else -math.inf

    def _parts(self) -> list[_Part]:
        return [_Part(weight, each.form.logarithmic, each.tail) for weight, each in self.members]

    def _errors(self, x: float, log_x: float, upper: bool) -> list[float]:
        axes = [log_x if each.form.logarithmic else x for _, each in self.members]
        return [
            weight * each.tail_error(y, upper) if math.isfinite(y) else 0.0
            for (weight, each), y in zip(self.members, axes, strict=True)
        ]

    def _refined(self, errors: Sequence[float], tail: float) -> Self:
        members = [
            (weight, each.refined if error > _REFINE_ABOVE * tail / len(errors) else each)
            for (weight, each), error in zip(self.members, errors, strict=True)
        ]
        return replace(self, members=members)

    @property
    def is_sampled(self) -> bool:
        return isinstance(self.members[0][1], SampledPosterior)

    @property
    def doubt(self) -> str:
        if self.is_sampled:
            return "rests on too few draws: its probability is uncertain by over 10%. Use the default method"
        return "is too far out for the quadrature, and may be off by over 1%. Do not rely on it"

    def _checked(
        self, find: Callable[[Self], tuple[float, float, float]], upper: bool
    ) -> tuple[float, float, bool]:
        """Find (x, log x, tail), on finer rules if need be; give x, the tail and whether it is sound."""
        with np.errstate(all="ignore"):
            x, log_x, tail = find(self)
            errors = self._errors(x, log_x, upper)
            if sum(errors) > _REFINE_ABOVE * tail and not self.is_sampled:
                finer = self._refined(errors, tail)
                x, log_x, tail = find(finer)
                errors = finer._errors(x, log_x, upper)
        return x, tail, sum(errors) <= tail * (_DOUBT_DRAWS if self.is_sampled else _DOUBT_QUADRATURE)

    def rough_tail(self, x: float, upper: bool) -> float:
        """The probability above x, or below it, unchecked."""
        with np.errstate(all="ignore"):
            return _total(self._parts(), x, self._log(x), upper)

    def rough_quantile(self, tail: float, upper: bool) -> float:
        with np.errstate(all="ignore"):
            return self._invert(self._parts(), tail, upper)[0]

    def tail(self, x: float, upper: bool) -> tuple[float, bool]:
        return self._checked(lambda predictive: (x, self._log(x), predictive.rough_tail(x, upper)), upper)[1:]

    def quantile(self, tail: float, upper: bool) -> tuple[float, bool]:
        """The x that has probability ``tail`` above it, or below it."""
        if tail > 0.5:
            tail, upper = 1 - tail, not upper
        x, _, sound = self._checked(
            lambda predictive: (*predictive._invert(predictive._parts(), tail, upper), tail), upper
        )
        return x, sound

    def level_of_largest(self, years: float, risk: float) -> tuple[float, bool]:
        """The x that the largest of ``years`` values exceeds with probability ``risk``."""

        def parts(size: int) -> list[_Part]:
            return [
                _Part(
                    weight, each.form.logarithmic, partial(_largest_tail, each.form, *each.nodes(size), years)
                )
                for weight, each in self.members
            ]

        tail, upper = min(risk, 1 - risk), risk <= 0.5
        with np.errstate(all="ignore"):
            x, log_x = self._invert(parts(12_000), tail, upper)
            again = _total(parts(5_000), x, log_x, upper)
        # The nodes leave out 1e-8 of the posterior, and draws that much more.
        least = 1e-2 if self.is_sampled and len(self.members[0][1].nodes(0)[1]) > 1 else 1e-6
        return x, abs(again / tail - 1) <= _DOUBT_QUADRATURE and tail >= least

    def failure_draws(self, x: Floats, size: int, rng: np.random.Generator) -> Floats:
        """F(x) of shape (size, len(x)), with one independent draw of family and parameters in each row."""
        weights = np.array([weight for weight, _ in self.members])
        chosen, result = rng.choice(len(weights), size, p=weights / weights.sum()), np.empty((size, len(x)))
        for number in np.unique(chosen):
            each, rows = self.members[number][1], chosen == number
            y = to_axis(x, self.location if each.form.logarithmic else None)
            with np.errstate(all="ignore"):
                below = np.exp(each.form.log_tails(each.draw(int(rows.sum()), rng), y, False))
            result[rows] = np.where(np.isfinite(y), below, y > 0)
        return result

    def _invert(
        self, parts: Sequence[_Part], tail: float, upper: bool, near: float = 0.0, width: float = 1.0
    ) -> tuple[float, float]:
        """The x and log x with this tail. ``near`` and ``width`` guide the search, in the data's spreads."""
        above_location = any(part.logarithmic for part in parts)
        if above_location and not all(part.logarithmic for part in parts):
            above_location = (_total(parts, self.location, -math.inf, upper) - tail) * (
                1 if upper else -1
            ) > 0
        centre, spread = self.sample._rows(self.location if above_location else None).centre_and_spread

        def point(y: float) -> tuple[float, float]:
            if above_location:
                return self.location + (math.exp(y) if y < 709.7 else math.inf), y
            return y, self._log(y)

        def tail_at(y: float, above: bool) -> float:
            return _total(parts, *point(y), above)

        return point(solve_tail(tail_at, tail, upper, centre + near * spread, width * spread))

    @property
    def heavy_members(self) -> list[tuple[float, Posterior]]:
        return [(weight, each) for weight, each in self.members if weight > _NEGLIGIBLE]

    def _parts_of(self, quantity: Callable[[Form, Terms], Floats], shifted: bool = True) -> list[_Part]:
        """The posterior of a quantity that each family gives on its own axis."""
        return [
            _Part(weight, each.form.logarithmic, each.tail_of(partial(quantity, each.form), shifted))
            for weight, each in self.heavy_members
        ]

    def _quantile_parts(self, tail: float, upper: bool) -> list[_Part]:
        return self._parts_of(lambda _, terms: terms.quantile(tail, upper))

    def _limits(self, parts: Sequence[_Part], levels: Floats, near: float = 0.0) -> list[float]:
        return [self._invert(parts, level, False, near, 0.25)[0] for level in levels]

    def mean_limits(self, levels: Floats) -> tuple[list[float], float]:
        """Posterior quantiles of the true mean, and the probability that it is infinite."""
        with np.errstate(all="ignore"):
            parts = self._parts_of(lambda form, at: at.location + mean_offset(form, at.spread, at.shape))
            return self._limits(parts, levels), _total(parts, 1e290, 1e290, True)

    def hazard(self, x: float, _: bool = True) -> tuple[float, bool]:
        """The slope of -log(probability above x), from the tails on either side."""
        step = self.sample._rows(None).centre_and_spread[1]
        if x > self.location and any(each.form.logarithmic for _, each in self.members):
            step = min(step, x - self.location)
        step, upper = 1e-4 * step, self.rough_tail(x, True) < 0.5
        slopes = []

        def find(predictive: Self) -> tuple[float, float, float]:
            tails = np.array([predictive.rough_tail(x + side * step, upper) for side in (-1, 1)])
            slopes.append(-np.diff(np.log(tails) if upper else np.log1p(-tails))[0] / (2 * step))
            return x, self._log(x), float(tails.mean())

        sound = self._checked(find, upper)[2]
        return float(slopes[-1]), sound

    def hazard_limits(self, x: float, levels: Floats) -> list[float]:
        """Posterior quantiles of the true hazard at x."""

        def log_hazard(form: Form, terms: Terms) -> Floats:
            y = np.array(self._log(x) if form.logarithmic else x)
            values = terms.density(y) - terms.above(y) - form.logarithmic * y
            # Beyond the end of a bounded distribution, every unit has failed.
            return np.where(np.isnan(values), np.inf, values)

        with np.errstate(all="ignore"):
            parts, centre = (
                self._parts_of(log_hazard, shifted=False),
                float(np.clip(np.log(self.hazard(x)[0]), -700, 700)),
            )
            logs = [
                solve_tail(lambda h, up: _total(parts, h, h, up), at, False, centre, 1.0) for at in levels
            ]
            return [float(each) for each in np.exp(logs)]

    def quantile_limits(self, tail: float, upper: bool, levels: Floats) -> list[float]:
        """Posterior quantiles of the true distribution's own quantile."""
        with np.errstate(all="ignore"):
            near = float(special.ndtri(tail)) * (-1 if upper else 1)
            return self._limits(self._quantile_parts(tail, upper), levels, near)

    def tail_limits(self, x: float, upper: bool, levels: Floats) -> list[float]:
        """Posterior quantiles of the true probability above x, or below it.

        The one above x is less than p exactly when the true quantile with p above it is less than x.
        """

        def limit(level: float) -> float:
            def miss(score: float) -> float:
                if abs(score) > 37:
                    return math.copysign(math.inf, score)
                parts = self._quantile_parts(float(special.ndtr(-abs(score))), score < 0)
                return float(special.ndtri(_total(parts, x, self._log(x), False)) - special.ndtri(level))

            score = solve_rising(miss, start, 0.3) * (1 if upper else -1)
            return float(special.ndtr(score)) if score > -36.9 else 0.0

        with np.errstate(all="ignore"):
            start = float(np.clip(special.ndtri(self.rough_tail(x, True)), -30, 30))
            return [limit(level if upper else 1 - level) for level in levels]
