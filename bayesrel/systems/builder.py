"""The PyMC declarations of both system models. They share no density code with the fast routes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.priors.ageing import AgeingPrior
from bayesrel.priors.beta import Beta
from bayesrel.priors.fixed_reliability import FixedReliability
from bayesrel.priors.fixed_time import FixedTime
from bayesrel.priors.log_scale import beta_log_odds, log_of_gamma
from bayesrel.priors.negative_log_gamma import NegativeLogGamma
from bayesrel.priors.robust_mixture import RobustMixture
from bayesrel.priors.weak_ageing import WeakAgeing
from bayesrel.systems.logic.graph import log_probability_graph
from bayesrel.systems.logic.structure import Structure
from bayesrel.systems.trials import Trials

_MOST_DENSE_CELLS = 10_000
_AGEING_NAMES: dict[type, str] = {
    FixedTime: "fixed_time",
    FixedReliability: "fixed_reliability",
    WeakAgeing: "weak",
    RobustMixture: "robust",
}


def _picked(vector: Any, positions: Any, length: int) -> Any:
    """``vector[positions]``; a small choice is a matrix product, which compiles several times faster."""
    import pytensor.tensor as pt

    if np.array_equal(positions, np.arange(length)):
        return vector
    if length * len(positions) > _MOST_DENSE_CELLS:
        return vector[np.asarray(positions)]
    return pt.dot(np.equal.outer(positions, np.arange(length)).astype(np.float64), vector)


def _in_order(parts: Sequence[Any], positions: Sequence[Sequence[int]]) -> Any:
    """Join vectors whose entries belong at these positions."""
    import pytensor.tensor as pt

    order = np.argsort(np.concatenate(positions))
    joined = pt.concatenate(parts) if len(parts) > 1 else parts[0]
    return _picked(joined, order, len(order))


def _by_kind(priors: Mapping[str, Any]) -> dict[Any, dict[int, Any]]:
    kinds: dict[Any, dict[int, Any]] = {}
    for position, prior in enumerate(priors.values()):
        kinds.setdefault(type(prior), {})[position] = prior
    return kinds


def _logs(log_odds: Any) -> tuple[Any, Any]:
    import pytensor.tensor as pt

    return -pt.softplus(-log_odds), -pt.softplus(log_odds)


def _observe(trials: Trials, log_works: Any, log_fails: Any) -> None:
    """A binomial likelihood from both logs, since ``pm.Binomial`` gives -inf once p has rounded to 1."""
    import pymc as pm
    import pytensor.tensor as pt

    def logp(passes: Any, count: Any, works: Any, fails: Any) -> Any:
        ways = pt.gammaln(count + 1.0) - pt.gammaln(passes + 1.0) - pt.gammaln(count - passes + 1.0)
        return ways + passes * works + (count - passes) * fails

    def random(count: Any, works: Floats, fails: Floats, rng: np.random.Generator, size: Any) -> Any:
        return rng.binomial(count, np.exp(works), size)

    pm.CustomDist(
        "passes",
        trials.trials,
        log_works,
        log_fails,
        logp=logp,
        random=random,
        dtype="int64",
        observed=trials.passes,
        class_name="Binomial",
    )


def _unit_logs(structure: Structure, units: Sequence[str], log_odds: Any) -> Sequence[Any]:
    """The log chances of working and of failing of any units, in their order."""
    import pytensor.tensor as pt

    logs = _logs(log_odds)
    positions = {name: position for position, name in enumerate(structure.components)}
    if joint := [unit for unit in dict.fromkeys(units) if unit not in positions]:
        above = log_probability_graph(
            structure._diagram_of(*joint), logs[0][:, None], logs[1][:, None], len(positions)
        )
        logs = pt.concatenate([logs[0], above[0][:, 0]]), pt.concatenate([logs[1], above[1][:, 0]])
        positions |= {unit: position for position, unit in enumerate(joint, len(positions))}
    return [_picked(each, [positions[unit] for unit in units], len(positions)) for each in logs]


def declare_reliability(
    structure: Structure, trials: Trials, priors: Mapping[str, Beta | NegativeLogGamma]
) -> None:
    """Declare ``log_odds`` by component, ``reliability`` by unit, and the observed ``passes``."""
    import pymc as pm
    import pytensor.tensor as pt

    kinds, parts = _by_kind(priors), []
    for kind, group in kinds.items():
        members = group.values()
        if kind is Beta:
            parts.append(
                beta_log_odds("beta_log_odds", [p.alpha for p in members], [p.beta for p in members])
            )
        else:
            # R = exp(-hazard), so the log odds are -log(exp(hazard) - 1), or -log(hazard) once that is tiny.
            log_hazard = log_of_gamma("log_gamma", [p.shape for p in members]) + np.log(
                [p.scale for p in members]
            )
            hazard = pt.exp(pt.maximum(log_hazard, -36))
            parts.append(pt.switch(log_hazard < -36, -log_hazard, -hazard - pt.log(-pt.expm1(-hazard))))
    pm.modelcontext(None).add_coord("component", structure.components)
    log_odds = pm.Deterministic(
        "log_odds", _in_order(parts, [list(each) for each in kinds.values()]), dims="component"
    )
    log_works, _ = _unit_logs(structure, structure.units, log_odds)
    pm.Deterministic("reliability", pt.exp(log_works), dims="unit")
    if trials.units:
        _observe(trials, *_unit_logs(structure, trials.units, log_odds))


def declare_ageing(
    structure: Structure, trials: Trials, priors: Mapping[str, AgeingPrior], age_scale: float
) -> None:
    """Declare ``intercept`` and ``slope`` by component, and the observed ``passes``."""
    import pymc as pm

    kinds = _by_kind(priors)
    lines = [
        kind._declare(_AGEING_NAMES.get(kind, "vague"), list(group.values()), age_scale)
        for kind, group in kinds.items()
    ]
    intercept, slope = (
        pm.Deterministic(name, _in_order(parts, [list(each) for each in kinds.values()]), dims="component")
        for name, parts in zip(("intercept", "slope"), zip(*lines, strict=True), strict=True)
    )
    positions = {name: position for position, name in enumerate(structure.components)}
    own = [row for row, unit in enumerate(trials.units) if unit in positions]
    joint = [row for row, unit in enumerate(trials.units) if unit not in positions]
    logs = []
    if own:
        tested = np.array([positions[trials.units[row]] for row in own])
        start, change = (_picked(each, tested, len(positions)) for each in (intercept, slope))
        logs.append(_logs(start + change * trials.ages[own]))
    if joint:
        units = list(dict.fromkeys(trials.units[row] for row in joint))
        ages, columns = np.unique(trials.ages[joint], return_inverse=True)
        above = log_probability_graph(
            structure._diagram_of(*units), *_logs(intercept[:, None] + slope[:, None] * ages), len(positions)
        )
        cells = np.array([units.index(trials.units[row]) for row in joint]) * len(ages) + columns
        works, fails = (_picked(each.ravel(), cells, len(units) * len(ages)) for each in above)
        logs.append((works, fails))
    if logs:
        rows = [each for each in (own, joint) if each]
        _observe(trials, *(_in_order(parts, rows) for parts in zip(*logs, strict=True)))
