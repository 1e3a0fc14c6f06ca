"""Where straight lines through the inputs cross a level of the response."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesrel.core.arrays import Floats, Integers
from bayesrel.validation.sampling.proposal import HALF_LINE
from bayesrel.validation.sampling.target import Target

_TOLERANCE = 1e-9
_MOST_STEPS = 120
_MOST_SCANNED_VALUES = 100_000


class Crossings(NamedTuple):
    points: Floats
    line: Integers
    chance: Floats
    """The probability that the scan finds this crossing."""


def _solve(
    excess_at: Callable[[Floats, Integers], Floats], lines: Integers, ends: Floats, values: Floats
) -> tuple[Floats, Floats]:
    """Roots in brackets of shape (2, count), and the excess left at them, by the Anderson-Bjorck method.

    SciPy's ``elementwise.find_root`` spends more on its bookkeeping than the rest of a fit takes.
    """
    (old, new), (at_old, at_new) = ends, values
    roots, left = new.copy(), at_new.copy()
    open_: Integers = np.arange(len(lines))
    enough = _TOLERANCE * np.abs(values).min(axis=0)
    for step in range(_MOST_STEPS):
        share = at_new / (at_new - at_old)
        # Halving now and then guarantees an end, at a jump or a pole too.
        share = np.where((share >= 0) & (share <= 1) & (step < 6 or step % 2 == 0), share, 0.5)
        trial = new + share * (old - new)
        at_trial = excess_at(trial, lines[open_])
        crossed, damping = (at_trial < 0) != (at_new < 0), 1 - at_trial / at_new
        old = np.where(crossed, new, old)
        at_old = np.where(crossed, at_new, at_old * np.where(damping > 0, damping, 0.5))
        roots[open_], left[open_] = trial, at_trial
        go_on = np.flatnonzero((np.abs(at_trial) > enough[open_]) & (np.abs(trial - old) > _TOLERANCE))
        if not go_on.size:
            break
        open_ = open_[go_on]
        old, new, at_old, at_new = (each[go_on] for each in (old, trial, at_old, at_trial))
    return roots, left


def find_crossings(
    target: Target,
    bases: Floats,
    directions: Floats,
    levels: Floats,
    spacing: float,
    rng: np.random.Generator,
) -> Crossings:
    """Scan each line on a grid with a random offset, and solve for a crossing at each change of sign."""
    origins, headings = np.ascontiguousarray(bases.T), np.ascontiguousarray(directions.T)
    grid = spacing * np.arange(math.ceil(2 * HALF_LINE / spacing) + 2) - HALF_LINE
    offsets = -spacing * rng.random(len(bases))
    excess = np.empty((len(bases), len(grid)))
    stride = max(_MOST_SCANNED_VALUES // (len(grid) * target.dimension), 1)
    for start in range(0, len(bases), stride):
        part = slice(start, start + stride)
        points = origins[:, None, part] + headings[:, None, part] * (grid[:, None] + offsets[part])
        responses = target.responses(points.reshape(target.dimension, -1).T)
        excess[part] = (responses.reshape(len(grid), -1) - levels[part]).T
    before, after = excess[:, :-1], excess[:, 1:]
    line, cell = np.nonzero(((before < 0) & (after >= 0)) | ((before >= 0) & (after < 0)))
    if not line.size:
        return Crossings(bases[:0], line, np.zeros(0))

    def excess_at(distances: Floats, chosen: Integers) -> Floats:
        points = origins.take(chosen, axis=1) + headings.take(chosen, axis=1) * distances
        return np.asarray(target.responses(points.T) - levels[chosen])

    sides = np.stack([cell, cell + 1])
    values = excess[line, sides]
    distances, left = _solve(excess_at, line, grid[sides] + offsets[line], values)
    # Two crossings closer than the spacing are seen only when a grid point falls between them.
    gaps = np.where(np.diff(line) == 0, np.diff(distances) / spacing, 1.0)
    chance = np.fmin(np.fmin(np.append(gaps, 1.0), np.append(1.0, gaps)), 1.0)
    # At a jump or a pole the sign changes, but the response never takes the level.
    reached = np.abs(left) <= 1e-3 * np.minimum(np.abs(values).sum(axis=0), 1e300)
    kept = reached & (np.abs(distances) <= HALF_LINE) & (chance > 0)
    line = line[kept]
    return Crossings(bases[line] + directions[line] * distances[kept, None], line, chance[kept])
