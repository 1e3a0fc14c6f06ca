"""Parts of the output of `bayesrel system` that every kind of question has."""

import argparse
import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.display import Block
from bayesrel.core.errors import DataError
from bayesrel.core.prose import counted
from bayesrel.systems import Structure
from bayesrel.systems.draw_tables import diagram_nodes, roughly

_MOST_CUT_SETS, _MOST_NODES_TO_COUNT = 100_000, 60_000


def is_given(options: argparse.Namespace, name: str) -> bool:
    value = getattr(options, name)
    return value is not None and value is not False and value != []


def refuse(options: argparse.Namespace, names: Sequence[str], reason: str) -> None:
    """Refuse the first of these options that was given."""
    for name in names:
        if is_given(options, name):
            raise DataError(f"--{name.removesuffix('_column').replace('_', '-')} {reason}")


def chance_in_words(chance: float) -> str:
    return "below 0.001" if chance < 0.001 else "above 0.999" if chance > 0.999 else roughly(chance)


def importance(table: pd.DataFrame, where: str, prob: float, results: dict[str, Any]) -> list[Block]:
    """The table of a fit's ``importance``, ranked."""
    results["importance"] = {measure: table.loc[measure] for measure in table.index.unique("measure")}
    ranked = table.sort_values("median", ascending=False, kind="stable")
    return [
        f"Importance{where}, with {100 * prob:g}% credible intervals:",
        ranked.sort_index(level=0, sort_remaining=False),
    ]


def _listed(structure: Structure, order: int, unit: str, results: dict[str, Any]) -> str:
    if (short := structure.count_cut_sets(max_order=order, unit=unit)) > _MOST_CUT_SETS:
        raise DataError(f"There are {short:,} cut sets of up to {order} components. Lower --cut-sets.")
    results["cut_sets"] = [sorted(each) for each in structure.cut_sets(max_order=order, unit=unit)]
    results["cut_set_count"], total = None, "the minimal cut sets, which were not all counted"
    if diagram_nodes(structure, unit) <= _MOST_NODES_TO_COUNT:
        with contextlib.suppress(DataError):
            results["cut_set_count"] = count = structure.count_cut_sets(unit=unit)
            total = counted(count, "minimal cut set")
    return f"Of {total}, {short:,} {'has' if short == 1 else 'have'} at most {counted(order, 'component')}."


def cut_sets(
    structure: Structure,
    options: argparse.Namespace,
    results: dict[str, Any],
    means: Mapping[str, float] | None = None,
) -> list[Block]:
    """The cut sets that were asked for; ranked, where ``means`` or the file gives their probabilities."""
    order = None if options.cut_sets is None else arrays.whole_number(options.cut_sets, "--cut-sets", least=1)
    is_limited = options.likeliest is not None or options.cutoff is not None
    if order is None and not is_limited:
        return []
    blocks: list[Block] = (
        [] if order is None or is_limited else [_listed(structure, order, options.unit, results)]
    )
    if not is_limited and means is None and len(structure.failure_probabilities) < len(structure.components):
        names = [", ".join(each) for each in results["cut_sets"]]
        return [*blocks, *[pd.DataFrame({"cut set": names}, index=range(1, len(names) + 1))] * bool(names)]
    table = structure.ranked_cut_sets(
        means, count=options.likeliest, max_order=order, cutoff=options.cutoff, unit=options.unit
    )
    table["cut_set"] = [sorted(each) for each in table["cut_set"]]
    results["ranked_cut_sets"] = table.reset_index(drop=True)
    if not len(table):
        return blocks or ["No cut set is within these limits."]
    where = "" if means is None else ", and their shares of the result with each input at its mean"
    shown = table.assign(cut_set=table["cut_set"].map(", ".join)).set_axis(range(1, len(table) + 1))
    heading = f"Cut sets, the likeliest first{where}:"
    return [*blocks, heading, shown.rename(columns={"cut_set": "cut set"})]
