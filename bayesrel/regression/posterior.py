"""What every route's posterior of y = X beta + sigma * error can answer."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.marginals import Marginal


class Posterior(Protocol):
    """``design`` has a row per query, and the other arguments an entry per row."""

    def marginals(self) -> Sequence[Marginal]:
        """The coefficients, then sigma."""
        ...

    def simulate(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draws of the coefficients, of shape (size, k), and of sigma."""
        ...

    def predictive_cdf(self, design: Floats, response: Floats) -> Floats: ...

    def predictive_quantile(self, design: Floats, levels: Floats) -> Floats: ...

    def line_quantile(self, design: Floats, offsets: Floats, levels: Floats) -> Floats:
        """Posterior quantiles of X beta + offset * sigma."""
        ...


def solve_increasing(function: Callable[[float], float], centre: float, scale: float) -> float:
    """The root of an increasing function, which heavy tails may put any number of scales from the centre."""
    from scipy import optimize

    def stretched(position: float) -> float:
        return function(centre + scale * np.sinh(position))

    direction = 1.0 if stretched(0.0) < 0 else -1.0
    near = 0.0
    for far in direction * 2.0 ** np.arange(10):
        if stretched(far) * direction >= 0:
            return float(centre + scale * np.sinh(optimize.brentq(stretched, near, far, xtol=1e-11)))
        near = far
    return direction * np.inf
