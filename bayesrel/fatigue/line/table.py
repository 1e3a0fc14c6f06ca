"""The joint posterior of sigma and the line at one load, as probabilities on a fine grid."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.regression.posterior import solve_increasing
from bayesrel.regression.scatter import Scatter

DEPTH = 42.0
"""How far below its peak, in logs, a density is followed."""

_SOFTENING = 60.0


def stretch(positions: Floats) -> Floats:
    """Map an even grid to one that is even near the middle and reaches far into the tails."""
    return 3 * np.sinh(positions / 3)


def stretch_rate(positions: Floats) -> Floats:
    return np.cosh(positions / 3)


def unstretch(values: Floats) -> Floats:
    return 3 * np.arcsinh(values / 3)


def interpolate(nodes: Floats, values: Floats, at: Floats, axis: int = 0) -> Floats:
    """A quintic spline."""
    from scipy.interpolate import make_interp_spline

    return np.asarray(make_interp_spline(nodes, values, k=5, axis=axis)(at))


def _soften(drop: Floats) -> Floats:
    """Tame a fall in log density that may be exponential, and would make a spline ring."""
    return np.log1p(np.log1p(np.minimum(drop, 1e300) / _SOFTENING))


def _harden(softened: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return _SOFTENING * np.expm1(np.expm1(softened))


@dataclass(frozen=True, eq=False)
class LineTable:
    """``mass[i, j]`` lies at ``sigma[i]`` and line = origin + sigma[i] (centres[i] + spreads[i] z[j])."""

    mass: Floats
    sigma: Floats
    origin: float
    centres: Floats
    spreads: Floats
    along: Floats
    """The even grid that `stretch` maps to z."""
    log_total: float

    @classmethod
    def refined(
        cls,
        log_density: Floats,
        nodes: tuple[Floats, Floats],
        positions: Floats,
        *,
        sigma: Floats,
        origin: float,
        centres: Floats,
        spreads: Floats,
    ) -> Self:
        """Refine a coarse log density in (log sigma, z) to the slices at ``positions``."""
        heights = log_density.max(axis=1)
        softened = _soften(heights[:, None] - log_density)
        heights = heights.max() - _harden(interpolate(nodes[0], _soften(heights.max() - heights), positions))
        # The further the load is from the tests, the sharper one specimen's distribution is on this grid.
        step = float(
            np.clip(
                0.25 / spreads[np.argmax(heights)],
                0.01,
                (nodes[1][1] - nodes[1][0]) / 3.5,
            )
        )
        along = np.arange(nodes[1][0], nodes[1][-1], step)
        softened = interpolate(nodes[0], interpolate(nodes[1], softened, along, axis=1), positions)
        fine = heights[:, None] - _harden(softened)
        mass = np.exp(fine - fine.max()) * stretch_rate(along)
        log_total = fine.max() + math.log(mass.sum() * step * math.log(sigma[1] / sigma[0]))
        return cls(mass / mass.sum(), sigma, origin, centres, spreads, along, float(log_total))

    @cached_property
    def _typical_sigma(self) -> float:
        return float(self.sigma[np.argmax(self.mass.sum(axis=1))])

    def tail(self, error: Scatter, response: float, *, upper: bool, floor: float = 1e-24) -> float:
        """The predictive probability beyond ``response``, from the cells that hold more than ``floor``."""
        rows, columns = np.nonzero(self.mass > floor)
        at_centre = (response - self.origin) / self.sigma - self.centres
        z = at_centre[rows] - self.spreads[rows] * stretch(self.along)[columns]
        return float(self.mass[rows, columns] @ np.exp(error.log_tail(z, upper=upper)))

    def predictive_quantile(self, error: Scatter, level: float) -> float:
        upper, target = level > 0.5, min(level, 1 - level)

        def excess(response: float) -> float:
            tail = self.tail(error, response, upper=upper, floor=1e-11 * target)
            return math.log(max(tail, 1e-300) / target) * (-1 if upper else 1)

        return solve_increasing(excess, self.origin, self._typical_sigma)

    def line_quantile(self, offset: float, level: float) -> float:
        """A posterior quantile of line + offset * sigma."""
        sign, target = (-1, 1 - level) if level > 0.5 else (1, level)
        mass, along = self.mass[:, ::sign], sign * self.along[::sign]

        def excess(value: float) -> float:
            z = ((value - self.origin) / self.sigma - offset - self.centres) / self.spreads
            cells = (unstretch(sign * z) - along[0]) / (along[1] - along[0])
            return math.log(max(float(_mass_below(mass, cumulative, cells).sum()), 1e-300) / target) * sign

        cumulative = _cumulative(mass)
        return solve_increasing(excess, self.origin, self._typical_sigma * float(np.median(self.spreads)))

    def line_quantiles(self, levels: Floats) -> Floats:
        return np.array([self.line_quantile(0.0, level) for level in levels])

    def sigma_quantiles(self, levels: Floats) -> Floats:
        mass = self.mass.sum(axis=1)[None]
        cells = np.linspace(0, mass.size - 1, 32 * mass.size)
        shape = (len(cells), mass.size)
        below = _mass_below(np.broadcast_to(mass, shape), np.broadcast_to(_cumulative(mass), shape), cells)
        cell = np.interp(levels, np.maximum.accumulate(below), cells)
        return np.asarray(self.sigma[0] * (self.sigma[1] / self.sigma[0]) ** cell)

    def _moment(self, factors: Floats, order: int, df: float) -> float:
        """The sum of factor * sigma^order over the slices, with its geometric tail past the grid."""
        terms = factors * self.sigma**order
        return float(
            terms.sum() + terms[-1] / math.expm1((df - order) * math.log(self.sigma[1] / self.sigma[0]))
        )

    def _moments(self, first: Floats, second: Floats, df: float, undefined: float) -> tuple[float, float]:
        if df <= 1:
            return undefined, undefined
        mean = self._moment(first, 1, df)
        return mean, math.sqrt(self._moment(second, 2, df) - mean**2) if df > 2 else math.inf

    def line_moments(self, df: float) -> tuple[float, float]:
        standard = self.centres[:, None] + self.spreads[:, None] * stretch(self.along)
        weighted = self.mass * standard
        mean, sd = self._moments(weighted.sum(axis=1), (weighted * standard).sum(axis=1), df, math.nan)
        return self.origin + mean, sd

    def sigma_moments(self, df: float) -> tuple[float, float]:
        mass = self.mass.sum(axis=1)
        return self._moments(mass, mass, df, math.inf)


def _cumulative(mass: Floats) -> Floats:
    """The mass below each node of a row: the trapezoid rule with Euler and Maclaurin's correction."""
    return np.asarray(np.cumsum(mass, axis=1) - mass / 2 - np.gradient(mass, axis=1) / 12)


def _mass_below(mass: Floats, cumulative: Floats, cells: Floats) -> Floats:
    """Each row's mass below a fractional cell, by cubic Hermite interpolation."""
    cells = np.clip(cells, 0, mass.shape[1] - 1)
    left = np.minimum(cells.astype(np.int64), mass.shape[1] - 2)
    rows, t = np.arange(len(cells)), cells - left
    low, high = cumulative[rows, left], cumulative[rows, left + 1]
    slopes = mass[rows, left] * (1 - t) - mass[rows, left + 1] * t
    return np.asarray(low + (high - low) * t**2 * (3 - 2 * t) + t * (1 - t) * slopes)
