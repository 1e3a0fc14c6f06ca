"""Reliability at one time, from pass/fail tests of components, subsystems and the system."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.display import format_number
from bayesrel.core.draws import Draws, Layout
from bayesrel.core.errors import DataError
from bayesrel.core.model import Model
from bayesrel.core.settings import Settings
from bayesrel.engines.nuts import sampler_for
from bayesrel.priors.beta import Beta
from bayesrel.priors.negative_log_gamma import NegativeLogGamma
from bayesrel.systems import builder
from bayesrel.systems.logic.diagram import WORKS, chances, column_blocks
from bayesrel.systems.logic.gates import SYSTEM
from bayesrel.systems.logic.notation import listed, prior_sentences
from bayesrel.systems.logic.structure import Structure
from bayesrel.systems.sampling.component_posteriors import JointLikelihood, Kernel
from bayesrel.systems.sampling.tabulation import LineTable
from bayesrel.systems.sampling.tempering import tempered_draws
from bayesrel.systems.sampling.weighting import weighted_draws
from bayesrel.systems.static.conjugate import ConjugatePosterior
from bayesrel.systems.static.fit import SystemReliabilityFit
from bayesrel.systems.trials import NO_TESTS, as_frame, check_trials, joint_units

Prior: TypeAlias = Beta | NegativeLogGamma
_UNIFORM = Beta(1, 1)


def _shared_out(structure: Structure, unit: str, prior: Prior) -> Mapping[str, Prior]:
    if unit in structure._components:
        return {unit: prior}
    if not (structure._diagram_of(unit).is_series and isinstance(prior, NegativeLogGamma)):
        raise DataError(
            f"A prior for {unit!r} has to be shared out over its components, which only a NegativeLogGamma "
            "on a series allows. Otherwise give the components their priors."
        )
    names = structure.components
    return prior.share([names[each] for each in structure._components_of(unit)])


def _given_priors(structure: Structure, priors: Prior | Mapping[str, Prior] | None) -> dict[str, Prior]:
    if not isinstance(priors, Mapping):
        priors = {} if priors is None else dict.fromkeys(structure.components, priors)
    given: dict[str, Prior] = {}
    for unit, prior in priors.items():
        if not isinstance(prior, Beta | NegativeLogGamma):
            raise DataError(
                f"The prior of {unit!r} must be a priors.Beta or a NegativeLogGamma; got {prior!r}."
            )
        shares = _shared_out(structure, unit, prior)
        if twice := [name for name in shares if name in given]:
            raise DataError(
                f"{listed(twice)} would have two priors, one of them a share of a series' prior. Give one; "
                "NegativeLogGamma.share divides a prior unequally."
            )
        given |= shares
    return given


@savable("systems.SystemReliability")
class SystemReliability(Model[SystemReliabilityFit]):
    """One joint posterior from pass/fail tests of components, subsystems and the whole system.

    Each row's passes are Binomial(trials, R of its unit), and the structure gives the R of a subsystem or of
    the system exactly from those of the components. Every trial is a separate test: enter it once, under the
    unit whose result was recorded.

    Parameters
    ----------
    structure : Structure
    tests : DataFrame
        Columns ``unit``, ``passes`` and ``trials``; ``failures`` may stand for either count.
    priors : Beta, NegativeLogGamma, or a mapping of unit names to them
        One prior is given to each component. In a mapping, a NegativeLogGamma under ``"system"`` or a
        subsystem that is a series is shared out equally over its components. Any other prior is uniform.

    Examples
    --------
    >>> import bayesrel as br
    >>> from bayesrel.datasets.systems import three_in_series
    >>> fit = br.SystemReliability(br.Structure.series("1", "2", "3"), three_in_series()).fit()
    >>> fit.summary()["mean"].round(6).tolist()
    [0.842678, 0.834113, 0.848353, 0.595104]
    """

    def __init__(
        self, structure: Structure, tests: pd.DataFrame, priors: Prior | Mapping[str, Prior] | None = None
    ) -> None:
        frame = as_frame(tests)
        self._trials = check_trials(structure, frame, with_ages=False)
        self.structure = structure
        given = _given_priors(structure, priors)
        self.priors: Mapping[str, Prior] = {name: given.get(name, _UNIFORM) for name in structure.components}
        if "age" in frame and frame["age"].nunique() > 1:
            self._notice("The tests have several ages, which are pooled. AgeingSystem models their effect.")
        if unknown := [
            name for name in self.priors if name not in given and name not in self._trials.tallies
        ]:
            unused = "The fault tree's own probabilities are not used. " if structure._probabilities else ""
            self._notice(
                f"No tests and no prior were given for {listed(unknown)}, so each starts from a uniform "
                f"prior: as likely to fail as to work. {unused}Give priors if you know better."
            )

    @property
    def tests(self) -> pd.DataFrame:
        """The tests, as unit, passes and trials."""
        return self._trials.table(with_ages=False)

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
        return exact | {
            "quadrature": self._fit_by_weights,
            "gibbs": self._fit_by_tempering,
            "nuts": self._fit_by_nuts,
        }

    def _shape(self, settings: Settings, most: int) -> tuple[int, int]:
        """Large structures get fewer draws, down to 1,000 a chain."""
        nodes = len(self.structure._diagram_of(*self.structure.subsystems, SYSTEM).variable)
        return settings.shape(
            draws=max(min(most, 250_000 // len(self.structure.units), 10**7 // nodes), 1000)
        )

    def _tables(self) -> tuple[list[LineTable], JointLikelihood | None]:
        tables = {kernel: kernel.tabulate() for kernel in dict.fromkeys(self._kernels)}
        return [tables[kernel] for kernel in self._kernels], JointLikelihood.of(self.structure, self._trials)

    def _fit_exactly(self, settings: Settings) -> SystemReliabilityFit:
        assert self._conjugate is not None
        chains, draws = self._shape(settings, 10_000)
        logits = self._conjugate.draw(chains * draws, np.random.default_rng(settings.seed))
        return self._fit_of("exact", settings, logits, chains)

    def _fit_by_weights(self, settings: Settings) -> SystemReliabilityFit:
        chains, draws = self._shape(settings, 2500)
        points = weighted_draws(*self._tables(), chains * draws, np.random.default_rng(settings.seed))
        return self._fit_of("quadrature", settings, points[:, 0], chains)

    def _fit_by_tempering(self, settings: Settings) -> SystemReliabilityFit:
        shape = self._shape(settings, 2500)
        points, doubts = tempered_draws(
            *self._tables(), shape, np.random.default_rng(settings.seed), settings.progress
        )
        fit = self._fit_of("gibbs", settings, points[:, 0], shape[0])
        fit.notes = doubts
        return fit

    def _fit_by_nuts(self, settings: Settings) -> SystemReliabilityFit:
        draws = sampler_for(self).sample(settings)
        return SystemReliabilityFit(
            self, "nuts", settings, draws.select(self._layout()), draws.pooled("log_odds").T
        )

    def _fit_of(self, method: str, settings: Settings, logits: Floats, chains: int) -> SystemReliabilityFit:
        diagram = self.structure._diagram_of(*self.structure.subsystems, SYSTEM)
        reliability = np.empty((len(self.structure.units), logits.shape[1]))
        for block in column_blocks(logits.shape[1], max(len(logits), 256)):
            works, fails = chances(logits[:, block])
            reliability[: len(logits), block] = works
            reliability[len(logits) :, block] = diagram.probability(WORKS, works, fails)
        draws = Draws.independent({"reliability": reliability.T}, self._layout(), chains)
        return SystemReliabilityFit(self, method, settings, draws, logits)

    def _after_passes(self, unit: str, count: int) -> SystemReliability:
        more = pd.DataFrame({"unit": [unit], "passes": [count], "trials": [count]})
        return SystemReliability(
            self.structure, pd.concat([self.tests, more], ignore_index=True), self.priors
        )

    def _layout(self) -> Layout:
        return {"reliability": {"unit": self.structure.units}}

    def _row_name(self, variable: str, labels: tuple[Any, ...]) -> Any:
        return labels[0]

    def _declare(self) -> None:
        builder.declare_reliability(self.structure, self._trials, self.priors)

    def _describe(self) -> Sequence[str]:
        means = np.array(
            [
                [
                    p.alpha / (p.alpha + p.beta)
                    if isinstance(p, Beta)
                    else np.exp(-p.shape * np.log1p(p.scale))
                ]
                for p in self.priors.values()
            ]
        )
        prior_mean = self.structure._diagram_of(SYSTEM).probability(WORKS, means, 1 - means).item()
        return [
            f"System reliability from {self._trials.trials.sum():,} pass/fail tests",
            f"The structure is {self.structure._sentence()}. Components fail independently, and each "
            "row's passes are binomial with the exact reliability of its unit.",
            *self.structure._event_caveat(),
            *prior_sentences({name: _in_words(prior) for name, prior in self.priors.items()}),
            f"These priors alone give the system a mean reliability of {format_number(prior_mean)}.",
        ]

    def _data_table(self) -> pd.DataFrame:
        return self.tests

    def _observed(self) -> Mapping[str, NDArray[Any]]:
        return {"passes": self._trials.passes} if self._trials.units else {}

    def _state(self) -> Mapping[str, Any]:
        return {"structure": self.structure, "tests": self.tests, "priors": self.priors}


def _in_words(prior: Prior) -> str:
    if isinstance(prior, Beta):
        return f"Beta({prior.alpha:.4g}, {prior.beta:.4g})"
    return f"negative log-gamma with shape {prior.shape:.4g} and scale {prior.scale:.4g}"
