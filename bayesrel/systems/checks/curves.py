"""Whether each component's log odds are a straight line in age: a parametric bootstrap of the deviance."""

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.core.findings import ModelTest
from bayesrel.systems.trials import Tally

_MOST_AGES, _GROUPS, _SIMULATIONS, _NEWTON_STEPS = 24, 6, 499, 12


def _fitted(failures: Floats, trials: Floats, ages: Floats) -> Floats:
    """The chances of failing on a line through each row of ``failures``, kept finite by a slight ridge."""
    design = np.column_stack([np.ones_like(ages), (ages - ages.mean()) / np.ptp(ages)])
    products, ridge = (design[:, :, None] * design[:, None]).reshape(-1, 4), 1e-3
    lines = np.zeros((len(failures), 2))
    lines[:, 0] = special.logit((failures.sum(axis=1) + 0.5) / (trials.sum() + 1))
    for _ in range(_NEWTON_STEPS):
        chances = special.expit(lines @ design.T)
        information = ((trials * chances * (1 - chances)) @ products).reshape(-1, 2, 2) + ridge * np.eye(2)
        gradient = (failures - trials * chances) @ design - ridge * lines
        step = np.linalg.solve(information, gradient[..., None])[..., 0]
        lines += step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 4, 1)
    return np.asarray(special.expit(lines @ design.T))


def _deviances(tally: Tally, rng: np.random.Generator) -> Floats:
    """The deviance over a few groups of ages: of the tests first, and then of simulated ones."""
    ages, trials = tally.ages, tally.trials
    chances = _fitted(tally.failures[None], trials, ages)[0]
    simulated = rng.binomial(trials.astype(np.int64), chances, (_SIMULATIONS, len(ages)))
    failures = np.vstack([tally.failures, simulated])
    starts = np.unique(np.arange(_GROUPS) * len(ages) // _GROUPS)
    seen, expected, sizes = (
        np.add.reduceat(each, starts, axis=-1)
        for each in (failures, trials * _fitted(failures, trials, ages), trials)
    )
    terms = special.rel_entr(seen, expected) + special.rel_entr(sizes - seen, np.maximum(sizes - expected, 0))
    return np.asarray(2 * terms.sum(axis=1))


def can_bend(tally: Tally) -> bool:
    """Whether these tests could show a departure from the line."""
    return len(tally.ages) > 2 and bool(tally.failures.any() and tally.passes.any())


def straightness(tallies: dict[str, Tally], rng: np.random.Generator) -> list[ModelTest]:
    """One test of all these components, whose doubt names the one that fits worst."""
    if not tallies:
        return []
    deviances = np.array([_deviances(each.merged(_MOST_AGES), rng) for each in tallies.values()])
    # A sum of squares, so that one bad component is not lost among many good ones.
    total = np.sum(deviances**2, axis=0)
    doubt = (
        f"The tests of {list(tallies)[deviances[:, 0].argmax()]!r} do not follow a logistic curve in age, so "
        "its forecast is unsafe. Try the logarithm of age, leave out early failures that have another cause, "
        "or enter each failure mode as a component of its own."
    )
    p_value = float(np.mean(total >= total[0] * (1 - 1e-9)))
    return [ModelTest("logistic in age", float(deviances[:, 0].sum()), p_value, doubt)]


def direction(tallies: dict[str, Tally], is_rising: dict[str, bool]) -> list[ModelTest]:
    """Whether any component's tests run against the direction that its prior fixes: Armitage's trend test."""
    scores = {}
    for name, each in tallies.items():
        if name in is_rising and len(each.ages) > 1 and each.failures.any() and each.passes.any():
            centred, rate = (
                each.ages - np.average(each.ages, weights=each.trials),
                each.passes.sum() / each.trials.sum(),
            )
            score = centred @ each.passes / np.sqrt(rate * (1 - rate) * (centred**2 @ each.trials))
            scores[name] = float(-score if is_rising[name] else score)
    if not scores:
        return []
    worst = max(scores, key=scores.__getitem__)
    doubt = (
        f"The tests of {worst!r} show reliability {'falling' if is_rising[worst] else 'rising'} with age, "
        f"which its prior rules out. Use WeakAgeing(rising={not is_rising[worst]}), or a VagueNormal "
        "(--prior vague)."
    )
    return [
        ModelTest(
            "direction of ageing", scores[worst], min(len(scores) * special.ndtr(-scores[worst]), 1.0), doubt
        )
    ]
