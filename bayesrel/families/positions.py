"""Plotting positions that allow for censoring and truncation."""

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.families.sample import Sample

_MOST_STEPS = 5000
_CELLS = 30_000_000


def _kaplan_meier(sample: Sample) -> tuple[Floats, Floats]:
    failed, units = sample.upper < np.inf, sample.count.astype(np.float64)
    times, which = np.unique(sample.upper[failed], return_inverse=True)

    def reached(ends: Floats) -> Floats:
        """The units whose end is at or after each time."""
        totals = np.bincount(np.searchsorted(times, ends, side="right"), units, len(times) + 1)
        return np.cumsum(totals[::-1], dtype=np.float64)[::-1][1:]

    # A unit that failed on entry was at risk then.
    entry = np.where(
        failed, np.minimum(sample.truncation, np.nextafter(sample.upper, -np.inf)), sample.truncation
    )
    hazard = np.bincount(which, units[failed], len(times)) / (reached(sample.lower) - reached(entry))
    return times, -np.diff(np.cumprod(1 - hazard), prepend=1.0)


def _turnbull(sample: Sample) -> tuple[Floats, Floats]:
    """The self-consistent masses, each placed at the upper end of its interval."""
    units = sample.count.astype(np.float64)
    times = np.unique(np.concatenate([sample.upper, [np.inf]]))
    first = np.searchsorted(times, sample.lower, side="right") - (sample.lower == sample.upper)
    end = np.searchsorted(times, sample.upper, side="right")
    entry = np.minimum(np.searchsorted(times, sample.truncation, side="right"), first)
    mass, size = np.full(len(times), 1 / len(times)), len(times) + 1
    for _ in range(int(np.clip(_CELLS // len(units), 100, _MOST_STEPS))):
        above = np.append(np.cumsum(mass[::-1])[::-1], 0.0)
        seen = units / np.maximum(above[first] - above[end], 1e-300)
        # Each truncated unit stands for others that ended unseen before its entry.
        unseen = units / np.maximum(above[entry], 1e-300)
        steps = (
            np.bincount(first, seen, size) - np.bincount(end, seen, size) - np.bincount(entry, unseen, size)
        )
        expected = mass * np.maximum(np.cumsum(steps)[:-1] + unseen.sum(), 0)
        mass, previous = expected / expected.sum(), mass
        if np.abs(mass - previous).max() < 1e-6 / units.sum():
            break
    return times[:-1], mass[:-1]


def plotting_positions(sample: Sample) -> tuple[Floats, Floats]:
    """Values, and the estimated fraction at or below each, given survival to the earliest truncation.

    An exact value sits halfway up its step, which for a complete sample is Hazen's (i - 1/2) / n. The end of
    an interval sits at the top of its step, since all of that has happened by then.
    """
    kinds = sample._kinds()
    simple = (kinds["exact"] | kinds["right-censored"]).all()
    times, mass = _kaplan_meier(sample) if simple else _turnbull(sample)
    is_exact = np.isin(times, sample.upper[kinds["exact"]])
    fraction = np.cumsum(mass) - is_exact * mass / 2
    shown = (mass > 0.01 / sample.count.sum()) & (fraction < 1 - 1e-9)
    return times[shown], fraction[shown]
