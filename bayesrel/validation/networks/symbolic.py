"""A user's NumPy function as a PyTensor graph. This module imports PyMC, so it is imported on first use."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.lib.mixins import NDArrayOperatorsMixin
from pytensor.graph import Apply, Op

from bayesrel.core.arrays import Floats
from bayesrel.priors.normal import Normal
from bayesrel.priors.parameter import Gamma, LogNormal, LogUniform, Uniform
from bayesrel.validation.networks.inputs import from_standard

if TYPE_CHECKING:
    from bayesrel.validation.networks.function_network import FunctionNetwork

# NumPy and SciPy functions that mean the same in PyTensor; any other makes the function a black box.
_SAME_NAME = (
    "add sqrt square exp expm1 log log1p log2 log10 sin cos tan arcsin arccos arctan arctan2 sinh cosh tanh "
    "maximum minimum sign deg2rad rad2deg erf erfc expit gammaln logaddexp where clip"
)
_OPERATIONS: dict[str, Callable[..., Any]] = {name: getattr(pt, name) for name in _SAME_NAME.split()} | {
    "subtract": pt.sub,
    "multiply": pt.mul,
    "divide": pt.true_div,
    "power": pt.pow,
    "negative": pt.neg,
    "absolute": pt.abs,
    "less": pt.lt,
    "less_equal": pt.le,
    "greater": pt.gt,
    "greater_equal": pt.ge,
    "radians": pt.deg2rad,
    "hypot": lambda first, second: pt.sqrt(first**2 + second**2),
}


def declare_input(name: str, prior: Any, shape: int | None = None) -> Any:
    """Declare a standardised variable, so that NUTS does not depend on the units, and return the input."""
    match prior:
        case Normal(mean, sd):
            return mean + sd * pm.Normal(name, shape=shape)
        case LogNormal(median, sigma):
            return median * pt.exp(sigma * pm.Normal(name, shape=shape))
        case Uniform(lower, upper):
            return lower + (upper - lower) * pm.Uniform(name, 0, 1, shape=shape)
        case LogUniform(lower, upper):
            return lower * pt.exp(math.log(upper / lower) * pm.Uniform(name, 0, 1, shape=shape))
        case Gamma(alpha, rate):
            return pm.Gamma(name, alpha, 1, shape=shape) / rate
    return pm.Beta(name, prior.alpha, prior.beta, shape=shape)


def _tensor(value: Any) -> Any:
    return value.tensor if isinstance(value, _Traced) else pt.constant(np.asarray(value, dtype=np.float64))


class _Traced(NDArrayOperatorsMixin):
    """Stands in for a number, and records what NumPy is asked to do with it."""

    def __init__(self, tensor: Any) -> None:
        self.tensor = tensor

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        return (
            self.__array_function__(ufunc, (), operands, options) if method == "__call__" else NotImplemented
        )

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Mapping[str, Any]) -> Any:
        if options or function.__name__ not in _OPERATIONS:
            return NotImplemented
        return _Traced(_OPERATIONS[function.__name__](*map(_tensor, operands)))

    def __bool__(self) -> bool:
        raise TypeError("A branch on an input cannot be recorded.")

    def __array__(self, *arguments: Any, **options: Any) -> Any:
        raise TypeError("An input has no value while it is recorded.")


class _BlackBox(Op):  # type: ignore[misc]
    """The computed nodes, by calling the function: from shape (input, unit) to (node, unit)."""

    def __init__(self, network: FunctionNetwork) -> None:
        self.network = network

    def make_node(self, inputs: Any) -> Any:
        return Apply(self, [inputs], [pt.tensor(dtype="float64", shape=(len(self.network.computed), None))])

    def perform(self, node: Any, inputs: Sequence[Floats], outputs: Any) -> None:
        outputs[0][0] = np.array(self.network.compute(list(inputs[0].copy())))

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> Any:
        return [(_Slopes(self.network)(inputs[0]) * cotangents[0]).sum(axis=1)]

    if not hasattr(Op, "pullback"):
        L_op = pullback


class _Slopes(Op):  # type: ignore[misc]
    """Their derivatives by central differences, of shape (input, node, unit)."""

    def __init__(self, network: FunctionNetwork) -> None:
        self.network = network
        quartiles = [from_standard(prior, np.array([-0.67, 0.67])) for prior in network.priors.values()]
        self.steps = 1e-5 * np.ptp(quartiles, axis=1)

    def make_node(self, inputs: Any) -> Any:
        return Apply(
            self,
            [inputs],
            [pt.tensor(dtype="float64", shape=(len(self.steps), len(self.network.computed), None))],
        )

    def perform(self, node: Any, inputs: Sequence[Floats], outputs: Any) -> None:
        moved = inputs[0][:, None] + np.hstack([np.diag(self.steps), -np.diag(self.steps)])[..., None]
        results = np.stack(self.network.compute(list(moved.reshape(len(moved), -1))), axis=1)
        above, below = results.reshape(2, len(moved), -1, results.shape[1]).swapaxes(2, 3)
        outputs[0][0] = (above - below) / (2 * self.steps[:, None, None])


def nodes_of(network: FunctionNetwork, variables: Sequence[Any]) -> Any:
    """The inputs and the computed nodes along a first axis, from scalars or from vectors of units."""
    stacked = pt.stack(variables)
    if not network.computed:
        return stacked
    try:
        results = network.call([_Traced(each) for each in variables])
        computed = pt.stack(
            [_tensor(results[name]) + pt.zeros_like(variables[0]) for name in network.computed]
        )
    except Exception:
        computed = (
            _BlackBox(network)(stacked) if stacked.ndim > 1 else _BlackBox(network)(stacked[:, None])[:, 0]
        )
    return pt.concatenate([stacked, computed])
