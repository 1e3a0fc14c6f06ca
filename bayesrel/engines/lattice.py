"""Randomly shifted lattice points, which fill a cube far more evenly than random ones.

SciPy's Sobol points would serve as well, but importing them takes longer than a whole fit.
"""

import numpy as np

from bayesrel.core.arrays import Floats

# Built component by component, after Cools, Kuo and Nuyens, "Constructing embedded lattice rules for
# multivariate integration" (2006): for 2^7 to 2^14 points, with product weights 0.5 / (1 + 0.3 j). Their own
# vector suits only pairs of axes. Saved fits are drawn again with this one, so it must not change.
_GENERATOR = np.array(
    [
        *(1, 3535, 3973, 2837, 6289, 1687, 475, 5289, 2253, 399, 2459, 503),
        *(5715, 2507, 4293, 1871, 6897, 2489, 2175, 2369, 2595, 3649, 7477, 6009),
    ]
)
MOST_DIMENSIONS = len(_GENERATOR)


def shifted_lattice(size: int, dimension: int, rng: np.random.Generator) -> Floats:
    """Points inside the unit cube, each uniform. ``size`` is a power of two."""
    points = np.outer(np.arange(size), _GENERATOR[:dimension]) % size / size
    return np.asarray(np.clip((points + rng.random(dimension)) % 1.0, 1e-16, 1 - 1e-16))
