"""The distribution of one node of a network, as a mixture of narrow normals fitted to weighted draws."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats, Integers
from bayesrel.core.codec import savable
from bayesrel.core.errors import DataError
from bayesrel.core.marginals import SampledMarginal

_BIN_WIDTH, _USUAL_DRAWS = 0.12, 200_000
_REPLICATES = 16
# Normals this many times as wide as their bins' draws leave ripples of 1e-4, and add 0.15% to the variance.
_OVERLAP = 2.4
_FEWEST_DRAWS = 20


def _end(values: Floats, weights: Floats) -> tuple[float, float]:
    """The outermost value with enough draws beyond it, and their mass. The values run inwards."""
    masses = np.cumsum(weights)
    first = int(np.argmax(masses**2 >= _FEWEST_DRAWS * np.cumsum(weights**2)))
    return float(values[first]), float(masses[first])


@savable("validation.NodeDistribution")
@dataclass(frozen=True, eq=False)
class NodeDistribution:
    """All but ``median`` and ``spread`` are in spreads from the median."""

    median: float
    spread: float
    """The interquartile range over 1.349, which is the sd of a normal."""
    means: Floats
    sds: Floats
    shares: Floats
    """Of shape (replicate, component), and summing to one in all."""
    ends: Floats
    """For the lower and the upper tail: where the draws thin out, and the mass beyond."""

    @classmethod
    def of(cls, values: Floats, weights: Floats, strata: Integers, name: str) -> Self:
        """From rising values. The bins narrow at a sharp edge, widen in a heavy tail, and respect gaps."""
        lower, median, upper = SampledMarginal(values, weights).quantile(np.array([0.25, 0.5, 0.75]))
        spread = float(upper - lower) / 1.349
        if not spread > 1e-12 * abs(median):
            raise DataError(
                f"The node {name!r} has one value in half of the network's draws or more, so it has no "
                "scatter to test. Measure a continuous node, or use PassFailValidation."
            )
        x = ((values - median) / spread).clip(-1e12, 1e12)
        below, above = np.cumsum(weights) - weights / 2, np.cumsum(weights[::-1])[::-1] - weights / 2
        scores = np.sign(above - below) * special.ndtri(np.minimum(below, above))
        width = _BIN_WIDTH * min(_USUAL_DRAWS / len(x), 1.0) ** 0.25
        bins = np.unique(np.floor((scores + np.arcsinh(x)) / width), return_inverse=True)[1]
        masses = np.bincount(bins, weights)
        means = np.bincount(bins, weights * x) / masses
        sds = _OVERLAP * np.sqrt(np.bincount(bins, weights * (x - means[bins]) ** 2) / masses)
        # A few draws say little of their bin's width.
        is_sparse = masses**2 < 10 * np.bincount(bins, weights**2)
        sds = np.maximum(sds, np.where(is_sparse, 0.7 * np.gradient(means), 1e-9))
        cells = strata % _REPLICATES * len(means) + bins
        shares = np.bincount(cells, weights, _REPLICATES * len(means)).reshape(_REPLICATES, -1)
        ends = np.array([_end(x, weights), _end(x[::-1], weights[::-1])])
        return cls(float(median), spread, means, sds, shares.astype(np.float64), ends)

    def _standardised(self, x: Floats, blur: Floats | float) -> tuple[Floats, Floats]:
        sds = np.hypot(self.sds, np.expand_dims(blur, -1))
        return (np.expand_dims(x, -1) - self.means) / sds, sds

    def _terms(self, x: Floats, blur: Floats) -> tuple[Floats, Floats]:
        """Each component's density over the largest one's, and the log of that."""
        z, sds = self._standardised(x, blur)
        logs = z * z * -0.5
        top = logs.max(axis=-1, keepdims=True)
        return np.exp(np.maximum(logs - top, -600)) / sds, top[..., 0] - math.log(2 * math.pi) / 2

    def log_density(self, x: Floats, blur: Floats) -> Floats:
        """Of the node plus a normal error whose sd is ``blur``."""
        terms, top = self._terms(x, blur)
        return np.asarray(top + np.log(terms @ self.shares.sum(axis=0)))

    def log_tail(self, x: Floats, blur: Floats | float, upper: bool) -> Floats:
        z, _ = self._standardised(x, blur)
        with np.errstate(divide="ignore"):
            return np.asarray(
                np.log(special.ndtr(-z if upper else z) @ self.shares.sum(axis=0)).clip(max=0.0)
            )

    def log_likelihood(self, x: Floats, blur: Floats) -> tuple[float, float]:
        """The total of `log_density`, with its error; or an upper bound, with NaN.

        Unless the density rises again beyond the draws, it is at most their mass over the distance.
        """
        logs = self.log_density(x, blur)
        (low, low_mass), (high, high_mass) = self.ends
        distance = np.maximum(low - x, x - high)
        unseen = np.log(np.where(x < low, low_mass, high_mass) / np.maximum(distance, blur))
        if (bounded := (distance > 0) & (unseen > logs - 3)).any():
            return float(np.where(bounded, np.logaddexp(logs, unseen), logs).sum()), math.nan
        replicates = self._terms(x, blur)[0] @ self.shares.T
        changes = np.sum(replicates / replicates.mean(axis=1, keepdims=True), axis=0)
        # Twice the variance that the overlap adds shows what it does, which matters in the tails.
        smoothing = replace(self, sds=self.sds * math.sqrt(2 - _OVERLAP**-2)).log_density(x, blur) - logs
        return float(logs.sum()), math.hypot(changes.std(ddof=1) / math.sqrt(len(changes)), smoothing.sum())
