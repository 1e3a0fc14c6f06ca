"""Reliability at one time, from pass/fail tests of components, subsystems and the system."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.draws import Draws, Layout
from bayesrel.core.prose import rounded
from bayesrel.core.settings import Settings
from bayesrel.engines.nuts import sampler_for
from bayesrel.priors.beta import Beta
from bayesrel.systems import builder
from bayesrel.systems.base import SystemModel
from bayesrel.systems.logic.diagram import WORKS, chances, column_blocks
from bayesrel.systems.logic.gates import SYSTEM
from bayesrel.systems.logic.notation import listed, prior_sentences
from bayesrel.systems.logic.structure import Structure
from bayesrel.systems.sampling.component_posteriors import Kernel
from bayesrel.systems.sampling.tabulation import LineTable
from bayesrel.systems.static.balanced import balanced_priors, can_be_balanced
from bayesrel.systems.static.conjugate import ConjugatePosterior
from bayesrel.systems.static.fit import SystemReliabilityFit
from bayesrel.systems.static.priors import UNIFORM, Prior, Priors, given_priors, in_words, mean_of
from bayesrel.systems.trials import NO_TESTS, as_frame, check_trials, joint_units


@savable("systems.SystemReliability")
class SystemReliability(SystemModel[SystemReliabilityFit]):
    """One joint posterior from pass/fail tests of components, subsystems and the whole system.

    Each row's passes are Binomial(trials, R of its unit), and the structure gives the R of a subsystem or of
    the system exactly from those of the components. Every trial is a separate test: enter it once, under the
    unit whose result was recorded.

    Parameters
    ----------
    structure : Structure
    tests : DataFrame
        Columns ``unit``, ``passes`` and ``trials``; ``failures`` may stand for either count.
    priors : "balanced", Beta, NegativeLogGamma, or a mapping of unit names to them
        "balanced" gives the components the priors that are weak on the system's reliability, and is the
        choice when you have none of your own. In a mapping, it goes to those of a unit's components that have
        no other. A NegativeLogGamma under ``"system"`` or a subsystem that is a series is shared out equally
        over its components. Any other prior is uniform, with a notice when that moves the answer.

    Examples
    --------
    >>> import bayesrel as br
    >>> from bayesrel.datasets.systems import three_in_series
    >>> fit = br.SystemReliability(br.Structure.series("1", "2", "3"), three_in_series()).fit()
    >>> fit.summary()["mean"].round(6).tolist()
    [0.842678, 0.834113, 0.848353, 0.595104]
    """

    _has_ages = False

    def __init__(self, structure: Structure, tests: pd.DataFrame, priors: Priors = None) -> None:
        frame = as_frame(tests)
        self._trials = check_trials(structure, frame, with_ages=False)
        self.structure = structure
        given = given_priors(structure, priors)
        self.priors: Mapping[str, Prior] = {name: given.get(name, UNIFORM) for name in structure.components}
        self._defaulted = [name for name in self.priors if name not in given]
        if "age" in frame and frame["age"].nunique() > 1:
            self._notice("The tests have several ages, which are pooled. AgeingSystem models their effect.")
        if unknown := [name for name in self._defaulted if name not in self._trials.tallies]:
            unused = "The fault tree's own probabilities are not used. " if structure._probabilities else ""
            self._notice(
                f"No tests and no prior were given for {listed(unknown)}, so each starts from a uniform "
                f"prior: as likely to fail as to work. {unused}Give priors if you know better."
            )

    @cached_property
    def _balanced(self) -> Mapping[str, Beta]:
        """Empty for a structure that has none."""
        return balanced_priors(self.structure) if can_be_balanced(self.structure) else {}

    @cached_property
    def _kernels(self) -> list[Kernel]:
        return [
            Kernel.of(prior, self._trials.tallies.get(name, NO_TESTS)) for name, prior in self.priors.items()
        ]

    @cached_property
    def _conjugate(self) -> ConjugatePosterior | None:
        tallies = {unit: self._trials.tallies[unit] for unit in joint_units(self.structure, self._trials)}
        results = {unit: (int(each.passes[0]), int(each.failures[0])) for unit, each in tallies.items()}
        return ConjugatePosterior.solve(self.structure, self._kernels, results)

    def _routes(self) -> Mapping[str, Callable[[Settings], SystemReliabilityFit]]:
        exact = {} if self._conjugate is None else {"exact": self._fit_exactly}
        return {**exact, **super()._routes()}

    def _shape(self, settings: Settings, most: int = 2500) -> tuple[int, int]:
        """Large structures get fewer draws, down to 1,000 a chain."""
        nodes = len(self.structure._diagram_of(*self.structure.subsystems, SYSTEM).variable)
        return settings.shape(
            draws=max(min(most, 250_000 // len(self.structure.units), 10**7 // nodes), 1000)
        )

    @cached_property
    def _tables(self) -> list[LineTable]:
        tables = {kernel: kernel.tabulate() for kernel in dict.fromkeys(self._kernels)}
        return [tables[kernel] for kernel in self._kernels]

    def _fit_exactly(self, settings: Settings) -> SystemReliabilityFit:
        assert self._conjugate is not None
        chains, draws = self._shape(settings, 10_000)
        logits = self._conjugate.draw(chains * draws, np.random.default_rng(settings.seed))
        return self._fit_of("exact", settings, logits[:, None], chains)

    def _fit_by_nuts(self, settings: Settings) -> SystemReliabilityFit:
        draws = sampler_for(self).sample(settings)
        return SystemReliabilityFit(
            self, "nuts", settings, draws.select(self._layout()), draws.pooled("log_odds").T
        )

    def _fit_of(self, method: str, settings: Settings, points: Floats, chains: int) -> SystemReliabilityFit:
        logits = points[:, 0]
        diagram = self.structure._diagram_of(*self.structure.subsystems, SYSTEM)
        reliability = np.empty((len(self.structure.units), logits.shape[1]))
        for block in column_blocks(logits.shape[1], max(len(logits), 256)):
            works, fails = chances(logits[:, block])
            reliability[: len(logits), block] = works
            reliability[len(logits) :, block] = diagram.probability(WORKS, works, fails)
        draws = Draws.independent({"reliability": reliability.T}, self._layout(), chains)
        return SystemReliabilityFit(self, method, settings, draws, logits)

    def _layout(self) -> Layout:
        return {"reliability": {"unit": self.structure.units}}

    def _row_name(self, variable: str, labels: tuple[Any, ...]) -> Any:
        return labels[0]

    def _declare(self) -> None:
        builder.declare_reliability(self.structure, self._trials, self.priors)

    def _describe(self) -> Sequence[str]:
        means = np.array([[mean_of(prior)] for prior in self.priors.values()])
        prior_mean = self.structure._diagram_of(SYSTEM).probability(WORKS, means, 1 - means).item()
        return [
            f"System reliability from {self._trials.trials.sum():,} pass/fail tests",
            f"The structure is {self.structure._sentence()}. Components fail independently, and each "
            "row's passes are binomial with the exact reliability of its unit.",
            *self.structure._event_caveat(),
            *prior_sentences({name: in_words(prior) for name, prior in self.priors.items()}),
            f"These priors alone give the system a mean reliability of {rounded(prior_mean)}.",
        ]
