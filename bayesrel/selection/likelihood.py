"""The likelihood with unseen outcomes summed out, and its maximum over a set of coefficients."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from bayesrel.core.arrays import Floats, Integers
from bayesrel.priors.shrinkage import INTERCEPT_VARIANCE
from bayesrel.selection.problem import Problem
from bayesrel.systems.logic.diagram import Diagram

_NEWTON_STEPS = 60
_CERTAIN = 1e4  # Log odds that stand for a seen outcome.


class Likelihood:
    """The log likelihood of a `Problem` as a function of its log odds, of shape (component, ..., row)."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        known = problem.system_rows
        roots = np.array([len(known.component) - 1])
        self._diagram = Diagram(known.component, known.if_failed, known.if_passed, roots)
        passes, fails = problem.passes, problem.trials - problem.passes
        ways = special.gammaln(problem.trials + 1) - special.gammaln(passes + 1) - special.gammaln(fails + 1)
        self._constant = ways.sum(axis=0)
        shares = passes / np.maximum(problem.trials, 1)
        self.ceiling = float(np.sum(ways + special.xlogy(passes, shares) + special.xlog1py(fails, -shares)))
        """The log likelihood of a perfect fit."""

    def _given_seen(self, eta: Floats) -> Floats:
        known = self.problem.system_rows
        return np.where(known.seen.T < 0, eta[..., known.rows], _CERTAIN * (2 * known.seen.T - 1))

    def _system(self, logits: Floats) -> tuple[Floats, Floats]:
        """The log chances that the system works and fails, for log odds of shape (..., component, row)."""
        columns = np.moveaxis(logits, -2, 0)
        works, fails = self._diagram.log_probabilities(columns.reshape(len(columns), -1))
        return works.reshape(columns.shape[1:]), fails.reshape(columns.shape[1:])

    def pointwise(self, eta: Floats) -> Floats:
        """Each row's log likelihood, for log odds of shape (..., component, row)."""
        problem, known = self.problem, self.problem.system_rows
        seen = problem.passes * special.log_expit(eta)
        seen += (problem.trials - problem.passes) * special.log_expit(-eta)
        total = seen.sum(axis=-2) + self._constant
        if known.rows.size:
            total[..., known.rows] += np.where(known.system == 1, *self._system(self._given_seen(eta)))
        return np.asarray(total)

    def slopes(self, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """The gradient, and the information in the log odds as a diagonal and one vector per system row."""
        problem, known = self.problem, self.problem.system_rows
        works, fails = special.expit(eta), special.expit(-eta)
        gradient = problem.passes * fails - (problem.trials - problem.passes) * works
        shared = np.zeros((len(eta), len(known.rows)))
        if known.rows.size:
            logits = self._given_seen(eta)
            log_works, log_fails = self._system(logits)
            for c in np.flatnonzero((known.seen < 0).any(axis=0)):
                forced = np.array([logits, logits])
                forced[:, c] = [[_CERTAIN], [-_CERTAIN]]
                (if_passed, _), (_, if_failed) = self._system(forced)
                # How far each outcome of the system would move the chance that this component did likewise.
                up = np.exp(special.log_expit(logits[c]) + if_passed - log_works) - special.expit(logits[c])
                down = np.exp(special.log_expit(-logits[c]) + if_failed - log_fails) - special.expit(
                    -logits[c]
                )
                gradient[c, known.rows] += np.where(known.system == 1, up, -down)
                shared[c] = np.sqrt(np.maximum(up * down, 0.0))
        return gradient, problem.trials * works * fails, shared


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients for the whole design, zero outside one model, and the log likelihood there."""

    coefficients: Floats
    log_likelihood: float
    separated: bool = False


def _newton(likelihood: Likelihood, free: Integers, start: Floats, ridge: float) -> tuple[Floats, bool]:
    """Fisher scoring with step halving on log likelihood - ridge |beta|^2 / 2; and whether it settled."""
    problem = likelihood.problem
    design, owner = problem.design[free], np.searchsorted(problem.starts, free, side="right") - 1
    belongs = (owner == np.arange(len(problem.parts))[:, None]).astype(np.float64)

    def objective(beta: Floats) -> float:
        return float(likelihood.pointwise((belongs * beta) @ design).sum() - ridge * beta @ beta / 2)

    beta, value = start, objective(start)
    for _ in range(_NEWTON_STEPS):
        gradient, diagonal, shared = likelihood.slopes((belongs * beta) @ design)
        score = np.sum(design * gradient[owner], axis=1) - ridge * beta
        across = design[:, problem.system_rows.rows] * shared[owner]
        information = (design * diagonal[owner]) @ design.T * (belongs.T @ belongs) + across @ across.T
        # The floor keeps collinear columns still, and hides no separation: that needs far longer steps.
        floor = ridge + 1e-12 * information.diagonal().max() + 1e-300
        step = linalg.cho_solve(linalg.cho_factor(information + floor * np.eye(len(free))), score)
        change = np.abs((belongs * step) @ design).max()
        if score @ step < 1e-9:
            # Under separation the likelihood levels off while the steps stay long.
            return beta + step, bool(change < 1e-2)
        step *= min(1.0, 20 / change)
        for _ in range(30):
            if (reached := objective(beta + step)) >= value:
                break
            step /= 2
        else:
            break
        beta, value = beta + step, reached
    return beta, bool(change < 1e-2)


def maximise(likelihood: Likelihood, free: Integers, start: Floats) -> Estimate:
    """The maximum-likelihood estimate of the coefficients ``free``.

    Under separation there is none, and the likelihood's bound would reward any model large enough to
    separate. The mode under a Normal(0, 5) prior on each standardised coefficient then takes its place.
    """
    steadied, _ = _newton(likelihood, free, start[free], 1 / INTERCEPT_VARIANCE)
    estimate, exists = _newton(likelihood, free, steadied, 0.0)
    coefficients = np.zeros(len(start))
    coefficients[free] = estimate if exists else steadied
    return at(likelihood, coefficients, separated=not exists)


def at(likelihood: Likelihood, coefficients: Floats, *, separated: bool = False) -> Estimate:
    """Evaluate the likelihood at given coefficients."""
    value = float(likelihood.pointwise(likelihood.problem.log_odds(coefficients)).sum())
    return Estimate(coefficients, value if not math.isnan(value) else -math.inf, separated)
