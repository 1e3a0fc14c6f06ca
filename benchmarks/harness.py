"""Runs our code beside a peer's, and collects the figures as Markdown tables.

An area adds ``benchmarks/<area>.py`` with a function ``run(bench)``; the command calls it::

    def run(bench: Bench) -> None:
        if sm := bench.peer("statsmodels.api", "Line, 100 rows"):  # None, and a "missing" row, when absent
            bench.compare(
                "Line, 100 rows", ours, lambda: sm.OLS(y, X).fit(), peer="statsmodels", target=1, stretch=3,
                accuracy=lambda our_result, their_result: f"slopes within {...:.0e}",
            )
        # Figures that you measured yourself: one value for each side, or one per seed.
        bench.ratio("Selection", [910, 880], [3.1, 2.9], unit="ESS/s", peer="nutpie", target=100)
        bench.limit("Largest tree", seconds, unit="s", at_most=10)

        # These run source text in fresh processes, from the checkout's root; `n` is the size.
        setup = "import bayesrel as br, numpy as np; y = np.random.default_rng(0).normal(size=n)"
        bench.growth("NormalMean", setup, "br.NormalMean(y, sigma=1).fit().summary()", size=100, unit="rows")
        bench.memory("A million rows", setup, "br.NormalMean(y, sigma=1).fit()", size=10**6, at_most_mb=500)
        bench.first_call("NormalMean", "import bayesrel as br; br.NormalMean([1, 2], sigma=1).fit()")

`benchmarks.measure` has the parts: ``timed(call)``, ``interleave(calls, rounds)`` and ``usage(setup, code)``.
"""

import importlib
import importlib.util
import math
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.studies.harness.markdown import as_markdown
from benchmarks import measure
from benchmarks.measure import Usage, figure, quantity

_BESIDE_PEERS = "Beside peers"


def _verdict(goal: str, met: bool) -> str:
    return f"{goal}: {'met' if met else '**missed**'}"


def _ratio_verdict(ratio: float, goal: float | None) -> str:
    return "" if goal is None else _verdict(f"{figure(goal)}x", ratio >= goal)


class Bench:
    """The measurements of one area."""

    def __init__(self) -> None:
        self._tables: dict[str, list[Mapping[str, Any]]] = {}
        self._notes: list[str] = []

    def row(self, title: str, cells: Mapping[str, Any]) -> None:
        """Add a row to the table called ``title``, which may be one of your own."""
        self._tables.setdefault(title, []).append(cells)

    def note(self, text: str) -> None:
        """Add a paragraph under the tables, such as what bounds a missed target."""
        self._notes.append(text)

    def missing(self, case: str, peer: str) -> None:
        """Report that a comparison could not be made."""
        self.row(_BESIDE_PEERS, {"case": case, "peer": f"{peer}: **missing**"})

    def peer(self, module: str, case: str) -> ModuleType | None:
        """Import a peer, or report it as missing. One that is installed but broken raises."""
        package = module.partition(".")[0]
        if importlib.util.find_spec(package) is None:
            self.missing(case, package)
            return None
        return importlib.import_module(module)

    def compare(
        self,
        case: str,
        ours: Callable[[], Any],
        theirs: Callable[[], Any],
        *,
        peer: str,
        target: float | None = None,
        stretch: float | None = None,
        accuracy: str | Callable[[Any, Any], str] = "",
        rounds: int = 5,
    ) -> float:
        """Time two calls in alternating rounds, and return how many times faster ours is.

        Each is first called once untimed, and ``accuracy`` gets those two results. For a peer too slow
        to call ``rounds + 1`` times, use `measure.timed` and `ratio`.
        """
        results = ours(), theirs()
        reached = accuracy if isinstance(accuracy, str) else accuracy(*results)
        mine, other = measure.interleave([ours, theirs], rounds)
        return self.ratio(
            case, mine, other, unit="s", peer=peer, target=target, stretch=stretch, accuracy=reached
        )

    def ratio(
        self,
        case: str,
        ours: ArrayLike,
        theirs: ArrayLike,
        *,
        unit: str,
        peer: str,
        target: float | None = None,
        stretch: float | None = None,
        accuracy: str = "",
    ) -> float:
        """Report figures measured elsewhere, and return the median of our advantage.

        More is better when ``unit`` ends in "/s"; otherwise, as for "s" and "MB", less is. Equally many
        figures are paired in order; otherwise each of ours is held against each of the peer's.
        """
        mine, other = np.ravel(np.asarray(ours, float)), np.ravel(np.asarray(theirs, float))
        ratios = other / mine if mine.size == other.size else np.divide.outer(other, mine)
        ratios = 1 / ratios if unit.endswith("/s") else ratios
        ratio = float(np.median(ratios))
        spread = f"{figure(ratios.min())} to {figure(ratios.max())}" if ratios.size > 1 else "one run"
        cells = {
            "case": case,
            "peer": peer,
            "ours": quantity(float(np.median(mine)), unit),
            "theirs": quantity(float(np.median(other)), unit),
            "advantage (range)": f"{figure(ratio)}x ({spread})",
            "target": _ratio_verdict(ratio, target),
            "stretch": _ratio_verdict(ratio, stretch),
            "accuracy": accuracy,
        }
        self.row(_BESIDE_PEERS, cells)
        return ratio

    def limit(
        self, case: str, value: float, *, unit: str, at_most: float | None = None, accuracy: str = ""
    ) -> None:
        """Report a figure that has no peer."""
        target = "" if at_most is None else _verdict(f"at most {quantity(at_most, unit)}", value <= at_most)
        cells = {"case": case, "measured": quantity(value, unit), "target": target, "accuracy": accuracy}
        self.row("Time and memory", cells)

    def memory(
        self, case: str, setup: str, code: str, *, size: int | None = None, at_most_mb: float | None = None
    ) -> Usage:
        """Report the peak resident memory of a fresh process that runs ``setup`` and ``code``."""
        used = measure.usage(setup, code, size=size)
        self.limit(f"{case}: peak memory of the process", used.peak_mb, unit="MB", at_most=at_most_mb)
        return used

    def first_call(self, case: str, code: str) -> tuple[float, float]:
        """Report a fresh process from start to exit, with cold and warm caches. A peer gets its own row."""
        cold, warm = measure.cold_and_warm(code)
        cells = {"case": case, "cold caches": quantity(cold, "s"), "warm caches": quantity(warm, "s")}
        self.row("First call, with import and compilation", cells)
        return cold, warm

    def growth(
        self,
        case: str,
        setup: str,
        code: str,
        *,
        size: int,
        unit: str = "rows",
        factors: Sequence[int] = (1, 10, 100),
    ) -> list[Usage]:
        """Report the time of ``code`` and the process's peak memory with ``n`` at multiples of ``size``.

        Each size has a fresh process, warmed up at the smallest. The exponent is that of time against size
        over the last step: 1 is linear.
        """
        used = [measure.usage(setup, code, size=size * factor, warm_up=size) for factor in factors]
        cells = {"case": case, "size at 1x": f"{size:,} {unit}"}
        for factor, each in zip(factors, used, strict=True):
            cells[f"{factor}x"] = f"{quantity(each.seconds, 's')}, {quantity(each.peak_mb, 'MB')}"
        exponent = math.log(used[-1].seconds / used[-2].seconds) / math.log(factors[-1] / factors[-2])
        self.row("Growth of time and peak memory", {**cells, "time exponent": f"{exponent:.2f}"})
        return used

    def as_markdown(self) -> str:
        """Every table, without its empty columns, and then the notes."""
        parts = []
        for title, rows in self._tables.items():
            table = pd.DataFrame(rows, dtype=object).map(lambda cell: "" if pd.isna(cell) else cell)
            parts += [f"### {title}", as_markdown(table.loc[:, (table != "").any()])]
        return "\n\n".join([*parts, *self._notes])
