"""Moments of a Pearson III variable within an interval."""

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.families.standards import PearsonIII

_PEARSON = PearsonIII()
_FAR = 1e3


def partial_moments(lower: Floats, upper: Floats, skew: float, order: int) -> Floats:
    """The integrals of z^k f(z) over each interval, for k = 0 ... order and the standard Pearson III.

    Pearson's equation, ((1 + skew z / 2) f)' = -z f, gives each from the two before.
    """
    ends, shape = np.clip([lower, upper], -_FAR, _FAR), np.array(skew)
    with np.errstate(all="ignore"):
        below, above = (np.exp(_PEARSON.log_tail(ends, shape, side)) for side in (False, True))
        edge = np.exp(_PEARSON.log_pdf(ends, shape)) * (1 + skew * ends / 2)
    moments = [np.zeros(len(lower)), np.where(lower > 0, above[0] - above[1], below[1] - below[0])]
    for k in range(order):
        at_ends = ends**k * edge
        moments.append(at_ends[0] - at_ends[1] + k * (moments[-2] + skew / 2 * moments[-1]))
    return np.array(moments[1:])


def expected_powers(lower: Floats, upper: Floats, moments: Floats) -> Floats:
    """E[(x - mean)^k | lower < x < upper] for k = 1, 2, 3."""
    mean, sd, skew = moments
    low, high = np.clip((np.array([lower, upper]) - mean) / sd, -_FAR, _FAR)
    partial, powers = partial_moments(low, high, skew, 3), np.arange(1, 4)[:, None]
    # An interval that is all but impossible, or all but a point, stands at its end nearest the mean.
    usable = (partial[0] > 1e-200) & (high > low + 1e-6)
    standard = np.where(
        usable, partial[1:] / np.where(usable, partial[0], 1), np.clip(0, low, high) ** powers
    )
    return np.asarray(standard * sd**powers)


def about(powers: Floats, shift: float) -> tuple[Floats, Floats]:
    """The second and third moments about a point that lies ``shift`` higher."""
    first, second, third = powers
    return second - 2 * shift * first + shift**2, third - 3 * shift * second + 3 * shift**2 * first - shift**3
