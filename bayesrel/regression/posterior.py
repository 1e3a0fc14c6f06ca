"""What every route's posterior of y = X beta + sigma * error can answer."""

from collections.abc import Sequence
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
