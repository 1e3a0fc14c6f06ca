"""A structure's minimal cut sets: counted, listed and ranked."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.errors import DataError
from bayesrel.systems.logic.gates import SYSTEM
from bayesrel.systems.logic.probabilities import Probabilities
from bayesrel.systems.logic.solver.cut_sets import CutSets, likeliest


class CutSetQueries(Probabilities):
    """The methods of a `Structure` that find its minimal cut sets."""

    @cached_property
    def _last_cut_sets(self) -> dict[tuple[str, int | None], CutSets]:
        return {}

    def _cut_sets_of(self, unit: str, max_order: int | None) -> CutSets:
        solved = self._solved(unit)
        if (found := self._last_cut_sets.get((unit, max_order))) is None:
            self._last_cut_sets.clear()
            found = self._last_cut_sets[unit, max_order] = CutSets(solved, max_order)
        return found

    def count_cut_sets(self, *, max_order: int | None = None, unit: str = SYSTEM) -> int:
        """Count the minimal cut sets, of at most ``max_order`` components, without listing them.

        Examples
        --------
        >>> from bayesrel import Structure
        >>> Structure.k_of_n(30, *[f"cell {i}" for i in range(60)]).count_cut_sets()
        114449595062769120
        """
        order = None if max_order is None else arrays.whole_number(max_order, "max_order")
        return self._cut_sets_of(unit, order).count()

    def cut_sets(
        self, *, max_order: int | None = None, limit: int = 100_000, unit: str = SYSTEM
    ) -> list[frozenset[str]]:
        """List the minimal cut sets, smallest first.

        A cut set is a set of components whose failure, with all the others working, fails the unit.

        Parameters
        ----------
        max_order : int, optional
            Find only the sets of at most this many components, which is far less work.
        limit : int
            More sets than this are refused, so that a list is never silently incomplete.
        unit : str

        Examples
        --------
        >>> from bayesrel import Structure
        >>> [sorted(each) for each in Structure.series("a", Structure.parallel("b", "c")).cut_sets()]
        [['a'], ['b', 'c']]
        """
        order = None if max_order is None else arrays.whole_number(max_order, "max_order")
        family, names = self._cut_sets_of(unit, order), self._independent.components
        if (count := family.count()) > arrays.whole_number(limit, "limit"):
            raise DataError(
                f"There are {count:,} minimal cut sets, more than the limit of {limit:,}. "
                "List only the small ones with max_order, raise limit, or use count_cut_sets()."
            )
        members = sorted(map(sorted, family.members()), key=lambda each: (len(each), each))
        return [frozenset(names[position] for position in each) for each in members]

    def ranked_cut_sets(
        self,
        probabilities: Mapping[str, float] | float | None = None,
        *,
        count: int | None = None,
        max_order: int | None = None,
        cutoff: float | None = None,
        limit: int = 100_000,
        unit: str = SYSTEM,
    ) -> pd.DataFrame:
        """List the minimal cut sets with their probabilities, the likeliest first.

        A set's probability is the product of its components' failure probabilities. Sets that ``count``,
        ``max_order`` or ``cutoff`` leave out are never built, so a few of billions are quick to find.

        Parameters
        ----------
        probabilities : mapping or float, optional
            Failure probabilities, one number for each component. A fault-tree file's own fill any gaps.
        count : int, optional
            Only so many. Among sets that tie for the last place, the choice is arbitrary.
        max_order : int, optional
            Only the sets of at most this many components.
        cutoff : float, optional
            Only the sets with at least this probability.
        limit : int
            More sets than this are refused, so that a list is never silently incomplete.
        unit : str

        Returns
        -------
        DataFrame
            By rank: ``cut_set``, ``order``, ``probability`` and ``share``, which is that over the unit's
            exact failure probability. Sets can occur together, so the shares may sum to more than 1.

        Examples
        --------
        >>> from bayesrel import Structure
        >>> plant = Structure.series("a", Structure.parallel("b", "c"))
        >>> plant.ranked_cut_sets({"a": 0.001, "b": 0.1, "c": 0.1}).round(3)
             cut_set  order  probability  share
        rank
        1     (b, c)      2        0.010  0.910
        2       (a,)      1        0.001  0.091
        """
        order = None if max_order is None else arrays.whole_number(max_order, "max_order")
        least = 0.0 if cutoff is None else arrays.probability(cutoff, "cutoff", closed=True)
        most = arrays.whole_number(limit, "limit") + 1
        wanted = most if count is None else min(arrays.whole_number(count, "count", least=1), most)
        fails, shape = self._event_columns(probabilities, unit=unit)
        if shape:
            raise DataError("ranked_cut_sets takes one failure probability for each component, not arrays.")
        if len(found := likeliest(self._solved(unit), fails[:, 0], wanted, order, least)) == most:
            raise DataError(
                f"There are more minimal cut sets than the limit of {limit:,}. "
                "Ask for fewer with count, max_order or cutoff, or raise limit."
            )
        names, chances = self._independent.components, fails[:, 0].tolist()
        rows = [
            (
                tuple(sorted(names[each] for each in members)),
                len(members),
                math.prod(sorted(chances[each] for each in members)),
            )
            for members in found
        ]
        rows.sort(key=lambda row: (-row[2], row[1], row[0]))
        table = pd.DataFrame(
            rows, pd.RangeIndex(1, len(rows) + 1, name="rank"), ["cut_set", "order", "probability"]
        )
        table = table.astype({"order": np.int64, "probability": float})
        return table.assign(share=table["probability"] / self._failure_draws(fails, unit)[0])
