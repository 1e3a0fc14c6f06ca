"""A sample on a family's own axis, y = x or y = log(x - location), sorted by kind of row."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from bayesrel.core.arrays import Flags, Floats

if TYPE_CHECKING:
    from bayesrel.families.sample import Sample

_CONDENSE_ABOVE = 500
_TIGHT_NODES, _KEPT_AT_ENDS = 10, 2


class Group(NamedTuple):
    """Distinct values in rising order, or for intervals pairs of ends, with the units at each."""

    values: Floats
    units: Floats


_EMPTY = Group(np.empty(0), np.empty(0))


def _group(values: Floats, units: Floats, chosen: Flags) -> Group:
    if not chosen.any():
        return _EMPTY
    distinct, position = np.unique(values[chosen], return_inverse=True, axis=0 if values.ndim > 1 else None)
    return Group(distinct, np.bincount(position.ravel(), units[chosen]).astype(np.float64))


def _gauss_rule(group: Group, size: int = 5) -> Group:
    """A few weighted values with the same first 2 * size - 1 moments (Stieltjes, then Golub-Welsch)."""
    values, units = group
    if len(values) <= 2 * size:
        return group
    middle, half = (values[0] + values[-1]) / 2, (values[-1] - values[0]) / 2
    scaled = (values - middle) / half
    previous, current = np.zeros_like(scaled), np.sqrt(units / units.sum())
    diagonal: list[float] = []
    beside = [0.0]
    while len(diagonal) < size and (not diagonal or beside[-1] > 1e-6):
        diagonal.append(float(scaled @ current**2))
        following = (scaled - diagonal[-1]) * current - beside[-1] * previous
        beside.append(float(np.linalg.norm(following)))
        previous, current = current, following / beside[-1]
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:-1], -1))
    return Group(middle + half * nodes, units.sum() * vectors[0] ** 2)


def condense(group: Group, tight: bool = False) -> Group:
    """Gauss rules, which sum a smooth function almost exactly in a few terms: in pieces, or if tight one."""
    values, units = group
    if len(values) <= (2 * (_TIGHT_NODES + _KEPT_AT_ENDS) if tight else _CONDENSE_ABOVE):
        return group
    if tight:
        ends = _KEPT_AT_ENDS
        middle = _gauss_rule(Group(values[ends:-ends], units[ends:-ends]), _TIGHT_NODES)
        return Group(*(np.concatenate([a[:ends], b, a[-ends:]]) for a, b in zip(group, middle, strict=True)))
    # The pieces shrink towards both ends, where a support may end and where a tail decides the fit.
    ranks = 8 * 3 ** np.arange(int(math.log(len(values) / 16, 3)) + 1)
    even = np.searchsorted(values, np.linspace(values[0], values[-1], 21)[1:-1])
    cuts = np.unique(np.concatenate([ranks, len(values) - ranks, even]))
    pieces = map(_gauss_rule, map(Group, np.split(values, cuts), np.split(units, cuts)))
    return Group(*map(np.concatenate, zip(*pieces, strict=True)))


def to_axis(values: Floats, location: float | None) -> Floats:
    """x itself if ``location`` is None, and otherwise log(x - location), which is -inf at and below it."""
    if location is None:
        return values
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(values - location, 0))


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that carry information, with ties merged."""

    exact: Group
    right: Group
    left: Group
    interval: Group
    truncated: Group
    log_jacobian: float
    """Turns the density of the exact y into that of x."""
    anchored: bool
    """Whether some unit that was watched from the start is known to have passed some value."""

    @classmethod
    def of(cls, sample: Sample, location: float | None) -> Self:
        units, lower = sample.count.astype(np.float64), to_axis(sample.lower, location)
        if (sample.lower == sample.upper).all() and sample.truncation.max() == -np.inf:
            order, jacobian = lower.argsort(), 0.0 if location is None else -float(units @ lower)
            group = Group(lower[order], units[order])
            if (group.values[1:] == group.values[:-1]).any():
                starts = np.flatnonzero(np.concatenate([[True], group.values[1:] > group.values[:-1]]))
                group = Group(group.values[starts], np.add.reduceat(group.units, starts))
            return cls(group, _EMPTY, _EMPTY, _EMPTY, _EMPTY, jacobian, True)
        upper, entry = to_axis(sample.upper, location), to_axis(sample.truncation, location)
        exact, running = sample.lower == sample.upper, upper == np.inf
        informative = ~(running & (lower == entry))
        left = (lower == -np.inf) & ~running
        return cls(
            _group(lower, units, exact),
            _group(lower, units, running & informative),
            _group(upper, units, left),
            _group(np.column_stack([lower, upper]), units, ~(exact | running | left)),
            _group(entry, units, (entry > -np.inf) & informative),
            0.0 if location is None else -float(units[exact] @ lower[exact]),
            bool(np.any((entry == -np.inf) & (lower > -np.inf))),
        )

    def condensed(self, tight: bool = False) -> Self:
        """With long groups replaced by their Gauss rules."""
        groups = {name: getattr(self, name) for name in ("exact", "right", "left", "truncated")}
        fewer: dict[str, Any] = {name: condense(group, tight) for name, group in groups.items()}
        return self if all(fewer[name] is groups[name] for name in groups) else replace(self, **fewer)

    @cached_property
    def _tight(self) -> Self:
        return self.condensed(tight=True)

    def condensations(self, tolerance: float) -> Iterator[tuple[Self, float]]:
        """Ever longer stand-ins, each with the error in the log likelihood that it may make; last, these."""
        if self._tight is not self:
            yield self._tight, tolerance / 100
            if (in_pieces := self.condensed()) is not self:
                yield in_pieces, tolerance
        yield self, math.inf

    @cached_property
    def complete(self) -> bool:
        return not any(len(each.units) for each in (self.right, self.left, self.interval, self.truncated))

    @cached_property
    def located(self) -> float:
        """The number of units whose value is known exactly or between two limits."""
        return float(self.exact.units.sum() + self.interval.units.sum())

    @cached_property
    def failures(self) -> float:
        """The number of units that are not right-censored."""
        return self.located + float(self.left.units.sum())

    @cached_property
    def lowest_upper(self) -> float:
        """Some unit is known to lie at or below this value."""
        ends = [*self.exact.values[:1], *self.left.values[:1], *self.interval.values.reshape(-1, 2)[:, 1]]
        return float(min(ends, default=math.inf))

    @cached_property
    def highest_lower(self) -> float:
        """Some unit is known to lie at or above this value."""
        ends = [*self.exact.values[-1:], *self.right.values[-1:], *self.interval.values[-1:].ravel()[:1]]
        return float(max(ends, default=-math.inf))

    @cached_property
    def centre_and_spread(self) -> tuple[float, float]:
        """A rough mean of the failures, and the root mean square distance from it, for starting searches."""
        groups = [self.exact]
        if not self.complete:
            middles = Group(self.interval.values.reshape(-1, 2).mean(axis=1), self.interval.units)
            groups = [self.exact, middles, self.left] if self.failures else [self.right]
        values, units = groups[0] if len(groups) == 1 else map(np.concatenate, zip(*groups, strict=True))
        if not len(values):
            return 0.0, 1.0
        centre = float(values @ units / units.sum())
        ends = [each for each in (self.lowest_upper, self.highest_lower) if math.isfinite(each)]
        reach = max(abs(each - centre) for each in [*ends, values.min(), values.max()])
        if reach <= 1e-15 * abs(centre):
            return centre, abs(centre) / 10 or 1.0
        spread = reach * math.sqrt(((values - centre) / reach) ** 2 @ units / units.sum())
        return centre, spread if self.complete else max(spread, reach / 3)
