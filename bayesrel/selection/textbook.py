"""The Gibbs sampler of Tian's Eq. 2.11, kept as a reference. It hardly moves at small shapes."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from bayesrel.core.arrays import Floats
from bayesrel.core.settings import Settings
from bayesrel.selection.gibbs import chain_generators, empty_draws, run_chains
from bayesrel.selection.kernels.inverse_gaussian import draw_variances
from bayesrel.selection.kernels.polya_gamma import draw_polya_gamma
from bayesrel.selection.problem import Problem


def _draw_coefficients(
    design: Floats, excess: Floats, omega: Floats, tau: Floats, rng: np.random.Generator
) -> Floats:
    """Eq. 2.12, through the smaller of its two linear systems (Bhattacharya, Chakraborty and Mallick)."""
    size, rows = design.shape
    scaled = np.sqrt(tau)[:, None] * design * np.sqrt(omega)
    target = excess / np.sqrt(omega) + rng.standard_normal(rows)
    noise = rng.standard_normal(size)
    gram = scaled @ scaled.T if size <= rows else scaled.T @ scaled
    gram[np.diag_indices_from(gram)] += 1
    factor = np.linalg.cholesky(gram).T, False
    if size <= rows:
        unit = linalg.cho_solve(factor, scaled @ target + noise, check_finite=False)
    else:
        unit = noise + scaled @ linalg.cho_solve(factor, target - noise @ scaled, check_finite=False)
    return np.asarray(np.sqrt(tau) * unit)


def sample_textbook(problem: Problem, settings: Settings) -> Floats:
    """Draws of shape (chain, draw, coefficient) for a single regression."""
    chains, draws = settings.shape(draws=10_000)
    tune = settings.tune or 5000
    out, generators = empty_draws(problem, chains, draws), chain_generators(settings.seed, chains)
    tested = problem.trials[0] > 0
    design, trials = np.ascontiguousarray(problem.design[:, tested]), problem.trials[0, tested]
    excess, shape, rate = problem.passes[0, tested] - trials / 2, problem.shapes[0], problem.rates[0]
    mean, sd = problem.intercept_means[0], problem.intercept_sds[0]

    def work(chain: int) -> Iterator[int]:
        rng, omega = generators[chain], np.empty(len(trials))
        tau = np.append(sd**2, np.full(len(design) - 1, shape / rate))
        beta = np.zeros(len(design))
        for step in range(-tune, draws):
            draw_polya_gamma(trials, beta @ design, omega, rng)
            beta = _draw_coefficients(design, excess - mean * omega, omega, tau, rng)
            beta[0] += mean
            draw_variances(beta[1:], shape, rate, tau[1:], rng)
            if step >= 0:
                out[chain, step] = beta
            yield 1

    run_chains(work, chains, chains * (tune + draws), "Sampling", settings.progress)
    return out
