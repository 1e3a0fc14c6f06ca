"""Each source's share of the variance of a failure probability: first-order Sobol' indices."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Floats

if TYPE_CHECKING:
    from bayesrel.systems.risk.scenario import Scenario


def _lone_events(scenario: Scenario) -> dict[str, int]:
    """The sources that feed exactly one independent event, with its row."""
    rows = {name: row for row, name in enumerate(scenario.structure._independent.components)}
    uses = Counter(each.source for each in scenario._inputs for _ in each.names)
    return {
        each.source: rows[each.names[0]]
        for each in scenario._inputs
        if each.source and uses[each.source] == 1 and not each.is_factors and each.names[0] in rows
    }


def variance_shares(scenario: Scenario, unit: str, at: int) -> pd.DataFrame:
    """Var(E[Q | source]) / Var(Q), with its standard error by the delta method, largest first."""
    structure, events = scenario.structure, scenario._events(at)
    failing = structure._failure_draws(events, unit)
    if not np.ptp(failing) > 0:
        return pd.DataFrame({"share": [], "mcse": []}).rename_axis("source")
    scale, lone = failing.max(), _lone_events(scenario)
    centred = (failing - failing.mean()) / scale
    slopes = structure._importance_draws(events, unit)["birnbaum"] / scale if lone else None

    def terms(source: str) -> Floats:
        """A term for each draw, whose mean is the source's part of the variance."""
        if slopes is not None and source in lone:
            # Q is linear in one event, with a slope that does not depend on it.
            slope, squares = slopes[lone[source]], (events[lone[source]] - events[lone[source]].mean()) ** 2
            return np.asarray(
                slope.mean() * (slope.mean() * squares + 2 * squares.mean() * (slope - slope.mean()))
            )
        # Saltelli's estimator: the neighbouring draw stands in for every other source.
        mixed = structure._failure_draws(scenario._events(at, 1, source), unit)
        return np.asarray(centred * (mixed - np.roll(failing, 1)) / scale)

    rows, variance = {}, np.mean(centred**2)
    for source in scenario._sources:
        share = (found := terms(source)).mean() / variance
        error = np.std(found - share * centred**2) / variance / np.sqrt(scenario._distinct)
        rows[source] = np.clip(share, 0, 1), error
    table = pd.DataFrame(rows, index=["share", "mcse"]).T.rename_axis("source")
    return table.sort_values("share", ascending=False, kind="stable")
