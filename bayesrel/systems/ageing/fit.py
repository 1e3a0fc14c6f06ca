"""The posterior of an `AgeingSystem`, and the questions that it answers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.display import Block
from bayesrel.core.draws import Draws
from bayesrel.core.errors import DataError, unknown_name, warn
from bayesrel.core.fit import CrossCheck, Fit
from bayesrel.core.marginals import Marginal, SampledMarginal
from bayesrel.systems import draw_tables, plots
from bayesrel.systems.ageing import plots as ageing_plots
from bayesrel.systems.ageing import prior_effects
from bayesrel.systems.ageing.crossing import first_crossings
from bayesrel.systems.draw_tables import INTERVAL, rounded
from bayesrel.systems.logic.gates import SYSTEM
from bayesrel.systems.logic.notation import listed
from bayesrel.systems.sampling.component_posteriors import own_log_density
from bayesrel.systems.trials import NO_TESTS, Tally, conflicts

if TYPE_CHECKING:
    import pymc
    from matplotlib.figure import Figure

    from bayesrel.systems.ageing.model import AgeingSystem  # noqa: F401

_WAY_OUT = "Give a FixedTime or FixedReliability prior."
_MOST_PANELS = 12


def _checked_ages(ages: ArrayLike) -> Floats:
    checked = np.atleast_1d(arrays.finite(ages, "ages"))
    arrays.require_rows(ages=checked)
    return checked


@savable("systems.AgeingSystemFit")
class AgeingSystemFit(Fit["AgeingSystem"]):
    """The posterior of an `AgeingSystem`. Its summary has each component's intercept and slope."""

    @cached_property
    def _lines(self) -> tuple[Floats, Floats]:
        """The intercepts and the slopes, each of shape (component, draw)."""
        return self._draws.pooled("intercept").T.copy(), self._draws.pooled("slope").T.copy()

    @property
    def _size(self) -> int:
        return int(self._lines[0].shape[1])

    @cached_property
    def _vague(self) -> dict[int, str]:
        return prior_effects.left_to_vague_priors(self.model, *self._lines)

    def _logits(self, unit: str, age: Any, draws: Any = slice(None)) -> Floats:
        """A unit's log odds at one age, or at an age for each draw."""
        structure, (intercepts, slopes) = self.model.structure, self._lines
        if structure._key(unit) in structure._components:
            (position,) = structure._components_of(unit)
            return np.asarray(intercepts[position, draws] + slopes[position, draws] * age)
        return np.asarray(
            structure._diagram_of(unit).log_odds(intercepts[:, draws] + slopes[:, draws] * age)[0]
        )

    def _warn_if_vague(self, unit: str, ages: Floats) -> None:
        intercepts, slopes = self._lines
        ends = np.array([[ages.min()], [ages.max()]])
        driven = [
            self._vague[each]
            for each in self.model.structure._components_of(unit)
            if each in self._vague
            and (intercepts[each] + slopes[each] * ends).std(axis=1).max() > prior_effects.UNTESTABLE_SPREAD
        ]
        if driven:
            warn(f"This forecast is driven by the vague prior of {listed(driven)}, not by tests. {_WAY_OUT}")

    def _marginals(self) -> Mapping[Any, Marginal]:
        tails = prior_effects.tail_indices(self.model)
        return {
            self.model._row_name(name, labels): SampledMarginal(
                chains, None, tails.get((name, labels[0]), math.inf)
            )
            for name, labels, chains in self._draws.scalars()
        }

    def _log_likelihood(self) -> Mapping[str, Floats]:
        trials = self.model._trials
        if not 0 < len(trials.units) * self._size <= draw_tables.MOST_POINTWISE_VALUES:
            return {}
        logits = np.array([self._logits(*row) for row in zip(trials.units, trials.ages, strict=True)])
        return {"passes": trials.log_likelihood(logits).T.reshape(*self._draws.shape, -1)}

    def _conflicts(self) -> list[str]:
        """Young, middle-aged and old tests are judged apart, or errors of opposite sign would cancel."""
        some, groups = draw_tables.thinned(self._size, 250), []
        for unit, whole in self.model._trials.tallies.items():
            for rows in np.array_split(np.arange(len(whole.ages)), min(len(whole.ages), 3)):
                tally = Tally(whole.ages[rows], whole.passes[rows], whole.failures[rows])
                fails = special.expit([-self._logits(unit, age, some) for age in tally.ages])
                average = np.average(fails, axis=0, weights=tally.passes + tally.failures)
                groups.append((unit, tally, np.minimum(average, 1)))
        return conflicts(groups)

    def _concerns(self) -> Sequence[str]:
        concerns = [*super()._concerns(), *self._conflicts()]
        if self._vague:
            concerns.append(
                f"The tests do not pin down the ageing of {listed(list(self._vague.values()))} (that takes "
                "passes and failures that overlap in age), so forecasts are driven by the width of the vague "
                f"prior. {_WAY_OUT}"
            )
        if self.method == "nuts":
            if missed := prior_effects.beyond_nuts(self.model, self._lines[1]):
                concerns.append(
                    f"The posterior of {listed(missed)} may have two separate regions, falling and rising "
                    "with age. NUTS cannot cross between them, so these results may be wrong. Lower the "
                    "overlap, or use the default route."
                )
            return concerns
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
        return [
            CrossCheck(
                f"the chance that {name} rises with age, a separate region", share, theirs[name], math.nan
            )
            for name, share in self._splits(self._lines[1]).items()
        ]

    def _curve(self, ages: Floats, unit: str, prob: float) -> pd.DataFrame:
        levels = draw_tables.checked_levels(prob, self._size)
        rows = []
        for age in ages:
            reliability = special.expit(self._logits(unit, age))
            rows.append((reliability.mean(), *np.quantile(reliability, levels)))
        return pd.DataFrame(rows, index=pd.Index(ages, name="age"), columns=["mean", *INTERVAL])

    def reliability(self, ages: ArrayLike, unit: str = SYSTEM, prob: float = 0.95) -> pd.DataFrame:
        """A unit's reliability at each age, with a warning where a vague prior decides it.

        Returns
        -------
        DataFrame
            Indexed by age. The mean is also the predictive chance that one more unit passes; lower, median
            and upper give the credible interval. See `AgeingSystem` for an example.
        """
        checked = _checked_ages(ages)
        table = self._curve(checked, unit, prob)
        self._warn_if_vague(unit, checked)
        return table

    def _chances_above(self, logit: float, ages: Floats, unit: str) -> Floats:
        return np.array([np.mean(self._logits(unit, age) >= logit) for age in ages])

    def chance_of_meeting(self, requirement: float, *, ages: ArrayLike, unit: str = SYSTEM) -> float | Floats:
        """The posterior probability that a unit's reliability at each age is at least ``requirement``.

        Examples
        --------
        >>> import bayesrel as br
        >>> tests = {"unit": "seal", "age": [0, 100], "passes": [99, 50], "trials": 100}
        >>> fit = br.AgeingSystem(br.Structure.series("seal"), tests).fit()
        >>> round(fit.chance_of_meeting(0.5, ages=100), 1)
        0.5
        """
        threshold, checked = (
            special.logit(arrays.probability(requirement, "requirement")),
            _checked_ages(ages),
        )
        chances = self._chances_above(threshold, checked, unit)
        draw_tables.require_resolved(chances, self._size)
        self._warn_if_vague(unit, checked)
        return arrays.float_or_array(np.reshape(chances, np.shape(ages)))

    def age_at(
        self, targets: ArrayLike, *, unit: str = SYSTEM, prob: float = 0.95, start: float = 0.0
    ) -> pd.DataFrame:
        """The first age, from ``start`` on, at which a unit's reliability has fallen to each target.

        For one component with a negative slope this is (logit(target) - intercept) / slope.

        Returns
        -------
        DataFrame
            Indexed by target. Lower, median and upper give the credible interval, which is ``start`` where
            reliability is that low already, and inf where it never is. ``never`` is the chance of that.

        Examples
        --------
        >>> import bayesrel as br
        >>> tests = {"unit": "seal", "age": [0, 100], "passes": [990, 500], "trials": 1000}
        >>> br.AgeingSystem(br.Structure.series("seal"), tests).fit().age_at(0.5).round().iloc[0].tolist()
        [97.0, 100.0, 103.0, 0.0]
        """
        wanted = np.atleast_1d(arrays.probabilities(targets, "targets"))
        arrays.require_rows(targets=wanted)
        levels, start = draw_tables.checked_levels(prob, self._size), arrays.number(start, "start")
        known = self.model._plot_ages()
        span = max(known[-1] - start, known[-1] - known[0])
        crossings = np.array(
            [
                first_crossings(
                    lambda draws, ages: self._logits(unit, ages, draws), self._size, each, start, span
                )
                for each in special.logit(wanted)
            ]
        )
        limits = draw_tables.quantiles_with_infinities(crossings, levels)
        self._warn_if_vague(unit, np.minimum(limits, start + 1e3 * span))
        table = pd.DataFrame(limits, index=pd.Index(wanted, name="target"), columns=INTERVAL)
        return table.assign(never=np.isinf(crossings).mean(axis=1))

    def importance(self, *, age: float, unit: str = SYSTEM, prob: float = 0.95) -> pd.DataFrame:
        """Credible intervals, at one age, of the four measures that `Structure.importance` defines.

        Returns
        -------
        DataFrame
            Indexed by measure and component, with columns lower, median and upper.

        Examples
        --------
        >>> import bayesrel as br
        >>> tests = {"unit": "seal", "age": [0, 100], "passes": [99, 50], "trials": 100}
        >>> fit = br.AgeingSystem(br.Structure.series("seal"), tests).fit()
        >>> fit.importance(age=50).loc["birnbaum", "median"].round(6).tolist()
        [1.0]
        """
        age = arrays.number(age, "age")
        table = draw_tables.importance_table(
            self.model.structure, unit, self._lines[0] + self._lines[1] * age, prob
        )
        self._warn_if_vague(unit, np.array([age]))
        return table

    def _default_ages(self) -> Floats:
        """A few round ages that span the tests and the near future."""
        first, last = self.model._plot_ages()[[0, -1]]
        power = 10.0 ** math.floor(math.log10((last - first) / 8))
        step = next(power * each for each in (1, 2, 5, 10) if power * each >= (last - first) / 8)
        return np.arange(math.ceil(first / step), math.floor(last / step) + 1) * step

    def _sentence(self, unit: str, age: float, prob: float) -> str:
        """A unit's reliability at one age, in words."""
        mean, lower, _, upper = map(rounded, self._curve(np.array([age]), unit, prob).iloc[0])
        return (
            f"At age {age:g} {'the system' if unit == SYSTEM else repr(unit)} has a mean reliability of "
            f"{mean}, with a {100 * prob:g}% credible interval from {lower} to {upper}."
        )

    def _last_age(self) -> float:
        ages = self.model._trials.ages
        return float(ages.max() if len(ages) else self._default_ages()[-1])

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
            self.model._plot_ages() if ages is None else np.sort(_checked_ages(ages)), unit, prob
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
    ) -> Figure:
        """Draw a unit's reliability against age, with its credible band and its own tests."""
        if requirement is not None:
            requirement = arrays.probability(requirement, "requirement")
        return ageing_plots.plot_curves(
            [self._panel(unit, ages, prob)], self.model._trials, prob, requirement
        )

    def plot_components(self, ages: ArrayLike | None = None, *, prob: float = 0.95) -> Figure:
        """Draw each component's curve; of more than 12, those least reliable at the last age tested."""
        names, (intercepts, slopes) = self.model.structure.components, self._lines
        weakest = np.argsort(special.expit(intercepts + slopes * self._last_age()).mean(axis=1))[
            :_MOST_PANELS
        ]
        panels = [self._panel(names[each], ages, prob) for each in np.sort(weakest)]
        figure = ageing_plots.plot_curves(panels, self.model._trials, prob)
        if len(names) > _MOST_PANELS:
            figure.suptitle(f"The {_MOST_PANELS} least reliable of {len(names):,} components")
        return figure

    def plot_contours(self, component: str | None = None) -> Figure:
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
        return ageing_plots.plot_contours(before, after, self._panel(name, None, 0.95), trials)

    def plot_importance(
        self, measure: str = "fussell_vesely", *, age: float, unit: str = SYSTEM, prob: float = 0.95
    ) -> Figure:
        """Draw one measure of `importance` for the (at most 20) components that rank highest."""
        return plots.plot_importance(self.importance(age=age, unit=unit, prob=prob), measure, unit, prob, age)
