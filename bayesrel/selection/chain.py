"""One chain of the collapsed sampler: its state, and what it learns in the warm-up."""

import math

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats, Integers
from bayesrel.selection.kernels.state import LARGEST_BLOCK, Block, Imputation, Regression, Tuning
from bayesrel.selection.kernels.sweep import run_sweeps
from bayesrel.selection.problem import Problem

_LISTED_MOVES = 4096
_LEADERS = 40
_NEIGHBOURS = 6
_USUAL_BLOCK = 36
# Exact-likelihood steps are added once the Polya-Gamma draws claim this many times the data's precision.
_RARE = 5.0


class Chain:
    """A Markov chain on the coefficients and prior scales of a `Problem`."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        (size, rows), components = problem.design.shape, len(problem.parts)
        self._mean_squares = np.einsum("ji,ji->j", problem.design, problem.design) / rows

        # Chains start apart, at draws from the prior held to moderate log odds.
        sizes = np.diff(problem.starts)
        tau = rng.gamma(problem.shapes.repeat(sizes), 1 / problem.rates.repeat(sizes))
        scale = np.sqrt(np.minimum(tau, 1 / self._mean_squares))
        beta = scale * rng.standard_normal(size)
        scale[problem.starts[:-1]] = problem.intercept_sds
        beta[problem.starts[:-1]] = rng.standard_normal(components) * np.minimum(problem.intercept_sds, 1.0)
        passes, trials, eta = problem.passes.copy(), problem.trials.copy(), problem.log_odds(beta)
        self._state = Regression(problem.design, passes, trials, beta, scale, eta, np.zeros(rows))

        room = LARGEST_BLOCK + 1  # A swap admits before it releases.
        vectors = np.zeros(room), np.zeros((room, room)), np.zeros(room), np.zeros(room), np.zeros(rows)
        self._block = Block(np.zeros(room, np.int64), np.full(size, -1, np.int64), *vectors)

        known = problem.system_rows
        states, columns = known.seen.copy(), known.seen.shape[1]  # Each sweep begins by filling the gaps.
        work = np.zeros(len(known.component)), np.zeros(columns), np.zeros(columns)
        self._unseen = Imputation(known, states, *work)

        moves = np.zeros((components, _LISTED_MOVES, 2), np.int64)
        counts = np.zeros(components, np.int64)
        self._tuning = Tuning(
            np.ones(components), moves, counts, np.zeros(components), np.zeros(size), np.zeros(size)
        )
        self.adapt(np.zeros((1, size)))

    def advance(self, out: Floats, rounds: int, thin: int) -> None:
        """Fill ``out``, of shape (draw, coefficient)."""
        # Rounding would otherwise build up in the log odds.
        problem = self._problem
        self._state.eta[:] = problem.log_odds(self._state.beta) + problem.intercept_means[:, None]
        fixed = problem.starts, problem.shapes, problem.rates, problem.intercept_means
        run_sweeps(self._state, *fixed, self._tuning, self._block, self._unseen, rounds, thin, out, self._rng)
        out[:, problem.starts[:-1]] += problem.intercept_means

    def adapt(self, draws: Floats) -> None:
        """Set the threshold, step sizes and moves from warm-up draws."""
        tuning = self._tuning
        for c, part in enumerate(self._problem.parts):
            design, own = self._problem.design[part], draws[:, part]
            eta = own[:: math.ceil(len(own) / 16)] @ design
            trials = self._state.trials[c] + 1 / design.shape[1]
            size = np.maximum(np.abs(eta), 1e-4)
            augmented = trials @ np.mean(np.tanh(size / 2) / (2 * size), axis=0)
            information = trials * special.expit(eta) * special.expit(-eta)
            weights = information.mean(axis=0) + 1e-12

            predictors = len(design) - 1
            stiffness = (
                np.mean(np.sum(information * eta**2, axis=1)) + 2 + 4 * self._problem.shapes[c] * predictors
            )
            tuning.stretch[c] = 2.4 / math.sqrt(stiffness)
            tuning.walk[part] = 0.0
            if augmented > _RARE * weights.sum():
                centres = np.append(0.0, design[1:] @ weights / weights.sum())
                tuning.centre[part] = centres
                tuning.walk[part] = ((design - centres[:, None]) ** 2 @ weights + 1e-12) ** -0.5
            if predictors:
                # Below this scale a coefficient is too small to hold another in place.
                threshold = 1.2 / math.sqrt(augmented * np.median(self._mean_squares[part][1:]))
                if predictors > _USUAL_BLOCK:
                    threshold = max(threshold, np.sort(self._state.scale[part][1:])[-_USUAL_BLOCK])
                shares = np.mean(np.abs(own[:, 1:]) > 2 * threshold, axis=0)
                tuning.threshold[c] = threshold
                tuning.moves[c] = self._list_moves(design[1:], shares)
                tuning.move_count[c] = min(2 * predictors, 10 + 5 * shares.sum())

    def _list_moves(self, columns: Floats, shares: Floats) -> Integers:
        """Moves in proportion to their promise. ``shares`` says how often each coefficient was large."""
        count = len(shares)
        moves = np.column_stack([np.arange(count), np.full(count, -1)])
        weights = shares * (1 - shares) + 0.1 * shares + 0.2 / count
        weights /= weights.sum()
        if count > 1:
            leaders = np.argsort(-shares, kind="stable")[:_LEADERS]
            means = columns.mean(axis=1)
            norms = np.sqrt(np.einsum("ji,ji->j", columns, columns) / columns.shape[1])
            products = (columns[leaders] - means[leaders, None]) @ columns.T / columns.shape[1]
            likeness = (products / np.outer(norms[leaders], norms)) ** 2
            promise = likeness**2 * np.sqrt(np.outer(shares[leaders] + 0.01, shares + 0.01))
            promise[np.arange(len(leaders)), leaders] = 0.0
            nearest = np.argsort(-promise, axis=1, kind="stable")[:, : min(_NEIGHBOURS, count - 1)]
            promise = np.take_along_axis(promise, nearest, axis=1).ravel()
            moves = np.vstack([moves, np.column_stack([leaders.repeat(nearest.shape[1]), nearest.ravel()])])
            weights = np.append(weights, 0.5 * promise / (promise.sum() + 1e-3))
        levels = (np.arange(_LISTED_MOVES) + 0.5) / _LISTED_MOVES * weights.sum()
        return np.asarray(moves[np.searchsorted(np.cumsum(weights), levels)] + 1)
