"""Bulletin 17C's estimate: the log-Pearson III by the expected moments algorithm (EMA)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.display import Block, Displayed
from bayesrel.core.errors import ApproximationError, DataError
from bayesrel.distributions.predictions import annual_exceedances
from bayesrel.families.standards import PearsonIII
from bayesrel.priors.normal import Normal

if TYPE_CHECKING:
    from bayesrel.extremes.records.record import PeakRecord

LEFT_OUT = (
    "It leaves out the Bulletin's confidence limits, its bounds on a very negative skew, record extension, "
    "and weighting with regional flood equations."
)
_PEARSON = PearsonIII()
_MOST_CYCLES, _TOLERANCE = 2000, 1e-11
# The empirical formula for the error of a skew holds up to this many years.
_LONGEST = 150
_STEP = 1e-4


def _partial_moments(lower: Floats, upper: Floats, skew: float, order: int) -> Floats:
    """The integrals of z^k f(z) over each interval, for k = 0 ... order and the standard Pearson III.

    Pearson's equation, ((1 + skew z / 2) f)' = -z f, gives each from the two before.
    """
    ends, shape = np.clip([lower, upper], -1e3, 1e3), np.array(skew)
    with np.errstate(all="ignore"):
        below, above = (np.exp(_PEARSON.log_tail(ends, shape, side)) for side in (False, True))
        edge = np.exp(_PEARSON.log_pdf(ends, shape)) * (1 + skew * ends / 2)
    moments = [np.zeros(len(lower)), np.where(lower > 0, above[0] - above[1], below[1] - below[0])]
    for k in range(order):
        at_ends = ends**k * edge
        moments.append(at_ends[0] - at_ends[1] + k * (moments[-2] + skew / 2 * moments[-1]))
    return np.array(moments[1:])


def _expected_powers(lower: Floats, upper: Floats, moments: Floats) -> Floats:
    """E[(x - mean)^k | lower < x < upper] for k = 1, 2, 3."""
    mean, sd, skew = moments
    low, high = (lower - mean) / sd, (upper - mean) / sd
    partial, powers = _partial_moments(low, high, skew, 3), np.arange(1, 4)[:, None]
    # An interval that is all but impossible, or all but a point, stands at its end nearest the mean.
    usable = (partial[0] > 1e-200) & (high - low > 1e-6)
    standard = np.where(usable, partial[1:] / np.where(usable, partial[0], 1), np.clip(0, low, high) ** powers)
    return np.asarray(standard * sd**powers)


def _about(powers: Floats, shift: float) -> tuple[Floats, Floats]:
    """The second and third moments about a point that lies ``shift`` higher."""
    first, second, third = powers
    return second - 2 * shift * first + shift**2, third - 3 * shift * second + 3 * shift**2 * first - shift**3


def _fixed_point(step: Callable[[Floats], Floats], start: Floats) -> Floats:
    """Iterate, with Varadhan and Roland's squared extrapolation: a long history makes plain steps crawl."""
    point = start
    for cycle in range(_MOST_CYCLES):
        once = step(point)
        twice = step(once)
        change, bend = once - point, twice - 2 * once + point
        if np.abs(change).max() < _TOLERANCE * max(1.0, float(np.abs(point).max())):
            return twice
        if not np.isfinite(twice).all():
            break
        stride = min(float(np.linalg.norm(change) / (np.linalg.norm(bend) + 1e-300)), 1 + cycle / 2)
        leap = point + 2 * stride * change + stride**2 * bend
        point = step(leap) if stride > 1 and leap[1] > twice[1] / 2 and cycle < _MOST_CYCLES / 4 else twice
    raise ApproximationError("The expected moments do not converge for this record.")


def _solve(record: PeakRecord, regional_skew: float = 0.0, regional_years: float = 0.0) -> Floats:
    sample = record.sample
    with np.errstate(divide="ignore"):
        lower, upper = (np.log10(np.maximum(ends, 0)) for ends in (sample.lower, sample.upper))
    exact = lower == upper
    logs, counts = np.repeat(lower[exact], sample.count[exact]), sample.count[~exact]
    n, years = len(logs), sample.count.sum()

    def step(moments: Floats) -> Floats:
        powers = _expected_powers(lower[~exact], upper[~exact], moments)
        mean = moments[0] + ((logs - moments[0]).sum() + counts @ powers[0]) / years
        second, third = _about(powers, mean - moments[0])
        # The corrections for a small sample apply to the exact peaks alone.
        sd = np.sqrt((n / (n - 1) * ((logs - mean) ** 2).sum() + counts @ second) / years)
        cubes = (n**2 / ((n - 1) * (n - 2)) * ((logs - mean) ** 3).sum() + counts @ third) / sd**3
        return np.array([mean, sd, (cubes + regional_years * regional_skew) / (years + regional_years)])

    with np.errstate(all="ignore"):
        return _fixed_point(step, np.array([logs.mean(), logs.std(), 0.0]))


def _sensitivity_and_variance(thresholds: Floats, shares: Floats, skew: float) -> tuple[Floats, Floats]:
    """The two halves of the sandwich covariance of (mean, sd, skew), for standardised thresholds."""
    bottom, top = np.full(len(thresholds), -np.inf), np.full(len(thresholds), np.inf)
    seen, unseen = _partial_moments(thresholds, top, skew, 6), _partial_moments(bottom, thresholds, skew, 0)[0]
    truth = np.array([0.0, 1.0, skew])

    def equations(moments: Floats) -> Floats:
        mean, sd, _ = moments
        above = seen[1:4] / np.maximum(seen[0], 1e-300)
        measured = np.array([above[0] - mean, *_about(above, mean)])
        sums = (seen[0] * measured + unseen * _expected_powers(bottom, thresholds, moments)) @ shares
        return np.asarray(sums / [1, 1, sd**3] - [0, sd**2, moments[2]])

    steps = _STEP * np.eye(3)
    sensitivity = np.column_stack([equations(truth - each) - equations(truth + each) for each in steps])
    filled = _expected_powers(bottom, thresholds, truth)
    products = seen[np.add.outer(np.arange(1, 4), np.arange(1, 4))] + unseen * filled * filled[:, None]
    return sensitivity / (2 * _STEP), products @ shares - np.outer(truth, truth)


def _bulletin_17b_error(years: float, skew: float) -> float:
    size = abs(skew)
    level = -0.33 + 0.08 * size if size <= 0.9 else -0.52 + 0.3 * size
    return float(10**level * (years / 10) ** -max(0.94 - 0.26 * size, 0.55))


def _station_skew_error(record: PeakRecord, moments: Floats) -> tuple[float, float]:
    """The station skew's mean square error, and the share of the skew's equation that the data decide."""
    perceived, numbers = np.unique(record._perceived, return_counts=True)
    with np.errstate(divide="ignore"):
        thresholds = (np.log10(np.maximum(perceived, 0)) - moments[0]) / moments[1]
    years, skew = int(numbers.sum()), float(moments[2])
    censored = _sensitivity_and_variance(thresholds, numbers / years, skew)
    share = float(np.linalg.det(censored[0]) / np.linalg.det(censored[0][:2, :2]))
    if record.low_outlier_threshold > 0:  # As PeakFQ does, since these outliers were chosen by the data.
        return _bulletin_17b_error(years, skew), share

    def variance(sensitivity: Floats, covariance: Floats) -> float:
        row = np.linalg.inv(sensitivity)[2]
        return float(row @ covariance @ row)

    complete = _sensitivity_and_variance(np.array([-np.inf]), np.ones(1), skew)
    within = min(years, _LONGEST)
    return _bulletin_17b_error(within, skew) * variance(*censored) / variance(*complete) * within / years, share


@dataclass(frozen=True, repr=False)
class ExpectedMoments(Displayed):
    """Bulletin 17C's point estimate of a log-Pearson III distribution, from `FloodFrequencyFit.expected_moments`.

    Each censored year adds its expected powers to the sample moments, until these no longer change. It leaves
    out the Bulletin's confidence limits, its bounds on a very negative skew, record extension, and weighting
    with regional flood equations.

    Attributes
    ----------
    mean, sd, skew : float
        Of the base-10 log of the peak. The skew is weighted with the regional one, if that was given.
    station_skew, station_skew_mse : float
        The skew of the record alone, and its mean square error.
    regional_skew : Normal or None

    References
    ----------
    England and others, "Guidelines for Determining Flood Flow Frequency: Bulletin 17C", 2019.
    Cohn, Lane and Baier, "An algorithm for computing moments-based flood quantile estimates when historical
    flood information is available", 1997.
    """

    mean: float
    sd: float
    skew: float
    station_skew: float
    station_skew_mse: float
    regional_skew: Normal | None = None

    def _levels(self, tails: Floats, upper: bool) -> float | Floats:
        scores = [_PEARSON.quantile(each, np.array([self.skew]), upper)[0] for each in tails.flat]
        return arrays.float_or_array(10 ** (self.mean + self.sd * np.reshape(scores, tails.shape)))

    def _tail(self, x: ArrayLike, upper: bool) -> float | Floats:
        values = arrays.finite(x, "x")
        with np.errstate(all="ignore"):
            scores = np.maximum((np.log10(np.maximum(values.ravel(), 0)) - self.mean) / self.sd, -1e6)
            tails = np.exp(_PEARSON.log_tail(scores, np.array(self.skew), upper))
        return arrays.float_or_array(tails.reshape(values.shape))

    def return_level(self, period: ArrayLike) -> float | Floats:
        """The peak with an annual exceedance probability of 1 / period: 10^(mean + K sd).

        Examples
        --------
        >>> round(ExpectedMoments(3.0, 0.25, 0.0, 0.0, 0.1).return_level(100))
        3816
        """
        return self._levels(annual_exceedances(period), True)

    def quantile(self, p: ArrayLike) -> float | Floats:
        """The peak that is not exceeded in a share p of years."""
        return self._levels(arrays.probabilities(p, "p"), False)

    def exceedance(self, x: ArrayLike) -> float | Floats:
        """The annual exceedance probability of x."""
        return self._tail(x, True)

    def cdf(self, x: ArrayLike) -> float | Floats:
        """The probability that a year's peak is at most x."""
        return self._tail(x, False)

    @property
    def parameters(self) -> pd.Series:
        """The mean, sd and skew of the base-10 log of the peak."""
        return pd.Series({"mean": self.mean, "sd": self.sd, "skew": self.skew}, name="estimate")

    @property
    def _upper_bound(self) -> float:
        return 10 ** min(self.mean - 2 * self.sd / self.skew, 300) if self.skew < 0 else math.inf

    def _blocks(self) -> Sequence[Block]:
        skew = f"station skew {self.skew:.3f}"
        if (regional := self.regional_skew) is not None:
            skew = (
                f"weighted skew {self.skew:.3f} (station {self.station_skew:.3f} with mean square error "
                f"{self.station_skew_mse:.3f}, regional {regional.mean:g} with {regional.sd**2:.3g})"
            )
        return [
            f"Bulletin 17C's expected moments of the base-10 log: mean {self.mean:.4f}, sd {self.sd:.4f}, "
            f"{skew}. {LEFT_OUT}"
        ]


def expected_moments(record: PeakRecord, regional_skew: Normal | None = None) -> ExpectedMoments:
    """Fit the record. A regional skew enters each step as so many years of record at that skew."""
    sample = record.sample
    exact = sample.lower == sample.upper
    if sample.upper.min() <= 0 or len(np.unique(sample.lower[exact])) < 3:
        raise DataError("Expected moments need peaks above zero, and three different ones that are exact.")
    moments = station = _solve(record)
    error, share = _station_skew_error(record, station)
    if regional_skew is not None:
        years = sample.count.sum() * share * error / regional_skew.sd**2
        moments = _solve(record, regional_skew.mean, years)
    mean, sd, skew = moments.tolist()
    return ExpectedMoments(mean, sd, skew, float(station[2]), error, regional_skew)
