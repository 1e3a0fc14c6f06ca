"""A structure's exact probabilities and importances."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.systems.logic import notation
from bayesrel.systems.logic.diagram import FAILS, WORKS, Diagram
from bayesrel.systems.logic.gates import SYSTEM, Key
from bayesrel.systems.logic.graph import log_probability_graph
from bayesrel.systems.logic.importance import importance_measures
from bayesrel.systems.logic.solver.compile import compile_diagram
from bayesrel.systems.logic.solver.modules import Modules, compile_modules
from bayesrel.systems.logic.units import Units


class Probabilities(Units):
    """The methods of a `Structure` that take the components' probabilities."""

    @cached_property
    def _diagrams(self) -> dict[tuple[Key, ...], Diagram]:
        return {}

    def _diagram_of(self, *units: str) -> Diagram:
        """The one decision diagram with a root for each unit; its variables are positions in `components`."""
        if self._groups:
            raise DataError(
                "This calculation takes the components to fail independently, and the structure has "
                f"common-cause groups: {notation.listed(list(self._groups))}. Use propagate, or write each "
                "common cause as a component of its own."
            )
        roots = tuple(map(self._key, units))
        if roots not in self._diagrams:
            self._diagrams[roots] = compile_diagram(
                self._gates, self.components, self._top, roots, lambda: self._solved(SYSTEM).order()
            )
        return self._diagrams[roots]

    @cached_property
    def _modules(self) -> dict[Key, Modules]:
        return {}

    def _solved(self, unit: str) -> Modules:
        """The diagrams of a unit's modules, over the components of `_independent`."""
        if (key := self._key(unit)) not in self._modules:
            events = self._independent
            self._modules[key] = compile_modules(events._gates, events.components, events._key(unit))
        return self._modules[key]

    @property
    def is_coherent(self) -> bool:
        """Whether repairing a component can never make the system fail."""
        is_plain = all(gate.operator == "at_least" for gate in self._gates.values())
        return is_plain or self._solved(SYSTEM).is_monotone

    def _components_of(self, unit: str) -> list[int]:
        """The positions of the components that a unit depends on."""
        if self._key(unit) in self._components:
            return [self.components.index(unit)]
        if self._groups:
            return self._from_gates(self._gates, self._top)._components_of(unit)
        return list(self._solved(unit).support)

    def _checked(self, values: Any, what: str) -> dict[str, Floats]:
        if not isinstance(values, Mapping | pd.Series | pd.DataFrame):
            if np.ndim(values) > 0:
                raise DataError(f"Give each {what} under its component's name, or one number for all.")
            return dict.fromkeys(self._components, np.asarray(arrays.probability(values, what, closed=True)))
        arrays.require_same_order(values)
        given = {}
        for name, value in values.items():
            if name not in self._components:
                raise unknown_name("component", name, self._components)
            given[name] = arrays.probabilities(value, f"The {what} of {name!r}", closed=True)
        return given

    def _columns(
        self,
        given: dict[str, Floats],
        what: str,
        unit: str,
        factors: Mapping[str, Sequence[ArrayLike]] | None = None,
    ) -> tuple[Floats, tuple[int, ...]]:
        """Probabilities as an array of shape (independent event, column), and the shape of the columns."""
        if len(given) < len(self._components):
            names = self.components
            if missing := [names[each] for each in self._components_of(unit) if names[each] not in given]:
                raise DataError(
                    f"No {what} is given for {notation.listed(missing)}. Give one for each component."
                )
        try:
            shapes = {np.shape(each) for group in (factors or {}).values() for each in group}
            shape = np.broadcast_shapes(*shapes, *{value.shape for value in given.values()})
        except ValueError:
            raise DataError(
                f"The arrays differ in shape. Give each {what} as one number or equal arrays."
            ) from None
        for name, group in self._groups.items():
            if totals := {member: given[member] for member in group.members if member in given}:
                given = given | group.probabilities(name, totals, (factors or {}).get(name))
        columns = np.zeros((len(self._independent._components), *shape))
        for position, name in enumerate(self._independent._components):
            columns[position] = given.get(name, 0.0)
        return columns.reshape(len(columns), -1), shape

    def _event_columns(
        self, probabilities: Any, factors: Mapping[str, Sequence[ArrayLike]] | None = None, unit: str = SYSTEM
    ) -> tuple[Floats, tuple[int, ...]]:
        """`_columns` from the components' total failure probabilities; the file's own fill any gaps."""
        given = {name: np.asarray(value) for name, value in self._probabilities.items()}
        given |= {} if probabilities is None else self._checked(probabilities, "failure probability")
        return self._columns(given, "failure probability", unit, factors)

    def _failure_draws(self, fails: Floats, unit: str = SYSTEM) -> Floats:
        """A unit's failure probability for each column of `_event_columns`."""
        return np.asarray(self._solved(unit).probability(FAILS, 1 - fails, fails)[0])

    def _importance_draws(self, fails: Floats, unit: str = SYSTEM) -> dict[str, Floats]:
        """The measures of `importance`, each shaped like the columns of `_event_columns`."""
        return importance_measures(self._solved(unit), 1 - fails, fails)

    def reliability(
        self, reliabilities: Mapping[str, ArrayLike] | float, *, unit: str = SYSTEM
    ) -> float | Floats:
        """The exact probability that a unit works.

        At each node of the decision diagram, R = r R(component works) + (1 - r) R(component has failed).

        Parameters
        ----------
        reliabilities : mapping or float
            Each component's reliability, as a number or an array of draws; or one number for all.
        unit : str
            The system, a named subsystem or a component.

        Examples
        --------
        >>> from bayesrel import Structure
        >>> Structure.series("a", "b").reliability({"a": [0.9, 0.5], "b": 0.8})
        array([0.72, 0.4 ])
        """
        given = self._checked(reliabilities, "reliability")
        if self._groups:
            fails, shape = self._columns(
                {name: 1 - each for name, each in given.items()}, "reliability", unit
            )
            works = 1 - fails
        else:
            works, shape = self._columns(given, "reliability", unit)
        return arrays.float_or_array(self._solved(unit).probability(WORKS, works, 1 - works).reshape(shape))

    def failure_probability(
        self, probabilities: Mapping[str, ArrayLike] | float | None = None, *, unit: str = SYSTEM
    ) -> float | Floats:
        """The exact probability that a unit fails, with full relative accuracy however small it is.

        Parameters
        ----------
        probabilities : mapping or float, optional
            Failure probabilities, shaped as for `reliability`. A fault-tree file's own fill any gaps.
        unit : str

        Examples
        --------
        >>> from bayesrel import Structure
        >>> f"{Structure.parallel('a', 'b').failure_probability({'a': 1e-9, 'b': 2e-9}):.6g}"
        '2e-18'
        """
        fails, shape = self._event_columns(probabilities, unit=unit)
        return arrays.float_or_array(self._failure_draws(fails, unit).reshape(shape))

    def importance(
        self, probabilities: Mapping[str, float] | float | None = None, *, unit: str = SYSTEM
    ) -> pd.DataFrame:
        """Four measures of each component's importance, at fixed *failure* probabilities.

        Let Q be the unit's failure probability, and Q1 and Q0 the same with the component failed and working.
        Then ``birnbaum`` is Q1 - Q0, ``fussell_vesely`` (Q - Q0) / Q, ``risk_achievement`` Q1 / Q and
        ``risk_reduction`` Q / Q0. A fit's ``importance`` gives them with credible intervals. A common-cause
        group has a row for each of its events, such as ``[a]`` and ``[a b]``.

        Examples
        --------
        >>> from bayesrel import Structure
        >>> Structure.parallel("a", Structure.series("b", "c")).importance(0.1).loc["a"].round(2).tolist()
        [0.19, 1.0, 10.0, inf]
        """
        fails, shape = self._event_columns(probabilities, unit=unit)
        if shape:
            raise DataError("importance takes one failure probability for each component, not arrays.")
        measures, events = self._importance_draws(fails, unit), self._independent.components
        return pd.DataFrame({name: each[:, 0] for name, each in measures.items()}, index=events)

    def log_probabilities(self, log_works: Any, log_fails: Any, *, unit: str = SYSTEM) -> tuple[Any, Any]:
        """The exact log probabilities that a unit works and that it fails, as a graph for a PyMC model.

        Parameters
        ----------
        log_works, log_fails : tensor of shape (..., component)
            The finite logs of each component's chances of working and of failing, in the order of
            `components`. From log odds x they are ``-softplus(-x)`` and ``-softplus(x)``.
        unit : str

        Returns
        -------
        tuple of two tensors of shape (...)

        Examples
        --------
        >>> from bayesrel import Structure
        >>> works, _ = Structure.series("a", "b").log_probabilities(np.log([0.9, 0.8]), np.log([0.1, 0.2]))
        >>> round(float(np.exp(works.eval(mode="FAST_COMPILE"))), 6)
        0.72
        """
        import pytensor.tensor as pt

        count, checked = len(self._components), []
        for tensor in map(pt.as_tensor, (log_works, log_fails)):
            if tensor.ndim == 0 or tensor.type.shape[-1] not in (None, count):
                raise DataError(f"The last axis must hold the {count} components; got {tensor.type.shape}.")
            checked.append(pt.specify_shape(tensor, (*[None] * (tensor.ndim - 1), count)))
        like = checked[0][..., 0]
        works, fails = (each.reshape((-1, count)).T for each in checked)
        logs = log_probability_graph(self._diagram_of(unit), works, fails, count)
        works, fails = (each.reshape(like.shape, ndim=like.ndim) for each in logs)
        return works, fails
