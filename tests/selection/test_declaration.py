import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import special, stats

from bayesrel.selection.declaration import shrunk


@pytest.mark.parametrize("shape", [0.004, 0.3, 0.5, 1.0, 4.0])
def test_the_pymc_prior_is_the_normal_gamma(shape):
    rate, unit = np.array([1.3]), np.array([0.4])
    position, mixing = pt.vector(), pt.vector()
    density = pytensor.function(
        [position, mixing], shrunk(position, mixing, np.array([shape]), rate, unit), mode="FAST_COMPILE"
    )
    log_t = np.linspace(-22, 3.5, 52)
    weights = stats.gamma(abs(shape - 0.5) + 0.5).pdf(np.exp(log_t)) * np.exp(log_t) * (log_t[1] - log_t[0])
    for u in (-0.7, 2.5, 6.0):
        marginal = weights @ np.exp([density([u], [t])[1] for t in np.exp(log_t)])
        below, beta, above = (density([u + step], [1.0])[0][0] for step in (-1e-6, 0, 1e-6))
        # The variance-gamma density, as Griffin and Brown give it.
        root = np.sqrt(2 * rate[0])
        exact = 2 ** (0.5 - shape) * root ** (shape + 0.5) * abs(beta) ** (shape - 0.5)
        exact *= special.kv(shape - 0.5, root * abs(beta)) / (np.sqrt(np.pi) * special.gamma(shape))
        assert marginal == pytest.approx(exact * (above - below) / 2e-6, rel=1e-3)
