"""Each source's share of the variance of a failure probability: first-order Sobol' indices."""

from __future__ import annotations

import math
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Floats
from bayesrel.systems.draw_tables import diagram_nodes

if TYPE_CHECKING:
    from bayesrel.systems.risk.scenario import Scenario

_USUAL_WORK, _FEWEST_DRAWS = 200_000_000, 100


def _lone_events(scenario: Scenario) -> dict[str, int]:
    """The sources that feed exactly one independent event, with its row."""
    rows = {name: row for row, name in enumerate(scenario.structure._independent.components)}
    uses = Counter(each.source for each in scenario._inputs for _ in each.names)
    return {
        each.source: rows[each.names[0]]
        for each in scenario._inputs
        if each.source and uses[each.source] == 1 and not each.is_factors and each.names[0] in rows
    }


def _affordable(work_per_draw: int) -> slice:
    """The first draws, as many as a second or so allows."""
    return slice(max(_USUAL_WORK // max(work_per_draw, 1), _FEWEST_DRAWS))


def variance_shares(scenario: Scenario, unit: str, at: int, failing: Floats) -> pd.DataFrame:
    """Var(E[Q | source]) / Var(Q), with its standard error by the delta method, largest first.

    ``failing`` holds the draws of Q.
    """
    if not np.ptp(failing) > 0:
        return pd.DataFrame({"share": [], "mcse": []}).rename_axis("source")
    structure, events, lone = scenario.structure, scenario._events(at), _lone_events(scenario)
    nodes, sd = diagram_nodes(structure, unit), failing.max() * np.std(failing / failing.max())
    scores = (failing - failing.mean()) / sd

    def error(terms: Floats) -> float:
        return float(terms.std()) / math.sqrt(min(len(terms), scenario._distinct))

    rows = {}
    if lone:
        # Q is linear in one event, with a slope that does not depend on it.
        slopes = structure._importance_draws(events[:, _affordable(10 * nodes)], unit)["birnbaum"] / sd
        for source, row in lone.items():
            slope, centred = slopes[row].mean(), events[row] - events[row].mean()
            share = (terms := (slope * centred) ** 2).mean()
            of_slope = 2 * slope * centred.var() * error(slopes[row])
            rows[source] = share, math.hypot(error(terms - share * scores**2), of_slope)
    others = [each for each in scenario._sources if each not in lone]
    some = _affordable(nodes * len(others))
    for source in others:
        # Saltelli's estimator: the neighbouring draw stands in for every other source.
        mixed = structure._failure_draws(scenario._events(at, 1, source)[:, some], unit)
        terms, squares = scores[some] * (mixed - np.roll(failing, 1)[some]) / sd, scores[some] ** 2
        share = terms.mean() / squares.mean()
        rows[source] = share, error(terms - share * squares) / squares.mean()
    table = pd.DataFrame(rows, index=["share", "mcse"]).T.rename_axis("source")
    return table.assign(share=table["share"].clip(0, 1)).sort_values("share", ascending=False, kind="stable")
