"""The likelihood with unseen outcomes summed out, and its maximum over a set of coefficients."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats, Integers
from bayesrel.priors.shrinkage import INTERCEPT_VARIANCE
from bayesrel.selection.kernels.state import SystemRows
from bayesrel.selection.problem import Problem
from bayesrel.systems.logic.diagram import Diagram

_NEWTON_STEPS = 60
_CERTAIN = 1e4  # Log odds that stand for a seen outcome.


class Recorded:
    """The chance of what `SystemRows` recorded, given the components that were seen."""

    def __init__(self, known: SystemRows) -> None:
        self.rows, self.passed, self._seen = known.rows, known.system == 1, known.seen.T
        roots = np.array([len(known.component) - 1])
        self._diagram = Diagram(known.component, known.if_failed, known.if_passed, roots)

    def _given_seen(self, eta: Floats) -> Floats:
        """Log odds of shape (column, ..., row), in which a seen outcome is certain."""
        own = np.moveaxis(eta[..., self.rows], -2, 0)
        own = np.concatenate([own, np.zeros((len(self._seen) - len(own), *own.shape[1:]))])
        seen = np.expand_dims(self._seen, tuple(range(1, own.ndim - 1)))
        return np.where(seen < 0, own, _CERTAIN * (2 * seen - 1))

    def _logs(self, logits: Floats) -> tuple[Floats, Floats]:
        works, fails = self._diagram.log_probabilities(logits.reshape(len(logits), -1))
        return works.reshape(logits.shape[1:]), fails.reshape(logits.shape[1:])

    def log_chances(self, eta: Floats) -> tuple[Floats, Floats]:
        """Of a pass and of a failure, for log odds of shape (..., component, row)."""
        return self._logs(self._given_seen(eta))

    def pulls(self, eta: Floats) -> tuple[Floats, Floats]:
        """How far a pass raises each component's chance of having passed, and a failure lowers it.

        These are the slopes of the two log chances in the components' log odds, the second negated.
        """
        logits, (up, down) = self._given_seen(eta), np.zeros((2, len(eta), len(self.rows)))
        log_works, log_fails = self._logs(logits)
        for c in np.intersect1d(np.flatnonzero((self._seen < 0).any(axis=1)), self._diagram.variable):
            forced = np.stack([logits, logits], axis=1)
            forced[c] = [[_CERTAIN], [-_CERTAIN]]
            (if_passed, _), (_, if_failed) = self._logs(forced)
            up[c] = np.exp(special.log_expit(logits[c]) + if_passed - log_works) - special.expit(logits[c])
            down[c] = np.exp(special.log_expit(-logits[c]) + if_failed - log_fails) - special.expit(
                -logits[c]
            )
        return up, down


class Likelihood:
    """The log likelihood of a `Problem` as a function of its log odds, of shape (component, ..., row)."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._joint = problem, Recorded(problem.system_rows)
        units = (
            [Recorded(each) for each in problem.unit_rows] if len(problem.unit_rows) > 1 else [self._joint]
        )
        self.units = [each for each in units if each.rows.size]
        self.unit_rows = np.concatenate([self._joint.rows[:0], *(each.rows for each in self.units)])
        passes, fails = problem.passes, problem.trials - problem.passes
        ways = special.gammaln(problem.trials + 1) - special.gammaln(passes + 1) - special.gammaln(fails + 1)
        self._constant = ways.sum(axis=0)
        shares = passes / np.maximum(problem.trials, 1)
        self.ceiling = float(np.sum(ways + special.xlogy(passes, shares) + special.xlog1py(fails, -shares)))
        """The log likelihood of a perfect fit."""

    def pointwise(self, eta: Floats) -> Floats:
        """Each row's log likelihood, for log odds of shape (..., component, row)."""
        problem, joint = self.problem, self._joint
        seen = problem.passes * special.log_expit(eta)
        seen += (problem.trials - problem.passes) * special.log_expit(-eta)
        total = seen.sum(axis=-2) + self._constant
        if joint.rows.size:
            total[..., joint.rows] += np.where(joint.passed, *joint.log_chances(eta))
        return np.asarray(total)

    def slopes(self, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """The gradient, and the information in the log odds as a diagonal and one vector per `unit_rows`.

        Units that share components count as independent in the information, which only slows the scoring.
        """
        problem, joint = self.problem, self._joint
        works, fails = special.expit(eta), special.expit(-eta)
        gradient = problem.passes * fails - (problem.trials - problem.passes) * works
        pulls = {each: each.pulls(eta) for each in {joint, *self.units} if each.rows.size}
        if joint.rows.size:
            gradient[:, joint.rows] += np.where(joint.passed, pulls[joint][0], -pulls[joint][1])
        shared = [
            np.sign(up) * np.sqrt(np.maximum(up * down, 0.0))
            for up, down in map(pulls.__getitem__, self.units)
        ]
        return gradient, problem.trials * works * fails, np.hstack([eta[:, :0], *shared])


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients for the whole design, zero outside one model, and the log likelihood there."""

    coefficients: Floats
    log_likelihood: float
    separated: bool = False


class Mode(NamedTuple):
    """Where Fisher scoring ended."""

    coefficients: Floats
    value: float
    information: Floats
    converged: bool


def fisher_scoring(
    likelihood: Likelihood, free: Integers, start: Floats, ridge: float, offset: Floats | float = 0.0
) -> Mode:
    """Maximise log likelihood - ridge |beta|^2 / 2, with step halving. ``offset`` joins the log odds."""
    problem = likelihood.problem
    design, owner = problem.design[free], np.searchsorted(problem.starts, free, side="right") - 1
    belongs = (owner == np.arange(len(problem.parts))[:, None]).astype(np.float64)

    def objective(beta: Floats) -> float:
        return float(likelihood.pointwise((belongs * beta) @ design + offset).sum() - ridge * beta @ beta / 2)

    beta, value = start, objective(start)
    for _ in range(_NEWTON_STEPS):
        gradient, diagonal, shared = likelihood.slopes((belongs * beta) @ design + offset)
        score = np.sum(design * gradient[owner], axis=1) - ridge * beta
        across = design[:, likelihood.unit_rows] * shared[owner]
        information = (design * diagonal[owner]) @ design.T * (belongs.T @ belongs) + across @ across.T
        # The floor keeps collinear columns still, and hides no separation: that needs far longer steps.
        floor = ridge + 1e-12 * information.diagonal().max() + 1e-300
        information += floor * np.eye(len(free))
        step = np.linalg.solve(information, score)
        change = np.abs((belongs * step) @ design).max()
        if score @ step < 1e-9:
            # Under separation the likelihood levels off while the steps stay long.
            return Mode(beta + step, value, information, bool(change < 1e-2))
        step *= min(1.0, 20 / change)
        for _ in range(30):
            if (reached := objective(beta + step)) >= value:
                break
            step /= 2
        else:
            break
        beta, value = beta + step, reached
    return Mode(beta, value, information, bool(change < 1e-2))


def maximise(likelihood: Likelihood, free: Integers, start: Floats) -> Estimate:
    """The maximum-likelihood estimate of the coefficients ``free``.

    Under separation there is none, and the likelihood's bound would reward any model large enough to
    separate. The mode under a Normal(0, 5) prior on each standardised coefficient then takes its place.
    """
    steadied = fisher_scoring(likelihood, free, start[free], 1 / INTERCEPT_VARIANCE).coefficients
    estimate, _, _, exists = fisher_scoring(likelihood, free, steadied, 0.0)
    coefficients = np.zeros(len(start))
    coefficients[free] = estimate if exists else steadied
    return at(likelihood, coefficients, separated=not exists)


def at(likelihood: Likelihood, coefficients: Floats, *, separated: bool = False) -> Estimate:
    """Evaluate the likelihood at given coefficients."""
    value = float(likelihood.pointwise(likelihood.problem.log_odds(coefficients)).sum())
    return Estimate(coefficients, value if not math.isnan(value) else -math.inf, separated)
