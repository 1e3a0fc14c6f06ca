"""The exact route: the posterior as a finite mixture of products of Beta or negative log-gamma densities.

Every joint test took one path down the decision diagram. Given how many paths found each component working
and how many found it failed, the components are independent and conjugate. The paths are summed a component
at a time, with a state that says how many tests stand at each node.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesrel.core.arrays import Floats, Integers
from bayesrel.priors.log_scale import log_gamma_draws
from bayesrel.systems.logic.diagram import FAILS, WORKS
from bayesrel.systems.logic.structure import Structure
from bayesrel.systems.sampling.component_posteriors import Kernel
from bayesrel.systems.static.beta_mixture import BetaMixture, log_integral

_MOST_MOVES, _MORE_PER_COMPONENT = 20_000, 100

_State = tuple[tuple[tuple[int, int], int], ...]
"""For each node and required outcome, the number of tests that stand there."""


class _Step(NamedTuple):
    """The ways in which the tests can pass one component, in the order of their source states."""

    source: Integers
    target: Integers
    passes: Floats
    failures: Floats
    log_weight: Floats


def _splits(count: int, outcome: int, low: int, high: int) -> range:
    """How many of the tests at a node may have found its component working."""
    return range(count if low == 1 - outcome else 0, (0 if high == 1 - outcome else count) + 1)


def _enumerate(
    structure: Structure, kernels: Sequence[Kernel], results: Mapping[str, tuple[int, int]]
) -> dict[int, _Step] | None:
    diagram = structure._diagram_of(*results)
    low, high = diagram.low.tolist(), diagram.high.tolist()
    standing: dict[tuple[int, int], int] = {}
    for root, counts in zip(diagram.roots.tolist(), results.values(), strict=True):
        for outcome, count in zip((WORKS, FAILS), counts, strict=True):
            if count and root > WORKS:
                standing[root, outcome] = standing.get((root, outcome), 0) + count
    states: dict[_State, int] = {tuple(sorted(standing.items())): 0}
    steps, budget = {}, _MOST_MOVES + _MORE_PER_COMPONENT * len(diagram.levels)
    for component, start, _ in reversed(diagram.levels):
        following: dict[_State, int] = {}
        moves = []
        for state, source in states.items():
            waiting = {place: count for place, count in state if place[0] < start}
            here = [
                (count, outcome, low[node], high[node]) for (node, outcome), count in state if node >= start
            ]
            splits = [_splits(*each) for each in here]
            if (budget := budget - math.prod(map(len, splits))) < 0:
                return None
            for worked in itertools.product(*splits):
                onward, log_ways, failures = waiting.copy(), 0.0, 0
                for (count, outcome, if_failed, if_working), up in zip(here, worked, strict=True):
                    failures += (down := count - up)
                    if up and down:
                        log_ways += math.lgamma(count + 1) - math.lgamma(up + 1) - math.lgamma(down + 1)
                    for node, tests in ((if_failed, down), (if_working, up)):
                        if tests and node > WORKS:
                            onward[node, outcome] = onward.get((node, outcome), 0) + tests
                target = following.setdefault(tuple(sorted(onward.items())), len(following))
                moves.append((source, target, sum(worked), failures, log_ways))
        sources, targets, ups, downs, ways = np.array(moves, dtype=np.float64).T
        kernel = kernels[component]
        if kernel.shape != 1 and downs.any():
            return None
        ups, downs = ups + kernel.passes, downs + kernel.failures
        log_weight = ways + log_integral(kernel.shape, ups, downs) - log_integral(*kernel)
        steps[component] = _Step(sources.astype(np.int64), targets.astype(np.int64), ups, downs, log_weight)
        states = following
    return steps


def draw_logits(
    shape: float, passes: Floats | float, failures: Floats | float, size: int, rng: np.random.Generator
) -> Floats:
    """Draws of the log odds under a conjugate `Kernel`."""
    if shape == 1:
        return log_gamma_draws(passes, rng, size) - log_gamma_draws(failures, rng, size)
    log_hazard = log_gamma_draws(shape, rng, size) - np.log(passes)
    hazard = np.exp(np.maximum(log_hazard, -40))
    return np.where(log_hazard < -40, -log_hazard, -hazard - np.log(-np.expm1(-hazard)))


@dataclass(frozen=True, eq=False)
class ConjugatePosterior:
    """The joint posterior of all the components."""

    structure: Structure
    kernels: Sequence[Kernel]
    results: Mapping[str, tuple[int, int]]
    """The passes and failures of each subsystem or system."""
    steps: Mapping[int, _Step]
    """With weights that are the log chances of each move, given its source."""
    log_evidence: float
    """The log chance of the joint tests, in the order that they were made, given the components' own."""

    @classmethod
    def solve(
        cls, structure: Structure, kernels: Sequence[Kernel], results: Mapping[str, tuple[int, int]]
    ) -> "ConjugatePosterior | None":
        """The posterior, or None when it is not conjugate or has too many terms."""
        if any(kernel.shape != 1 and kernel.failures != 1 for kernel in kernels):
            return None
        if (steps := _enumerate(structure, kernels, results) if results else {}) is None:
            return None
        remaining = np.zeros(1)
        for component, step in reversed(steps.items()):
            through = step.log_weight + remaining[step.target]
            remaining = np.logaddexp.reduceat(
                through, np.searchsorted(step.source, np.arange(step.source[-1] + 1))
            )
            steps[component] = step._replace(log_weight=through - remaining[step.source])
        return cls(structure, kernels, results, steps, float(remaining[0]))

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Independent draws of the components' log odds, of shape (component, size)."""
        logits, state = np.empty((len(self.kernels), size)), np.zeros(size, dtype=np.int64)
        for component, step in self.steps.items():
            move = state
            if len(step.source) > step.source[-1] + 1:
                # The chances of each source's moves add up to one, so source s owns the stretch (s, s + 1).
                edges = np.cumsum(np.exp(step.log_weight))
                last = np.flatnonzero(np.diff(step.source, append=-1))
                edges += (np.arange(len(last)) - np.r_[0, edges[last[:-1]]])[step.source]
                edges[last] = np.arange(1, len(last) + 1)
                move = np.searchsorted(
                    np.minimum(edges, step.source + 1), state + rng.random(size), side="right"
                )
            state, shape = step.target[move], self.kernels[component].shape
            logits[component] = draw_logits(shape, step.passes[move], step.failures[move], size, rng)
        for component, kernel in enumerate(self.kernels):
            if component not in self.steps:
                logits[component] = draw_logits(*kernel, size, rng)
        return logits

    @cached_property
    def mixtures(self) -> list[BetaMixture]:
        """Each component's marginal posterior."""
        mixtures = [
            BetaMixture(each.shape, np.array([each.passes]), np.array([each.failures]), np.ones(1))
            for each in self.kernels
        ]
        chances = np.ones(1)
        for component, step in self.steps.items():
            weights = chances[step.source] * np.exp(step.log_weight)
            chances = np.bincount(step.target, weights).astype(np.float64)
            terms, which = np.unique(step.passes + 1j * step.failures, return_inverse=True)
            shares = np.bincount(which, weights) / weights.sum()
            mixtures[component] = BetaMixture(self.kernels[component].shape, terms.real, terms.imag, shares)
        return mixtures

    def mixture_of(self, unit: str) -> BetaMixture | None:
        """A unit's marginal in closed form: for one component, or a series whose -log R share a rate."""
        parts = [self.mixtures[each] for each in self.structure._components_of(unit)]
        if not self.structure._diagram_of(unit).is_series:
            return None
        if len(parts) == 1:
            return parts[0]
        first = parts[0]
        if all(each.failures.tolist() == [1] and each.passes[0] == first.passes[0] for each in parts):
            return BetaMixture(
                math.fsum(each.shape for each in parts), first.passes, first.failures, first.weights
            )
        return None

    def moments_of(self, unit: str) -> tuple[float, float] | None:
        """A unit's mean and sd, if in reach, from the chances that it passes one and two more tests."""
        passes, failures = self.results.get(unit, (0, 0))
        logs = []
        for more in (1, 2):
            solved = self.solve(
                self.structure, self.kernels, {**self.results, unit: (passes + more, failures)}
            )
            if solved is None:
                return None
            logs.append(solved.log_evidence - self.log_evidence)
        excess = logs[1] - 2 * logs[0]
        # The variance is a difference of logs of Beta functions, and has no digits left when it is tiny.
        sizes = [*(each.passes + each.failures for each in self.kernels), *map(sum, self.results.values())]
        if not 1e-9 * sum(sizes) < excess < 700:
            return None
        return math.exp(logs[0]), math.exp(logs[0]) * math.sqrt(math.expm1(excess))
