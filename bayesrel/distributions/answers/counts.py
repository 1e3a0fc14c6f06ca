"""The number of failures among units that share unknown parameters: a mixture of sums of binomials."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bayesrel.core.arrays import Floats

_CELLS = 1_000_000
# Above this variance, four cumulants give every probability to within 1e-6.
_LARGE_VARIANCE = 200.0


def _log_characteristic(chances: Floats, units: Floats, angles: Floats) -> Any:
    """The log of E exp(-i angle count), with a row for each row of chances."""
    p = chances[:, None, :]
    versine, sine = 2 * np.sin(angles[:, None] / 2) ** 2, np.sin(angles[:, None])
    modulus = np.log1p(np.maximum(-2 * p * (1 - p) * versine, -1 + 1e-16)) @ units / 2
    return modulus - 1j * (np.arctan2(p * sine, 1 - p * versine) @ units)


def _from_cumulants(chances: Floats, units: Floats, angles: Floats) -> Any:
    variances, s = chances * (1 - chances), -1j * angles
    terms = chances, variances / 2, variances * (1 - 2 * chances) / 6, variances * (1 - 6 * variances) / 24
    return sum(np.outer(term @ units, s**order) for order, term in enumerate(terms, 1))


def count_probabilities(chances: Floats, units: Floats, weights: Floats) -> Floats:
    """P(count = 0, 1, ...), when at posterior point j each of ``units[i]`` fails with ``chances[j, i]``.

    Each point's characteristic function is inverted over a window about its own mean, so the cost does not
    grow with the number of units. The probabilities sum to the sum of ``weights``.
    """
    mean, variance = chances @ units, (chances * (1 - chances)) @ units
    reach = 7 * np.sqrt(variance) + 10
    start = np.maximum(mean - reach, 0).astype(np.int64)
    widths = 2 ** np.ceil(np.log2(mean + reach + 1 - start)).astype(np.int64)
    total, large = np.zeros((start + widths).max()), variance > _LARGE_VARIANCE
    for width, is_large in set(zip(widths.tolist(), large.tolist(), strict=True)):
        chosen = np.flatnonzero((widths == width) & (large == is_large))
        angles = 2 * np.pi / width * np.arange(width // 2 + 1)
        # The function's modulus is below exp(-variance (1 - cos angle)).
        angles = angles[variance[chosen].min() * (1 - np.cos(angles)) < 25]
        find = _from_cumulants if is_large else _log_characteristic
        size = max(_CELLS // max(len(angles) * len(units), width), 1)
        for rows in np.split(chosen, np.arange(size, len(chosen), size)):
            shifted = np.exp(find(chances[rows], units, angles) + 1j * np.outer(start[rows], angles))
            windows = weights[rows, None] * np.fft.irfft(shifted, width)
            total += np.bincount((start[rows, None] + np.arange(width)).ravel(), windows.ravel(), len(total))
    return np.maximum(total[: round(units.sum()) + 1], 0.0)


def count_quantiles(probabilities: Floats, levels: Floats) -> Floats:
    """The least count whose distribution function reaches each level."""
    return np.minimum(np.searchsorted(np.cumsum(probabilities), levels), len(probabilities) - 1.0)


def frozen_counts(probabilities: Floats, most: int) -> Any:
    """A frozen SciPy distribution on 0 to ``most``. SciPy's own from a table takes quadratic time."""
    from scipy import stats

    counts, padded = np.arange(len(probabilities)), np.append(probabilities, 0.0)
    mean = float(counts @ probabilities)

    def lookup(table: Floats) -> Callable[[Any, Floats], Floats]:
        return lambda self, k: table[np.minimum(k, len(probabilities)).astype(np.int64)]

    class Failures(stats.rv_discrete):  # type: ignore[misc]
        _pmf, _cdf = lookup(padded), lookup(np.minimum(np.cumsum(padded), 1.0))
        _sf = lookup(np.append(np.cumsum(padded[::-1])[-2::-1], 0.0))

        def _ppf(self, q: Floats) -> Floats:
            return count_quantiles(probabilities, q)

        def _munp(self, n: int) -> float:
            return float(counts ** float(n) @ probabilities)

        def _stats(self) -> tuple[float, float, None, None]:
            return mean, float((counts - mean) ** 2 @ probabilities), None, None

    return Failures(a=0, b=most, name="failures")()
