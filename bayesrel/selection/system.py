"""A sparse logistic regression for each component of a system, from partly observed tests."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.draws import Draws, Layout
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.core.settings import Settings
from bayesrel.priors.shrinkage import INTERCEPT_VARIANCE
from bayesrel.selection.declaration import declare_coefficients
from bayesrel.selection.fit import SparseFit
from bayesrel.selection.model import Prior, SparseModel, checked_prior
from bayesrel.selection.outcomes import SYSTEM, read_outcomes, system_rows
from bayesrel.selection.plots import display_name
from bayesrel.selection.predictors import Predictors, listed
from bayesrel.systems.logic.structure import Structure

_MOST_CELLS = 5_000_000
_CERTAIN = 500.0  # Log odds that stand for a seen outcome, and keep gradients finite.


def _per_component(given: Any, structure: Structure, what: str) -> list[Any]:
    """One value for all components, or a mapping in which any may be missing."""
    if not isinstance(given, Mapping):
        return [given] * len(structure.components)
    for name in given:
        if name not in structure.components:
            raise unknown_name(f"component in {what}", name, structure.components)
    return [given.get(name) for name in structure.components]


@savable("selection.SparseSystem")
class SparseSystem(SparseModel["SparseSystemFit"]):
    """Which predictors drive which component, when tests do not show every component's outcome.

    Component c passes with probability expit(intercept[c] + x_c'beta_c), independently of the others, and
    the structure decides the system's outcome. A row's likelihood sums over the outcomes that were not seen.

    Parameters
    ----------
    structure : Structure
        It must be coherent: no repair ever makes the system fail.
    X : mapping from component to DataFrame or array
        Each component's predictors, with a row per row of ``outcomes``. One table may serve all. A component
        that is left out has a constant reliability.
    outcomes : DataFrame
        Columns named after components and "system": 1 for a pass, 0 for a failure, NaN for not seen.
    prior : priors.NormalGamma or priors.Laplace, or a mapping from component to one, optional
        By default calibrated for each component as in `SparseLogistic`.
    standardize : bool

    Examples
    --------
    >>> import bayesrel as br
    >>> rng = np.random.default_rng(0)
    >>> X = pd.DataFrame(rng.normal(size=(200, 3)), columns=["age", "heat", "damp"])
    >>> pump, valve = rng.random((2, 200)) < special.expit([1 - 2 * X["heat"], np.full(200, 1.5)])
    >>> outcomes = pd.DataFrame({"pump": pump, "valve": valve, "system": pump & valve}, dtype=float)
    >>> outcomes.loc[100:, ["pump", "valve"]] = np.nan
    >>> br.SparseSystem(br.Structure.series("pump", "valve"), X, outcomes).fit().select().selected
    [('pump', 'heat')]
    """

    def __init__(
        self,
        structure: Structure,
        X: Any,
        outcomes: pd.DataFrame,
        *,
        prior: Prior | Mapping[str, Prior] | None = None,
        standardize: bool = True,
    ) -> None:
        if not isinstance(structure, Structure):
            raise DataError(f"structure must be a Structure; got a {type(structure).__name__}.")
        if not structure.is_coherent:
            raise DataError(
                "The structure is not coherent: repairing a component can make it fail. Remove its NOT and "
                "XOR gates, or use SparseLogistic on each component."
            )
        self.structure, self.standardize = structure, standardize
        self._outcomes = read_outcomes(structure, outcomes)
        self._system_rows = system_rows(structure, self._outcomes, outcomes.index)
        nodes, rows = len(self._system_rows.component), len(self._system_rows.rows)
        if nodes * rows > _MOST_CELLS:
            raise DataError(
                f"{rows:,} partly seen rows of a decision diagram with {nodes:,} nodes are too many: their "
                f"product may be {_MOST_CELLS:,}. Treat subsystems without predictors as single components."
            )
        seen = np.ascontiguousarray(self._outcomes[:, :-1].T)
        self._passes, self._trials = (seen == 1).astype(np.float64), (~np.isnan(seen)).astype(np.float64)
        involved = self._trials.copy()
        involved[:, self._system_rows.rows] = 1.0
        self._parts = []
        tables = _per_component(X, structure, "X")
        for name, table, weights in zip(structure.components, tables, involved, strict=True):
            arrays.require_same_order({f"X[{name!r}]": table, "outcomes": outcomes})
            table = np.zeros((len(weights), 0)) if table is None else table
            self._parts.append(Predictors(table, weights, f"The predictor table of {name!r}"))
        if len(set(self._layout()["beta"]["predictor"])) < len(self._names()):
            raise DataError('Two predictors get the same label, "component: name". Rename one.')
        self._notice_columns()
        self._notice_unseen()
        for part, name in enumerate(structure.components):
            self._notice_rare(part, f"Component {name!r}")
        pairs = zip(_per_component(prior, structure, "prior"), self._parts, strict=True)
        self._priors = [checked_prior(*pair) for pair in pairs]
        self.prior = dict(zip(structure.components, self._priors, strict=True))

    def _notice_unseen(self) -> None:
        never = [
            name for name, own in zip(self.structure.components, self._trials, strict=True) if not own.any()
        ]
        if never:
            self._notice(
                f"No outcome of {listed(never)} was seen. What is said of "
                f"{'them' if len(never) > 1 else 'it'} rests on the system's outcomes and the prior."
            )
        empty = np.flatnonzero(np.isnan(self._outcomes).all(axis=1))
        if empty.size:
            self._notice(f"Rows without any outcome add nothing: {listed(empty.tolist())} (counting from 0).")

    @property
    def _tests(self) -> float:
        return float(np.count_nonzero(~np.isnan(self._outcomes).all(axis=1)))

    def _names(self) -> list[Any]:
        pairs = zip(self.structure.components, self._parts, strict=True)
        return [(component, name) for component, part in pairs for name in part.names]

    def _new_fit(self, method: str, settings: Settings, draws: Draws) -> SparseSystemFit:
        return SparseSystemFit(self, method, settings, draws)

    def _layout(self) -> Layout:
        return {
            "intercept": {"component": self.structure.components},
            "beta": {"predictor": [display_name(name) for name in self._names()]},
        }

    def _row_name(self, variable: str, labels: tuple[Any, ...]) -> Any:
        return labels[0] if variable == "beta" else f"Intercept[{labels[0]}]"

    def _declare(self) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        declared = declare_coefficients(self._parts, self._mixtures(), self.standardize, self._tests)
        intercepts, slopes, log_odds = declared
        pm.Deterministic("intercept", intercepts, dims="component")
        pm.Deterministic("beta", slopes, dims="predictor")
        log_odds = log_odds[:, None] if log_odds.ndim == 1 else log_odds
        states, system = self._outcomes[:, :-1], self._outcomes[:, -1]
        seen = ~np.isnan(states)
        if seen.any():
            seen_log_odds = log_odds.ravel()[np.flatnonzero(seen)]
            pm.Bernoulli("component_passes", logit_p=seen_log_odds, observed=states[seen].astype(int))
        # Given the components that were seen, the system's outcome has the exact structure function.
        rows = np.flatnonzero(~np.isnan(system) & ~seen.all(axis=1))
        if rows.size:
            settled = np.nan_to_num(_CERTAIN * (2 * states[rows] - 1))
            eta = log_odds[rows] * (~seen[rows]).astype(np.float64) + settled
            log_works, log_fails = self.structure.log_probabilities(-pt.softplus(-eta), -pt.softplus(eta))
            pm.Bernoulli("system_passes", logit_p=log_works - log_fails, observed=system[rows].astype(int))

    def _describe(self) -> Sequence[str]:
        scale = "standardised predictors" if self.standardize else "the predictors in their own units"
        users: dict[Prior, list[str]] = {}
        for (name, prior), part in zip(self.prior.items(), self._parts, strict=True):
            if part.names:
                users.setdefault(prior, []).append(name)
        priors = "; ".join(f"{prior} for {listed(names)}" for prior, names in users.items())
        return [
            f"Sparse system: {self._tests:,.0f} tests, {len(self._parts)} components, "
            f"{len(self._names()):,} predictors",
            self.structure._sentence(),
            "Components pass independently, with log odds that are linear in their own predictors. In "
            f"{len(self._system_rows.rows):,} tests the system's outcome speaks of components that were not "
            "seen. Whether an outcome was seen is taken to depend only on what else was seen.",
            f"On {scale}, the slopes' prior is {priors}. Each intercept is normal with mean 0 and variance "
            f"{INTERCEPT_VARIANCE:g}.",
        ]

    def _outcome_table(self) -> pd.DataFrame:
        return pd.DataFrame(self._outcomes, columns=[*self.structure.components, SYSTEM])

    def _data_table(self) -> pd.DataFrame:
        values = np.hstack([part.values for part in self._parts])
        predictors = pd.DataFrame(values, columns=self._layout()["beta"]["predictor"])
        return pd.concat([self._outcome_table(), predictors], axis=1)

    def _observed(self) -> Mapping[str, NDArray[Any]]:
        return {"outcomes": self._outcomes}

    def _state(self) -> Mapping[str, Any]:
        return {
            "structure": self.structure,
            "values": [part.values for part in self._parts],
            "names": [part.names if part.named else None for part in self._parts],
            "outcomes": self._outcome_table(),
            "prior": self.prior,
            "standardize": self.standardize,
        }

    @classmethod
    def _from_state(cls, structure: Structure, values: Any, names: Any, **others: Any) -> SparseSystem:
        X = {
            component: own if columns is None else pd.DataFrame(own, columns=columns)
            for component, own, columns in zip(structure.components, values, names, strict=True)
        }
        return cls(structure, X, **others)


@savable("selection.SparseSystemFit")
class SparseSystemFit(SparseFit[SparseSystem]):
    """The posterior of a `SparseSystem`: "intercept" by component, and "beta" labelled "component: name"."""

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
        structure, parts = self.model.structure, self.model._parts
        diagram = structure._diagram_of(unit)
        tables = _per_component(new_data, structure, "the new data")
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

        def reliability(log_odds: Floats) -> Floats:
            columns = np.moveaxis(log_odds, 1, 0).reshape(len(parts), -1)
            works = diagram.probability(1, special.expit(columns), special.expit(-columns))
            return works.reshape(len(log_odds), -1)

        index = given[0].index if given and isinstance(given[0], pd.DataFrame) else None
        return self._tabulate(rows, reliability, prob, index)
