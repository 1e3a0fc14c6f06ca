"""The fit of an `AgeingSystem`: its warnings, its answer in words, and its plots."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.display import Block
from bayesrel.core.draws import Draws
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.core.findings import Findings
from bayesrel.core.fit import CrossCheck
from bayesrel.systems import plots
from bayesrel.systems.ageing import findings, prior_effects
from bayesrel.systems.ageing import plots as ageing_plots
from bayesrel.systems.ageing.forecasts import WAY_OUT, AgeingForecasts, checked_ages
from bayesrel.systems.checks import gates
from bayesrel.systems.draw_tables import in_words, unit_in_words
from bayesrel.systems.logic.gates import SYSTEM
from bayesrel.systems.logic.notation import listed
from bayesrel.systems.sampling.component_posteriors import own_log_density
from bayesrel.systems.trials import NO_TESTS

if TYPE_CHECKING:
    import pymc
    from matplotlib.figure import Figure

_MOST_PANELS = 12


@savable("systems.AgeingSystemFit")
class AgeingSystemFit(AgeingForecasts):
    """The posterior of an `AgeingSystem`. Its summary has each component's intercept and slope."""

    def _concerns(self) -> Sequence[str]:
        concerns = [*super()._concerns(), *findings.gross_conflicts_of(self)]
        if self._vague:
            concerns.append(
                f"The tests do not pin down the ageing of {listed(list(self._vague.values()))} (that takes "
                "passes and failures that overlap in age), so forecasts are driven by the width of the vague "
                f"prior. {WAY_OUT}"
            )
        if self.method == "nuts":
            if missed := prior_effects.beyond_nuts(self.model, self._lines[1]):
                concerns.append(
                    f"The posterior of {listed(missed)} may have two separate regions, falling and rising "
                    "with age. NUTS cannot cross between them, so these results may be wrong. Lower the "
                    "overlap, or use the default route."
                )
            return concerns
        if outweighed := prior_effects.outweighed_experts(self.model):
            concerns.append(
                f"The tests of {listed(outweighed)} speak against the elicited prior, and may be too few to "
                f"overturn it. {findings.MIX_IT} check() gives the answer under that."
            )
        for name, share in list(self._splits(self._lines[1]).items())[:5]:
            concerns.append(
                f"The posterior of {name!r} has two separate regions: reliability rises with age with "
                f"probability {share:.3f}, and otherwise falls. The result covers both."
            )
        return concerns

    def _splits(self, slopes: Floats) -> dict[str, float]:
        shares = prior_effects.rising_shares(self.model, slopes)
        return {
            name: each for name, each in shares.items() if min(each, 1 - each) > prior_effects.NOTABLE_SHARE
        }

    def _cross_checks(self, pymc_model: pymc.Model, draws: Draws) -> Sequence[CrossCheck]:
        # NUTS stays in the region where it starts, so it can neither confirm nor refute a split posterior.
        theirs = prior_effects.rising_shares(self.model, draws.pooled("slope").T)
        splits = [
            CrossCheck(
                f"the chance that {name} rises with age, a separate region", share, theirs[name], math.nan
            )
            for name, share in self._splits(self._lines[1]).items()
        ]

        def at(age: float) -> list[CrossCheck]:
            return gates.compare(
                self,
                draws.values["intercept"] + draws.values["slope"] * age,
                age,
                lambda unit: self.failure_probability(age, unit).iloc[0],
                partial(self.chance_of_meeting, ages=age),
            )

        ages = dict.fromkeys([self._last_age(), findings.forecast_age(self)])
        return [*splits, *(check for age in ages for check in at(age))]

    def _findings(self, rng: np.random.Generator, **question: Any) -> Findings:
        return findings.findings_of(self, rng, **question)

    def _sentence(self, unit: str, age: float, prob: float) -> str:
        """A unit's reliability at one age, in words."""
        row = self._curve(np.array([age]), unit, prob).iloc[0]
        return f"At age {age:g} {unit_in_words(unit)} has {in_words('reliability', row, prob)}."

    def _reach(self, ages: Floats) -> list[str]:
        """Say so if any of these ages lie outside the tests."""
        tested = self.model._trials.ages
        if not len(tested) or ((ages >= tested.min()) & (ages <= tested.max())).all():
            return []
        return [
            f"The tests cover ages {tested.min():g} to {tested.max():g}. Other ages are extrapolated, and "
            "rest on the logistic curve and on the priors."
        ]

    def _answer(self) -> Sequence[Block]:
        ages = self._default_ages()
        return [
            self._sentence(SYSTEM, self._last_age(), 0.95),
            *self._reach(ages),
            self._curve(ages, SYSTEM, 0.95),
        ]

    def _figures(self) -> Mapping[str, Figure]:
        figures = {"The system's reliability by age": self.plot()}
        names = self.model.structure.components
        if len(names) > 1:
            figures["The components"] = self.plot_components()
        for name in names if len(names) == 1 else list(self._vague.values())[:3]:
            figures[f"Prior and posterior of {name}"] = self.plot_contours(name)
        return figures

    def _panel(self, unit: str, ages: ArrayLike | None, prob: float) -> ageing_plots.Panel:
        curve = self._curve(
            self.model._plot_ages() if ages is None else np.sort(checked_ages(ages)), unit, prob
        )
        is_vague = any(each in self._vague for each in self.model.structure._components_of(unit))
        return ageing_plots.Panel(plots.title_of(unit), curve, self.model._trials.tallies.get(unit), is_vague)

    def plot(
        self,
        ages: ArrayLike | None = None,
        *,
        unit: str = SYSTEM,
        requirement: float | None = None,
        prob: float = 0.95,
        ax: Any = None,
    ) -> Figure:
        """Draw a unit's reliability against age, with its credible band and its own tests."""
        if requirement is not None:
            requirement = arrays.probability(requirement, "requirement")
        return ageing_plots.plot_curves(
            [self._panel(unit, ages, prob)], self.model._trials, prob, ax, requirement
        )

    def plot_components(self, ages: ArrayLike | None = None, *, prob: float = 0.95, ax: Any = None) -> Figure:
        """Draw each component's curve; of more than 12, those least reliable at the last age tested."""
        names, (intercepts, slopes) = self.model.structure.components, self._lines
        weakest = np.argsort(special.expit(intercepts + slopes * self._last_age()).mean(axis=1))[
            :_MOST_PANELS
        ]
        panels = [self._panel(names[each], ages, prob) for each in np.sort(weakest)]
        figure = ageing_plots.plot_curves(panels, self.model._trials, prob, ax)
        if len(names) > _MOST_PANELS and ax is None:
            figure.suptitle(f"The {_MOST_PANELS} least reliable of {len(names):,} components")
        return figure

    def plot_contours(self, component: str | None = None, *, ax: Any = None) -> Figure:
        """Draw the prior and the posterior of one component's intercept and slope, beside its curve."""
        names = self.model.structure.components
        if component is None and len(names) > 1:
            raise DataError(f"Name the component to draw: {listed(names)}.")
        if (name := names[0] if component is None else component) not in names:
            raise unknown_name("component", name, names)
        prior, trials, position = self.model.priors[name], self.model._trials, names.index(name)
        before = ageing_plots.Cloud(
            *prior._draw(20_000, np.random.default_rng(self.seed)), prior._log_density
        )
        own = partial(own_log_density, prior, trials.tallies.get(name, NO_TESTS))
        after = ageing_plots.Cloud(
            self._lines[0][position], self._lines[1][position], own, self.model._likelihood is None
        )
        return ageing_plots.plot_contours(before, after, self._panel(name, None, 0.95), trials, ax)

    def plot_importance(
        self,
        measure: str = "fussell_vesely",
        *,
        age: float,
        unit: str = SYSTEM,
        prob: float = 0.95,
        ax: Any = None,
    ) -> Figure:
        """Draw one measure of `importance` for the (at most 20) components that rank highest."""
        table = self.importance(age=age, unit=unit, prob=prob)
        return plots.plot_importance(table, measure, unit, prob, ax, f" at age {age:g}")
