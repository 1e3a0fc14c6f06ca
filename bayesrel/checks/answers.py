"""Holding what a public method returns against the same quantity, recomputed from NUTS draws.

The recomputation must use other means than the method does: SciPy's distributions, the PyMC model's own
variables, or the gates in place of the diagram.
"""

import math

import numpy as np

from bayesrel.core import compat
from bayesrel.core.arrays import Floats
from bayesrel.core.fit import CrossCheck
from bayesrel.core.marginals import SampledMarginal


def compare_mean(name: str, fast: float, chains: Floats, fast_error: float = 0.0) -> CrossCheck:
    """A posterior mean, such as a predictive probability, against its value at each (chain, draw).

    For a predictive quantile x at probability p, ``fast`` is p and ``chains`` holds each draw's F(x).
    """
    error = float(chains.std()) / math.sqrt(compat.ess_mean(chains)) if np.ptp(chains) > 0 else 0.0
    return CrossCheck(name, float(fast), float(chains.mean()), math.hypot(error, fast_error))


def compare_quantile(
    name: str, fast: float, chains: Floats, level: float, fast_error: float = 0.0
) -> CrossCheck:
    """A credible limit against the quantile at ``level`` of the quantity's value at each (chain, draw)."""
    marginal, levels = SampledMarginal(chains), np.array([level])
    error = math.hypot(marginal.quantile_error(levels)[0], fast_error)
    return CrossCheck(name, float(fast), float(marginal.quantile(levels)[0]), error)
