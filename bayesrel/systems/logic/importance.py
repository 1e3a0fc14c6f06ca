"""How much each component matters to a unit's failure."""

from typing import Any, NamedTuple

import numpy as np

from bayesrel.core.arrays import Floats, Integers
from bayesrel.systems.logic.diagram import FAILS, WORKS, Diagram, column_blocks
from bayesrel.systems.logic.solver.modules import Modules

MEASURES = ("birnbaum", "fussell_vesely", "risk_achievement", "risk_reduction")


class _Edges(NamedTuple):
    """The edges out of one level: a matrix that sums them by target, and the targets grouped by level."""

    summing: Any
    targets: Integers
    starts: Integers
    levels: Integers


def _edges(diagram: Diagram) -> list[_Edges]:
    from scipy import sparse

    level_of, result = np.cumsum(np.diff(diagram.variable, prepend=-1) != 0), []
    for _, start, end in diagram.levels:
        ends = np.concatenate([diagram.low[start:end], diagram.high[start:end]])
        targets, rows = np.unique(ends, return_inverse=True)
        if len(ends) <= 32:
            summing = (rows == np.arange(len(targets))[:, None]).astype(float)
        else:
            summing = sparse.csc_array((np.ones(len(ends)), rows, np.arange(len(ends) + 1)))
        levels, starts = np.unique(level_of[targets], return_index=True)
        result.append(_Edges(summing, targets, starts, levels))
    return result


def _conditional_chances(diagram: Diagram, edges: list[_Edges], works: Floats, fails: Floats) -> Floats:
    """By level, the root's chances of [failing, working] when the variable has failed and when it works.

    A fifth row holds Birnbaum's difference. Nothing else is subtracted, so tiny chances keep their digits.
    """
    result = np.zeros((5, len(edges), works.shape[1]))
    for block in column_blocks(works.shape[1], 3 * len(diagram.variable)):
        up, down = works[:, block], fails[:, block]
        values = np.stack([diagram.node_values(outcome, up, down) for outcome in (FAILS, WORKS)])
        reached = np.zeros_like(values[0])
        reached[diagram.root] = 1.0
        # By the level that they lead to, what the edges from further up contribute to the two outcomes.
        passing, lowest = np.zeros((2, len(edges) + 1, up.shape[1])), len(edges)
        for level in range(len(edges), 0, -1):
            (variable, start, end), (summing, targets, starts, levels) = (
                diagram.levels[level - 1],
                edges[level - 1],
            )
            here, low, high = (
                reached[start:end],
                values[:, diagram.low[start:end]],
                values[:, diagram.high[start:end]],
            )
            past = passing[:, 0] + passing[:, lowest:level].sum(axis=1)
            result[:2, level - 1, block] = np.einsum("ij,oij->oj", here, low) + past
            result[2:4, level - 1, block] = np.einsum("ij,oij->oj", here, high) + past
            # The difference is taken on the rarer outcome, where it loses no digits.
            gaps = np.where(low[FAILS] <= high[WORKS], low[FAILS] - high[FAILS], high[WORKS] - low[WORKS])
            result[4, level - 1, block] = np.einsum("ij,ij->j", here, gaps)
            arriving = summing @ np.concatenate([here * down[variable], here * up[variable]])
            reached[targets] += arriving
            passing[:, levels] += np.add.reduceat(arriving * values[:, targets], starts, axis=1)
            lowest = int(levels.min(initial=lowest, where=levels > 0))
    return result


def importance_measures(solved: Diagram | Modules, works: Floats, fails: Floats) -> dict[str, Floats]:
    """The four measures for one unit, each of the shape (component, column) of the chances."""
    modules = solved if isinstance(solved, Modules) else Modules({len(works): solved}, len(works))
    edges = {variable: _edges(diagram) for variable, diagram in modules.diagrams.items()}
    result = np.empty((len(MEASURES), *works.shape))
    for block, up, down in modules.with_modules(works, fails):
        overall = modules.diagrams[modules.top].probability(FAILS, up, down)
        # For each variable, the unit's chance of failing when it has failed and when it works.
        failed, working, birnbaum = np.tile(overall, (len(up), 1)), np.tile(overall, (len(up), 1)), 0 * up
        failed[-1], working[-1], birnbaum[-1] = 1.0, 0.0, 1.0
        for module, diagram in reversed(modules.diagrams.items()):
            inside = [variable for variable, _, _ in diagram.levels]
            given = _conditional_chances(diagram, edges[module], up, down)
            failed[inside] = given[0] * failed[module] + given[1] * working[module]
            working[inside] = given[2] * failed[module] + given[3] * working[module]
            birnbaum[inside] = given[4] * birnbaum[module]
        with np.errstate(all="ignore"):
            measures = birnbaum, down * birnbaum / overall, failed / overall, overall / working
        result[:, :, block] = [each[: len(works)] for each in measures]
    return dict(zip(MEASURES, result, strict=True))
