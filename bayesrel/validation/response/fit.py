"""The Bayes factor of a measured network, and the updated distribution of its nodes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.display import Block, format_number
from bayesrel.core.draws import Draws
from bayesrel.core.errors import ApproximationError, unknown_name
from bayesrel.core.fit import CrossCheck, Fit
from bayesrel.core.marginals import Marginal, SampledMarginal
from bayesrel.core.settings import Settings
from bayesrel.engines.importance import LARGEST_PARETO_K, WeightedPoints, pareto_k
from bayesrel.validation.decisions.costs import Costs
from bayesrel.validation.decisions.decision import Decision
from bayesrel.validation.decisions.factors import LOG_LIMIT, factor_text, from_logs
from bayesrel.validation.decisions.likelihoods import Likelihoods
from bayesrel.validation.response import plots
from bayesrel.validation.response.ratio import DensityRatio
from bayesrel.validation.sampling import kernel_density
from bayesrel.validation.sampling.weighting import level_integral, whole_integral

if TYPE_CHECKING:
    import pymc
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from bayesrel.validation.response.model import ResponseValidation

_LARGE_ERROR = 0.1
_CHECK_SIZE = 4000
_FAR_SDS = 5
_MOST_PANELS = 16


class _NodeMarginal(SampledMarginal):
    """The tails of a user's function are unknown, so a moment that the draws cannot establish is NaN."""

    @cached_property
    def _tail_shape(self) -> float:
        values = self.values.ravel()
        if self.weights is not None:
            values = self.quantile((np.arange(len(values)) + 0.5) / len(values))
        with np.errstate(all="ignore"):
            shape = pareto_k(np.log(np.abs(values - np.median(values))))
        # Only tied values, which are bounded, leave no tail to fit.
        return shape if math.isfinite(shape) else 0.0

    @property
    def mean(self) -> float:
        return super().mean if self._tail_shape <= LARGEST_PARETO_K else math.nan

    @property
    def sd(self) -> float:
        return super().sd if self._tail_shape <= 0.5 else math.nan


@savable("validation.ResponseValidationFit")
class ResponseValidationFit(Fit["ResponseValidation"]):
    """The result of a `ResponseValidation`.

    The summary has a row per node. A mean or sd is NaN where the node's draws are too heavy-tailed to
    establish it. A loaded fit does everything but `verify`, which needs the network.
    """

    def __init__(
        self,
        model: ResponseValidation,
        method: str,
        settings: Settings,
        ratio: DensityRatio,
        prior: Floats,
        *,
        draws: Draws | None = None,
        values: Floats | None = None,
        weights: Floats | None = None,
    ) -> None:
        super().__init__(model, method, settings, draws)
        self._ratio, self._prior, self._values, self._weights = ratio, prior, values, weights

    @property
    def bayes_factor(self) -> float:
        """The Bayes factor for the model. Beyond exp(±700) it stops there; its logarithm goes on."""
        return float(from_logs(self.log_bayes_factor))

    @property
    def log_bayes_factor(self) -> float:
        """The natural logarithm of the Bayes factor."""
        return self._ratio.log_factor

    @property
    def log_bayes_factor_error(self) -> float:
        """Its Monte Carlo standard error, which is also the factor's relative error. NaN for a bound."""
        return self._ratio.factor_error

    @property
    def is_bound(self) -> bool:
        """Whether the factor is only an upper bound, because no draws came near the predicted value."""
        return math.isnan(self.log_bayes_factor_error)

    def decide(
        self, costs: Costs | None = None, *, prior_odds: float = 1.0, rule: str = "bayes-risk"
    ) -> Decision:
        """Accept the model if the factor is above the threshold. The options are `Likelihoods.decide`'s.

        For several tested units, see `Likelihoods.from_fits`.

        Examples
        --------
        >>> import bayesrel as br
        >>> inputs = {"x": br.priors.Normal(0, 1)}
        >>> model = br.ResponseValidation(lambda x: 2 * x, inputs, measurements={"x": 3}, errors={"x": 0.5})
        >>> model.fit().decide().pooled_accepted
        False
        """
        return Likelihoods.from_fits([self]).decide(costs, prior_odds=prior_odds, rule=rule)

    def prior_summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Tabulate every node before the measurements, as `summary` does after them.

        Examples
        --------
        >>> import bayesrel as br
        >>> inputs = {"x": br.priors.Normal(0, 1)}
        >>> model = br.ResponseValidation(lambda x: 2 * x, inputs, measurements={"x": 3}, errors={"x": 0.5})
        >>> model.fit().prior_summary()["sd"].round().tolist()
        [1.0, 2.0]
        """
        levels = arrays.interval_levels(prob)
        marginals = [_NodeMarginal(column) for column in self._prior.T]
        rows = [(each.mean, each.sd, *each.quantile(levels)) for each in marginals]
        return pd.DataFrame(
            rows, index=list(self.model.nodes), columns=["mean", "sd", "lower", "median", "upper"]
        )

    def _marginals(self) -> Mapping[Any, Marginal]:
        values = self._draws.values["node_value"] if self._values is None else self._values
        return {name: _NodeMarginal(values[..., i], self._weights) for i, name in enumerate(self.model.nodes)}

    def _simulate(self, size: int, rng: np.random.Generator) -> Mapping[str, Floats]:
        assert self._values is not None
        assert self._weights is not None
        return {"node_value": WeightedPoints(self._values, np.log(self._weights)).resample(size, rng)}

    def _log_likelihood(self) -> Mapping[str, Floats]:
        node, readings, errors = self.model._measurements
        misfits = (self._draws.values["node_value"][..., node] - readings) / errors
        return {"measured": -(misfits**2) / 2 - np.log(errors * math.sqrt(2 * math.pi))}

    def _cross_checks(self, pymc_model: pymc.Model, draws: Draws) -> Sequence[CrossCheck]:
        model, ratio, rng = self.model, self._ratio, np.random.default_rng([self.seed, 1])
        if self.method == "nuts":
            return ()
        chains = draws.values["node_value"][..., model._response_column]
        posterior = kernel_density.log_density_at(chains, model.predicted)
        if posterior and (prior := model._prior_density_from_draws(chains.size, rng)):
            name = "log Bayes factor" if model.alternative is None else "log density ratio"
            fast = ratio.log_posterior_density - ratio.log_prior_density
            error = math.hypot(ratio.ratio_error, posterior.error, prior.error)
            return [CrossCheck(name, fast, posterior.log - prior.log, error)]
        # Draws cannot see a prediction far in their tail; the same estimator is then checked at their median.
        point, target = float(np.median(chains)), model._target()
        name = f"log posterior density at {point:.6g}"
        try:
            level = level_integral(target.indirect(), point, _CHECK_SIZE, rng)
            whole = whole_integral(target, _CHECK_SIZE, rng)
        except ApproximationError:
            return [CrossCheck(name, math.nan, math.nan, math.nan)]
        fast = level.log + float(target.direct_log_likelihood(np.array(point))) - whole.log
        found = kernel_density.log_density_at(chains, point) or kernel_density.Estimate(math.nan, math.nan)
        return [CrossCheck(name, fast, found.log, math.hypot(level.error, whole.error, found.error))]

    def _concerns(self) -> Sequence[str]:
        notes = [*super()._concerns()]
        if self.is_bound:
            notes.append(
                f"The Bayes factor is only an upper bound, {factor_text(self.log_bayes_factor)}: the "
                "predicted value lies beyond the draws. It holds unless the updated density rises again "
                "out there."
            )
        elif self.log_bayes_factor_error > _LARGE_ERROR:
            notes.append(
                f"The Bayes factor has a Monte Carlo error of {self.log_bayes_factor_error:.0%}. "
                "Fit again with more draws."
            )
        if abs(self.log_bayes_factor) > LOG_LIMIT:
            notes.append(
                f"The Bayes factor, {factor_text(self.log_bayes_factor)}, is beyond the range of a float, so "
                "bayes_factor holds only a bound. Read log_bayes_factor."
            )
        return [*notes, *self._far_readings()]

    def _far_readings(self) -> list[str]:
        """The factor compares two hypotheses, and is silent when the measurements contradict both."""
        notes = []
        for node, reading, error in zip(*self.model._measurements.combined(), strict=True):
            lowest, low, high, highest = np.quantile(self._prior[:, node], [0, 0.025, 0.975, 1])
            margin = _FAR_SDS * error + (high - low) / 4
            if not lowest - margin < reading < highest + margin:
                notes.append(
                    f"The measured {self.model.nodes[node]}, {reading:.5g}, is far outside what the network "
                    f"expects ({low:.5g} to {high:.5g} with probability 95%). That counts against the "
                    "network whatever the factor, which here rests on the far tails of the inputs' priors."
                )
        return notes

    def _own_check(self) -> str | None:
        return self._factor_sentence()

    def _factor_sentence(self) -> str:
        error = "an upper bound" if self.is_bound else f"Monte Carlo error {self.log_bayes_factor_error:.1%}"
        claim = f"{self.model.response} = {format_number(self.model.predicted)}"
        return f"The Bayes factor for {claim} is {factor_text(self.log_bayes_factor)} ({error})."

    def _answer(self) -> Sequence[Block]:
        if self.is_bound and self.log_bayes_factor > 0:
            return [self._factor_sentence(), "That decides nothing. Fit again with more draws."]
        verdict, *_, rule = self.decide()._blocks()
        return [verdict, self._factor_sentence(), rule]

    def _blocks(self) -> Sequence[Block]:
        title, *rest = super()._blocks()
        return [title, self._factor_sentence(), *rest]

    def _figures(self) -> Mapping[str, Figure]:
        return {
            "The response before and after the measurements": self.plot(),
            "Every node": self.plot_nodes(),
        }

    def _state(self) -> Mapping[str, Any]:
        stored = {
            "ratio": self._ratio,
            "prior": self._prior,
            "values": self._values,
            "weights": self._weights,
        }
        return {**super()._state(), **stored}

    def plot(self, *, threshold: float = 1.0, ax: Axes | None = None) -> Figure:
        """Draw the response's prior and updated densities, and the predictions that would be accepted.

        The curves and regions are smoothed from draws, and left white where the draws cannot tell. The
        factor in the title is not smoothed.

        Parameters
        ----------
        threshold : float
            The factor that bounds the acceptance region, such as `Costs.threshold`.
        ax : Axes, optional
        """
        model, ratio, threshold = self.model, self._ratio, arrays.number(threshold, "threshold", above=0)
        shift = ratio.log_factor - ratio.log_posterior_density + ratio.log_prior_density
        return plots.plot_response(
            self._node(model.response), model.predicted, shift, threshold, self._title(), ax
        )

    def plot_nodes(self, nodes: Sequence[str] | None = None, ax: Axes | None = None) -> Figure:
        """Draw the prior and updated density of the given nodes, with their readings.

        By default it shows up to 16: the response, the measured nodes and then the others.
        """
        model = self.model
        first = [model.response, *(model.nodes[each] for each in model._measurements.node), *model.nodes]
        names = [nodes] if isinstance(nodes, str) else nodes or list(dict.fromkeys(first))[:_MOST_PANELS]
        return plots.plot_nodes([self._node(name) for name in names], ax)

    def _node(self, name: str) -> plots.Node:
        if name not in self.model.nodes:
            raise unknown_name("node", name, self.model.nodes)
        column, (measured, readings, _) = self.model.nodes.index(name), self.model._measurements
        values = self._draws.pooled("node_value") if self._values is None else self._values
        return plots.Node(
            name, self._prior[:, column], values[:, column], self._weights, readings[measured == column]
        )

    def _title(self) -> str:
        error = "" if self.is_bound else f" \N{PLUS-MINUS SIGN} {self.log_bayes_factor_error:.1%}"
        return f"Bayes factor {'at most ' * self.is_bound}{factor_text(self.log_bayes_factor)}{error}"
