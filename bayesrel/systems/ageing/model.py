"""Reliability that changes with age, from pass/fail tests of components, subsystems and the system."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.draws import Draws, Layout
from bayesrel.core.errors import BayesrelWarning, DataError, unknown_name, warn
from bayesrel.core.model import Model
from bayesrel.core.settings import Settings
from bayesrel.engines.nuts import sample_nuts
from bayesrel.priors.ageing import AgeingPrior, VagueNormal
from bayesrel.priors.fixed_reliability import FixedReliability
from bayesrel.priors.fixed_time import FixedTime
from bayesrel.systems import builder
from bayesrel.systems.ageing import plots as ageing_plots
from bayesrel.systems.ageing.fit import AgeingSystemFit
from bayesrel.systems.logic.gates import SYSTEM
from bayesrel.systems.logic.notation import listed, prior_sentences
from bayesrel.systems.logic.structure import Structure
from bayesrel.systems.sampling.component_posteriors import JointLikelihood, tabulate_ageing
from bayesrel.systems.sampling.tabulation import PlaneTable
from bayesrel.systems.sampling.tempering import tempered_draws
from bayesrel.systems.sampling.weighting import weighted_draws
from bayesrel.systems.trials import NO_TESTS, as_frame, check_trials

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _checked_priors(structure: Structure, priors: Any) -> dict[str, AgeingPrior]:
    if not isinstance(priors, Mapping):
        priors = dict.fromkeys(structure.components, priors)
    for name, prior in priors.items():
        if name not in structure._components:
            raise unknown_name("component (among the priors)", name, structure.components)
        if not isinstance(prior, AgeingPrior):
            raise DataError(
                f"The prior of {name!r} must be a priors.FixedTime, FixedReliability or VagueNormal; "
                f"got {prior!r}."
            )
    return dict(priors)


@savable("systems.AgeingSystem")
class AgeingSystem(Model[AgeingSystemFit]):
    """Components whose reliability is logistic in age, with tests of any unit in one likelihood.

    For each component, logit R(age) = intercept + slope * age. Each row's passes are binomial with its unit's
    exact reliability at that age; in a test of the system, every component has the system's age.

    Parameters
    ----------
    structure : Structure
    tests : DataFrame
        Columns ``unit``, ``age``, ``passes`` and ``trials``; ``failures`` may stand for either count.
    priors : FixedTime, FixedReliability or VagueNormal, or a mapping of component names to them
        One prior may serve all. A component without one gets a VagueNormal with sd 1000 for the intercept and
        for the change up to the greatest age tested, and a warning if that decides its forecast.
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

    def __init__(
        self,
        structure: Structure,
        tests: pd.DataFrame,
        priors: AgeingPrior | Mapping[str, AgeingPrior] | None = None,
        *,
        age_name: str = "age",
    ) -> None:
        self._trials = replace(
            check_trials(structure, as_frame(tests), with_ages=True), age_name=str(age_name)
        )
        self.structure = structure
        given = _checked_priors(structure, {} if priors is None else priors)
        self._age_scale = float(np.abs(self._trials.ages).max(initial=0.0)) or 1.0
        vague = VagueNormal(1000, 1000 / self._age_scale)
        self.priors: Mapping[str, AgeingPrior] = {
            name: given.get(name, vague) for name in structure.components
        }
        if given and (rest := [name for name in self.priors if name not in given]):
            self._notice(f"No prior was given for {listed(rest)}, so each has the vague one.")

    @property
    def tests(self) -> pd.DataFrame:
        """The tests, as unit, age, passes and trials."""
        return self._trials.table(with_ages=True)

    @cached_property
    def _likelihood(self) -> JointLikelihood | None:
        return JointLikelihood.of(self.structure, self._trials)

    @property
    def _reserve(self) -> float:
        return 0.0 if self._likelihood is None else min(0.04, 0.2 / len(self.priors))

    @cached_property
    def _tables(self) -> list[PlaneTable]:
        tables: dict[Any, PlaneTable] = {}
        result = []
        for name, prior in self.priors.items():
            tally = self._trials.tallies.get(name, NO_TESTS)
            key = prior, tally.ages.tobytes(), tally.passes.tobytes(), tally.failures.tobytes()
            if key not in tables:
                tables[key] = tabulate_ageing(prior, tally, self._reserve)
            result.append(tables[key])
        return result

    def _routes(self) -> Mapping[str, Callable[[Settings], AgeingSystemFit]]:
        return {
            "quadrature": self._fit_by_weights,
            "gibbs": self._fit_by_tempering,
            "nuts": self._fit_by_nuts,
        }

    def _shape(self, settings: Settings) -> tuple[int, int]:
        return settings.shape(draws=2500 if len(self.priors) <= 50 else 1000)

    def _fit_by_weights(self, settings: Settings) -> AgeingSystemFit:
        (chains, draws), rng = self._shape(settings), np.random.default_rng(settings.seed)
        points = weighted_draws(self._tables, self._likelihood, chains * draws, rng, self._reserve)
        return self._fit_of("quadrature", settings, points, chains)

    def _fit_by_tempering(self, settings: Settings) -> AgeingSystemFit:
        shape, rng = self._shape(settings), np.random.default_rng(settings.seed)
        points, doubts = tempered_draws(self._tables, self._likelihood, shape, rng, settings.progress)
        fit = self._fit_of("gibbs", settings, points, shape[0])
        fit.notes = doubts
        return fit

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
            prior for prior in self.priors.values() if isinstance(prior, FixedTime | FixedReliability)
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
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", BayesrelWarning)
                fit = AgeingSystem(self.structure, self.tests, priors).fit(seed=seed)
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
    ) -> Figure:
        """Draw `sweep_overlap`: a reliability curve with its credible band for each overlap."""
        table = self.sweep_overlap(
            overlaps, self._plot_ages() if ages is None else ages, unit=unit, prob=prob, seed=seed
        )
        return ageing_plots.plot_sweep(table, self._trials, unit, prob)

    def _plot_ages(self) -> Floats:
        """From the first test to somewhat past the last test and the ages that the priors speak of."""
        elicited = [
            age for p in self.priors.values() if isinstance(p, FixedTime | FixedReliability) for age in p.ages
        ]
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

    def _data_table(self) -> pd.DataFrame:
        return self.tests

    def _observed(self) -> Mapping[str, NDArray[Any]]:
        return {"passes": self._trials.passes} if self._trials.units else {}

    def _state(self) -> Mapping[str, Any]:
        return {
            "structure": self.structure,
            "tests": self.tests,
            "priors": self.priors,
            "age_name": self._trials.age_name,
        }
