"""Normal-score residuals, and refitting the model to many sets of them at once.

Near the fit, a row's score is w + g(w) . delta for an offset delta of the parameters. That is a linear
transformation model (Hothorn, Moest and Buehlmann, "Most likely transformations", 2018), whose log likelihood
is concave in delta whatever the censoring. It is exact for a normal linear model.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from bayesrel.checks.goodness.scores import Scores
from bayesrel.core.arrays import Floats, Integers
from bayesrel.families.sample import Sample

EXACT_WIDTH = 1e-4
"""An exact value is an interval this narrow, so that one formula moves both."""
_NARROW, _FARTHEST = 1e-3, 30.0
_MOST_STEPS, _DECREMENT, _RIDGE = 12, 1e-2, 1e-7


class Derivatives(NamedTuple):
    """The log likelihood's gradient and negative Hessian in each row's start (s) and width (w)."""

    s: Floats
    w: Floats
    ss: Floats
    sw: Floats
    ww: Floats

    def times(self, start: Floats, width: Floats) -> tuple[Floats, Floats]:
        """The negative Hessian times a move of the rows."""
        if not self.sw.ndim:
            return self.ss * start, self.ww * width
        return self.ss * start + self.sw * width, self.sw * start + self.ww * width


def inner(left: Floats, right: Floats) -> Floats:
    """Sum over rows: from (j, sets, rows) and (k, sets, rows) to (sets, j, k)."""
    return left.transpose(1, 0, 2) @ right.transpose(1, 2, 0)


def _hazard(x: Floats) -> Floats:
    return np.asarray(math.sqrt(2 / math.pi) / special.erfcx(x / math.sqrt(2)))


@dataclass(frozen=True, eq=False)
class Residuals:
    """Arrays of shape (sets, rows). A row lies in (start, start + width], or on one ``side`` of its start."""

    start: Floats
    width: Floats
    side: Floats
    """1 if right-censored, -1 if left-censored, and otherwise 0."""
    units: Floats
    start_slopes: Floats
    """Of shape (parameters, sets, rows), as is the next."""
    width_slopes: Floats
    rows: Integers
    """The sample's row that each stands for."""
    has_intervals: bool = False

    @cached_property
    def derivatives(self) -> Derivatives:
        start, width, censored = self.start, self.width, self.side != 0
        s, w, ss, sw = -start, np.where(censored, 0.0, 1 / width), np.ones(start.shape), np.zeros(())
        ww = w * w
        if censored.any():
            side = self.side[censored]
            hazard = _hazard(x := side * start[censored])
            s[censored], ss[censored] = -side * hazard, np.clip(hazard * (hazard - x), 0, 1)
        if self.has_intervals:
            wide, sw = ~censored & (width > _NARROW), np.zeros(start.shape)
            low, high = start[wide], (start + width)[wide]
            near, far = np.where(low + high < 0, (high, low), (-low, -high))
            log_mass = special.log_ndtr(near)
            log_mass += np.log(-np.expm1(special.log_ndtr(far) - log_mass)) + math.log(2 * math.pi) / 2
            a, b = np.exp(-(low**2) / 2 - log_mass), np.exp(-(high**2) / 2 - log_mass)
            s[wide], w[wide], ss[wide] = b - a, b, (b - a) ** 2 + high * b - low * a
            sw[wide], ww[wide] = b * (b - a + high), b * (b + high)
            sw *= self.units
        return Derivatives(s * self.units, w * self.units, ss * self.units, sw, ww * self.units)

    @cached_property
    def surprise(self) -> Floats:
        """One less the probability of a censored row: an expected survivor says next to nothing."""
        result, censored = np.ones(self.start.shape), self.side != 0
        result[censored] = special.ndtr(self.side[censored] * self.start[censored])
        return result

    @cached_property
    def score_and_information(self) -> tuple[Floats, Floats]:
        """Of the parameters, with shapes (sets, k, 1) and (sets, k, k)."""
        slopes, each = (self.start_slopes, self.width_slopes), self.derivatives
        score = inner(slopes[0], each.s[None]) + inner(slopes[1], each.w[None])
        pushed = each.times(*slopes)
        information = inner(slopes[0], pushed[0]) + inner(slopes[1], pushed[1])
        return score, information

    @cached_property
    def covariance(self) -> Floats:
        """The inverse information. A slight ridge serves the sets that have no estimate."""
        information = self.score_and_information[1]
        ridge = _RIDGE * np.einsum("bii->b", information) / max(information.shape[1], 1) + 1e-12
        return np.asarray(np.linalg.inv(information + ridge[:, None, None] * np.eye(information.shape[1])))

    @property
    def events(self) -> Floats:
        """The units of each set, less those censored on the commoner side."""
        censored = [(self.units * (self.side == each)).sum(axis=1) for each in (-1, 1)]
        return np.asarray(self.units.sum(axis=1) - np.maximum(*censored))

    def whitening(self) -> Floats:
        """The matrix that takes slopes to uncorrelated parameters, without those that nothing determines."""
        information = self.score_and_information[1][0]
        scale = np.sqrt(np.maximum(np.diag(information), 1e-300))
        values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
        kept = values > 1e-10
        return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).T / scale)

    def in_parameters(self, matrix: Floats) -> Self:
        start, width = (np.tensordot(matrix, each, 1) for each in (self.start_slopes, self.width_slopes))
        return replace(self, start_slopes=start, width_slopes=width)

    def refitted(self) -> Self:
        """Newton's method on every set. The tests allow for the little that is left of each score."""
        current = self
        for _ in range(_MOST_STEPS):
            score = current.score_and_information[0]
            step = current.covariance @ score
            if np.mean((step * score).sum(axis=(1, 2)) > _DECREMENT) < 0.02:
                break
            start, width = (
                (step.transpose(0, 2, 1) @ each.transpose(1, 0, 2))[:, 0]
                for each in (self.start_slopes, self.width_slopes)
            )
            # No width may turn negative.
            share = 0.7 / np.maximum((-width / current.width).max(axis=1, keepdims=True), 0.7)
            current = replace(
                current, start=current.start + share * start, width=current.width + share * width
            )
        return current


def _resolution(sample: Sample) -> float:
    """The step to which exact values were rounded, if ties show one."""
    exact = sample.lower == sample.upper
    distinct = np.unique(sample.lower[exact])
    return float(np.diff(distinct).min()) if 4 <= len(distinct) < sample.count[exact].sum() else 0.0


def observed_residuals(sample: Sample, scores: Scores) -> Residuals:
    """The one set that the data give, without the rows that the model holds certain."""
    rows, exact = np.arange(len(sample.count)), sample.lower == sample.upper
    half = exact * _resolution(sample) / 2
    lower, upper = scores.to_axis(sample.lower - half, rows), scores.to_axis(sample.upper + half, rows)
    thin = upper - lower < EXACT_WIDTH
    upper = np.where(thin, lower + EXACT_WIDTH, upper)
    low, high = scores.at(lower, rows), scores.at(upper, rows)
    rows = rows[(low > -np.inf) | (high < np.inf)]
    low, high = low[rows], high[rows]
    side = (high == np.inf) * 1.0 - (low == -np.inf)
    low_slopes, high_slopes = scores.slopes(lower[rows], rows), scores.slopes(upper[rows], rows)
    start = np.where(side < 0, high, low)
    # A value that the model all but rules out stays where it is, and fails the test for outliers.
    movable = np.abs(start) < _FARTHEST
    located = movable & (side == 0) & (high > low)
    slopes = np.where(side < 0, high_slopes, low_slopes) * movable, (high_slopes - low_slopes) * located
    return Residuals(
        np.clip(start, -_FARTHEST, _FARTHEST)[None],
        np.where(located, high - low, EXACT_WIDTH)[None],
        side[None],
        sample.count[None, rows].astype(np.float64),
        scores.by_coefficient(slopes[0], rows)[:, None],
        scores.by_coefficient(slopes[1], rows)[:, None],
        rows,
        has_intervals=True,
    )
