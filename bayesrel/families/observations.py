"""The rows of a `Sample`, once they are checked: how they are saved, seen by models and shown."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.arrays import Flags, Floats, Integers
from bayesrel.core.display import Block, Displayed
from bayesrel.core.immutable import Immutable
from bayesrel.families.rows import Rows

_COLUMNS = ("lower", "upper", "count", "truncation")


class Observations(Immutable, Displayed):
    lower: Floats
    upper: Floats
    count: Integers
    truncation: Floats
    name: str | None
    notes: tuple[str, ...]
    _maxima: bool
    _columns: Mapping[str, str]
    # Which of the given rows were kept, and their labels: a table of covariates is lined up by them.
    _kept: Flags | None = None
    _labels: pd.Index | None = None
    # Rows that are right-censored because another failure mode ended them.
    _removed: Flags | None = None
    _known_lives = False

    def _state(self) -> Mapping[str, Any]:
        state = {key: getattr(self, key) for key in (*_COLUMNS, "name", "notes")} | {"maxima": self._maxima}
        optional = {
            "columns": dict(self._columns) or None,
            "removed": self._removed,
            "lives": self._known_lives or None,
        }
        return state | {key: value for key, value in optional.items() if value is not None}

    @classmethod
    def _from_state(
        cls, maxima: bool, columns: Any = None, removed: Any = None, lives: bool = False, **state: Any
    ) -> Self:
        # Not through the constructor, whose reading of a zero depends on the other rows.
        sample = cls.__new__(cls)
        arrays.require_rows(**{key: state[key] for key in _COLUMNS})
        for key, value in (
            state | {"_maxima": maxima, "_columns": columns or {}, "_removed": removed, "_known_lives": lives}
        ).items():
            setattr(sample, key, value)
        return sample

    def _outlived(self, rows: Flags) -> Self:
        """The sample as one failure mode sees it: the exact failures in ``rows`` become right-censored."""
        state: dict[str, Any] = {
            **self._state(),
            "upper": np.where(rows, np.inf, self.upper),
            "notes": (),
            "lives": True,
        }
        state["removed"] = rows & (self.upper < np.inf)
        return self._from_state(**state)

    @property
    def _running(self) -> Flags:
        """The rows whose units are still in service."""
        return np.asarray((self.upper == np.inf) & (True if self._removed is None else ~self._removed))

    def _kinds(self) -> dict[str, Flags]:
        """Which rows are of each kind."""
        exact, right = self.lower == self.upper, self.upper == np.inf
        left = (self.lower == -np.inf) & ~right
        return {
            "exact": exact,
            "right-censored": right,
            "left-censored": left,
            "interval-censored": ~(exact | right | left),
        }

    @property
    def _is_life_data(self) -> bool:
        """Whether the lower tail is the likely question, as it is when some units are still running."""
        return self._known_lives or (not self._maxima and bool((self.upper == np.inf).any()))

    @property
    def _recorded(self) -> Floats:
        """One finite value for each row: its upper end, or its lower end if it is right-censored."""
        return np.where(self.upper < np.inf, self.upper, np.nan_to_num(self.lower, neginf=0.0))

    def _rows(self, location: float | None) -> Rows:
        """The sample on the axis of x if ``location`` is None, and otherwise of log(x - location)."""
        if location not in self._rows_by_location:
            if len(self._rows_by_location) > 3:
                self._rows_by_location.clear()
            self._rows_by_location[location] = Rows.of(self, location)  # type: ignore[arg-type]
        return self._rows_by_location[location]

    @cached_property
    def _rows_by_location(self) -> dict[float | None, Rows]:
        return {}

    def _table(self) -> pd.DataFrame:
        kinds = self._kinds()
        columns: dict[str, Any] = {"lower": self.lower, "upper": self.upper}
        if (kinds["exact"] | kinds["right-censored"]).all():
            columns = {"value": self.lower}
        if not kinds["exact"].all():
            columns["kind"] = np.select(list(kinds.values()), list(kinds), "")
        if (self.count > 1).any():
            columns["count"] = self.count
        if (self.truncation > -np.inf).any():
            columns["truncation"] = self.truncation
        named = {key: f"{self.name} ({key})" for key in ("value", "lower", "upper") if self.name}
        return pd.DataFrame(columns).rename(columns=named)

    def _in_words(self) -> str:
        kinds = self._kinds()
        total = f"{self.count.sum():,} value{'s' * int(self.count.sum() > 1)}"
        kinds["left-truncated"] = self.truncation > -np.inf
        parts = {kind: self.count[rows].sum() for kind, rows in kinds.items() if rows.any()}
        if list(parts) == ["exact"]:
            return total
        return f"{total}: {', '.join(f'{units:,} {kind}' for kind, units in parts.items())}"

    def _blocks(self) -> Sequence[Block]:
        return [self._in_words()]
