"""How far a record's own skew can be trusted, which sets its weight against a regional skew."""

import itertools

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.extremes.bulletin17c.pearson import about, expected_powers, partial_moments

# The empirical formula for the error of a skew holds up to this many years.
_LONGEST = 150
# PeakFQ treats skews this near zero apart, and a reviewer will compare with its digits.
_UNWEIGHTED_WITHIN, _BLENDED_WITHIN = 0.04, 0.004**0.5
_STEP, _MOST_STEPS = 1e-4, 200


def _sensitivity_and_variance(thresholds: Floats, shares: Floats, skew: float) -> tuple[Floats, Floats]:
    """The two halves of the sandwich covariance of (mean, sd, skew), for standardised thresholds."""
    bottom, top = np.full(len(thresholds), -np.inf), np.full(len(thresholds), np.inf)
    seen, unseen = (
        partial_moments(thresholds, top, skew, 6),
        partial_moments(bottom, thresholds, skew, 0)[0],
    )
    truth = np.array([0.0, 1.0, skew])

    def equations(moments: Floats) -> Floats:
        mean, sd, _ = moments
        above = seen[1:4] / np.maximum(seen[0], 1e-300)
        measured = np.array([above[0] - mean, *about(above, mean)])
        sums = (seen[0] * measured + unseen * expected_powers(bottom, thresholds, moments)) @ shares
        return np.asarray(sums / [1, 1, sd**3] - [0, sd**2, moments[2]])

    steps = _STEP * np.eye(3)
    sensitivity = np.column_stack([equations(truth - each) - equations(truth + each) for each in steps])
    filled = expected_powers(bottom, thresholds, truth)
    products = seen[np.add.outer(np.arange(1, 4), np.arange(1, 4))] + unseen * filled * filled[:, None]
    return sensitivity / (2 * _STEP), products @ shares - np.outer(truth, truth)


def _bulletin_17b_error(years: float, skew: float) -> float:
    size = abs(skew)
    level = -0.33 + 0.08 * size if size <= 0.9 else -0.52 + 0.3 * size
    return float(10**level * (years / 10) ** -max(0.94 - 0.26 * size, 0.55))


def _skew_variance(sandwich: tuple[Floats, Floats], skew: float, years: int) -> float:
    """The variance of the estimated skew, beyond first order.

    It belongs to the covariance of (variance, mean, skew) that gives the raw moments their first-order
    covariance, on a grid of two points a side: normal for the mean and skew, and gamma for the variance.
    """
    inverse = np.linalg.inv(sandwich[0])[[1, 0, 2]] * [[2], [1], [1]]
    target = covariance = inverse @ sandwich[1] @ inverse.T / years
    to_central = np.linalg.inv(np.array([[0, 1, 0], [1, 0, 0], [1.5 * skew, 3, 1]]))
    for _ in range(_MOST_STEPS):
        try:
            root = np.linalg.cholesky(covariance)
        except np.linalg.LinAlgError:
            break
        lean = root[0, 0]  # Half the skew of the gamma.
        nodes = lean + np.array([-1, 1]) * np.sqrt(1 + lean**2)
        grid = np.array(list(itertools.product(nodes, (-1, 1), (-1, 1))))
        weights = np.repeat(np.abs(nodes[::-1]), 4)
        variance, mean, third = ([1, 0, skew] + grid @ root.T).T
        raw = [mean, variance + mean**2, third * np.abs(variance) ** 1.5 + 3 * variance * mean + mean**3]
        miss = target - to_central @ np.cov(raw, aweights=weights, ddof=0) @ to_central.T
        if np.abs(miss).max() < 1e-8 * target[2, 2]:
            return float(covariance[2, 2])
        covariance = covariance + miss / 2
    return float(target[2, 2])  # A very short record has no such covariance.


def station_skew_error(perceived: Floats, moments: Floats, has_low_outliers: bool) -> tuple[float, float]:
    """The station skew's mean square error, and the share of the skew's equation that the data decide.

    ``perceived`` is each year's perception threshold. The choices are those of the USGS program PeakFQ.
    """
    distinct, numbers = np.unique(perceived, return_counts=True)
    with np.errstate(divide="ignore"):
        thresholds = (np.log10(np.maximum(distinct, 0)) - moments[0]) / moments[1]
    years, skew = len(perceived), float(moments[2])
    sensitivity, _ = _sensitivity_and_variance(thresholds, numbers / years, skew)
    share = float(np.linalg.det(sensitivity) / np.linalg.det(sensitivity[:2, :2]))
    if abs(skew) < _UNWEIGHTED_WITHIN:
        share = 1.0
    if has_low_outliers:
        return _bulletin_17b_error(years, skew), share

    def variance(limits: Floats, shares: Floats, size: int) -> float:
        at = [skew] if abs(skew) >= _BLENDED_WITHIN else [-_BLENDED_WITHIN, _BLENDED_WITHIN]
        found = [_skew_variance(_sensitivity_and_variance(limits, shares, each), each, size) for each in at]
        # Near zero PeakFQ runs the line from the positive end with its slope reversed. That moves the
        # variance by up to a few per cent.
        return 2 * found[-1] - float(np.interp(skew, at, found))

    within = min(years, _LONGEST)
    inflation = variance(thresholds, numbers / years, years) / variance(
        np.array([-np.inf]), np.ones(1), within
    )
    return _bulletin_17b_error(within, skew) * inflation, share
