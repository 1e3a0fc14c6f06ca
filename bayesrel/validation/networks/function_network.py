"""A network written as a plain function of named random inputs."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrel.core import arrays, compat
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError
from bayesrel.validation.networks import inputs as distributions
from bayesrel.validation.networks.network import Network, require_few_inputs

if TYPE_CHECKING:
    import pymc

_PROBES = 11


class FunctionNetwork(Network):
    """Calls the function on whole arrays if that gives the same as calling it point by point."""

    def __init__(self, function: Callable[..., Any], inputs: Mapping[str, Any] | None, response: str) -> None:
        if not isinstance(inputs, Mapping) or not all(isinstance(name, str) for name in inputs):
            raise DataError(
                'inputs must map the function\'s arguments to priors, as in {"load": Normal(1, 0.2)}.'
            )
        self.function, self._response = function, response
        self.priors = {name: each for name, each in inputs.items() if isinstance(each, distributions.KINDS)}
        self.constants = {
            name: arrays.number(each, f"Input {name!r}, unless it is a {distributions.KINDS_TEXT},")
            for name, each in inputs.items()
            if name not in self.priors
        }
        require_few_inputs(len(self.priors))
        self.reach = np.array([distributions.reach_of(prior) for prior in self.priors.values()])
        listed = "; ".join(f"{name} ~ {distributions.in_words(prior)}" for name, prior in self.priors.items())
        fixed = "".join(f"; {name} = {value:g}" for name, value in self.constants.items())
        self.description = f"The network is a function of independent inputs: {listed}{fixed}."
        self.computed = self._computed_names()
        self.nodes = (*self.priors, *self.computed)
        self.takes_arrays = self._probe()

    def call(self, values: Sequence[Any]) -> Mapping[str, Any]:
        """The function's results by name, given the random inputs in order."""
        results = self.function(**dict(zip(self.priors, values, strict=True)), **self.constants)
        return results if isinstance(results, Mapping) else {self._response: results}

    def _computed_names(self) -> tuple[str, ...]:
        medians = [float(each[0]) for each in self._inputs_at(np.zeros((1, len(self.priors))))]
        try:
            with np.errstate(all="ignore"):
                results = self.call(medians)
        except Exception as error:
            raise DataError(
                f"The network fails with its inputs at their medians: {error!r}. It is called with the "
                f"keywords {[*self.priors, *self.constants]}."
            ) from error
        given = dict(zip(self.priors, medians, strict=True)) | self.constants
        for name, value in results.items():
            if (
                not isinstance(name, str)
                or np.shape(value) != ()
                or np.asarray(value).dtype.kind not in "iuf"
            ):
                raise DataError(
                    f"The network gave {value!r} for {name!r}. Return a dict from each node's name to one "
                    "number."
                )
            if given.get(name, value) != value and name in given:
                raise DataError(f"The network returns {name!r}, which is also an input. Rename one of them.")
        return tuple(name for name in results if name not in given)

    def _inputs_at(self, points: Floats) -> list[Floats]:
        return [distributions.from_standard(p, points[:, i]) for i, p in enumerate(self.priors.values())]

    def _on_arrays(self, values: Sequence[Floats]) -> list[Floats]:
        for each in values:
            each.flags.writeable = False
        results, shape = self.call(values), values[0].shape
        columns = [np.asarray(results[name], dtype=np.float64) for name in self.computed]
        return [each if each.shape == shape else np.broadcast_to(each, shape) for each in columns]

    def _on_one(self, values: Sequence[float]) -> list[float]:
        try:
            results = self.call(values)
        except (ArithmeticError, ValueError):
            # As math.sqrt raises where np.sqrt gives NaN. That is refused wherever it carries probability.
            return [math.nan] * len(self.computed)
        return [math.nan if isinstance(results[name], complex) else results[name] for name in self.computed]

    def _one_by_one(self, values: Sequence[Floats]) -> list[Floats]:
        rows = [self._on_one(row) for row in np.stack(values, axis=1).tolist()]
        return list(np.array(rows, dtype=np.float64).reshape(len(rows), len(self.computed)).T)

    @np.errstate(all="ignore")
    def _probe(self) -> bool:
        values = self._inputs_at(np.random.default_rng(0).standard_normal((_PROBES, len(self.priors))))
        expected = np.array(self._one_by_one(values))

        def matches(results: Sequence[Floats]) -> bool:
            return np.allclose(results, expected, rtol=1e-6, atol=0, equal_nan=True)

        if not matches(self._one_by_one(values)):
            raise DataError(
                "The network gives different results for the same inputs. Make its noise an input."
            )
        try:
            return matches(self._on_arrays(values))
        except Exception:
            return False

    @np.errstate(all="ignore")
    def compute(self, values: Sequence[Floats]) -> list[Floats]:
        """The computed nodes, given an array for each random input."""
        if self.takes_arrays:
            try:
                return self._on_arrays(values)
            except (ArithmeticError, ValueError):
                pass  # A range check failed for some of the points; find out which.
        return self._one_by_one(values)

    @np.errstate(all="ignore")
    def evaluate(self, points: Floats) -> Sequence[Floats]:
        values = self._inputs_at(points)
        return [*values, *self.compute(values)]

    def to_pymc(self) -> tuple[pymc.Model, Any]:
        from bayesrel.validation.networks import symbolic

        with compat.import_pymc().Model(model=None) as model:
            variables = [symbolic.declare_input(f"input_{i}", p) for i, p in enumerate(self.priors.values())]
        return model, symbolic.nodes_of(self, variables)

    def declare_units(self, column: int, count: int) -> Any:
        from bayesrel.validation.networks import symbolic

        variables = [
            symbolic.declare_input(f"input_{i}", p, count) for i, p in enumerate(self.priors.values())
        ]
        return symbolic.nodes_of(self, variables)[column]
