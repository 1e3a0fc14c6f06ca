"""Each component's posterior from its own tests alone, as a table, and the likelihood of the other tests."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.priors.ageing import AgeingPrior
from bayesrel.priors.beta import Beta
from bayesrel.priors.negative_log_gamma import NegativeLogGamma
from bayesrel.systems.logic.diagram import column_blocks, log_chances
from bayesrel.systems.logic.structure import Structure
from bayesrel.systems.sampling.tabulation import (
    LineTable,
    MixtureTable,
    PlaneTable,
    tabulate_plane,
    tabulate_rows,
)
from bayesrel.systems.trials import Tally, Trials, joint_units

_CELLS_IN_CACHE = 2**15


class Kernel(NamedTuple):
    """The density (-log R)^(shape - 1) R^(passes - 1) (1 - R)^(failures - 1) of a reliability R.

    It is a Beta when ``shape`` is one, and a negative log-gamma when ``failures`` is.
    """

    shape: float
    passes: float
    failures: float

    @classmethod
    def of(cls, prior: Beta | NegativeLogGamma, tally: Tally) -> "Kernel":
        """A prior updated by a component's own tests."""
        passes, failures = float(tally.passes.sum()), float(tally.failures.sum())
        if isinstance(prior, Beta):
            return cls(1.0, prior.alpha + passes, prior.beta + failures)
        return cls(prior.shape, 1 / prior.scale + passes, 1 + failures)

    def log_density(self, logits: Floats) -> Floats:
        """The unnormalised log density of the log odds."""
        log_works, log_fails = log_chances(logits)
        result = self.passes * log_works + self.failures * log_fails
        if self.shape != 1:
            result += (self.shape - 1) * np.where(logits > 40, -logits, np.log(-log_works))
        return result

    def tabulate(self) -> LineTable:
        """The table of the log odds."""
        lower, upper = np.array([[-100 - 2 * (self.shape - 1) * (self.shape > 1) / self.passes], [100.0]])
        return LineTable(self.log_density, tabulate_rows(self.log_density, lower, upper, size=300)[0][0])


def own_log_density(prior: AgeingPrior, tally: Tally, intercept: Floats, slope: Floats) -> Floats:
    """The prior of an ageing component times the likelihood of its own tests."""
    return own_log_likelihood(tally, intercept, slope, prior._log_density(intercept, slope))


def own_log_likelihood(tally: Tally, intercept: Floats, slope: Floats, onto: Floats | None = None) -> Floats:
    """The log likelihood of a component's own tests, added in place ``onto`` an array if one is given."""
    result = np.zeros(intercept.shape) if onto is None else onto
    flat, trials = result.reshape(-1), tally.passes + tally.failures
    intercept, slope = (np.broadcast_to(each, result.shape).ravel() for each in (intercept, slope))
    step = max(_CELLS_IN_CACHE // max(len(trials), 1), 1)
    for start in range(0, len(flat) if len(trials) else 0, step):
        block = slice(start, start + step)
        logits = intercept[block] + tally.ages[:, None] * slope[block]
        flat[block] += tally.passes @ np.minimum(logits, 0) - tally.failures @ np.maximum(logits, 0)
        flat[block] -= trials @ np.log1p(np.exp(-np.minimum(np.abs(logits), 100)))
    return flat.reshape(result.shape)


def tabulate_ageing(prior: AgeingPrior, tally: Tally, reserve: float) -> PlaneTable | MixtureTable:
    """The table of one ageing component's intercept and slope."""
    if len(parts := prior._parts()) == 1:
        return _tabulate_part(prior, tally, reserve)
    weights, tables = [each for each, _ in parts], [_tabulate_part(each, tally, reserve) for _, each in parts]
    return MixtureTable.of(tables, np.array(weights), reserve)


def _tabulate_part(prior: AgeingPrior, tally: Tally, reserve: float) -> PlaneTable:
    ends = [(age, logit) for age in (*tally.ages[:1], *tally.ages[-1:]) for logit in (-60.0, 60.0)]
    ages, logits = np.array([*prior._anchors(), *ends]).T

    def bracket(slopes: Floats) -> tuple[Floats, Floats]:
        intercepts = logits - slopes[:, None] * ages
        return intercepts.min(axis=1), intercepts.max(axis=1)

    smallest, largest = prior._slope_span()
    if len(tally.ages) > 1:
        smallest, largest = min(smallest, 1 / np.ptp(tally.ages)), max(largest, 256 / np.ptp(tally.ages))
    sizes = smallest * 2.0 ** np.arange(-6, math.log2(largest / smallest) + 4)
    return tabulate_plane(partial(own_log_density, prior, tally), bracket, prior._slope_grid(sizes), reserve)


def logits_at(points: Floats, ages: Floats) -> Floats:
    """Log odds of shape (component, age * point), from points of shape (component, dimension, point)."""
    if points.shape[1] == 1:
        return points[:, 0]
    return np.asarray(points[:, :1] + points[:, 1:] * ages[:, None]).reshape(len(points), -1)


@dataclass(frozen=True, eq=False)
class JointLikelihood:
    """The log likelihood of the tests of subsystems and of the system."""

    structure: Structure
    tallies: Mapping[str, Tally]

    @classmethod
    def of(cls, structure: Structure, trials: Trials) -> "JointLikelihood | None":
        """None when only components were tested, so that their posteriors are independent."""
        tallies = {unit: trials.tallies[unit] for unit in joint_units(structure, trials)}
        return cls(structure, tallies) if tallies else None

    def __call__(self, points: Floats) -> Floats:
        """Evaluate points of shape (component, dimension, point)."""
        total = np.zeros(points.shape[2])
        for units in self._groups(points.shape[1]):
            diagram, ages = self.structure._diagram_of(*units), self.tallies[units[0]].ages
            passes = np.concatenate([self.tallies[unit].passes for unit in units])
            failures = np.concatenate([self.tallies[unit].failures for unit in units])
            for block in column_blocks(len(total), 8 * len(points) * len(ages)):
                logs = diagram.log_probabilities(logits_at(points[:, :, block], ages))
                for counts, each in zip((passes, failures), logs, strict=True):
                    total[block] += counts[counts > 0] @ each.reshape(len(counts), -1)[counts > 0]
        return total

    def _groups(self, dimension: int) -> Sequence[Sequence[str]]:
        """Units that share their ages, and so one pass through a diagram."""
        return [list(self.tallies)] if dimension == 1 else [[unit] for unit in self.tallies]
