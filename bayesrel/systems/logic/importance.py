"""How much each component matters to a unit's failure."""

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.systems.logic.diagram import FAILS, WORKS, Diagram, column_blocks

MEASURES = ("birnbaum", "fussell_vesely", "risk_achievement", "risk_reduction")


def _conditional_chances(diagram: Diagram, works: Floats, fails: Floats) -> Floats:
    """The unit's chance of failing when each component fails, when it works, and their difference."""
    from scipy import sparse

    layers = diagram.layers
    result = np.zeros((3, *works.shape))
    result[:2] = diagram.probability(FAILS, works, fails)
    moves = []
    for layer in layers[:-1]:
        targets = np.concatenate([layer.low, layer.high])
        moves.append(sparse.csc_array((np.ones(len(targets)), targets, np.arange(len(targets) + 1))))
    for block in column_blocks(works.shape[1], sum(len(layer.low) for layer in layers) + 1):
        up, down = works[:, block], fails[:, block]
        reached = [np.ones_like(up[:1])]
        for layer, move in zip(layers, moves, strict=False):
            here = reached[-1]
            reached.append(move @ np.concatenate([here * down[layer.component], here * up[layer.component]]))
        # Differences are taken on the rarer outcome, where they lose no digits.
        is_rare = result[0, layers[0].component, block] <= 0.5 if layers else True
        failing = np.zeros((2, up.shape[1]))
        failing[FAILS] = 1.0
        rarer = np.zeros_like(failing)
        rarer[FAILS], rarer[WORKS] = np.where(is_rare, 1.0, 0.0), np.where(is_rare, 0.0, -1.0)
        for (component, low, high), here in zip(reversed(layers), reversed(reached), strict=False):
            failing_low, failing_high = failing[low], failing[high]
            failing = failing_low * down[component] + failing_high * up[component]
            if np.all(is_rare):
                rarer_low, rarer_high = failing_low, failing_high
            else:
                rarer_low, rarer_high = rarer[low], rarer[high]
                rarer = rarer_low * down[component] + rarer_high * up[component]
            for row, below in enumerate((failing_low, failing_high, rarer_low - rarer_high)):
                result[row, component, block] = np.einsum("ij,ij->j", here, below)
    return result


def importance_measures(diagram: Diagram, works: Floats, fails: Floats) -> dict[str, Floats]:
    """The four measures for a diagram with one root, each of the shape (component, column) of the chances."""
    overall = diagram.probability(FAILS, works, fails)
    when_failed, when_working, birnbaum = _conditional_chances(diagram, works, fails)
    with np.errstate(all="ignore"):
        ratios = fails * birnbaum / overall, when_failed / overall, overall / when_working
    return dict(zip(MEASURES, (birnbaum, *ratios), strict=True))
