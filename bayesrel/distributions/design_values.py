"""What the fit of one family and the fit of an average have in common."""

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
from bayesrel.core.errors import ApproximationError
from bayesrel.core.fit import Fit
from bayesrel.core.model import FitT, Model
from bayesrel.distributions import plots
from bayesrel.distributions.answers.maximum_likelihood import MaximumLikelihood
from bayesrel.distributions.answers.predictions import Predictions, annual_exceedances
from bayesrel.distributions.answers.predictive import Predictive
from bayesrel.distributions.posteriors.base import SampledPosterior
from bayesrel.families.sample import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesrel.distributions.single_fit import DistributionFit

# A family this light may lack a maximum-likelihood estimate without spoiling the others'.
_LIGHT = 1e-6
_LIMITS = ["lower", "median", "upper"]


class SampleModel(Model[FitT]):
    sample: Sample
    location: float

    def _data_table(self) -> pd.DataFrame:
        return self.sample._table()


SampleModelT = TypeVar("SampleModelT", bound=SampleModel[Any])


class DesignValues(Fit[SampleModelT], Predictions):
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
    def maximum_likelihood(self) -> MaximumLikelihood:
        """The same predictions from maximum-likelihood estimates, for comparison.

        Raises `ApproximationError` when a family that has weight has no such estimate.
        """
        members, parameters = [], {}
        for weight, fit in self._weighted:
            form, estimate = fit.model._form, fit._estimate
            if estimate is not None:
                members.append((weight, SampledPosterior(form, estimate.peak.mode[None])))
            elif weight > _LIGHT:
                raise ApproximationError(
                    f"The {form.name} likelihood has no peak for these data, so there is no "
                    "maximum-likelihood estimate. Use the predictive values, which need none."
                )
            point = np.full(len(form.axes), math.nan) if estimate is None else estimate.peak.mode
            for name, value in fit._named(point[None]).items():
                parameters[self._parameter_name(form.name, name)] = float(value[0])
        total = sum(weight for weight, _ in members)
        predictive = Predictive(
            [(w / total, each) for w, each in members], self.model.sample, self.model.location
        )
        return MaximumLikelihood(pd.Series(parameters, name="estimate"), predictive)

    def _failure_draws(self, time: ArrayLike, size: int, rng: np.random.Generator) -> Floats:
        """F(time) of shape (size, len(time)), with one posterior draw in each row."""
        return self._predictive.failure_draws(arrays.as_floats(time, "time").ravel(), size, rng)

    def _quantile_limits(self, tails: Floats, upper: bool, prob: float, index: pd.Index) -> pd.DataFrame:
        levels = arrays.interval_levels(prob)
        limits = [self._predictive.quantile_limits(tail, upper, levels) for tail in tails.ravel().tolist()]
        return pd.DataFrame(limits, index=index, columns=_LIMITS, dtype=float)

    def quantile_interval(self, p: ArrayLike, prob: float = 0.95) -> pd.DataFrame:
        """The credible interval of the true distribution's own p quantile, F^-1(p | family, parameters).

        Returns
        -------
        DataFrame
            A row for each p; columns lower, median and upper.

        Examples
        --------
        >>> import bayesrel as br
        >>> br.Distribution("exponential", [2, 3, 5]).fit().quantile_interval(0.1, prob=0.9).round(2)
             lower  median  upper
        p
        0.1   0.17    0.39   1.29
        """
        tails = arrays.probabilities(p, "p")
        return self._quantile_limits(tails, False, prob, pd.Index(tails.ravel(), name="p"))

    def return_level_interval(self, period: ArrayLike, prob: float = 0.95) -> pd.DataFrame:
        """The credible interval of the true return level, F^-1(1 - 1 / period | family, parameters).

        Returns
        -------
        DataFrame
            A row for each period; columns lower, median and upper.

        Examples
        --------
        >>> import bayesrel as br
        >>> fit = br.Distribution("exponential", [2, 3, 5]).fit()
        >>> fit.return_level_interval(100).round(1).to_numpy().tolist()
        [[6.4, 17.2, 74.4]]
        """
        tails = annual_exceedances(period)
        return self._quantile_limits(
            tails, True, prob, pd.Index(np.ravel(period), dtype=float, name="period")
        )

    def exceedance_interval(self, x: ArrayLike, prob: float = 0.95) -> pd.DataFrame:
        """The credible interval of the true probability above x, 1 - F(x | family, parameters).

        Returns
        -------
        DataFrame
            A row for each x; columns lower, median and upper.

        Examples
        --------
        >>> import bayesrel as br
        >>> fit = br.Distribution("exponential", [2, 3, 5]).fit()
        >>> fit.exceedance_interval(1).round(2).to_numpy().tolist()
        [[0.49, 0.77, 0.94]]
        """
        return self._tail_limits(x, True, prob)

    def failure_probability_interval(self, x: ArrayLike, prob: float = 0.95) -> pd.DataFrame:
        """The credible interval of the true fraction failed by age x, F(x | family, parameters).

        Returns
        -------
        DataFrame
            A row for each x; columns lower, median and upper.

        Examples
        --------
        >>> import bayesrel as br
        >>> fit = br.Distribution("exponential", [2, 3, 5]).fit()
        >>> fit.failure_probability_interval(1).round(2).to_numpy().tolist()
        [[0.06, 0.23, 0.51]]
        """
        return self._tail_limits(x, False, prob)

    def _tail_limits(self, x: ArrayLike, upper: bool, prob: float) -> pd.DataFrame:
        values, levels = arrays.finite(x, "x").ravel(), arrays.interval_levels(prob)
        limits = [self._predictive.tail_limits(each, upper, levels) for each in values.tolist()]
        return pd.DataFrame(limits, index=pd.Index(values, name="x"), columns=_LIMITS, dtype=float)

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

    def plot(self) -> Figure:
        """Draw probability paper if some units are still running, and otherwise return levels.

        An average also shows its weights.

        Examples
        --------
        >>> import bayesrel as br
        >>> figure = br.Distribution("gumbel", br.datasets.port_pirie()["sea_level_m"]).fit().plot()
        """
        return plots.overview(self, lives=self.model.sample._is_life_data)

    def plot_return_levels(self, *, longest: float = 2000, prob: float = 0.95) -> Figure:
        """Draw the level against its return period, up to ``longest``, with a credible band and the data.

        Examples
        --------
        >>> import bayesrel as br
        >>> fit = br.Distribution("gumbel", br.datasets.port_pirie()["sea_level_m"]).fit()
        >>> figure = fit.plot_return_levels(longest=10_000)
        """
        return plots.return_levels(self, arrays.number(longest, "longest", above=2), prob)

    def plot_probability(self, paper: str | None = None, *, prob: float = 0.95) -> Figure:
        """Draw the fit and the data on probability paper, with a credible band.

        Parameters
        ----------
        paper : str, optional
            The family that plots as a straight line, such as "weibull". By default the heaviest one's.
        prob : float

        Examples
        --------
        >>> import bayesrel as br
        >>> figure = br.Distribution("weibull", [41, 47, 52, 60]).fit().plot_probability()
        """
        return plots.probability_paper(self, paper, prob)

    def _figures(self) -> Mapping[str, Figure]:
        if self.model.sample._is_life_data:
            return {"The fraction failed, on probability paper": self.plot()}
        return {"Return levels": self.plot(), "Probability paper": self.plot_probability()}
