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

from bayesrel.core.arrays import Floats, Integers
from bayesrel.engines.rosenblatt import SCORES, grid_scores, interpolation

_PIECES = 12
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
def _cells(length: int) -> tuple[Integers, Floats]:
    """For each cell of a line, its six nearest nodes and the matrix from them to points across the cell."""
    nodes = np.clip(np.arange(length - 1) - 2, 0, length - 6)[:, None] + np.arange(6)
    across = np.linspace(0, 1, _PIECES + 1)
    return nodes, np.array([interpolation(cell + across - each[0], 6, 6) for cell, each in enumerate(nodes)])


class GridFunction:
    """``values`` has an axis for each score, with an entry for each of `grid_scores`. They may be infinite.

    Callers silence NumPy's floating-point warnings.
    """

    def __init__(self, values: Floats) -> None:
        self._values = np.clip(np.where(np.isnan(values), np.inf, values), -_HUGE, _HUGE).ravel()
        self._dimension, self._scores = values.ndim, grid_scores(values.ndim)

    def tail(self, level: float, upper: bool) -> float:
        """The probability that the function lies above ``level``, or not above it."""
        inside = self._values > level if upper else self._values <= level
        length, weights = len(self._scores), _weights(self._dimension).ravel()
        crossings = {}
        for stride in (length**axis for axis in range(self._dimension)):
            found = np.flatnonzero(inside[stride:] != inside[:-stride])
            crossings[stride] = found[found // stride % length < length - 1]
        # The steepest axis is the one along which the level is crossed most often, by probability.
        stride = max(crossings, key=lambda each: weights[crossings[each]].sum())
        first, middle = crossings[stride], length // 2
        cell, (nodes, matrices) = first // stride % length, _cells(length)
        near = self._values[(first - cell * stride)[:, None] + nodes[cell] * stride] - level
        ends = self._values[first] - level, self._values[first + stride] - level
        across = np.einsum("cn,cnp->cp", near, matrices[cell])
        across[:, 0], across[:, -1] = ends
        rows, piece = np.arange(len(first)), ((across[:, 1:] > 0) != (across[:, :1] > 0)).argmax(axis=1)
        share = (piece + across[rows, piece] / (across[rows, piece] - across[rows, piece + 1])) / _PIECES
        share = np.where(
            np.abs(near).max(axis=1, initial=0) < _HUGE / 2, share, ends[0] / (ends[0] - ends[1])
        )
        scores = self._scores[cell] + share * (self._scores[1] - self._scores[0])
        # Each crossing adds or removes what lies beyond it, seen from the middle, so small tails keep digits.
        along = _normal_weights(self._scores)
        signs = np.where(inside[first + stride * (cell >= middle)], 1.0, -1.0)
        beyond = weights[first] / along[cell] @ (signs * special.ndtr(-np.abs(scores)))
        at_middle = [each.reshape(-1, length, stride)[:, middle].ravel() for each in (weights, inside)]
        return min(max(float(at_middle[0] @ at_middle[1] / along[middle] + beyond), 0.0), 1.0)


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
