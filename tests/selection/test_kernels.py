import numpy as np
import pytest
from scipy import stats

from bayesrel.selection.kernels.inverse_gaussian import draw_variances
from bayesrel.selection.kernels.polya_gamma import draw_polya_gamma


def polya_gamma(trials, tilt, size):
    out = np.empty(size)
    draw_polya_gamma(np.full(size, float(trials)), np.full(size, float(tilt)), out, np.random.default_rng(1))
    return out


def log_cosh(x):
    return np.logaddexp(x, -x) - np.log(2)


@pytest.mark.parametrize("trials", [1, 2, 16, 17, 10**6])
@pytest.mark.parametrize("tilt", [0, 0.005, 1.5, -3.2, 12, 178, 1000])
def test_polya_gamma_has_its_mean_and_its_laplace_transform(trials, tilt):
    draws = polya_gamma(trials, tilt, 200_000 if trials <= 2 else 10_000)
    mean = trials * (np.tanh(tilt / 2) / (2 * tilt) if tilt else 0.25)
    assert abs(draws.mean() - mean) < 4 * stats.sem(draws)
    t = 1 / draws.std()
    log_exact = trials * (log_cosh(tilt / 2) - log_cosh(np.sqrt(tilt**2 / 4 + t / 2)))
    ratio = np.exp(-t * draws - log_exact)
    assert abs(ratio.mean() - 1) < 4 * stats.sem(ratio)


def test_polya_gamma_of_no_trials_is_zero_and_of_no_number_is_nan():
    assert polya_gamma(0, 2.0, 3).tolist() == [0, 0, 0]
    assert np.isnan(polya_gamma(1, np.nan, 1)[0])


@pytest.mark.parametrize("shape", [0.02, 0.5, 1, 30])
@pytest.mark.parametrize("beta", [1e-40, 0.01, 3.0])
def test_variances_follow_the_generalised_inverse_gaussian(shape, beta):
    out = np.empty(20_000)
    draw_variances(np.full(len(out), beta), shape, 1.3, out, np.random.default_rng(2))
    grid = np.linspace(2 * np.log(beta) - 10, 8, 200_001)
    log_density = (shape - 0.5) * grid - 1.3 * np.exp(grid) - beta**2 / 2 * np.exp(-grid)
    mass = np.cumsum(np.exp(log_density - log_density.max()))
    assert stats.kstest(np.interp(np.log(out), grid, mass / mass[-1]), "uniform").pvalue > 1e-3
