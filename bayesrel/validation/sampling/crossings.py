"""Where straight lines through the inputs cross a level of the response."""

import math
from typing import NamedTuple

import numpy as np

from bayesrel.core.arrays import Floats, Integers
from bayesrel.engines.roots import solve_bracketed
from bayesrel.validation.sampling.proposal import HALF_LINE
from bayesrel.validation.sampling.target import Target

_MOST_SCANNED_VALUES = 100_000


class Crossings(NamedTuple):
    points: Floats
    line: Integers
    chance: Floats
    """The probability that the scan finds this crossing."""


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

    def excess_at(distances: Floats, which: Integers) -> Floats:
        chosen = line[which]
        points = origins.take(chosen, axis=1) + headings.take(chosen, axis=1) * distances
        return np.asarray(target.responses(points.T) - levels[chosen])

    sides = np.stack([cell, cell + 1])
    values = excess[line, sides]
    distances, left = solve_bracketed(excess_at, grid[sides] + offsets[line], values)
    # Two crossings closer than the spacing are seen only when a grid point falls between them.
    gaps = np.where(np.diff(line) == 0, np.diff(distances) / spacing, 1.0)
    chance = np.fmin(np.fmin(np.append(gaps, 1.0), np.append(1.0, gaps)), 1.0)
    # At a jump or a pole the sign changes, but the response never takes the level.
    reached = np.abs(left) <= 1e-3 * np.minimum(np.abs(values).sum(axis=0), 1e300)
    kept = reached & (np.abs(distances) <= HALF_LINE) & (chance > 0)
    line = line[kept]
    return Crossings(bases[line] + directions[line] * distances[kept, None], line, chance[kept])
