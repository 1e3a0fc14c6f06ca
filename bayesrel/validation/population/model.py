"""Validating a network as the distribution from which tested units come."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.errors import DataError
from bayesrel.core.prose import counted, rounded
from bayesrel.parametric.model import ParametricModel
from bayesrel.parametric.parameter import Parameter, Values
from bayesrel.priors.normal import Normal
from bayesrel.priors.parameter import LogNormal
from bayesrel.validation.networks.holder import HoldsNetwork
from bayesrel.validation.networks.inputs import in_words
from bayesrel.validation.networks.measurements import checked_measurements
from bayesrel.validation.population.fit import PopulationValidationFit
from bayesrel.validation.population.node import NodeDistribution
from bayesrel.validation.sampling.forward import stretched_draws

if TYPE_CHECKING:
    import pymc

_BIAS_IN_SPREADS = 2.0
_SCATTER = LogNormal(1.5, 0.5)
_MOST_UNITS = 1000
_MOST_SIMULATIONS = 20_000_000


@savable("validation.PopulationValidation")
class PopulationValidation(HoldsNetwork, ParametricModel[PopulationValidationFit]):
    """Tests whether units are draws from a network, or from one that is biased or more scattered.

    Each unit has its own inputs, and one reading of a node g whose median in the network is m:

        reading = m + bias + scatter (g - m) + error.

    If the model is valid, bias is 0 and scatter is 1. If not, they have priors, and are the same for all
    units. The Bayes factor is the ratio of the readings' densities under the two.

    Parameters
    ----------
    network, inputs
        As in `ResponseValidation`.
    measurements : mapping
        From one node to its reading on each unit. For repeats on a unit, give their mean and its error.
    errors : mapping
        From that node to the standard deviation of its normal error, or to one for each unit.
    bias : priors.Normal, optional
        In the node's unit. By default its sd is twice the node's own spread (the interquartile range over
        1.349). State the size of bias that would matter: a wider prior favours the model.
    scatter : priors.LogNormal, optional
        By default with median 1.5 and sigma 0.5, which is 0.56 to 4 with probability 95%.
    simulations : int
        Draws of the network that give the node's distribution. They are the same for every seed of `fit`.

    Attributes
    ----------
    node : str
    bias : priors.Normal
    scatter : priors.LogNormal

    Examples
    --------
    >>> import bayesrel as br
    >>> inputs = {"r": br.priors.Normal(50, 5), "s": br.priors.Normal(35, 7)}
    >>> readings = {"g": [22.1, 9.4, 13.0, 3.2, 18.7]}
    >>> fit = PopulationValidation(lambda r, s: r - s, inputs, measurements=readings, errors={"g": 1}).fit()
    >>> round(fit.bayes_factor), fit.decide().pooled_accepted
    (9, True)
    """

    _fit_type = PopulationValidationFit

    def __init__(
        self,
        network: Callable[..., Any] | pymc.Model,
        inputs: Mapping[str, Any] | None = None,
        *,
        measurements: Mapping[str, ArrayLike],
        errors: Mapping[str, ArrayLike] | None = None,
        bias: Normal | None = None,
        scatter: LogNormal | None = None,
        simulations: int = 200_000,
    ) -> None:
        if isinstance(measurements, Mapping) and len(measurements) > 1:
            raise DataError(
                f"measurements has {len(measurements)} nodes, and this test takes one, with a reading for "
                "each unit. Test each node in a model of its own, and do not multiply the factors."
            )
        built = self._hold(
            network, inputs, next(iter(measurements), "g") if isinstance(measurements, Mapping) else "g"
        )
        nodes, self._readings, self._errors = checked_measurements(measurements, errors, built.nodes)
        self.node = built.nodes[nodes[0]]
        size = arrays.whole_number(simulations, "simulations", least=10_000)
        if len(nodes) > _MOST_UNITS or size > _MOST_SIMULATIONS:
            raise DataError(
                f"There may be {_MOST_UNITS:,} units and {_MOST_SIMULATIONS:,} simulations at most; got "
                f"{len(nodes):,} and {size:,}. Give a random sample of the units, or fewer simulations."
            )
        if built.reach is None:
            raise DataError(
                "PyMC has no quantile function for one of this network's inputs. Write that input as a "
                "function of a pm.Normal or a pm.Uniform, or give the network as a Python function."
            )
        for name, given, kind in (("bias", bias, Normal), ("scatter", scatter, LogNormal)):
            if given is not None and not isinstance(given, kind):
                raise DataError(f"{name} must be a priors.{kind.__name__}; got {given!r}.")
        values, weights, strata = stretched_draws(built, [int(nodes[0])], size, np.random.default_rng(0))
        self._distribution = NodeDistribution.of(values[:, 0], weights, strata, self.node)
        self.bias = bias or Normal(0, _BIAS_IN_SPREADS * self._distribution.spread)
        self.scatter = scatter or _SCATTER

    def parameters(self) -> Sequence[Parameter]:
        """The bias, in spreads of the node, and the scatter."""
        spread = self._distribution.spread
        shift = Normal(self.bias.mean / spread, self.bias.sd / spread)
        return [Parameter("bias_in_spreads", shift, reported=False), Parameter("scatter", self.scatter)]

    def starts(self) -> Sequence[Mapping[str, ArrayLike]]:
        """A scatter wide enough for any readings."""
        x = self._in_spreads(self._readings, 0.0, 1.0)
        return [{"bias_in_spreads": np.median(x), "scatter": max(np.ptp(x), 1.0)}]

    def derived(self, p: Values) -> Values:
        """The bias in the node's unit."""
        return {"bias": p["bias_in_spreads"] * self._distribution.spread}

    def observed(self) -> Floats:
        """The readings."""
        return self._readings

    def _in_spreads(self, y: Any, shift: Any, scatter: Any) -> Floats:
        return np.asarray(((y - self._distribution.median) / self._distribution.spread - shift) / scatter)

    def log_likelihood(self, p: Values) -> Floats:
        """The log density of each reading, with its unit's inputs integrated out."""
        x, scale = (
            self._in_spreads(self._readings, p["bias_in_spreads"], p["scatter"]),
            p["scatter"] * self._distribution.spread,
        )
        return np.asarray(self._distribution.log_density(x, self._errors / scale) - np.log(scale))

    def log_tail(self, p: Values, y: Any, upper: bool, new: Any = None) -> Floats:
        """Of a unit's true value of the node, without the error of a reading."""
        return self._distribution.log_tail(
            self._in_spreads(y, p["bias_in_spreads"], p["scatter"]), 0.0, upper
        )

    def declare(self, p: Mapping[str, Any]) -> None:
        """Every unit has inputs of its own, which NUTS samples."""
        import pymc as pm

        network, median = self._network, self._distribution.median
        values = network.declare_units(network.nodes.index(self.node), len(self._readings))
        bias = pm.Deterministic("bias", p["bias_in_spreads"] * np.float64(self._distribution.spread))
        pm.Normal(
            "y", median + bias + p["scatter"] * (values - median), self._errors, observed=self._readings
        )

    def _work(self) -> int:
        return len(self._readings) * len(self._distribution.means)

    def _describe(self) -> Sequence[str]:
        median, spread = self._distribution.median, self._distribution.spread
        return [
            f"Validation of the distribution of {self.node} on {counted(len(self._readings), 'unit')}",
            self._network_text,
            f"In it, {self.node} has the median {rounded(median, median + spread)} and a spread of "
            f"{rounded(spread)}. If the model is valid, each unit is an independent draw, read with a "
            "normal error.",
            f"If it is invalid, {self.node} is moved by a bias with the prior {in_words(self.bias)}, and "
            f"stretched about its median by a scatter with the prior {in_words(self.scatter)}. The posterior "
            "is for this case.",
        ]

    def _data_table(self) -> pd.DataFrame:
        units = pd.RangeIndex(1, len(self._readings) + 1, name="unit")
        return pd.DataFrame({"reading": self._readings, "error": self._errors}, units)

    def _state(self) -> Mapping[str, Any]:
        return {
            "description": self._network_text,
            "node": self.node,
            "readings": self._readings,
            "errors": self._errors,
            "distribution": self._distribution,
            "bias": self.bias,
            "scatter": self.scatter,
        }

    @classmethod
    def _from_state(cls, **state: Any) -> Self:
        model = cls.__new__(cls)
        model._network_text, model._distribution = state["description"], state["distribution"]
        model._readings, model._errors = state["readings"], state["errors"]
        model.node, model.bias, model.scatter = state["node"], state["bias"], state["scatter"]
        return model
