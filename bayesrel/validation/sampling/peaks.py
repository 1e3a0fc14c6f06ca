"""Where a network's posterior is highest, anywhere or on a level surface of the response.

`engines.mode` climbs one smooth peak. A limit state often has several (either side of a resonance, one for
each failure mode) with kinks between them, and here they lie on a constraint. The problem is one of least
squares, so Gauss-Newton steps are taken from many starts at once.
"""

from typing import NamedTuple

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.validation.sampling.target import SLOPE_STEP, Target

_STARTS = 32
_MOST_STEPS = 60
_MOST_PEAKS = 12
_STEP_LENGTHS = np.array([1.0, 0.6, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4])
# Peaks that hold less than exp(-12) of the largest one's mass are left to the proposal's tails.
_LOG_MASS_RANGE = 12.0


class Peak(NamedTuple):
    """The normal distribution of the linearised problem."""

    centre: Floats
    root: Floats
    """A square root of the covariance, before any constraint."""
    direction: Floats
    """The unit vector that changes the response most at the least cost in posterior density."""
    log_mass: float


class _Linearised(NamedTuple):
    outputs: Floats
    roots: Floats
    steps: Floats
    pulls: Floats
    """The response's gradient along the columns of ``roots``."""
    multipliers: Floats


def _linearise(target: Target, points: Floats, level: float | None) -> _Linearised:
    count, dimension = points.shape
    offsets = np.vstack([np.zeros(dimension), SLOPE_STEP * np.eye(dimension)])
    values = target.outputs((points[:, None] + offsets).reshape(-1, dimension)).reshape(
        count, dimension + 1, -1
    )
    outputs = values[:, 0]
    slopes = np.nan_to_num((values[:, 1:] - outputs[:, None]) / SLOPE_STEP, posinf=0.0, neginf=0.0)
    # The SVD keeps the prior's share of the curvature beside a measurement a billion times tighter.
    axes, gains, _ = np.linalg.svd(slopes[:, :, :-1])
    gains = np.pad(gains, ((0, 0), (0, dimension - gains.shape[1])))
    roots = axes / np.hypot(1, gains)[:, None]
    gradients = points + np.einsum("sdm,sm->sd", slopes[:, :, :-1], outputs[:, :-1])
    steps = -np.einsum("sdk,sd->sk", roots, gradients)
    pulls = np.einsum("sdk,sd->sk", roots, slopes[:, :, -1])
    multipliers = np.zeros(count)
    if level is not None:
        multipliers = (level - outputs[:, -1] - np.sum(pulls * steps, axis=1)) / np.sum(pulls**2, axis=1)
        steps = steps + multipliers[:, None] * pulls
    return _Linearised(outputs, roots, steps, pulls, multipliers)


def _merit(points: Floats, outputs: Floats, penalties: Floats, level: float | None) -> Floats:
    merit = (np.sum(points**2, axis=-1) + np.sum(outputs[..., :-1] ** 2, axis=-1)) / 2
    if level is not None:
        merit = merit + penalties * np.abs(outputs[..., -1] - level)
    return np.where(np.isnan(merit), np.inf, merit)


def _climb(target: Target, points: Floats, level: float | None) -> None:
    moving = np.arange(len(points))
    for _ in range(_MOST_STEPS):
        here = points[moving]
        local = _linearise(target, here, level)
        penalties = 2 * np.abs(local.multipliers) + 1 / np.linalg.norm(local.pulls, axis=1)
        moves = np.nan_to_num(np.einsum("sdk,sk->sd", local.roots, local.steps), posinf=0.0, neginf=0.0)
        trials = here + _STEP_LENGTHS[:, None, None] * moves
        outputs = target.outputs(trials.reshape(-1, target.dimension)).reshape(*trials.shape[:2], -1)
        merits = _merit(trials, outputs, penalties, level)
        better = merits.min(axis=0) < _merit(here, local.outputs, penalties, level)
        points[moving[better]] = trials[merits.argmin(axis=0), np.arange(len(here))][better]
        moving = moving[better & (np.linalg.norm(local.steps, axis=1) > 0.1)]
        if not moving.size:
            return


def find_peaks(target: Target, level: float | None, rng: np.random.Generator) -> list[Peak]:
    """The distinct peaks that matter, the heaviest first; none if no start reaches the level."""
    points = rng.standard_normal((_STARTS, target.dimension)) * np.linspace(0, 3, _STARTS)[:, None]
    _climb(target, points, level)
    local = _linearise(target, points, level)
    log_masses = target.log_density(points) + np.linalg.slogdet(local.roots)[1]
    directions = np.einsum("sdk,sk->sd", local.roots, local.pulls)
    lengths = np.linalg.norm(directions, axis=1)
    if level is not None:
        spreads = np.linalg.norm(local.pulls, axis=1)
        distances = np.abs(local.outputs[:, -1] - level) * lengths / spreads**2
        log_masses = np.where(distances < 0.3, log_masses - np.log(spreads), -np.inf)
    peaks: list[Peak] = []
    for start in np.argsort(-np.where(np.isfinite(log_masses), log_masses, -np.inf)):
        floor = peaks[0].log_mass - _LOG_MASS_RANGE if peaks else -np.inf
        if not floor < log_masses[start] < np.inf or len(peaks) == _MOST_PEAKS:
            break
        if all(np.linalg.norm(np.linalg.solve(p.root, points[start] - p.centre)) > 1.5 for p in peaks):
            direction = directions[start] / lengths[start]
            peaks.append(Peak(points[start], local.roots[start], direction, log_masses[start]))
    return peaks
