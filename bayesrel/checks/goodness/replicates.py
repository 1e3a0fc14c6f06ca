"""Data sets simulated from the fit, watched as the real units were."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from bayesrel.checks.goodness.residuals import EXACT_WIDTH, Residuals
from bayesrel.checks.goodness.scores import Scores
from bayesrel.core.arrays import Flags, Floats, Integers
from bayesrel.families.sample import Sample

_NODE_STEP = 0.5
_NODES = np.arange(-5.5, 5.6, _NODE_STEP)
_MOST_ROWS, _MOST_STRATA = 400, 50
_REDUCED_EVENTS, _REDUCED_GROUPS = 240, 60


def _limits(ends: Floats, censored: Flags, units: Floats, rng: np.random.Generator) -> Floats:
    """The value at which each row would have been right-censored.

    A unit that failed gets one from the Kaplan-Meier estimate of the censoring, given that it lies beyond the
    failure: the conditional bootstrap of Davison and Hinkley, "Bootstrap methods and their application"
    (1997).
    """
    times, which = np.unique(ends[censored], return_inverse=True)
    stopped = np.bincount(which, units[censored], len(times))
    leaving = np.bincount(np.searchsorted(times, ends), units, len(times) + 1)
    later = np.cumsum(leaving[::-1])[::-1][1:]
    hazard = np.append(0.0, np.cumsum(np.log1p(stopped / np.maximum(later, 1e-20))))
    reached = hazard[np.searchsorted(times, ends)] + rng.standard_exponential(len(ends))
    return np.where(censored, ends, np.append(times, np.inf)[np.searchsorted(hazard[1:], reached)])


def _windows(sample: Sample, strata: Integers, rng: np.random.Generator) -> list[Floats]:
    """The limits within which each row's value would have been seen, in the sample's units."""
    right, left, units = sample.upper == np.inf, sample.lower == -np.inf, sample.count.astype(np.float64)
    if (right | left).all():
        return [sample._recorded, sample._recorded]
    windows = []
    for sign, censored, ends in (
        (-1, left, -np.where(left, sample.upper, sample.lower)),
        (1, right, np.where(right, sample.lower, sample.upper)),
    ):
        limits, own = _limits(ends, censored, units, rng), np.unique(strata[censored])
        # Each stress level may have been stopped at a time of its own.
        for stratum in own if 0 < strata.max() < _MOST_STRATA else ():
            rows = strata == stratum
            limits[rows] = _limits(ends[rows], censored[rows], units[rows], rng)
        windows.append(sign * limits)
    return windows


def _slots(units: Floats, located: Floats) -> Floats:
    """Room for the units of a row that are likely to be seen. The rest are only counted."""
    expected = units * located
    return np.asarray(np.ceil(expected + 3 * np.sqrt(expected) + (expected > 0)))


@dataclass(frozen=True, eq=False)
class Plan:
    """Groups of like units, each seen exactly if its normal score falls within a window."""

    rows: Integers
    units: Floats
    low: Floats
    high: Floats
    table: Floats
    """The slopes at the nodes, of shape (parameters, groups, nodes)."""
    reduced: bool
    """Whether the plan is a sample of the real one. The statistics are studentised, so it serves as well."""

    @classmethod
    def of(
        cls,
        sample: Sample,
        scores: Scores,
        rows: Integers,
        strata: Integers,
        whitening: Floats,
        rng: np.random.Generator,
    ) -> Self:
        low, high = (
            scores.at(scores.to_axis(each[rows], rows), rows) for each in _windows(sample, strata, rng)
        )
        below, above, units = special.ndtr(low), special.ndtr(-high), sample.count[rows].astype(np.float64)
        size = max(_REDUCED_EVENTS, 4 * len(whitening))
        needed = np.minimum(units, _slots(units, np.maximum(1 - below - above, 0)) + 2).sum()
        if reduced := bool(needed > max(_MOST_ROWS, size)):
            chance = np.maximum(1 - np.maximum(below, above), 1e-15)
            order = np.argsort(strata[rows], kind="stable")
            events = np.cumsum((units * chance)[order])
            groups = size if events[-1] > 0.3 * units.sum() else max(_REDUCED_GROUPS, 2 * len(whitening))
            picked = order[np.searchsorted(events, (np.arange(groups) + rng.random()) / groups * events[-1])]
            units = np.maximum(np.round(min(events[-1], size) / groups / chance[picked]), 1)
            rows, low, high = rows[picked], low[picked], high[picked]
        table, highest = scores.tabulate(_NODES, rows)
        high = np.minimum(high, highest)
        return cls(rows, units, np.minimum(low, high), high, np.tensordot(whitening, table, 1), reduced)

    def _layout(self) -> tuple[Integers, Integers]:
        """The groups whose censored units are only counted, and the rows that each group needs besides."""
        slots = _slots(self.units, special.ndtr(self.high) - special.ndtr(self.low))
        counted = self.units > slots + 2
        return np.flatnonzero(counted), np.where(counted, slots, self.units).astype(np.int64)

    @property
    def size(self) -> int:
        """About how many rows a simulated set has."""
        counted, slots = self._layout()
        return int(slots.sum() + len(counted))

    def simulate(self, sets: int, rng: np.random.Generator) -> Residuals:
        counted, slots = self._layout()
        below, within = special.ndtr(self.low), special.ndtr(self.high) - special.ndtr(self.low)
        chances = np.column_stack([below, within, special.ndtr(-self.high)])[counted]
        tally = rng.multinomial(self.units[counted].astype(np.int64), chances, (sets, len(counted)))
        seen, floor, span = np.tile(slots, (sets, 1)), np.zeros(len(slots)), np.ones(len(slots))
        seen[:, counted], floor[counted], span[counted] = tally[..., 1], below[counted], within[counted]
        group = np.repeat(np.arange(len(slots)), slots)
        drawn = special.ndtri(floor[group] + span[group] * rng.random((sets, len(group))))
        low, high = self.low[group], self.high[group]
        rank = np.arange(len(group)) - (np.cumsum(slots) - slots)[group]
        parts: list[tuple[Any, ...]] = [
            (np.clip(drawn, low, high), (drawn > high) * 1.0 - (drawn < low), rank < seen[:, group])
        ]
        for side, limits in ((-1, self.low), (1, self.high)):
            has = side * limits[counted] < np.inf
            units = tally[:, has, 1 + side]
            parts.append((np.tile(limits[counted][has], (sets, 1)), np.full(units.shape, side), units))
            group = np.append(group, counted[has])
        start, sides, weights = (np.hstack(each) for each in zip(*parts, strict=True))
        start = np.clip(start, -9, 9)
        position = (start - _NODES[0]) / _NODE_STEP
        node = np.clip(position.astype(np.int64), 0, len(_NODES) - 2)
        flat, cell = self.table.reshape(len(self.table), len(slots) * len(_NODES)), group * len(_NODES) + node
        rise = np.diff(flat, axis=1).take(cell, axis=1)
        return Residuals(
            start,
            np.full(start.shape, EXACT_WIDTH),
            sides,
            weights.astype(np.float64),
            flat.take(cell, axis=1) + rise * (position - node),
            rise * ((sides == 0) * (EXACT_WIDTH / _NODE_STEP)),
            self.rows[group],
        )
