"""Randomly shifted lattice points, which fill a cube far more evenly than random ones.

SciPy's Sobol points would serve as well, but importing them takes longer than a whole fit.
"""

import numpy as np

from bayesrel.core.arrays import Floats

# Cools, Kuo and Nuyens, "Constructing embedded lattice rules for multivariate integration" (2006).
_GENERATOR = np.array(
    [
        *(1, 182667, 469891, 498753, 110745, 446247, 250185, 118627, 245333, 283199, 408519, 391023),
        *(246327, 126539, 399185, 461527, 300343, 69681, 516695, 436179, 106383, 238523, 413283, 70841),
    ]
)
MOST_DIMENSIONS = len(_GENERATOR)


def shifted_lattice(size: int, dimension: int, rng: np.random.Generator) -> Floats:
    """Points inside the unit cube, each uniform. ``size`` is a power of two."""
    points = np.outer(np.arange(size), _GENERATOR[:dimension]) % size / size
    return np.asarray(np.clip((points + rng.random(dimension)) % 1.0, 1e-16, 1 - 1e-16))
