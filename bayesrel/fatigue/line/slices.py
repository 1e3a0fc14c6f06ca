"""The density cut into slices of constant sigma, and the two kinds of grid that are laid on them."""

import math
from typing import NamedTuple, Self

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import ApproximationError
from bayesrel.engines.mode import Peak
from bayesrel.fatigue.line.density import FatigueDensity
from bayesrel.regression.sampled import Predictive

_MOST_LOCATING_STEPS = 40
_QUICK_DEPTH, _MOST_QUICK_WORK = 30.0, 32_000
# The error of a trapezoid rule is at most about the square of that of the rule of twice its step.
_LARGEST_COARSE_ERROR, _LARGEST_RIM = 3e-3, 1e-6


def stretch(positions: Floats) -> Floats:
    """Map an even grid to one that is even near the middle and reaches far into the tails."""
    return 3 * np.sinh(positions / 3)


def unstretch(values: Floats) -> Floats:
    return 3 * np.arcsinh(values / 3)


def square(nodes: Floats) -> tuple[Floats, Floats]:
    """The points of a stretched square grid, and the log area of each one's cell."""
    log_steps = np.log(np.cosh(nodes / 3) * (nodes[1] - nodes[0]))
    points = np.stack(np.meshgrid(stretch(nodes), stretch(nodes), indexing="ij"), axis=-1)
    return points.reshape(-1, 2), np.add.outer(log_steps, log_steps).ravel()


def log_sigma_range(df: float, depth: float) -> tuple[float, float]:
    """How far from its peak the density of log sigma can stay within ``depth`` of it.

    As a function of t = 1 / sigma it is t^df times a log-concave one, so it falls faster than a gamma's.
    """
    root = math.sqrt(2 * depth / df)
    return -math.log1p((depth + 8) / df + 1.2 * root), depth / df + min(root, 1.0)


class Slices(NamedTuple):
    """At each u, theta = centre + root @ standard."""

    u: Floats
    centres: Floats
    roots: Floats

    @classmethod
    def near(cls, peak: Peak, u: Floats) -> Self:
        """The slices of the distribution that is normal in theta and 1 / sigma, and matches the peak."""
        covariance = peak.covariance
        pull = covariance[:2, 2] / covariance[2, 2]
        root = np.linalg.cholesky(covariance[:2, :2] - np.outer(pull, covariance[2, :2]))
        centres = peak.mode[:2] - np.outer(np.expm1(peak.mode[2] - u), pull)
        return cls(u, centres, np.tile(root, (len(u), 1, 1)))

    def theta(self, standard: Floats) -> Floats:
        return np.asarray(self.centres[:, None] + standard @ self.roots.transpose(0, 2, 1))

    def log_density(self, density: FatigueDensity, standard: Floats) -> Floats:
        """Over u and the standard coordinates, of shape (slices, points)."""
        return np.asarray(
            density.at(self.theta(standard), self.u) + np.linalg.slogdet(self.roots)[1][:, None]
        )

    def locate(self, density: FatigueDensity) -> Floats:
        """Move each slice to its mean and covariance, and return its log mass.

        Its mode would not do: a Weibull slice can be a plateau.
        """
        standard, log_cells = square(np.linspace(-9, 9, 25))
        log_mass, moving = np.empty(len(self.u)), np.arange(len(self.u))
        for _ in range(_MOST_LOCATING_STEPS):
            logs = Slices(*(each[moving] for each in self)).log_density(density, standard) + log_cells
            logs = np.maximum(logs, -1e300)
            weights = np.exp(logs - logs.max(axis=1, keepdims=True))
            log_mass[moving] = logs.max(axis=1) + np.log(weights.sum(axis=1))
            weights /= weights.sum(axis=1, keepdims=True)
            shift = weights @ standard
            spread = (standard.T * weights[:, None]) @ standard - shift[:, None] * shift[..., None]
            variances, axes = np.linalg.eigh(spread)
            # A slice that has far to go keeps its width, or it would shrink before it arrives.
            distance = np.abs(shift).max(axis=1, keepdims=True)
            variances = np.maximum(variances, np.where(distance > 10, 2.0, 0.05))
            self.centres[moving] += (self.roots[moving] @ shift[..., None])[..., 0]
            self.roots[moving] @= np.linalg.cholesky(axes * variances[:, None] @ axes.transpose(0, 2, 1))
            moving = moving[np.maximum(distance, np.abs(variances - 1)).max(axis=1) > 0.02]
            if not moving.size:
                break
        return log_mass


class QuickGrid:
    """One grid for every load, laid from the peak alone. Each sum over it is checked before it is used."""

    def __init__(self, density: FatigueDensity, peak: Peak, df: float) -> None:
        spacing, reach = (0.62, 11) if df > 15 else (0.5, 14)
        step = min(spacing * math.sqrt(peak.covariance[2, 2]), 0.2)
        lowest, highest = log_sigma_range(df, _QUICK_DEPTH)
        if (highest - lowest) / step * (density.cost + 30) > _MOST_QUICK_WORK:
            raise ApproximationError("The posterior of sigma is too wide for one grid.")
        slices = Slices.near(peak, peak.mode[2] + np.arange(lowest, highest + step, step))
        numbers = np.arange(-reach, reach + 1)
        radius = np.hypot.outer(numbers, numbers).ravel()
        disc = radius <= reach + 0.5
        standard, log_cells = (each[disc] for each in square(numbers * np.float64(spacing)))
        logs = slices.log_density(density, standard) + log_cells
        # The eight grids of twice the step, and as a ninth the rim.
        parts = (
            np.add.outer(numbers % 2, numbers % 2 * 2).ravel()[disc] + np.arange(len(logs))[:, None] % 2 * 4
        )
        parts[[0, -1]] = parts[:, radius[disc] > reach - 0.5] = 8
        kept = logs > logs.max() - _QUICK_DEPTH - 10
        weights = np.exp(logs[kept] - logs.max())
        self.log_evidence = float(logs.max() + math.log(weights.sum() * step))
        self._weights, self._parts, self._error = weights / weights.sum(), parts[kept], density.error
        u = np.repeat(slices.u, kept.sum(axis=1))
        self._lines, self._sigma = density.natural(slices.theta(standard)[kept], u)
        self.error = self.error_of(self._weights)

    def error_of(self, terms: Floats) -> float:
        """The relative error of a sum over the grid, or infinity if the grid is not fit for it."""
        sums = np.bincount(self._parts, terms, 9)
        if not sums.sum() > 1e-9 or sums[8] > _LARGEST_RIM * sums.sum():
            return math.inf
        coarse = np.abs(8 * sums[:8] / sums.sum() - 1).max()
        return float(coarse**2 + sums[8] / sums.sum()) if coarse < _LARGEST_COARSE_ERROR else math.inf

    def predictive(self, row: Floats) -> Predictive:
        return Predictive(self._lines @ row, self._sigma, self._weights, self._error)
