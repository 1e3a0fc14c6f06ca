"""The denominator of Jiang and Mahadevan's Eq. 19, when an invalid model has its own response distribution.

It is the average, over that distribution, of L(y) = p(measurements | response = y).
"""

import math
from typing import Any

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import ApproximationError, DataError
from bayesrel.validation.networks import inputs
from bayesrel.validation.sampling.kernel_density import Estimate
from bayesrel.validation.sampling.target import Target
from bayesrel.validation.sampling.weighting import level_integral, whole_integral

_MOST_KNOTS = 80
_LARGEST_BEND = 0.03
_LARGEST_TAIL = 0.002
_FARTHEST = 36.0


def _of_direct_measurement(target: Target, alternative: Any, size: int, rng: np.random.Generator) -> Estimate:
    """L(y) is the measurement's own density, so the alternative is a network of one node."""
    alone = Target(
        lambda points: [inputs.from_standard(alternative, points[:, 0])],
        np.array([inputs.reach_of(alternative)]),
        0,
        np.zeros(1, dtype=np.int64),
        target.readings,
        target.errors,
    )
    return Estimate(*whole_integral(alone, size, rng)[:2])


class _Curve:
    """The log likelihood of the indirect measurements, known at knots on the alternative's normal scale."""

    def __init__(self, target: Target, alternative: Any, size: int, rng: np.random.Generator) -> None:
        self.target, self.alternative, self.size, self.rng = target, alternative, size, rng
        self.known: dict[float, Estimate] = {}
        self.failed: list[float] = []

    def add(self, knot: float) -> None:
        level = float(inputs.from_standard(self.alternative, np.array(knot)))
        try:
            prior = level_integral(self.target.unmeasured(), level, self.size, self.rng)
            updated = level_integral(self.target.indirect(), level, self.size, self.rng)
        except ApproximationError:
            self.failed.append(knot)
        else:
            self.known[knot] = Estimate(updated.log - prior.log, math.hypot(updated.error, prior.error))

    def refusal(self, knot: float) -> DataError:
        level = float(inputs.from_standard(self.alternative, np.array(knot)))
        return DataError(
            f"The alternative gives weight to a response of {level:.5g}, which the network cannot reach, or "
            "hardly; so it says nothing of the measurements there. Keep the alternative to values that the "
            "network can give."
        )

    def grid(self, knots: Floats) -> Floats:
        """Fine enough for the splines, and for a precise measurement of the response itself."""
        grid = np.linspace(knots[0], knots[-1], 4001)
        direct = self.target.measured == self.target.response
        for reading, error in zip(self.target.readings[direct], self.target.errors[direct], strict=True):
            for _ in range(3):
                around = reading + error * np.linspace(-10, 10, 401)
                grid = np.union1d(grid, np.interp(around, inputs.from_standard(self.alternative, grid), grid))
        return grid

    def outward(self, end: float, side: int) -> float:
        """The next knot beyond an end: further each time, but short of any that failed."""
        failed = [each for each in self.failed if side * each > side * end]
        knot = (
            (end + min(failed, key=lambda each: side * each)) / 2
            if failed
            else end + side * max(abs(end) / 3, 1)
        )
        if abs(knot - end) < 0.1 or abs(knot) > _FARTHEST:
            raise self.refusal(knot)
        return knot


def log_mean_likelihood(target: Target, alternative: Any, size: int, rng: np.random.Generator) -> Estimate:
    """Interpolate log L between knots, and add knots where it bends or where its ends still carry weight."""
    from scipy.interpolate import CubicSpline

    if not len(target.indirect().measured):
        return _of_direct_measurement(target, alternative, size, rng)
    curve = _Curve(target, alternative, size // 2, rng)
    wanted = list(np.arange(-3, 3.1, 0.75))
    while len(curve.known) + len(curve.failed) < _MOST_KNOTS:
        for knot in wanted:
            curve.add(float(knot))
        knots = np.array(sorted(curve.known))
        if inner := [each for each in curve.failed if len(knots) < 4 or knots[0] < each < knots[-1]]:
            raise curve.refusal(min(inner, key=abs))
        logs, errors = np.array([curve.known[each] for each in knots]).T
        grid = curve.grid(knots)
        base = target.direct_log_likelihood(inputs.from_standard(alternative, grid)) - grid**2 / 2
        base += np.log(np.gradient(grid) / math.sqrt(2 * math.pi))
        cardinal = CubicSpline(knots, np.eye(len(knots)))(grid)
        cubic, straight = base + cardinal @ logs, base + np.interp(grid, knots, logs)
        log_total = float(special.logsumexp(cubic))
        shares = np.exp(cubic - log_total)
        gaps = np.abs(shares - np.exp(np.minimum(straight - log_total, 50)))
        bends = np.bincount(np.searchsorted(knots, grid).clip(1) - 1, gaps, len(knots) - 1)
        # A normal tail beyond z holds about its density there over z.
        tails = (shares / np.gradient(grid))[[0, -1]] / np.abs(knots[[0, -1]]).clip(1)
        wanted = [
            curve.outward(knots[end], side) for end, side in ((0, -1), (-1, 1)) if tails[end] > _LARGEST_TAIL
        ]
        if not wanted and bends.sum() > _LARGEST_BEND:
            wanted = list(((knots[:-1] + knots[1:]) / 2)[bends > bends.max() / 3])
        if not wanted:
            sampling = np.linalg.norm(shares @ cardinal * errors)
            # The spline is exact for a normal likelihood; a tenth of its bend allows for others.
            return Estimate(log_total, math.hypot(sampling, bends.sum() / 10, tails.sum()))
    raise ApproximationError(
        "The likelihood changes too abruptly with the response to average it over the alternative."
    )
