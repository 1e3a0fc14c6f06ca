"""Tempered sequential Monte Carlo, for any density.

A population starts from a reference distribution q, and passes through q (p / q) ** exponent to the
posterior p, so separate regions keep their right shares. See Del Moral, Doucet and Jasra, "Sequential Monte
Carlo samplers" (2006).
"""

import math
from typing import Protocol

import numpy as np

from bayesrel.core.arrays import Floats, Integers
from bayesrel.core.errors import ApproximationError
from bayesrel.engines.importance import effective_size, systematic
from bayesrel.engines.mode import LogDensity
from bayesrel.engines.proposals import StudentMixture

_MOST_STAGES = 100
_KEPT_SHARE = 0.6
_MOST_ROUNDS = 20
_ACCEPTANCE = 0.3


class Population(Protocol):
    """Particles with a Markov kernel of their own."""

    def log_ratios(self) -> Floats:
        """log(p / q) of each particle."""
        ...

    def select(self, chosen: Integers) -> None: ...

    def move(self, exponent: float) -> object:
        """Take Markov steps that leave q (p / q) ** exponent as it is."""
        ...


def temper(population: Population, rng: np.random.Generator) -> None:
    """Raise the exponent to one, each time as far as leaves the weights worth 60% of the particles.

    The particles are resampled in order, and are not moved after the last stage.
    """
    exponent = 0.0
    for _ in range(_MOST_STAGES):
        log_ratios = population.log_ratios()
        if not np.isfinite(log_ratios.max()):
            raise ApproximationError("The posterior density is zero or unbounded at the starting particles.")
        log_ratios = np.maximum(log_ratios - log_ratios.max(), -1e15)
        rise, size = 1 - exponent, len(log_ratios)
        while effective_size(np.exp(rise * log_ratios)) < _KEPT_SHARE * size and rise > 1e-12:
            rise *= 0.8
        population.select(systematic(np.exp(rise * log_ratios), size, rng.random()))
        if rise == 1 - exponent:
            return
        exponent += rise
        population.move(exponent)
    raise ApproximationError(f"Tempering did not reach the posterior in {_MOST_STAGES} stages.")


class _Particles:
    """Moved by differential evolution, whose steps follow ridges and can cross between regions."""

    def __init__(
        self, log_density: LogDensity, reference: StudentMixture, size: int, rng: np.random.Generator
    ) -> None:
        self.log_density, self.reference, self.rng = log_density, reference, rng
        self.points = reference.draw(size, rng)
        self.heights = self._heights(self.points)
        self.step = 1.7 / math.sqrt(self.points.shape[1])

    def _heights(self, points: Floats) -> Floats:
        """Rows of log q and log(p / q)."""
        log_reference = self.reference.log_density(points)
        return np.stack([log_reference, self.log_density(points) - log_reference])

    def log_ratios(self) -> Floats:
        return np.asarray(self.heights[1])

    def select(self, chosen: Integers) -> None:
        self.points, self.heights = self.points[chosen], self.heights[:, chosen]

    def move(self, exponent: float) -> None:
        rng, (size, dimension), moves = self.rng, self.points.shape, 0.0
        for _ in range(_MOST_ROUNDS):
            # Each particle has its own step, since the density is wider in some places than in others.
            steps = np.where(rng.random(size) < 0.05, 1.0, self.step * np.exp(rng.uniform(-1.5, 0.7, size)))
            differences = self.points[rng.permutation(size)] - self.points[rng.permutation(size)]
            points = self.points + steps[:, None] * differences
            heights = self._heights(points)
            gain = heights[0] - self.heights[0] + exponent * (heights[1] - self.heights[1])
            accepted = -rng.standard_exponential(size) < gain
            self.points[accepted], self.heights[:, accepted] = points[accepted], heights[:, accepted]
            self.step = min(self.step * math.exp(2 * (accepted.mean() - _ACCEPTANCE)), 1.0)
            moves += accepted.mean()
            if moves > 1 + dimension / 2:
                break


def tempered_particles(
    log_density: LogDensity, reference: StudentMixture, size: int, rng: np.random.Generator
) -> Floats:
    """Equally weighted points of a density, from a reference that is wider than it."""
    with np.errstate(all="ignore"):
        particles = _Particles(log_density, reference, size, rng)
        temper(particles, rng)
        particles.move(1.0)
        particles.move(1.0)
    return particles.points
