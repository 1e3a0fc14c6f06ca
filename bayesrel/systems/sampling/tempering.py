"""Tempered sequential Monte Carlo (method "gibbs"), with Metropolis steps on the tables' scores.

The joint tests are brought in by degrees, so separate regions of the posterior keep their right shares. In
the scores those regions lie side by side, and a fresh draw from a table can land in any of them.
"""

import math
from collections.abc import Sequence

import numpy as np

from bayesrel.core.arrays import Floats, Integers
from bayesrel.core.errors import ApproximationError
from bayesrel.core.progress import progress_bar
from bayesrel.engines.proposals import Student, StudentMixture
from bayesrel.engines.smc import temper
from bayesrel.systems.sampling.tabulation import Table
from bayesrel.systems.sampling.weighting import Likelihood

_LEAST_POPULATION = 1000
_ROUNDS_PER_STAGE, _FINAL_ROUNDS = 10, 100
_SMALLEST_ESS = 400
_DEGREES = 5


def _fitted_proposal(scores: Floats, regions: Integers, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Independent scores from a Student distribution fitted to each region, and log q(old) - log q(new)."""
    dimension, size = scores.shape
    counts = np.bincount(regions)
    groups = [scores[:, regions == each] for each in np.flatnonzero(counts >= 5 * dimension)] or [scores]
    # Small regions are proposed more often than they are held, so that they can grow.
    shares = np.sqrt([group.shape[1] for group in groups])
    shares /= shares.sum()
    students = tuple(
        Student(
            group.mean(axis=1),
            np.asarray(np.linalg.cholesky(np.cov(group) + 1e-12 * np.eye(dimension))),
            _DEGREES,
        )
        for group in groups
    )
    new = rng.standard_normal(scores.shape) * np.sqrt(_DEGREES / rng.chisquare(_DEGREES, size))
    picked = rng.choice(len(groups), size, p=shares)
    for number, student in enumerate(students):
        new[:, picked == number] = student.place(new[:, picked == number].T).T
    log_density = StudentMixture(students, shares).log_density(np.hstack([scores, new]).T)
    return new, log_density[:size] - log_density[size:]


class _Population:
    """Points whose density is the tables' own, times (posterior / tables) ** exponent."""

    def __init__(
        self, tables: Sequence[Table], likelihood: Likelihood | None, size: int, rng: np.random.Generator
    ):
        self.tables, self.likelihood, self.rng = tables, likelihood, rng
        self.scores = rng.standard_normal((len(tables), tables[0].dimension, size))
        self.points, self.ratios = self._place(np.arange(len(tables)), self.scores)
        self.fit = self._fit()
        self.log_steps = {"fresh": -math.log(len(tables)) / 2, "nudge": -1.0, "pair": -1.0, "many": -1.5}
        self.log_steps |= {"fit one": 0.0, "fit several": 0.0}

    def _place(self, chosen: Integers, scores: Floats) -> tuple[Floats, Floats]:
        points, ratios = np.empty_like(scores), np.empty(scores[:, 0].shape)
        for row, component in enumerate(chosen):
            points[row], ratios[row] = self.tables[component].place(scores[row])
        return points, ratios

    def _fit(self) -> Floats:
        return np.zeros(self.points.shape[2]) if self.likelihood is None else self.likelihood(self.points)

    def _propose(self, kind: str) -> tuple[Integers, Floats, Floats | float]:
        """The components to move, their new scores, and the proposal's part of the acceptance ratio."""
        count, _, size = self.scores.shape
        step, rng = math.exp(self.log_steps[kind]), self.rng
        moved = {
            "fresh": math.ceil(step * count),
            "nudge": count,
            "pair": 2,
            "many": 12,
            "fit one": 1,
            "fit several": 4,
        }
        chosen = rng.permutation(count)[: moved[kind]]
        old = self.scores[chosen]
        if kind == "fresh":
            return chosen, rng.standard_normal(old.shape), 0.0
        if kind.startswith("fit"):
            regions = 2 ** np.arange(len(chosen)) @ (self.points[chosen, -1] > 0)
            flat, log_ratio = _fitted_proposal(old.reshape(-1, size), regions, rng)
            new = flat.reshape(old.shape)
            return chosen, new, log_ratio + np.sum(old**2 - new**2, axis=(0, 1)) / 2
        # Each point has its own step, since the posterior is wider in some places than in others.
        steps = step * np.exp(rng.uniform(-1.5, 0.7, size))
        if kind == "nudge":
            steps = np.minimum(steps, 1)
            return chosen, np.sqrt(1 - steps**2) * old + steps * rng.standard_normal(old.shape), 0.0
        # Differences between other points follow ridges, and at full length they cross between regions.
        steps[rng.random(size) < 0.1] = 1.0
        new = old + steps * (old[:, :, rng.permutation(size)] - old[:, :, rng.permutation(size)])
        return chosen, new, np.sum(old**2 - new**2, axis=(0, 1)) / 2

    def _step(self, kind: str, exponent: float) -> None:
        chosen, scores, log_ratio = self._propose(kind)
        old_points = self.points[chosen]
        points, ratios = self._place(chosen, scores)
        self.points[chosen] = points
        fit = self._fit()
        with np.errstate(invalid="ignore"):
            gain = exponent * (fit - self.fit + (ratios - self.ratios[chosen]).sum(axis=0)) + log_ratio
        accepted = -self.rng.standard_exponential(len(fit)) < gain
        self.points[chosen] = np.where(accepted, points, old_points)
        self.scores[chosen] = np.where(accepted, scores, self.scores[chosen])
        self.ratios[chosen] = np.where(accepted, ratios, self.ratios[chosen])
        self.fit = np.where(accepted, fit, self.fit)
        lowest = -math.log(len(self.tables)) - 0.1 if kind == "fresh" else -20
        self.log_steps[kind] = min(max(self.log_steps[kind] + 2 * (accepted.mean() - 0.3), lowest), 0.0)

    def move(self, exponent: float, most_rounds: int = _ROUNDS_PER_STAGE, memory: float = 0.5) -> bool:
        """Step until no score is correlated with its starting value by more than ``memory``, if it can."""
        start = self.scores - self.scores.mean(axis=2, keepdims=True)
        start /= start.std(axis=2, keepdims=True) + 1e-300
        for _ in range(most_rounds):
            for kind in self.log_steps:
                self._step(kind, exponent)
            if ((start * self.scores).mean(axis=2) <= memory * self.scores.std(axis=2)).all():
                return True
        return False

    def log_ratios(self) -> Floats:
        return np.asarray(self.fit + self.ratios.sum(axis=0))

    def select(self, chosen: Integers) -> None:
        self.scores, self.points = self.scores[:, :, chosen], self.points[:, :, chosen]
        self.ratios, self.fit = self.ratios[:, chosen], self.fit[chosen]


def _smallest_ess(scores: Floats) -> float:
    """From the means of stretches of each population, within which relatives stay side by side."""
    chains, components, dimension, size = scores.shape
    stretches = scores[..., : size - size % 10].reshape(chains, components, dimension, 10, -1).mean(axis=4)
    return float(np.min(scores.var(axis=(0, 3)) / stretches.var(axis=(0, 3), ddof=1)) * 10 * chains)


def tempered_draws(
    tables: Sequence[Table],
    likelihood: Likelihood | None,
    shape: tuple[int, int],
    rng: np.random.Generator,
    progress: bool | None,
) -> tuple[Floats, tuple[str, ...]]:
    """Draws of shape (component, dimension, chains * draws), and any doubt. Each chain is a population."""
    chains, draws = shape
    size = max(draws, _LEAST_POPULATION)
    points, scores, have_mixed = [], [], []
    with progress_bar("Sampling", chains, progress) as advance:
        for _ in range(chains):
            population = _Population(tables, likelihood, size, rng)
            temper(population, rng)
            have_mixed.append(population.move(1.0, _FINAL_ROUNDS, memory=max(0.1, 5 / math.sqrt(size))))
            points.append(population.points[:, :, np.arange(draws) * size // draws])
            scores.append(population.scores)
            advance(1)
    if not (ess := _smallest_ess(np.array(scores))) >= _SMALLEST_ESS * min(chains / 4, 1):
        raise ApproximationError(f"Its populations mixed too slowly, and are worth only {ess:.0f} draws.")
    doubt = (
        "The sampler's points did not all forget where they started, as when the posterior has separate "
        "regions, so the Monte Carlo error may be larger than the ess says. Compare fits with other seeds."
    )
    return np.concatenate(points, axis=2), () if all(have_mixed) else (doubt,)
