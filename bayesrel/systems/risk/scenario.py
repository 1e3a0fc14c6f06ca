"""A structure with joint draws of its inputs."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.draws import Draws, Layout
from bayesrel.core.errors import BayesrelWarning, DataError
from bayesrel.core.fit import Fit
from bayesrel.core.model import Model
from bayesrel.core.prose import counted, stated
from bayesrel.core.settings import Settings
from bayesrel.systems.logic.diagram import FAILS
from bayesrel.systems.logic.gates import SYSTEM
from bayesrel.systems.logic.structure import Structure
from bayesrel.systems.risk.inputs import Input
from bayesrel.systems.risk.result import SystemRisk


@savable("systems.Scenario")
class Scenario(Model[SystemRisk]):
    """What `propagate` drew. It is saved with the result, which so needs none of the fits again."""

    def __init__(
        self, structure: Structure, inputs: Sequence[Input], time: Floats | None, size: int, distinct: int
    ) -> None:
        self.structure, self._inputs, self._time = structure, list(inputs), time
        self._size, self._distinct = size, distinct
        self._times = None if time is None else np.atleast_1d(time)
        self._shape = () if time is None else time.shape
        self._positions = range(math.prod(self._shape))
        self._sources = list(dict.fromkeys(each.source for each in inputs if each.source))
        self._fits: Mapping[str, Fit[Any]] | None = None

    def _totals(
        self, at: int, shift: int = 0, kept: str | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """The components' probabilities and the groups' factors, with all draws but one source's shifted."""
        totals: dict[str, Any] = {}
        factors = {}
        for each in self._inputs:
            values = [one[min(at, len(one) - 1)] for one in each.values]
            if each.source is None:
                values = [one[:1] for one in values]
            elif shift and each.source != kept:
                values = [np.roll(one, shift) for one in values]
            if each.is_factors:
                factors[each.names[0]] = values
            else:
                totals |= dict.fromkeys(each.names, values[0])
        return totals, factors

    def _events(self, at: int, shift: int = 0, kept: str | None = None) -> Floats:
        """The independent events' probabilities: of shape (event, draw), or one column if all is certain."""
        with warnings.catch_warnings(action="ignore", category=BayesrelWarning):
            return self.structure._event_columns(*self._totals(at, shift, kept))[0]

    def _unit_draws(self, units: Sequence[str], at: int) -> Floats:
        """Failure probabilities of shape (unit, draw), or of one column if all is certain."""
        structure, rows = self.structure, self._totals(at)[0]
        if joint := [unit for unit in units if unit not in rows]:
            events = self._events(at)
            if len(joint) == 1:
                rows[joint[0]] = structure._failure_draws(events, joint[0])
            else:
                rows |= zip(joint, self._in_one_pass(joint, events), strict=True)
        return np.array([np.broadcast_to(rows[unit], self._size if self._sources else 1) for unit in units])

    def _in_one_pass(self, units: Sequence[str], events: Floats) -> Floats:
        try:
            diagram = self.structure._independent._diagram_of(*units)
        except DataError as error:
            raise DataError(
                "This tree is too large for a table of all its gates. Ask for one with unit=."
            ) from error
        return diagram.probability(FAILS, 1 - events, events)

    def _routes(self) -> Mapping[str, Callable[[Settings], SystemRisk]]:
        return {"simulation": self._simulate}

    def _simulate(self, settings: Settings) -> SystemRisk:
        if self.structure._groups:  # Once with the warnings that `_events` holds back.
            self.structure._event_columns(*self._totals(self._positions[-1]))
        system = np.concatenate([self._unit_draws([SYSTEM], at) for at in self._positions]).T
        values = np.broadcast_to(system, (self._size, system.shape[1])).reshape(self._size, *self._shape)
        draws = Draws.independent({"failure_probability": values.copy()}, self._layout(), 1)
        return SystemRisk(self, "simulation", settings, draws)

    def _layout(self) -> Layout:
        return {
            "failure_probability": {"time": self._time.tolist()}
            if self._time is not None and self._shape
            else {}
        }

    def _row_name(self, variable: str, labels: tuple[Any, ...]) -> Any:
        return f"failure probability by {stated(labels[0])}" if labels else "failure probability"

    def _declare(self) -> NoReturn:
        raise DataError("A propagated risk has no PyMC model of its own. Verify each fit that went into it.")

    def _describe(self) -> Sequence[str]:
        structure, laws = self.structure, self.structure._laws
        sentences = [
            f"Risk of a system from {counted(len(self._sources), 'uncertain input')}",
            f"The structure is {structure._sentence()}. Its failure probability is exact for each of "
            f"{self._size:,} joint draws of the inputs. Components with one source share its draws, and "
            "different sources are independent.",
            "Given their probabilities, the components fail independently, "
            + ("apart from their common-cause groups." if structure._groups else "with no common cause."),
        ]
        if laws.depends_on_time:
            sentences.append(
                f"The file's mission time is {stated(laws.mission_time or 0)} hours."
                if self._time is None
                else "Time is in hours, as in the file, and that must be the unit of every fit."
            )
        elif self._time is not None:
            sentences.append("Time must be in one unit for all the inputs. Nothing is repaired during it.")
        return sentences

    def _data_table(self) -> pd.DataFrame:
        rows = [
            (
                f"common cause of {each.names[0]}" if each.is_factors else ", ".join(each.names),
                each.words,
                each.source or "none",
                np.nan if each.is_factors else each.values[0][-1].mean(),
            )
            for each in self._inputs
        ]
        return pd.DataFrame(rows, columns=["component", "input", "source", "mean"])

    def _observed(self) -> Mapping[str, NDArray[Any]]:
        return {}

    def _state(self) -> Mapping[str, Any]:
        sizes = {"size": self._size, "distinct": self._distinct}
        return {"structure": self.structure, "inputs": self._inputs, "time": self._time, **sizes}
