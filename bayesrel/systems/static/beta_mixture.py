"""The exact posterior of one reliability."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.engines.roots import solve_bracketed


def log_integral(shape: float, passes: Floats | float, failures: Floats | float) -> Floats:
    """The log normalising constant of a conjugate `Kernel`, up to a term in ``shape`` alone."""
    return np.asarray(special.betaln(passes, failures) if shape == 1 else -shape * np.log(passes))


@dataclass(frozen=True, eq=False)
class BetaMixture:
    """A mixture of Beta(passes, failures) if ``shape`` is one, else of -log R ~ Gamma(shape, rate=passes)."""

    shape: float
    passes: Floats
    failures: Floats
    weights: Floats

    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """Each term's mean reliability, mean failure probability and variance."""
        if self.shape == 1:
            total = self.passes + self.failures
            works, fails = self.passes / total, self.failures / total
            return works, fails, works * fails / (total + 1)
        log_mean = -self.shape * np.log1p(1 / self.passes)
        log_excess = self.shape * np.log1p(1 / (self.passes * (self.passes + 2)))
        return (
            np.exp(log_mean),
            -np.expm1(log_mean),
            -np.exp(2 * log_mean + log_excess) * np.expm1(-log_excess),
        )

    @property
    def mean(self) -> float:
        return float(self.weights @ self._terms()[0])

    @property
    def mean_failure(self) -> float:
        return float(self.weights @ self._terms()[1])

    @property
    def sd(self) -> float:
        _, fails, variance = self._terms()
        return math.sqrt(self.weights @ (variance + (fails - self.weights @ fails) ** 2))

    def chance_above(self, logits: Floats) -> Floats:
        """The probability that the log odds are at least these."""
        column = logits[:, None]
        if self.shape != 1:
            terms = special.gammainc(self.shape, -special.log_expit(column) * self.passes)
        elif (logits > -5).all():
            terms = special.betainc(self.failures, self.passes, special.expit(-column))
        else:
            terms = np.where(
                column > 0,
                special.betainc(self.failures, self.passes, special.expit(-column)),
                special.betaincc(self.passes, self.failures, special.expit(column)),
            )
        return np.asarray(terms @ self.weights)

    def logit_quantile(self, levels: Floats) -> Floats:
        """Quantiles of the log odds, which lie between those of the terms."""
        column = levels[:, None]
        with np.errstate(divide="ignore", over="ignore"):
            if self.shape == 1:
                terms = np.log(special.betaincinv(self.passes, self.failures, column))
                terms -= np.log(special.betainccinv(self.failures, self.passes, column))
            else:
                terms = -np.log(np.expm1(special.gammainccinv(self.shape, column) / self.passes))
        ends = np.clip([terms.min(axis=1), terms.max(axis=1)], -750, 750)
        if len(self.weights) == 1:
            return np.asarray(ends[0])
        misses = np.array([1 - levels - self.chance_above(each) for each in ends])
        roots = solve_bracketed(lambda trial, at: 1 - levels[at] - self.chance_above(trial), ends, misses)[0]
        return np.where(misses[0] >= 0, ends[0], np.where(misses[1] <= 0, ends[1], roots))

    def quantile(self, levels: Floats, /) -> Floats:
        return np.asarray(special.expit(self.logit_quantile(levels)))

    def quantile_error(self, levels: Floats, /) -> Floats:
        return np.zeros(np.shape(levels))

    def after_passes(self, count: int) -> Self:
        """The posterior once the unit has passed ``count`` more tests."""
        passes = self.passes + count
        gain = log_integral(self.shape, passes, self.failures) - log_integral(
            self.shape, self.passes, self.failures
        )
        with np.errstate(divide="ignore"):
            return replace(self, passes=passes, weights=special.softmax(np.log(self.weights) + gain))
