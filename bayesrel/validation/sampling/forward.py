"""Weighted draws of a network's prior that reach far into the tails of one node."""

import math

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats, Integers
from bayesrel.validation.networks.network import Network

_PILOT_SIZE = 4000
_CHUNK = 20_000
_REACH = 9.0


def stretched_draws(
    network: Network, columns: list[int], size: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Integers]:
    """Nodes of shape (draw, column) in rising order of the first, weights that sum to one, and strata.

    Along the direction in which the first node rises, the draws are stratified: half normal, and half spread
    evenly over nine standard deviations each way. No weight is above twice its share.
    """
    assert network.reach is not None
    pilot = rng.standard_normal((_PILOT_SIZE, len(network.reach)))
    ranks = np.argsort(np.argsort(network.values(pilot)[:, columns[0]]))
    direction = np.linalg.lstsq(pilot, special.ndtri((ranks + 0.5) / _PILOT_SIZE))[0]
    direction /= np.linalg.norm(direction)
    reach, half = min(_REACH, float(network.reach.min())), size // 2
    levels = (np.arange(half) + rng.random((2, half))) / half
    along = np.append(special.ndtri(levels[0]), reach * (2 * levels[1] - 1))
    weights = 1 / (1 + (np.abs(along) < reach) * np.exp(along**2 / 2) * math.sqrt(2 * math.pi) / (2 * reach))
    parts = []
    for chunk in np.array_split(np.arange(2 * half), math.ceil(size / _CHUNK)):
        points = rng.standard_normal((len(chunk), len(direction)))
        nodes = np.stack(
            network.evaluate(points + np.outer(along[chunk] - points @ direction, direction)), axis=1
        )
        # A network need not be defined where its inputs never go.
        network.require_finite(nodes[np.abs(along[chunk]) < 4])
        parts.append(nodes[:, columns])
    values = np.vstack(parts)
    kept = np.flatnonzero(np.isfinite(values).all(axis=1))
    kept = kept[np.argsort(values[kept, 0], kind="stable")]
    return values[kept], weights[kept] / weights[kept].sum(), kept
