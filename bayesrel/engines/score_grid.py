"""The distribution of a smooth function of a few independent normal scores, from its values on a grid.

Counting the nodes at which the function lies below a level integrates a step, and on any lattice that can go
badly wrong: when the step runs along rows of nodes, their errors add up. So the level is found by
interpolation along the axis on which the function changes fastest there. What is left to sum over the other
axes is smooth, and the trapezoid rule converges exponentially.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.engines.rosenblatt import SCORES, grid_scores, interpolation

_LIGHTEST_LINE = 1e-14
_EDGE, _HUGE = 7.55, 1e300


def _normal_weights(scores: Floats) -> Floats:
    heights = np.exp(-(scores**2) / 2)
    return np.asarray(heights / heights.sum())


DENSE_SCORES = np.linspace(-8, 8, 801)
_DENSE_WEIGHTS = _normal_weights(DENSE_SCORES)


@functools.cache
def _weights(dimension: int) -> Floats:
    return functools.reduce(np.multiply.outer, [_normal_weights(grid_scores(dimension))] * dimension)


@functools.cache
def _interpolation(dimension: int, order: int) -> tuple[Floats, Floats]:
    """The finer scores, and the matrix that takes a line of the grid to them."""
    scores = grid_scores(dimension)
    fine = SCORES[np.abs(SCORES) < scores[-1] + 1e-9]
    places = np.interp(fine, scores, np.arange(len(scores)))
    return fine, interpolation(places, len(scores), order)


class GridFunction:
    """``values`` has an axis for each score, with an entry for each of `grid_scores`. They may be infinite.

    Callers silence NumPy's floating-point warnings.
    """

    def __init__(self, values: Floats) -> None:
        self._values = np.clip(np.nan_to_num(values, nan=np.inf), -_HUGE, _HUGE)
        self._centre = float(self._values[(len(values) // 2,) * values.ndim])
        self._scores = _interpolation(values.ndim, 6)[0]
        self._along: dict[int, tuple[Floats, Floats]] = {}

    def _lines(self, axis: int) -> tuple[Floats, Floats]:
        """The function at the finer scores on every line along an axis, and the lines' weights."""
        if axis not in self._along:
            dimension = self._values.ndim
            weights, matrix = np.ravel(_weights(dimension).sum(axis=axis)), _interpolation(dimension, 6)[1]
            kept = weights > _LIGHTEST_LINE
            coarse = np.moveaxis(self._values, axis, -1).reshape(len(kept), -1)[kept]
            infinite = np.abs(coarse) == _HUGE
            lines = np.where(infinite, 0.0, coarse - self._centre) @ matrix + self._centre
            if infinite.any():
                lines = np.where(
                    infinite @ np.abs(matrix) > 0, coarse @ _interpolation(dimension, 2)[1], lines
                )
            self._along[axis] = lines, weights[kept]
        return self._along[axis]

    def _steepest_axis(self, level: float) -> int:
        """The one along which the level is crossed most often, by probability."""
        below, weights = self._values <= level, _weights(self._values.ndim)
        crossed = []
        for axis in range(below.ndim):
            side, mass = np.moveaxis(below, axis, 0), np.moveaxis(weights, axis, 0)
            crossed.append(mass[1:][side[1:] != side[:-1]].sum())
        return int(np.argmax(crossed))

    def tail(self, level: float, upper: bool) -> float:
        """The probability that the function lies above ``level``, or not above it."""
        lines, weights = self._lines(self._steepest_axis(level))
        inside = lines > level if upper else lines <= level
        line, left = np.divmod(np.flatnonzero(inside[:, 1:] != inside[:, :-1]), len(self._scores) - 1)
        before, after = lines[line, left], lines[line, left + 1]
        scores = self._scores[left] + (level - before) / (after - before) * (SCORES[1] - SCORES[0])
        # Each crossing adds or removes what lies beyond it, seen from the middle, so small tails keep digits.
        middle = len(self._scores) // 2
        signs = np.where(inside[line, left + (left >= middle)], 1.0, -1.0)
        beyond = weights[line] @ (signs * special.ndtr(-np.abs(scores)))
        return min(max(float(weights @ inside[:, middle] + beyond), 0.0), 1.0)


def shifted_tail(quantiles: Floats, limits: Floats, upper: bool) -> float:
    """The same for the last of at most two variables, plus a function of the first; a quicker case.

    ``quantiles`` has a row for each of `DENSE_SCORES` (or one row) and a column for each of `SCORES`. This is
    the probability of lying above the row's limit, or below it.
    """
    rows, left = np.arange(len(quantiles)), np.zeros(len(quantiles), dtype=np.int64)
    for stride in 2 ** np.arange(SCORES.size.bit_length())[::-1]:
        further = np.minimum(left + stride, SCORES.size - 2)
        left = np.where(quantiles[rows, further] <= limits, further, left)
    below, above = quantiles[rows, left], quantiles[rows, left + 1]
    share = np.clip(np.nan_to_num((limits - below) / (above - below)), -1e3, 1e3)
    scores = SCORES[left] + share * (SCORES[1] - SCORES[0])
    tails = special.ndtr(-scores if upper else scores)
    return min(float(_DENSE_WEIGHTS @ tails if len(tails) > 1 else tails[0]), 1.0)


def grid_mean(values: Floats, scores: Sequence[Floats]) -> float:
    """NaN when the edge of the grid still contributes, as it does to a moment that only just exists."""
    weights = functools.reduce(np.multiply.outer, map(_normal_weights, scores))
    sizes = weights * np.abs(values)
    total, inside = sizes.sum(), sizes[np.ix_(*(np.abs(each) < _EDGE for each in scores))].sum()
    return float(np.sum(weights * values)) if total - inside <= 1e-3 * total < math.inf else math.nan
