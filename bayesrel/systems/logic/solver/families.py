"""Families of sets as a zero-suppressed decision diagram."""

from bayesrel.core.errors import DataError

MOST_STEPS = 3_000_000
NO_SETS, EMPTY_SET = 0, 1


class Families:
    """A node is (level, the sets without its variable, the rest of the sets with it), after its children."""

    def __init__(self) -> None:
        self.nodes = [(0, NO_SETS, NO_SETS), (0, EMPTY_SET, EMPTY_SET)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._known: dict[tuple[int, int], int] = {}
        self._steps = 0

    def step(self) -> None:
        """Count a step of the work, and refuse too many."""
        self._steps += 1
        if self._steps > MOST_STEPS:
            raise DataError(
                f"Finding the minimal cut sets takes more than {MOST_STEPS:,} steps. Ask for the small ones "
                "with a low max_order (--cut-sets), or for the likeliest with ranked_cut_sets(count=100)."
            )

    def finish(self) -> None:
        """Free what only the building needs."""
        self._known, self._numbers = {}, {}

    def node(self, level: int, lacking: int, holding: int) -> int:
        if holding == NO_SETS:
            return lacking
        number = self._numbers.setdefault((level, lacking, holding), len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append((level, lacking, holding))
        return number

    def _settled(self, sets: int, smaller: int) -> int | None:
        if smaller in (EMPTY_SET, sets):
            return NO_SETS
        # Minimal sets hold the empty set only when it is the only one, so it survives any other family.
        if smaller == NO_SETS or sets <= EMPTY_SET:
            return sets
        return self._known.get((sets, smaller))

    def without(self, sets: int, smaller: int) -> int:
        """The members of ``sets`` that contain no member of ``smaller``."""
        pending: list[tuple[int, int]] = []

        def ask(first: int | None, second: int) -> int | None:
            answer = None if first is None else self._settled(first, second)
            if first is not None and answer is None:
                pending.append((first, second))
            return answer

        ask(sets, smaller)
        while pending:
            pair = first, second = pending[-1]
            level, lacking, holding = self.nodes[first]
            other_level, other_lacking, other_holding = self.nodes[second]
            if other_level > level:
                result = ask(first, other_lacking)
            else:
                if other_level < level:
                    kept, rest = ask(lacking, second), ask(holding, second)
                else:
                    kept, rest = ask(lacking, other_lacking), ask(ask(holding, other_holding), other_lacking)
                result = None if kept is None or rest is None else self.node(level, kept, rest)
            if result is not None:
                self._known[pair] = result
                pending.pop()
                self.step()
        answer = self._settled(sets, smaller)
        assert answer is not None
        return answer
