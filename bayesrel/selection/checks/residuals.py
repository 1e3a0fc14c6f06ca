"""The recorded outcomes beside their fitted probabilities, and score tests of what is left over."""

import math

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats, Integers
from bayesrel.engines.roots import solve_rising
from bayesrel.selection.likelihood import Likelihood

_SIMULATIONS = 1999
_MOST_SIMULATED_GROUPS = 1000
_REFINED = 4


class Residuals:
    """Binomial terms that are independent given those before them.

    They are the outcomes of the components, and in each partly seen row that of its first larger unit.
    ``source`` numbers the components, and then the larger units.
    """

    def __init__(self, likelihood: Likelihood, coefficients: Floats, free: Integers) -> None:
        problem = self.problem = likelihood.problem
        self.eta = problem.log_odds(coefficients)
        part, row = np.nonzero(problem.trials)
        terms = [(part, row, problem.passes[part, row], problem.trials[part, row], self.eta[part, row])]
        taken, loadings = row[:0], [self.eta[:, :0]]
        for number, unit in enumerate(likelihood.units, len(self.eta)):
            new = ~np.isin(unit.rows, taken)
            log_odds, ones = np.subtract(*unit.log_chances(self.eta))[new], np.ones(new.sum())
            terms.append(
                (np.full(new.sum(), number), unit.rows[new], unit.passed[new] * ones, ones, log_odds)
            )
            loadings.append(np.add(*unit.pulls(self.eta))[:, new])
            taken = np.append(taken, unit.rows)
        self.source, self.row, self.passes, self.trials, log_odds = map(
            np.concatenate, zip(*terms, strict=True)
        )
        self._loadings, self.log_odds = np.hstack(loadings), log_odds.clip(-35, 35)
        self.chance = special.expit(self.log_odds)
        self.excess = self.passes - self.trials * self.chance
        self._sd = np.sqrt(self.trials * self.chance * special.expit(-self.log_odds))
        self._fitted = np.array([self.direction(self.owner(j), problem.design[j]) for j in free]) * self._sd

    def owner(self, coefficient: int) -> int:
        return int(np.searchsorted(self.problem.starts, coefficient, side="right") - 1)

    def direction(self, part: int, column: Floats) -> Floats:
        """How the terms' log odds move when ``column`` is added to one component's."""
        loading = (self.source == part).astype(np.float64)
        loading[len(loading) - self._loadings.shape[1] :] = self._loadings[part]
        return np.asarray(loading * column[self.row])

    def _tail(self, weights: Floats, score: float) -> float:
        """P(weights @ excess >= score) by Barndorff-Nielsen's saddlepoint, for unit variance.

        The normal tail is far too thin when failures are rare, or a few rows have much weight.
        """

        def miss(tilt: float) -> float:
            if tilt > 1e3:
                return 1.0
            return (
                float(weights * self.trials @ (special.expit(self.log_odds + tilt * weights) - self.chance))
                - score
            )

        tilt = solve_rising(miss, score, 1.0)
        tilted = self.log_odds + tilt * weights
        logs = special.log_expit(-self.log_odds) - special.log_expit(-tilted) - tilt * weights * self.chance
        root = math.sqrt(2 * max(tilt * score - self.trials @ logs, 1e-6))
        spread = tilt * math.sqrt(weights**2 * self.trials @ (special.expit(tilted) * special.expit(-tilted)))
        # Chernoff's bound holds at the end of the range too, where the saddlepoint fails.
        bound = math.exp(-(root**2) / 2)
        return min(float(special.ndtr(-root - math.log(max(spread, 1e-300) / root) / root)), bound)

    def score_test(self, directions: Floats, beside: Floats | None = None) -> tuple[int, float, float] | None:
        """The most significant direction, its z, and its two-sided p-value times the number of directions.

        Each is adjusted for the fitted coefficients and for its own row of ``beside``. None if nothing is
        left to test, as for the square of a two-valued predictor.
        """
        basis = np.linalg.qr(self._fitted.T)[0]

        def adjusted(rows: Floats) -> Floats:
            weighted = rows * self._sd
            left = weighted - weighted @ basis @ basis.T
            sizes = np.linalg.norm(left, axis=1, keepdims=True)
            return np.asarray(
                left / np.where(sizes > 1e-6 * np.linalg.norm(weighted, axis=1)[:, None], sizes, np.inf)
            )

        unit = adjusted(np.reshape(directions, (-1, len(self.row))))
        if beside is not None:
            other = adjusted(np.reshape(beside, unit.shape))
            unit -= other * np.sum(unit * other, axis=1, keepdims=True)
        sizes = np.linalg.norm(unit, axis=1)
        usable = np.flatnonzero(sizes > 1e-4)
        if not usable.size:
            return None
        weights = unit[usable] / sizes[usable, None] / self._sd
        scores = weights @ self.excess
        tails = {
            k: self._tail(weights[k] * np.sign(scores[k]), abs(scores[k]))
            if abs(scores[k]) > 1
            else special.ndtr(-abs(scores[k]))
            for k in np.argsort(-np.abs(scores))[:_REFINED]
        }
        best = min(tails, key=tails.__getitem__)
        return int(usable[best]), float(scores[best]), min(2 * len(usable) * float(tails[best]), 1.0)

    def dispersion_test(self, rng: np.random.Generator) -> tuple[float, float] | None:
        """Pearson's statistic of grouped trials over its expectation, and its simulated p-value."""
        group = np.arange(len(self.row))
        if ((self.passes == 0) | (self.passes == self.trials)).all():
            # Single tests, or a table of frequencies: only tests at the same conditions form a group.
            probe = np.random.default_rng(0).standard_normal(len(self.problem.design))
            keys = (probe[:, None] * self.problem.design[:, self.row]).sum(axis=0)
            group = np.unique(keys, return_inverse=True)[1]
        first = np.unique(group, return_index=True)[1]
        passes, trials = np.bincount(group, self.passes), np.bincount(group, self.trials)
        variances = np.bincount(group, self._sd**2)
        # One failure where a thousandth was expected would outweigh every other group.
        kept = np.flatnonzero((trials > 1) & (variances > 0.1))
        kept = kept[np.argsort(-variances[kept], kind="stable")[:_MOST_SIMULATED_GROUPS]]
        if len(kept) < len(self._fitted) + 2:
            return None
        chance, sd = self.chance[first[kept]], np.sqrt(variances[kept])
        basis = np.linalg.qr(((self._fitted / self._sd)[:, first[kept]] * sd).T)[0]
        simulated = rng.binomial(trials[kept].astype(np.int64), chance, (_SIMULATIONS, len(kept)))
        residuals = (np.vstack([passes[kept], simulated]) - trials[kept] * chance) / sd
        # Removing the fitted directions stands for a refit of each simulated table.
        statistics = np.sum(residuals**2, axis=1) - np.sum((residuals @ basis) ** 2, axis=1)
        return statistics[0] / (len(kept) - len(self._fitted)), float(
            np.mean(statistics >= statistics[0] - 1e-9)
        )
