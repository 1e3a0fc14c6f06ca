"""What a prior does to an ageing posterior: moments that it removes, and results that it alone decides."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import ApproximationError
from bayesrel.priors.ageing import AgeingPrior, VagueNormal
from bayesrel.priors.fixed_reliability import FixedReliability
from bayesrel.priors.fixed_time import FixedTime
from bayesrel.priors.robust_mixture import RobustMixture
from bayesrel.systems.logic.diagram import FAILS, WORKS
from bayesrel.systems.sampling.component_posteriors import own_log_likelihood
from bayesrel.systems.sampling.tabulation import PlaneTable
from bayesrel.systems.trials import NO_TESTS, Trials, joint_units

if TYPE_CHECKING:
    from bayesrel.systems.ageing.model import AgeingSystem

# No test can tell log odds of 10 from log odds of 20, so a spread beyond this comes from the prior.
UNTESTABLE_SPREAD = 5.0
NOTABLE_SHARE = 0.002
# It lifts the weak part of a RobustMixture from a fifth to a third.
_TELLING_BAYES_FACTOR = 2.0


def elicited_part(prior: AgeingPrior) -> FixedTime | FixedReliability | None:
    """What an expert stated in this prior, if anything."""
    first = prior._parts()[0][1]
    return first if isinstance(first, FixedTime | FixedReliability) else None


def is_far_from_zero(trials: Trials) -> bool:
    """Whether the ages are like calendar years or kelvins, for which zero means nothing."""
    return bool(len(trials.ages) and np.abs(trials.ages).min() > 1.5 * np.ptp(trials.ages) > 0)


def outweighed_experts(model: AgeingSystem) -> list[str]:
    """The components whose own tests are much likelier under the weak prior than under the elicited one."""
    found, lines = [], {}
    for (name, prior), table in zip(model.priors.items(), model._tables, strict=True):
        if isinstance(prior, FixedTime | FixedReliability) and (tally := model._trials.tallies.get(name)):
            assert isinstance(table, PlaneTable)
            if prior not in lines:
                weak = RobustMixture(prior)._weak_up_to(float(np.abs(model._trials.ages).max()))
                lines[prior] = weak._draw(1000, np.random.default_rng(0))
            log_evidence = np.logaddexp.reduce(own_log_likelihood(tally, *lines[prior])) - math.log(1000)
            if log_evidence - table.log_integral > math.log(_TELLING_BAYES_FACTOR):
                found.append(name)
    return found


def tail_indices(model: AgeingSystem) -> dict[tuple[str, str], float]:
    """The order from which moments do not exist, by variable and component.

    A FixedReliability prior lets the slope grow without bound, towards a curve that is a step. The mean is
    lost if the tests allow such a step over a range of ages, and the variance if at just one age.
    """
    heavy = [
        (at, name)
        for at, (name, p) in enumerate(model.priors.items())
        if isinstance(elicited_part(p), FixedReliability)
    ]
    joint = []
    for unit in joint_units(model.structure, model._trials) if heavy else ():
        diagram, tally = model.structure._diagram_of(unit), model._trials.tallies[unit]
        for outcome, counts in ((WORKS, tally.passes), (FAILS, tally.failures)):
            joint.append((diagram.possible(outcome, len(model.priors)), tally.ages[counts > 0].tolist()))
    indices: dict[tuple[str, str], float] = {}
    for position, name in heavy:
        own = model._trials.tallies.get(name, NO_TESTS)
        worked, failed = own.ages[own.passes > 0].tolist(), own.ages[own.failures > 0].tolist()
        for possible, ages in joint:
            worked += [] if possible[0, position] else ages
            failed += [] if possible[1, position] else ages
        for before, after in ((worked, failed), (failed, worked)):
            last, first = max(before, default=-math.inf), min(after, default=math.inf)
            # A step at age zero leaves the intercept, which is the log odds there, finite.
            for variable in ("slope",) if last == first == 0 else ("intercept", "slope"):
                order = 1.0 if last < first else 2.0 if last == first else math.inf
                indices[variable, name] = min(order, indices.get((variable, name), math.inf))
    return indices


def left_to_vague_priors(model: AgeingSystem, intercepts: Floats, slopes: Floats) -> dict[int, str]:
    """The components whose tests leave some direction about as open as their vague prior does."""
    found = {}
    for position, (name, prior) in enumerate(model.priors.items()):
        if isinstance(prior, VagueNormal):
            whitened = np.array(
                [intercepts[position] / prior.intercept_sd, slopes[position] / prior.slope_sd]
            )
            is_open = np.linalg.eigvalsh(whitened @ whitened.T / whitened.shape[1])[-1] > 0.15**2
            ends = intercepts[position] + slopes[position] * model._plot_ages()[[0, -1], None]
            # In a long unit of age the prior can be too narrow for the tests to move the slope at all.
            if whitened[1].std() > 0.7 or (is_open and ends.std(axis=1).max() > UNTESTABLE_SPREAD):
                found[position] = name
    return found


def rising_shares(model: AgeingSystem, slopes: Floats) -> dict[str, float]:
    """The share of draws with a positive slope, for each component whose prior rules out a level curve."""
    return {
        name: float(np.mean(slopes[position] > 0))
        for position, (name, prior) in enumerate(model.priors.items())
        if isinstance(elicited_part(prior), FixedReliability)
    }


def beyond_nuts(model: AgeingSystem, slopes: Floats) -> list[str]:
    """The components that may have posterior mass on the side of zero slope where most NUTS draws are not."""
    shares = rising_shares(model, slopes)
    try:
        own = (
            dict(zip(model.priors, (table.rising for table in model._tables), strict=True)) if shares else {}
        )
    except ApproximationError:
        return list(shares)
    # Joint tests can lift a region that a component's own tests find unlikely.
    notable = NOTABLE_SHARE if model._likelihood is None else 1e-6
    return [
        name
        for name, share in shares.items()
        if 0 < share < 1 or (own[name] if share == 0 else 1 - own[name]) > notable
    ]
