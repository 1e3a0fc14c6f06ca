"""The statistics, computed alike for the data and for each simulated set.

All but the outlier's are Rao's score statistics for a further move of the normal scores, with the fitted
parameters projected out. A positive one says that the residuals lie that way.
"""

import numpy as np
from scipy import special

from bayesrel.checks.goodness.residuals import Residuals, inner
from bayesrel.core.arrays import Floats

_SMOOTH = 4
# Less than this share of a direction's information is left when the parameters already span it.
_SPANNED = 1e-5


def _studentised(score: Floats, variance: Floats, whole: Floats, least: float = _SPANNED) -> Floats:
    return np.where(variance > least * whole, -score / np.sqrt(variance), 0.0)


def _standardised(residuals: Residuals) -> tuple[Floats, Floats]:
    """Each row's start and width on the scale of the range in which units were seen to fail."""
    weights = residuals.units * residuals.surprise
    weights /= weights.sum(axis=1, keepdims=True)
    middle = residuals.start + residuals.width / 2
    centre = (weights * middle).sum(axis=1, keepdims=True)
    spread = np.sqrt((weights * (middle - centre) ** 2).sum(axis=1, keepdims=True)) + 1e-3
    return (residuals.start - centre) / spread, residuals.width / spread


def _bends(t: Floats) -> Floats:
    """Moves for skewness, kurtosis and two finer ripples, then for the lower and the upper tail."""
    bump = 1 / (1 + t * t)
    root = np.sqrt(bump)
    lower, upper = -1 - t, t - 1
    hinges = [-lower - np.sqrt(lower * lower + 0.25), upper + np.sqrt(upper * upper + 0.25)]
    return np.stack([1 / root, t * root, bump, t * bump * bump, hinges[0], hinges[1]])


def shape_statistics(residuals: Residuals) -> Floats:
    """Of shape (sets, 3): the smooth statistic of the whole shape, then the two tails' signed statistics.

    The first weights its orthogonal components by 1, 1/2, 1/3 and 1/4, so that, like Anderson and Darling's,
    it looks hardest at the broad departures.
    """
    each, (t, step) = residuals.derivatives, _standardised(residuals)
    start = _bends(t)
    width = _bends(t + step) - start
    pushed = each.times(start, width)
    cross = inner(residuals.start_slopes, pushed[0]) + inner(residuals.width_slopes, pushed[1])
    whole = inner(start, pushed[0]) + inner(width, pushed[1])
    explained = cross.transpose(0, 2, 1) @ residuals.covariance
    score = inner(start, each.s[None]) + inner(width, each.w[None])
    score = (score - explained @ residuals.score_and_information[0])[..., 0]
    variance, scale = whole - explained @ cross, np.einsum("bii->bi", whole)
    tails = _studentised(score, np.einsum("bii->bi", variance), scale)[:, _SMOOTH:]
    total = np.zeros(len(score))
    for j in range(_SMOOTH):
        pivot = variance[:, j, j]
        total += _studentised(score[:, j], pivot, scale[:, j]) ** 2 / (j + 1)
        factor = np.where((pivot > _SPANNED * scale[:, j])[:, None], variance[:, j] / pivot[:, None], 0.0)
        score = score - factor * score[:, j, None]
        variance = variance - factor[:, :, None] * variance[:, None, j]
    return np.column_stack([total, tails])


def contrast_statistics(
    residuals: Residuals, columns: Floats, stretch: bool, least: float = _SPANNED
) -> Floats:
    """For a shift of each row by its entry in a column, or a stretch by it. Of shape (sets, columns)."""
    each, columns = residuals.derivatives, columns[residuals.rows]
    start, width = _standardised(residuals) if stretch else (np.ones(()), np.zeros(()))
    pushed = each.times(start, width)
    cross = residuals.start_slopes * pushed[0] + residuals.width_slopes * pushed[1]
    cross = (cross @ columns).transpose(1, 0, 2)
    explained = residuals.covariance @ cross
    score = (each.s * start + each.w * width) @ columns
    score -= (explained * residuals.score_and_information[0]).sum(axis=1)
    whole = (start * pushed[0] + width * pushed[1]) @ columns**2
    return _studentised(score, whole - (explained * cross).sum(axis=1), whole, least)


def outlier_statistics(residuals: Residuals) -> tuple[Floats, Floats]:
    """Minus the log of the number of units expected as far out as the lowest and the highest, and their rows.

    Both have shape (sets, 2).
    """
    found, rows = [], []
    for sign, ends in ((-1, residuals.start + residuals.width), (1, residuals.start)):
        hidden = residuals.side == -sign
        distance = np.where(hidden | (residuals.units == 0), -np.inf, sign * ends)
        chance = special.ndtr(-distance.max(axis=1, keepdims=True))
        expected = residuals.units * np.where(hidden, np.minimum(chance, residuals.surprise), chance)
        found.append(-np.log(np.maximum(expected.sum(axis=1), 1e-300)))
        rows.append(distance.argmax(axis=1))
    return np.column_stack(found), np.column_stack(rows)
