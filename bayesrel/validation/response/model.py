"""Validating a predicted response against measurements on any nodes of its network."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayesrel.core import arrays, compat
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.draws import Layout
from bayesrel.core.errors import ApproximationError, DataError, unknown_name
from bayesrel.core.model import Model
from bayesrel.core.progress import progress_bar
from bayesrel.core.settings import Settings
from bayesrel.engines.nuts import sample_nuts
from bayesrel.validation.networks import inputs as distributions
from bayesrel.validation.networks.holder import HoldsNetwork
from bayesrel.validation.networks.measurements import Measurements, checked_measurements
from bayesrel.validation.response import ratio
from bayesrel.validation.response.fit import ResponseValidationFit
from bayesrel.validation.sampling import kernel_density
from bayesrel.validation.sampling.kernel_density import Estimate
from bayesrel.validation.sampling.target import Target
from bayesrel.validation.sampling.weighting import Integral, thinned, whole_integral

if TYPE_CHECKING:
    import pymc

_SMALLEST_SIZE = 4000
# Forward draws are cheap, so the prior's density can be had with far less error than the posterior's.
_PRIOR_DRAWS_EACH = 20


def _size_of(settings: Settings) -> int:
    chains, draws = settings.shape()
    return max(chains * draws, _SMALLEST_SIZE)


@savable("validation.ResponseValidation")
class ResponseValidation(HoldsNetwork, Model[ResponseValidationFit]):
    """Tests a model's predicted response against measurements of one unit, on any nodes of the model.

    If the model is valid, the unit's response is the predicted y0. If not, it is any draw of the network.
    The Bayes factor for the model is then the ratio of the response's updated and prior densities,

        f(y0 | measurements) / f(y0) = L(y0) / integral of L(y) f(y) dy,

    where L(y) is the density of the measurements given that the response is y. This suits inputs that are
    fixed but unknown. Where they vary from unit to unit, a right network seldom gives exactly y0: use
    `PopulationValidation`.

    Parameters
    ----------
    network : function or pm.Model
        A function takes the inputs as keywords, and returns a dict of the nodes that it computes, or the
        response alone. Written with NumPy, it is called on whole arrays, which is far quicker. A PyMC model
        has the inputs as free variables, the other nodes as Deterministics, and nothing observed.
    inputs : mapping, optional
        For a function: each argument's prior (Normal, LogNormal, Uniform, Gamma or Beta) or fixed value.
    measurements : mapping
        From a node to its reading, or to repeated readings of the same unit.
    errors : mapping
        From each measured node to the standard deviation of its normal error, or to one for each reading.
    response : str
        The node whose prediction is tested.
    predicted : float, optional
        By default, the response with every input at its median.
    alternative : prior, optional
        The distribution of the response if the model is invalid, in the place of f(y) in the integral. It
        changes the factor only: the nodes are updated from the network's own prior.

    Attributes
    ----------
    nodes : tuple of str
        The random inputs, and then the computed nodes.

    Examples
    --------
    >>> import bayesrel as br
    >>> def bar(strength, stress):
    ...     return {"g": strength - stress}
    >>> inputs = {"strength": br.priors.Normal(50, 5), "stress": br.priors.Normal(35, 7)}
    >>> fit = ResponseValidation(bar, inputs, measurements={"stress": 36}, errors={"stress": 1}).fit()
    >>> round(fit.bayes_factor, 1), fit.model.predicted
    (1.7, 15.0)
    """

    def __init__(
        self,
        network: Callable[..., Any] | pymc.Model,
        inputs: Mapping[str, Any] | None = None,
        *,
        measurements: Mapping[str, ArrayLike],
        errors: Mapping[str, ArrayLike] | None = None,
        response: str = "g",
        predicted: float | None = None,
        alternative: Any = None,
    ) -> None:
        built = self._hold(network, inputs, response)
        self.nodes = built.nodes
        if response not in self.nodes:
            raise unknown_name("response node", response, self.nodes)
        self.response = response
        self._measurements = checked_measurements(measurements, errors, self.nodes)
        if alternative is not None and not isinstance(alternative, distributions.KINDS):
            raise DataError(f"The alternative must be a {distributions.KINDS_TEXT}; got {alternative!r}.")
        self.alternative = alternative
        if built.reach is None and (predicted is None or alternative is not None):
            raise DataError(
                "PyMC has no quantile function for one of this network's inputs, so only NUTS can fit it. "
                "Give predicted, and no alternative."
            )
        if predicted is None and built.reach is not None:
            predicted = built.values(np.zeros((1, len(built.reach))))[0, self._response_column]
        self.predicted = arrays.number(predicted, "predicted")
        for node in self._measurements.scattered():
            self._notice(
                f"The readings of {self.nodes[node]!r} differ far more than their errors allow. They are "
                "taken as repeats on one unit; give each unit its own ResponseValidation, or all of them to "
                "one PopulationValidation."
            )

    @property
    def _response_column(self) -> int:
        return self.nodes.index(self.response)

    def _target(self) -> Target:
        network = self._network
        assert network.reach is not None
        return Target(network.evaluate, network.reach, self._response_column, *self._measurements.combined())

    def _prior_draws(self, size: int, rng: np.random.Generator) -> Floats:
        values = self._network.simulate(2 * size, rng)
        if self._network.reach is not None:
            ratio.require_density(self._target(), values[:, self._response_column], self.predicted, rng)
        return values

    def _prior_density_from_draws(self, size: int, rng: np.random.Generator) -> Estimate | None:
        responses = self._network.simulate(_PRIOR_DRAWS_EACH * size, rng, self._response_column)
        return kernel_density.log_density_at(responses, self.predicted, independent=True)

    def _against(
        self,
        alternative: Any,
        found: ratio.DensityRatio,
        size: int,
        rng: np.random.Generator,
        whole: Integral | None = None,
    ) -> ratio.DensityRatio:
        if alternative is None:
            return found
        whole = whole or whole_integral(self._target(), size, rng)
        return ratio.against_alternative(found, self._target(), whole, self.predicted, alternative, size, rng)

    def _by_weighting(self, settings: Settings) -> ResponseValidationFit:
        size, rng = _size_of(settings), np.random.default_rng(settings.seed)
        with progress_bar("Weighting draws of the network", None, settings.progress):
            prior, target = self._prior_draws(size, rng), self._target()
            whole = whole_integral(target, size, rng)
            found = ratio.by_weighting(target, whole, self.predicted, size, rng)
            found = self._against(self.alternative, found, size, rng, whole)
        kept = thinned(whole.weighted, 2 * size, rng)
        values = self._network.values(kept.points)
        return ResponseValidationFit(
            self, "importance", settings, found, prior, values=values, weights=kept.weights
        )

    def _by_nuts(self, settings: Settings) -> ResponseValidationFit:
        size, rng = _size_of(settings), np.random.default_rng(settings.seed)
        prior, density = self._prior_draws(size, rng), self._prior_density_from_draws(size, rng)
        if density is None and self._network.reach is None:
            raise ApproximationError(
                "Too few draws of the prior lie near the predicted value to give its density. "
                "Check the value, or fit again with more draws."
            )
        density = density or ratio.prior_density(self._target(), self.predicted, size, rng)
        draws = sample_nuts(self, settings)
        found = ratio.from_chains(
            draws.values["node_value"][..., self._response_column], density, self.predicted
        )
        found = self._against(self.alternative, found, size, rng)
        return ResponseValidationFit(self, "nuts", settings, found, prior, draws=draws)

    def _routes(self) -> Mapping[str, Callable[[Settings], ResponseValidationFit]]:
        if self._kept_network is not None and self._kept_network.reach is None:
            return {"nuts": self._by_nuts}
        return {"importance": self._by_weighting, "nuts": self._by_nuts}

    def _layout(self) -> Layout:
        return {"node_value": {"node": list(self.nodes)}}

    def _row_name(self, variable: str, labels: tuple[Any, ...]) -> Any:
        return labels[0]

    def _declare(self) -> None:
        import pymc as pm

        node, readings, errors = self._measurements
        pm.Normal("measured", pm.modelcontext(None)["node_value"][node.copy()], errors, observed=readings)

    def to_pymc(self) -> pymc.Model:
        """Build a new PyMC model: the network, its nodes gathered in ``node_value``, and the measurements.

        A function's inputs are named input_0, input_1 and so on. A function that PyTensor cannot follow is
        called as it is, and differentiated numerically.

        Examples
        --------
        >>> import bayesrel as br
        >>> inputs = {"x": br.priors.Normal(0, 1)}
        >>> model = ResponseValidation(lambda x: 2 * x, inputs, measurements={"x": 1}, errors={"x": 1})
        >>> model.to_pymc().coords["node"]
        ('x', 'g')
        """
        network, pm = self._network, compat.import_pymc()
        with compat.quiet():
            model, nodes = network.to_pymc()
            with model:
                model.add_coord("node", list(self.nodes))
                pm.Deterministic("node_value", nodes, dims="node")
                self._declare()
        return model

    def _describe(self) -> Sequence[str]:
        otherwise = (
            "a draw of the network" if self.alternative is None else distributions.in_words(self.alternative)
        )
        return [
            f"Validation of the predicted {self.response} on measured responses",
            self._network_text,
            "The readings are of one unit, and have independent normal errors.",
            f"If the model is valid, {self.response} is {self.predicted:.6g}; if it is invalid, {otherwise}.",
        ]

    def _data_table(self) -> pd.DataFrame:
        node, readings, errors = self._measurements
        return pd.DataFrame(
            {"node": [self.nodes[each] for each in node], "reading": readings, "error": errors}
        )

    def _observed(self) -> Mapping[str, NDArray[Any]]:
        return {"measured": self._measurements.readings}

    def _state(self) -> Mapping[str, Any]:
        return {
            "nodes": self.nodes,
            "description": self._network_text,
            **self._measurements._asdict(),
            "response": self.response,
            "predicted": self.predicted,
            "alternative": self.alternative,
        }

    @classmethod
    def _from_state(cls, **state: Any) -> Self:
        model = cls.__new__(cls)
        model._network_text = state["description"]
        model._measurements = Measurements(*(state[name] for name in Measurements._fields))
        model.nodes, model.response = state["nodes"], state["response"]
        model.predicted, model.alternative = state["predicted"], state["alternative"]
        return model
