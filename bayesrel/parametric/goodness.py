"""Tests of fit for a user's own model, from its `log_tail`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesrel.checks.goodness import model_goodness
from bayesrel.core.arrays import Floats, Integers
from bayesrel.core.findings import Findings
from bayesrel.families.sample import Sample
from bayesrel.parametric.density import Density
from bayesrel.parametric.parameter import Values

_STEP, _TOLERANCE = 1e-5, 0.01
MISMATCH = (
    "log_tail and log_likelihood do not describe the same distribution, so predictions are wrong. Correct "
    "one of them; or, if rows are censored, truncated or counted, return a Sample from observed()."
)


@dataclass(frozen=True)
class StatedTail:
    density: Density
    sample: Sample
    log_tail: Callable[[Values, Floats, bool], Floats]
    log_likelihood: Callable[[Values], Floats]

    def _log_between(self, p: Values, lower: Floats, upper: Floats) -> Floats:
        def tail(y: Floats, above: bool) -> Floats:
            inside = np.where(np.isfinite(y), y, self.sample._recorded)
            return np.where(np.isfinite(y), np.exp(self.log_tail(p, inside, above)), (y < 0) == above)

        below = tail(upper, False)
        return np.log(
            np.where(below < 0.5, below - tail(lower, False), tail(lower, True) - tail(upper, True))
        )

    def matches(self, *, discrete: bool = False) -> bool:
        """Whether each row's likelihood changes with the parameters as the tail says that it should."""
        sample, frame = self.sample, self.density.frame
        p = self.density.values(
            frame.place(np.vstack([np.eye(len(frame.centre)), -np.eye(len(frame.centre))]))
        )
        y, exact = sample._recorded, sample.lower == sample.upper
        step = exact * _STEP * np.where(y == 0, np.std(y), np.minimum(np.abs(y), np.std(y) or np.inf))
        ends = (
            (sample.lower - exact, sample.upper) if discrete else (sample.lower - step, sample.upper + step)
        )
        with np.errstate(all="ignore"):
            implied = self._log_between(p, *ends) - self._log_between(
                p, sample.truncation, np.full(len(y), np.inf)
            )
            gaps = self.log_likelihood(p) / sample.count - implied
        gaps = gaps[np.isfinite(gaps).mean(axis=1) > 0.5]
        # Constants may be left out of a likelihood, so only the changes are compared.
        spreads = np.ptp(gaps[:, np.isfinite(gaps).all(axis=0)], axis=0) if len(gaps) else np.empty(0)
        return bool(spreads.size and spreads.max() < _TOLERANCE)

    def _log_survival(self, point: Floats, values: Floats, rows: Integers) -> Floats:
        """The model takes a value for each of its rows, so the values are dealt into such rows."""
        order = np.argsort(rows, kind="stable")
        turn = np.empty(len(rows), dtype=np.int64)
        turn[order] = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
        table = np.tile(self.sample._recorded, (turn.max() + 1, 1))
        table[turn, rows] = values
        return self.log_tail(self.density.values(np.tile(point, (len(table), 1))), table, True)[turn, rows]

    def findings(self, rng: np.random.Generator) -> Findings:
        size, centre = int(self.sample.count.sum()), self.density.frame.centre
        if not self.matches():
            if self.matches(discrete=True):
                return Findings(
                    size, untested=["The tests of fit are for continuous values, and these are counts."]
                )
            return Findings(size, doubts=[MISMATCH])
        middle = np.full(len(self.sample.count), np.median(self.sample._recorded))
        with np.errstate(all="ignore"):
            fitted = np.ravel(self.log_tail(self.density.values(centre[None]), middle, True))
        predictors = (
            {"the fitted values": np.unique(fitted, return_inverse=True)[1]} if np.ptp(fitted) > 0 else None
        )
        return model_goodness(self._log_survival, centre, self.sample, rng, predictors=predictors)
