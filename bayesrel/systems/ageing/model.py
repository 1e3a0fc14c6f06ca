"""Reliability that changes with age, from pass/fail tests of components, subsystems and the system."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.draws import Draws, Layout
from bayesrel.core.errors import BayesrelWarning, DataError, unknown_name, warn
from bayesrel.core.settings import Settings
from bayesrel.engines.nuts import sample_nuts
from bayesrel.priors.ageing import AgeingPrior, VagueNormal
from bayesrel.priors.fixed_reliability import FixedReliability
from bayesrel.priors.fixed_time import FixedTime
from bayesrel.priors.robust_mixture import RobustMixture
from bayesrel.priors.weak_ageing import WeakAgeing
from bayesrel.systems import builder
from bayesrel.systems.ageing import plots as ageing_plots
from bayesrel.systems.ageing.fit import AgeingSystemFit
from bayesrel.systems.ageing.prior_effects import elicited_part, is_far_from_zero
from bayesrel.systems.base import SystemModel
from bayesrel.systems.logic.gates import SYSTEM
from bayesrel.systems.logic.notation import listed, prior_sentences
from bayesrel.systems.logic.structure import Structure
from bayesrel.systems.sampling.component_posteriors import tabulate_ageing
from bayesrel.systems.sampling.tabulation import MixtureTable, PlaneTable
from bayesrel.systems.trials import NO_TESTS, as_frame, check_trials

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _checked_priors(structure: Structure, priors: Any) -> dict[str, AgeingPrior]:
    if not isinstance(priors, Mapping):
        priors = dict.fromkeys(structure.components, priors)
    priors = {name: WeakAgeing() if isinstance(p, str) and p == "weak" else p for name, p in priors.items()}
    for name, prior in priors.items():
        if name not in structure._components:
            raise unknown_name("component (among the priors)", name, structure.components)
        if not isinstance(prior, AgeingPrior):
            raise DataError(
                f"The prior of {name!r} must be a priors.FixedTime, FixedReliability, RobustMixture, "
                f'WeakAgeing or VagueNormal, or "weak"; got {prior!r}.'
            )
    return dict(priors)


@savable("systems.AgeingSystem")
class AgeingSystem(SystemModel[AgeingSystemFit]):
    """Components whose reliability is logistic in age, with tests of any unit in one likelihood.

    For each component, logit R(age) = intercept + slope * age. Each row's passes are binomial with its unit's
    exact reliability at that age; in a test of the system, every component has the system's age.

    Parameters
    ----------
    structure : Structure
    tests : DataFrame
        Columns ``unit``, ``age``, ``passes`` and ``trials``; ``failures`` may stand for either count.
    priors : "weak", an ageing prior, or a mapping of component names to them
        One prior may serve all. "weak" is ``WeakAgeing()``, the choice when you have no prior of your own. An
        expert's FixedTime or FixedReliability is safer inside a RobustMixture. A component without one gets a
        VagueNormal with sd 1000 for the intercept and for the change up to the greatest age tested, and a
        warning if that decides its forecast.
    age_name : str
        What plots call the age, such as "months" or "temperature (F)".

    Examples
    --------
    >>> import bayesrel as br
    >>> tests = {"unit": "seal", "age": [0, 142], "passes": [196, 77], "trials": [196, 77]}
    >>> prior = br.priors.FixedTime(ages=(200, 300), means=(0.9, 0.5), overlap=0.05)
    >>> fit = br.AgeingSystem(br.Structure.series("seal"), tests, priors=prior).fit()
    >>> fit.reliability([200])["mean"].round(2).tolist()
    [0.99]
    """

    _has_ages = True

    def __init__(
        self,
        structure: Structure,
        tests: pd.DataFrame,
        priors: AgeingPrior | str | Mapping[str, AgeingPrior | str] | None = None,
        *,
        age_name: str = "age",
    ) -> None:
        self._trials = replace(
            check_trials(structure, as_frame(tests), with_ages=True), age_name=str(age_name)
        )
        self.structure = structure
        given = _checked_priors(structure, {} if priors is None else priors)
        oldest = float(np.abs(self._trials.ages).max(initial=0.0))
        self._age_scale = oldest or 1.0
        vague = VagueNormal(1000, 1000 / self._age_scale)
        self.priors: Mapping[str, AgeingPrior] = {
            name: given.get(name, vague)._for_tests_up_to(oldest) for name in structure.components
        }
        if given and (rest := [name for name in self.priors if name not in given]):
            self._notice(f"No prior was given for {listed(rest)}, so each has the vague one.")
        weak = [p for each in self.priors.values() for _, p in each._parts() if isinstance(p, WeakAgeing)]
        if any(p.slope_sd > 0 and p.intercept_sd <= 5 for p in weak) and is_far_from_zero(self._trials):
            self._notice(
                "The weak prior speaks of age zero, which is far from these tests, so here it is not weak. "
                "Count ages from the start of service, or from the lowest value of interest."
            )
        self._table_cache: dict[Any, PlaneTable | MixtureTable] = {}

    def _with(self, **changes: Any) -> Self:
        other = super()._with(**changes)
        other._table_cache = self._table_cache
        return other

    @property
    def _reserve(self) -> float:
        return 0.0 if self._likelihood is None else min(0.04, 0.2 / len(self.priors))

    @cached_property
    def _tables(self) -> list[PlaneTable | MixtureTable]:
        tables = []
        for name, prior in self.priors.items():
            tally = self._trials.tallies.get(name, NO_TESTS)
            key = prior, self._reserve, tally.ages.tobytes(), tally.passes.tobytes(), tally.failures.tobytes()
            if key not in self._table_cache:
                self._table_cache[key] = tabulate_ageing(prior, tally, self._reserve)
            tables.append(self._table_cache[key])
        return tables

    def _shape(self, settings: Settings) -> tuple[int, int]:
        return settings.shape(draws=2500 if len(self.priors) <= 50 else 1000)

    def _fit_by_nuts(self, settings: Settings) -> AgeingSystemFit:
        return AgeingSystemFit(self, "nuts", settings, sample_nuts(self, settings))

    def _fit_of(self, method: str, settings: Settings, points: Floats, chains: int) -> AgeingSystemFit:
        values = {"intercept": points[:, 0].T.copy(), "slope": points[:, 1].T.copy()}
        return AgeingSystemFit(self, method, settings, Draws.independent(values, self._layout(), chains))

    def sweep_overlap(
        self, overlaps: ArrayLike, ages: ArrayLike, *, unit: str = SYSTEM, prob: float = 0.95, seed: int = 0
    ) -> pd.DataFrame:
        """Refit with every FixedTime and FixedReliability prior set to each overlap in turn.

        Returns
        -------
        DataFrame
            The table of ``fit.reliability``, indexed by overlap and age.

        Examples
        --------
        >>> import bayesrel as br
        >>> tests = {"unit": "seal", "age": [0, 142], "passes": [196, 77], "trials": [196, 77]}
        >>> prior = br.priors.FixedTime(ages=(200, 300), means=(0.9, 0.5), overlap=0.05)
        >>> model = br.AgeingSystem(br.Structure.series("seal"), tests, priors=prior)
        >>> model.sweep_overlap([0.001, 0.1], ages=[300])["lower"].round(1).tolist()
        [0.3, 0.0]
        """
        self.structure._key(unit)
        values = np.atleast_1d(arrays.probabilities(overlaps, "overlaps"))
        arrays.require_rows(overlaps=values)
        elicited = {
            prior
            for prior in self.priors.values()
            if isinstance(prior, FixedTime | FixedReliability | RobustMixture)
        }
        if not elicited:
            raise DataError(
                "No component has a FixedTime or FixedReliability prior, so there is no overlap to vary."
            )
        changes: dict[float, dict[AgeingPrior, AgeingPrior]] = {
            overlap: {prior: prior.with_overlap(overlap) for prior in elicited} for overlap in values.tolist()
        }
        tables = {}
        for overlap, changed in changes.items():
            priors = {name: changed.get(prior, prior) for name, prior in self.priors.items()}
            with warnings.catch_warnings(action="ignore", category=BayesrelWarning):
                fit = self._with(priors=priors).fit(seed=seed)
            for note in fit.notes:
                warn(f"At overlap {overlap:g}: {note}")
            tables[overlap] = fit.reliability(ages, unit=unit, prob=prob)
        return pd.concat(tables, names=["overlap"])

    def plot_overlap_sweep(
        self,
        overlaps: ArrayLike,
        ages: ArrayLike | None = None,
        *,
        unit: str = SYSTEM,
        prob: float = 0.95,
        seed: int = 0,
        ax: Any = None,
    ) -> Figure:
        """Draw `sweep_overlap`: a reliability curve with its credible band for each overlap."""
        table = self.sweep_overlap(
            overlaps, self._plot_ages() if ages is None else ages, unit=unit, prob=prob, seed=seed
        )
        return ageing_plots.plot_sweep(table, self._trials, unit, prob, ax)

    def _plot_ages(self) -> Floats:
        """From the first test to somewhat past the last test and the ages that the priors speak of."""
        elicited = [age for p in map(elicited_part, self.priors.values()) if p for age in p.ages]
        known = np.array([*self._trials.ages, *elicited] or [0.0])
        first, span = known.min(), np.ptp(known) or self._age_scale
        start = 0.0 if 0 <= first <= span else first - span / 4
        return np.linspace(start, known.max() + span / (4 if elicited else 2), 81)

    def _layout(self) -> Layout:
        return {name: {"component": self.structure.components} for name in ("intercept", "slope")}

    def _declare(self) -> None:
        builder.declare_ageing(self.structure, self._trials, self.priors, self._age_scale)

    def _describe(self) -> Sequence[str]:
        return [
            f"Ageing system from {self._trials.trials.sum():,} pass/fail tests",
            f"The structure is {self.structure._sentence()}. Components fail independently, each with log "
            "odds of working that are linear in age. Each row's passes are binomial with the exact "
            "reliability of its unit.",
            *self.structure._event_caveat(),
            *prior_sentences({name: prior._sentence() for name, prior in self.priors.items()}),
        ]

    def _state(self) -> Mapping[str, Any]:
        return {**super()._state(), "age_name": self._trials.age_name}
