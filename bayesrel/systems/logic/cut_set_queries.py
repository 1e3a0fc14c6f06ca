"""A structure's minimal cut sets: counted, listed and ranked."""

from __future__ import annotations

from functools import cached_property

from bayesrel.core import arrays
from bayesrel.core.errors import DataError
from bayesrel.systems.logic.cut_sets import CutSets
from bayesrel.systems.logic.gates import SYSTEM
from bayesrel.systems.logic.probabilities import Probabilities


class CutSetQueries(Probabilities):
    """The methods of a `Structure` that find its minimal cut sets."""

    @cached_property
    def _system_cut_sets(self) -> CutSets:
        return CutSets(self._solved(SYSTEM))

    def _cut_sets_of(self, unit: str) -> CutSets:
        return self._system_cut_sets if unit == SYSTEM else CutSets(self._solved(unit))

    def count_cut_sets(self, *, max_order: int | None = None, unit: str = SYSTEM) -> int:
        """Count the minimal cut sets, of at most ``max_order`` components, without listing them.

        Examples
        --------
        >>> from bayesrel import Structure
        >>> Structure.k_of_n(30, *[f"cell {i}" for i in range(60)]).count_cut_sets()
        114449595062769120
        """
        order = None if max_order is None else arrays.whole_number(max_order, "max_order")
        return self._cut_sets_of(unit).count(order)

    def cut_sets(
        self, *, max_order: int | None = None, limit: int = 100_000, unit: str = SYSTEM
    ) -> list[frozenset[str]]:
        """List the minimal cut sets, smallest first.

        A cut set is a set of components whose failure, with all the others working, fails the unit.

        Parameters
        ----------
        max_order : int, optional
            List only the sets of at most this many components.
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
        family, names = self._cut_sets_of(unit), self._independent.components
        if (count := family.count(order)) > arrays.whole_number(limit, "limit"):
            raise DataError(
                f"There are {count:,} minimal cut sets, more than the limit of {limit:,}. "
                "List only the small ones with max_order, raise limit, or use count_cut_sets()."
            )
        members = sorted(map(sorted, family.members(order)), key=lambda each: (len(each), each))
        return [frozenset(names[position] for position in each) for each in members]
