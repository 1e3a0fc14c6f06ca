"""Priors for the components that leave the reliability of their system wide open.

One imagined failure of the system is shared among the components that must work together, and one imagined
pass among those that must fail together. So a long series starts with reliable components, and a wide
parallel group with unreliable ones.
"""

import math

import numpy as np
from scipy import special

from bayesrel.core.errors import DataError
from bayesrel.engines.roots import solve_rising
from bayesrel.priors.beta import Beta
from bayesrel.systems.logic.diagram import WORKS
from bayesrel.systems.logic.gates import SYSTEM, Key, walk
from bayesrel.systems.logic.structure import Structure


def _smallest_sets(structure: Structure) -> dict[Key, tuple[float, float]]:
    """The sizes of the smallest path set and cut set that hold each component, counted on the gates."""
    gates, order = structure._gates, list(walk(structure._gates, [structure._top]))
    inside = dict.fromkeys(order, (1.0, 1.0))
    beside: dict[Key, list[list[float]]] = {}
    for key in filter(gates.__contains__, order):
        operator, inputs, least = gates[key]
        sizes, beside[key] = [], []
        for side, needed in enumerate((least, len(inputs) - least + 1)):
            own = [inside[each][side if operator == "at_least" else 1 - side] for each in inputs]
            needed = max(needed, 0) if operator == "at_least" else len(inputs)
            smallest = sorted([*own, math.inf])[:needed]
            sizes.append(sum(smallest))
            # What an input needs beside itself: the smallest others.
            most = sum(smallest[:-1])
            beside[key].append(
                [most if each >= max(smallest[-1:], default=0) else sizes[-1] - each for each in own]
            )
        inside[key] = sizes[0], sizes[1]
    outside = dict.fromkeys(order, (math.inf, math.inf)) | {structure._top: (0.0, 0.0)}
    for key in filter(gates.__contains__, reversed(order)):
        for each, *more in zip(gates[key].inputs, *beside[key], strict=True):
            path, cut = (a + b for a, b in zip(outside[key], more, strict=True))
            if gates[key].operator != "at_least":
                path, cut = cut, path
            outside[each] = min(outside[each][0], path), min(outside[each][1], cut)
    return {name: (outside[name][0] + 1, outside[name][1] + 1) for name in structure.components}


def can_be_balanced(structure: Structure) -> bool:
    """Whether the system is coherent, and depends on its components at all."""
    return structure.is_coherent and bool(structure._components_of(SYSTEM))


def balanced_priors(structure: Structure) -> dict[str, Beta]:
    """Beta(c / cut, 1 / path) for each component, with c such that the system's prior mean is one half.

    No component gets more than half a failure, and those that fail the system alone share half a failure, so
    that a series has about the Jeffreys prior.
    """
    if not can_be_balanced(structure):
        raise DataError(
            "Balanced priors need a coherent structure, in which no repair can fail the system and some "
            "failures do. Give the components their own priors, such as Beta(0.5, 0.5)."
        )
    # A repeated component is counted wherever it appears, but no set is larger than the whole.
    paths, cuts = np.minimum(list(_smallest_sets(structure).values()), len(structure.components)).T
    failures, diagram = np.minimum(np.where(cuts == 1, 0.5, 1) / paths, 0.5), structure._diagram_of(SYSTEM)

    def system_logit(log_factor: float) -> float:
        logits = (log_factor - np.log(cuts * failures))[:, None]
        return float(
            special.logit(diagram.probability(WORKS, special.expit(logits), special.expit(-logits))[0, 0])
        )

    factor = math.exp(solve_rising(system_logit, 0.0, 1.0))
    return {
        name: Beta(float(f"{factor / cut:.6g}"), float(f"{beta:.6g}"))
        for name, cut, beta in zip(structure.components, cuts, failures, strict=True)
    }
