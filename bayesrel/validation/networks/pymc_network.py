"""A network written as a PyMC model: its free variables are the inputs, and its Deterministics the rest."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrel.core import compat
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError
from bayesrel.engines.nuts import compiling
from bayesrel.validation.networks.network import Network, require_few_inputs

if TYPE_CHECKING:
    import pymc

ADDED_NAMES = ("node", "node_value", "measured")
# Beyond this, a normal distribution function rounds to one, and PyMC has no inverse survival function.
_QUANTILE_REACH = 7.5


def _variables(model: pymc.Model) -> list[Any]:
    return [*model.free_RVs, *model.deterministics]


def _from_standard(variable: Any, standard: Any) -> tuple[Any, float]:
    """A variable as a function of standard normal ones and of its parents, and how far that holds."""
    import pymc as pm
    import pytensor.tensor as pt

    operation = variable.owner.op
    kind = getattr(operation, "name", None)
    if kind in ("normal", "lognormal"):
        centre, scale = operation.dist_params(variable.owner)
        return (pt.exp if kind == "lognormal" else pt.as_tensor)(centre + scale * standard), math.inf
    if kind == "multivariate_normal" and variable.ndim == 1:
        centre, covariance = operation.dist_params(variable.owner)
        return centre + pt.linalg.cholesky(covariance) @ standard, math.inf
    level = pt.erfc(-standard / math.sqrt(2)) / 2
    return pm.icdf(variable, level, warn_rvs=False), _QUANTILE_REACH


class PyMCNetwork(Network):
    """Keeps a frozen copy, so that the user's model is never changed and later edits to it change nothing."""

    def __init__(self, model: pymc.Model) -> None:
        import cloudpickle

        for unusable, way_out in (
            (model.observed_RVs, "is observed. Give readings in measurements"),
            (model.potentials, "is a Potential. Give each input a distribution that can be drawn from"),
            (model.discrete_value_vars, "is discrete. Validate each of its cases separately"),
            (
                [v for v in model.free_RVs if "flat" in str(getattr(v.owner.op, "name", ""))],
                "has an improper prior, so there is no Bayes factor. Give it a proper one",
            ),
            ([v for v in _variables(model) if v.name in ADDED_NAMES], "has a reserved name. Rename it"),
        ):
            if unusable:
                raise DataError(f"The network's variable {unusable[0].name!r} {way_out}.")
        self._frozen = cloudpickle.dumps(model)
        with compiling():
            import pytensor

            shapes = pytensor.function([], [v.shape for v in _variables(model)], mode="FAST_COMPILE")()
        self._shapes = [tuple(int(size) for size in shape) for shape in shapes]
        require_few_inputs(sum(math.prod(shape) for shape in self._shapes[: len(model.free_RVs)]))
        self.nodes = tuple(
            f"{variable.name}[{', '.join(map(str, index))}]" if index else variable.name
            for variable, shape in zip(_variables(model), self._shapes, strict=True)
            for index in np.ndindex(shape)
        )
        listed = "; ".join(
            variable.str_repr() for variable in model.free_RVs if hasattr(variable, "str_repr")
        )
        self.description = f"The network is a PyMC model with the inputs {listed}."
        try:
            self.reach = self._compiled[1]
        except NotImplementedError:
            self.reach = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_compiled"}

    def _copy(self) -> pymc.Model:
        import cloudpickle

        return cloudpickle.loads(self._frozen)

    def _at(self, points: Any) -> tuple[list[Any], Floats]:
        """Each variable as a graph of standard points of shape (count, dimension), and their reach."""
        import pytensor.tensor as pt
        from pymc.logprob.utils import CheckParameterValue
        from pytensor.graph import FunctionGraph
        from pytensor.graph.replace import vectorize_graph

        model, point = self._copy(), pt.dvector()
        graph = FunctionGraph(outputs=[pt.as_tensor(v).copy() for v in _variables(model)], clone=False)
        shapes = dict(zip(model.free_RVs, self._shapes, strict=False))
        reach: list[float] = []
        for variable in model.free_RVs:
            size = math.prod(shapes[variable])
            standard = pt.stack([point[len(reach) + i] for i in range(size)]).reshape(shapes[variable])
            value, limit = _from_standard(variable, standard if variable.ndim else point[len(reach)])
            value = pt.specify_shape(value, variable.type.shape) if variable.ndim else value
            graph.replace(variable, value.astype(variable.dtype), import_missing=True)
            reach += [limit] * size
        # One impossible parameter must not stop a whole batch of points.
        for check in [node for node in graph.toposort() if isinstance(node.op, CheckParameterValue)]:
            graph.replace(check.outputs[0], pt.switch(pt.all(check.inputs[1:]), check.inputs[0], np.nan))
        return vectorize_graph(graph.outputs, {point: points}), np.array(reach)

    @cached_property
    def _compiled(self) -> tuple[Callable[[Floats], Sequence[Floats]], Floats]:
        """The nodes as a function of many standard points, run by NumPy so that nothing is compiled."""
        with compiling():
            import pytensor

            batched, reach = self._at(points := pytensor.tensor.dmatrix())
            mode = pytensor.compile.mode.Mode(linker="py", optimizer=None)
            return pytensor.function([points], batched, mode=mode, accept_inplace=True), reach

    def declare_units(self, column: int, count: int) -> Any:
        import pymc as pm
        import pytensor.tensor as pt

        batched, _ = self._at(pm.Normal("inputs", shape=(count, len(self._compiled[1]))))
        pairs = zip(batched, self._shapes, strict=True)
        nodes = [pt.broadcast_to(each, (count, *shape)).reshape((count, -1)) for each, shape in pairs]
        return pt.concatenate(nodes, axis=1)[:, column]

    @np.errstate(all="ignore")
    def evaluate(self, points: Floats) -> Sequence[Floats]:
        return [
            column
            for values, shape in zip(self._compiled[0](points), self._shapes, strict=True)
            for column in np.broadcast_to(values, (len(points), *shape)).reshape(len(points), -1).T
        ]

    def simulate(self, size: int, rng: np.random.Generator, columns: Any = slice(None)) -> Floats:
        if self.reach is not None:
            return super().simulate(size, rng, columns)
        with compiling():
            values = compat.import_pymc().draw(self.to_pymc()[1], size, random_seed=rng, mode="NUMBA")
        return self.require_finite(values)[:, columns]

    def to_pymc(self) -> tuple[pymc.Model, Any]:
        import pytensor.tensor as pt

        model = self._copy()
        return model, pt.concatenate([variable.ravel().astype("float64") for variable in _variables(model)])
