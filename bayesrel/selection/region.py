"""The joint credible region of posterior draws, and the sparsest points in it as it shrinks."""

import warnings
from dataclasses import dataclass

import numpy as np

from bayesrel.core.arrays import Floats, Integers

MOST_STEPS = 500
_DRAWS_PER_DIMENSION = 10
_DIMENSIONS = (30, 500)
_LEAST_EIGENVALUE = 1e-6
# Below this share of the largest, a column is lost in the rounding of LARS.
_FAINTEST = 1e-10


def inverse_correlation(scores: Floats) -> Floats:
    """The inverse correlation matrix of standardised draws, kept finite where that is nearly singular.

    Eigenvalues are held above a floor. When draws are few, the matrix is also shrunk towards the identity.
    """
    count, size = scores.shape
    ridge = 0.0 if count >= _DRAWS_PER_DIMENSION * size else size / count
    values, vectors = np.linalg.eigh(scores.T @ scores / (count - 1))
    return np.asarray(vectors / np.maximum((values + ridge) / (1 + ridge), _LEAST_EIGENVALUE) @ vectors.T)


@dataclass(frozen=True, eq=False)
class Knots:
    """The solutions of min (b - mean)' inv(cov) (b - mean) + penalty sum(abs(b) / mean^2) where they bend.

    Attributes
    ----------
    leading : array
        The coefficients whose correlations were estimated. No other leaves zero at these knots.
    solutions : array of shape (knot, leading)
    distance, level : array
        Each solution's squared Mahalanobis distance, and the share of the draws that lie no farther out.
    order : array
        Every coefficient, in the order of first entry.
    """

    leading: Integers
    solutions: Floats
    penalty: Floats
    distance: Floats
    level: Floats
    order: Integers


def _lars(precision: Floats, z: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The lasso path of (u - z)' precision (u - z) + penalty sum(abs(u) / weights), as (penalty, u)."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lars_path_gram

    # scikit-learn's tolerances are absolute, so the faintest column is brought to unit size.
    boost = 1 / weights.min()
    columns = boost * weights
    with warnings.catch_warnings():
        # It stops where rounding takes over, and the knots up to there stand.
        warnings.simplefilter("ignore", ConvergenceWarning)
        alphas, _, path = lars_path_gram(
            columns * (precision @ z),
            precision * np.outer(columns, columns),
            n_samples=1,
            method="lasso",
            max_iter=2 * MOST_STEPS,
        )
    solutions = path.T * columns
    # A coefficient that has just left is zero only to rounding.
    solutions[1:][np.abs(solutions[1:]) < 1e-12 * np.abs(solutions[:-1])] = 0.0
    return 2 * alphas / boost, solutions


def trace(draws: Floats) -> Knots:
    """Follow the path for draws of shape (draw, coefficient).

    The draws cannot estimate the correlations among thousands of coefficients. Those that would enter last
    are taken as uncorrelated, and the path is followed until the first of them is due.
    """
    count, size = draws.shape
    mean, sd = draws.mean(axis=0), draws.std(axis=0, ddof=1)
    sd = np.maximum(sd, 1e-12 * np.abs(mean))
    sd[sd == 0] = 1.0
    z = mean / sd
    weights = z * mean
    entry = 2 * np.abs(z) * weights  # The penalty at which an uncorrelated coefficient enters.
    most = int(np.clip(count // _DRAWS_PER_DIMENSION, *_DIMENSIONS))
    leading = np.sort(np.argsort(-entry, kind="stable")[:most])
    leading = leading[weights[leading] > _FAINTEST * weights.max()]
    others = np.setdiff1d(np.arange(size), leading)

    scores = (draws[:, leading] - mean[leading]) / sd[leading]
    penalty, solutions, precision = np.zeros(1), np.zeros((1, 0)), np.zeros((0, 0))
    if leading.size:
        precision = inverse_correlation(scores)
        penalty, solutions = _lars(precision, z[leading], weights[leading])
    due = entry[others].max(initial=0.0)
    entered = (solutions != 0).any(axis=0)
    entry[leading] = np.where(entered, penalty[np.argmax(solutions != 0, axis=0) - 1], 0.0)
    # The step that is under way when the first of the others falls due is finished.
    kept = max(1 + np.count_nonzero(penalty[:-1] >= due), min(2, len(penalty)))
    penalty, solutions = penalty[:kept], solutions[:kept]

    offsets = solutions - z[leading]
    distance = np.sum(offsets @ precision * offsets, axis=1) + z[others] @ z[others]
    spread = np.sum(scores @ precision * scores, axis=1)
    for part in np.array_split(others, 1 + len(others) // 500):
        spread += np.sum(((draws[:, part] - mean[part]) / sd[part]) ** 2, axis=1)
    level = np.searchsorted(np.sort(spread), distance) / count
    order = np.argsort(-entry, kind="stable")
    return Knots(leading, solutions * sd[leading], penalty, distance, level, order)


def supports(knots: Knots) -> list[Integers]:
    """The coefficients that are free on the way to each knot."""
    free = knots.solutions != 0
    free[1:] |= free[:-1].copy()
    return [knots.leading[each] for each in free]
