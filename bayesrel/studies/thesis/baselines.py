"""The usual ways to order predictors, against which the credible-region path is held.

Each takes the likelihood of standardised data, and returns every predictor's position, the best first.
"""

import warnings

import numpy as np
from scipy import special

from bayesrel.core.arrays import Integers
from bayesrel.selection.likelihood import Likelihood, maximise

_LONGEST = 60


def screening(likelihood: Likelihood) -> Integers:
    """By the two-sample t statistic, which rises with the correlation between predictor and outcome."""
    problem = likelihood.problem
    return np.argsort(-np.abs(problem.design[1:] @ problem.passes[0]), kind="stable")


def _then_screening(first: list[int], likelihood: Likelihood) -> Integers:
    return np.array(list(dict.fromkeys([*first, *screening(likelihood).tolist()])))


def forward_selection(likelihood: Likelihood) -> Integers:
    """By the score test, until the model separates the outcomes; the rest by screening."""
    design, free = likelihood.problem.design, [0]
    coefficients = np.zeros(len(design))
    while len(free) < min(len(design), _LONGEST):
        estimate = maximise(likelihood, np.array(free), coefficients)
        if estimate.separated:
            break
        coefficients = estimate.coefficients
        (gradient,), (weights,), _ = likelihood.slopes(likelihood.problem.log_odds(coefficients))
        weighted = design * np.sqrt(weights)
        basis = np.linalg.qr(weighted[free].T)[0]
        variance = np.sum(weighted**2, axis=1) - np.sum((weighted @ basis) ** 2, axis=1)
        statistic = (design @ gradient) ** 2 / np.maximum(variance, 1e-9)
        statistic[free] = -1.0
        free.append(int(np.argmax(statistic)))
    return _then_screening([j - 1 for j in free[1:]], likelihood)


def lasso(likelihood: Likelihood) -> Integers:
    """By entry into the L1-penalised path (by reweighted least squares); the rest by screening."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lasso_path

    X, y = likelihood.problem.design[1:].T, likelihood.problem.passes[0]
    beta, intercept = np.zeros(X.shape[1]), special.logit(y.mean())
    entered: dict[int, None] = {}
    for penalty in np.abs(y @ X).max() / len(y) * np.geomspace(1, 0.01, 120):
        for _ in range(2):
            eta = intercept + X @ beta
            weights = np.maximum(special.expit(eta) * special.expit(-eta), 1e-5)
            target = eta + (y - special.expit(eta)) / weights
            centre, level, root = weights @ X / weights.sum(), weights @ target / weights.sum(), weights**0.5
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)
                beta = lasso_path(
                    (X - centre) * root[:, None],
                    (target - level) * root,
                    alphas=[penalty],
                    coef_init=beta,
                    precompute=False,
                )[1][:, 0]
            intercept = level - centre @ beta
        entered |= dict.fromkeys(np.argsort(-np.abs(beta))[: np.count_nonzero(beta)].tolist())
        if len(entered) >= _LONGEST:
            break
    return _then_screening(list(entered), likelihood)


def one_at_a_time(likelihood: Likelihood) -> Integers:
    """Screening for a system: by the maximum likelihood with each predictor alone beside the intercepts."""
    intercepts, size = likelihood.problem.starts[:-1], len(likelihood.problem.design)
    start = maximise(likelihood, intercepts, np.zeros(size)).coefficients
    gains = [
        maximise(likelihood, np.union1d(intercepts, [j]), start).log_likelihood
        for j in np.setdiff1d(np.arange(size), intercepts)
    ]
    return np.argsort(-np.array(gains), kind="stable")
