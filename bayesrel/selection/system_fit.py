"""The posterior of a sparse system, and the reliability of its units under given conditions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.selection.fit import SparseFit
from bayesrel.selection.predictors import listed
from bayesrel.systems.logic.diagram import FAILS, WORKS
from bayesrel.systems.logic.enumeration import failure_from_gates
from bayesrel.systems.logic.gates import SYSTEM
from bayesrel.systems.logic.structure import Structure

if TYPE_CHECKING:
    from bayesrel.selection.system import SparseSystem  # noqa: F401


def per_component(given: Any, structure: Structure, what: str) -> list[Any]:
    """One value for all components, or a mapping in which any may be missing."""
    if not isinstance(given, Mapping):
        return [given] * len(structure.components)
    for name in given:
        if name not in structure.components:
            raise unknown_name(f"component in {what}", name, structure.components)
    return [given.get(name) for name in structure.components]


@savable("selection.SparseSystemFit")
class SparseSystemFit(SparseFit["SparseSystem"]):
    """The posterior of a `SparseSystem`: "intercept" by component, and "beta" labelled "component: name"."""

    _predicted = "the system's reliability"

    def _probability(self, log_odds: Floats, unit: str = SYSTEM, outcome: int = WORKS) -> Floats:
        columns = np.moveaxis(log_odds, 1, 0).reshape(log_odds.shape[1], -1)
        diagram = self.model.structure._diagram_of(unit)
        return diagram.probability(outcome, special.expit(columns), special.expit(-columns)).reshape(
            len(log_odds), -1
        )

    def _predicted_twice(self, rows: Sequence[Floats], chances: Floats) -> tuple[pd.DataFrame, Floats]:
        structure = self.model.structure
        fails, _ = failure_from_gates(structure, 1 - chances, SYSTEM, np.random.default_rng(self.seed))
        return self.predict(dict(zip(structure.components, rows, strict=True)), prob=0.9), 1 - fails

    def predict(self, new_data: Any = None, *, unit: str = SYSTEM, prob: float = 0.95) -> pd.DataFrame:
        """The reliability of a unit under given conditions, by the exact structure function.

        Parameters
        ----------
        new_data : mapping from component to DataFrame or array, or one table for all, optional
            By default the rows that were fitted.
        unit : str
            "system", a subsystem or a component.
        prob : float

        Returns
        -------
        DataFrame
            ``mean`` is the predictive probability of a pass. ``lower``, ``median`` and ``upper`` are the
            credible interval of the reliability.

        Examples
        --------
        >>> import bayesrel as br
        >>> X = {"a": pd.DataFrame({"age": [1, 2, 3, 7, 8, 9]})}
        >>> outcomes = pd.DataFrame({"a": [1, 1, 1, 0, 0, None], "b": [1] * 6, "system": [1, 1, 1, 0, 0, 0]})
        >>> fit = br.SparseSystem(br.Structure.series("a", "b"), X, outcomes).fit()
        >>> (fit.predict(pd.DataFrame({"age": [1, 9]}))["mean"] > 0.5).tolist()
        [True, False]
        """
        return self._chance_of(WORKS, new_data, unit, prob)

    def failure_probability(self, new_data: Any = None, *, unit: str = SYSTEM) -> Floats:
        """The predictive probability that a unit fails, in each row. The options are those of `predict`.

        Examples
        --------
        >>> import bayesrel as br
        >>> outcomes = pd.DataFrame({"a": [1, 1, 1, 0, 0, 0], "b": 1})
        >>> fit = br.SparseSystem(br.Structure.series("a", "b"), {"a": [1, 2, 3, 7, 8, 9]}, outcomes).fit()
        >>> (fit.failure_probability({"a": [1, 9]}) > 0.5).tolist()
        [False, True]
        """
        return np.asarray(self._chance_of(FAILS, new_data, unit, 0.95)["mean"])

    def failure_probability_interval(
        self, new_data: Any = None, prob: float = 0.95, *, unit: str = SYSTEM
    ) -> pd.DataFrame:
        """The credible interval of `failure_probability`: columns lower, median and upper."""
        return self._chance_of(FAILS, new_data, unit, prob).drop(columns="mean")

    def _chance_of(self, outcome: int, new_data: Any, unit: str, prob: float) -> pd.DataFrame:
        structure, parts = self.model.structure, self.model._parts
        tables = per_component(new_data, structure, "the new data")
        needed = {}
        for c in structure._components_of(unit):
            if parts[c].names and new_data is not None and tables[c] is None:
                raise DataError(f"The new data has no predictors for {structure.components[c]!r}. Add them.")
            if parts[c].names:
                needed[c] = parts[c].new_rows(parts[c].values if new_data is None else tables[c])
        given = [tables[c] for c in needed] or [each for each in tables if each is not None]
        counts = {len(each) for each in needed.values() or given} or {len(self.model._outcomes)}
        if len(counts) > 1:
            raise DataError(f"The new data's tables have {listed(sorted(counts))} rows. Give equally many.")
        arrays.require_same_order({f"the new data's table {k}": each for k, each in enumerate(given, 1)})
        count = counts.pop()
        rows = [needed.get(c, np.zeros((count, len(part.names)))) for c, part in enumerate(parts)]
        index = given[0].index if given and isinstance(given[0], pd.DataFrame) else None
        return self._tabulate(rows, partial(self._probability, unit=unit, outcome=outcome), prob, index)
