"""What the fit of one family and the fit of an average answer."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import ApproximationError, warn
from bayesrel.core.fit import Fit
from bayesrel.distributions import plots
from bayesrel.distributions.answers.maximum_likelihood import Estimate, MaximumLikelihood, plug_in
from bayesrel.distributions.answers.predictions import FamilyPredictions
from bayesrel.distributions.answers.predictive import Predictive
from bayesrel.distributions.answers.wording import percent
from bayesrel.distributions.model import SampleModel
from bayesrel.parametric.design_values import LIMITS, DesignValues

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from bayesrel.distributions.single_fit import DistributionFit

SampleModelT = TypeVar("SampleModelT", bound=SampleModel[Any])


class SampleAnswers(Fit[SampleModelT], FamilyPredictions, DesignValues):
    _needs_time = True

    @property
    @abstractmethod
    def _weighted(self) -> Sequence[tuple[float, DistributionFit]]:
        """The fit of each family whose weight is above zero."""

    @abstractmethod
    def _parameter_name(self, family: str, parameter: str) -> str: ...

    def _weight_panel(self) -> tuple[pd.Series, pd.Series] | None:
        """The posterior and prior weights, if there are any to draw."""
        return None

    @cached_property
    def _predictive(self) -> Predictive:
        members = [(weight, fit._posterior) for weight, fit in self._weighted]
        return Predictive(members, self.model.sample, self.model.location)

    @cached_property
    def _plugged_in(self) -> MaximumLikelihood | None:
        estimates: dict[str, tuple[float, Estimate | None]] = {}
        parameters = {}
        for weight, fit in self._weighted:
            family, estimate = fit.model.family, fit._estimate
            estimates[family] = weight, estimate
            point = np.full(len(fit.model._form.axes), math.nan) if estimate is None else estimate.peak.mode
            for name, value in fit._named(point[None]).items():
                parameters[self._parameter_name(family, name)] = float(value[0])
        return plug_in(estimates, pd.Series(parameters, name="estimate"), self._predictive)

    @cached_property
    def maximum_likelihood(self) -> MaximumLikelihood:
        """The same predictions from maximum-likelihood estimates, for comparison.

        A family without an estimate is left out, with a notice. Raises `ApproximationError` if none has one.
        """
        if self._plugged_in is None:
            names = " or ".join(fit.model.family for _, fit in self._weighted)
            raise ApproximationError(
                f"The {names} likelihood has no peak for these data, so there is no maximum-likelihood "
                "estimate. Use the predictive values, which need none."
            )
        for note in self._plugged_in.notes:
            warn(note)
        return self._plugged_in

    def _failure_draws(self, time: ArrayLike, size: int, rng: np.random.Generator) -> Floats:
        """F(time) of shape (size, len(time)), with one posterior draw in each row."""
        return self._predictive.failure_draws(np.ravel(arrays.as_floats(time, "time")), size, rng)

    def design_life_level_interval(self, years: float, risk: ArrayLike, prob: float = 0.95) -> pd.DataFrame:
        """The credible interval of the true design-life level, F^-1((1 - risk)^(1 / years) | parameters).

        Returns
        -------
        DataFrame
            A row for each risk; columns lower, median and upper.

        Examples
        --------
        >>> import bayesrel as br
        >>> fit = br.Distribution("exponential", [2, 3, 5]).fit()
        >>> fit.design_life_level_interval(1, risk=0.01).round(1).to_numpy().tolist()
        [[6.4, 17.2, 74.4]]
        """
        risks = arrays.probabilities(risk, "risk").ravel()
        tails = -np.expm1(np.log1p(-risks) / arrays.number(years, "years", above=0))
        return self._quantile_limits(tails, True, prob, pd.Index(risks, name="risk"))

    def hazard_interval(self, x: ArrayLike, prob: float = 0.95) -> pd.DataFrame:
        """The credible interval of the true failure rate at age x, f(x) / (1 - F(x)) given the parameters.

        Returns
        -------
        DataFrame
            A row for each x; columns lower, median and upper.

        Examples
        --------
        >>> import bayesrel as br
        >>> br.Distribution("exponential", [2, 3, 5]).fit().hazard_interval(2).round(2).to_numpy().tolist()
        [[0.06, 0.27, 0.72]]
        """
        ages, levels = self._ages(x).ravel(), arrays.interval_levels(prob)
        limits = [self._predictive.hazard_limits(each, levels) for each in ages.tolist()]
        return pd.DataFrame(limits, index=pd.Index(ages, name="x"), columns=LIMITS, dtype=float)

    def _mean_limits(self, levels: Floats) -> list[float]:
        limits, endless = self._predictive.mean_limits(levels)
        if endless > 1 - levels[-1]:
            warn(
                f"The mean life may not exist: with probability {percent(endless)} the tail is so heavy "
                "that it is infinite. Ask for the median life, quantile(0.5) or --quantile 0.5."
            )
        self._notice_values(np.array(limits))
        return limits

    def mean_life(self) -> float:
        """The true distribution's mean, or mean time to failure, as its posterior median.

        The predictive distribution's own mean would be no use: for a Weibull or a lognormal it is infinite
        under every reference prior, however many units have failed.

        Examples
        --------
        >>> import bayesrel as br
        >>> round(br.Distribution("exponential", [2, 3, 5]).fit().mean_life(), 2)
        3.74
        """
        return self._mean_limits(np.array([0.5]))[0]

    def mean_life_interval(self, prob: float = 0.95) -> pd.DataFrame:
        """The credible interval of the true mean. If that may not exist, a limit is inf and a notice says so.

        Returns
        -------
        DataFrame
            One row; columns lower, median and upper.

        Examples
        --------
        >>> import bayesrel as br
        >>> br.Distribution("exponential", [2, 3, 5]).fit().mean_life_interval().round(1).to_numpy().tolist()
        [[1.4, 3.7, 16.2]]
        """
        return pd.DataFrame([self._mean_limits(arrays.interval_levels(prob))], ["mean_life"], LIMITS)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw probability paper if some units are still running, and otherwise return levels.

        An average also shows its weights.

        Examples
        --------
        >>> import bayesrel as br
        >>> figure = br.Distribution("gumbel", br.datasets.port_pirie()["sea_level_m"]).fit().plot()
        """
        return plots.overview(self, lives=self.model.sample._is_life_data, ax=ax)

    def plot_return_levels(
        self, *, longest: float = 2000, prob: float = 0.95, ax: Axes | None = None
    ) -> Figure:
        """Draw the level against its return period, up to ``longest``, with a credible band and the data.

        Examples
        --------
        >>> import bayesrel as br
        >>> fit = br.Distribution("gumbel", br.datasets.port_pirie()["sea_level_m"]).fit()
        >>> figure = fit.plot_return_levels(longest=10_000)
        """
        return plots.return_levels(self, arrays.number(longest, "longest", above=2), prob, ax)

    def plot_probability(
        self, paper: str | None = None, *, prob: float = 0.95, ax: Axes | None = None
    ) -> Figure:
        """Draw the fit and the data on probability paper, with a credible band.

        Parameters
        ----------
        paper : str, optional
            The family that plots as a straight line, such as "weibull". By default the heaviest one's.
        prob : float
        ax : Axes, optional

        Examples
        --------
        >>> import bayesrel as br
        >>> figure = br.Distribution("weibull", [41, 47, 52, 60], prior="haar").fit().plot_probability()
        """
        return plots.probability_paper(self, paper, prob, ax)

    def _figures(self) -> Mapping[str, Figure]:
        if self.model.sample._is_life_data:
            return {"The fraction failed, on probability paper": self.plot()}
        return {"Return levels": self.plot(), "Probability paper": self.plot_probability()}
