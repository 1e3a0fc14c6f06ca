"""Readings of a network's nodes, with their normal errors."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats, Integers
from bayesrel.core.errors import DataError, unknown_name

# Below this share of a reading, an error is lost in the rounding of the network's own arithmetic.
_FINEST_ERROR = 1e-12


class Measurements(NamedTuple):
    """One entry per reading."""

    node: Integers
    readings: Floats
    errors: Floats

    def combined(self) -> "Measurements":
        """One entry per node: repeats count as their precision-weighted mean."""
        nodes, group = np.unique(self.node, return_inverse=True)
        smallest = np.array([self.errors[self.node == each].min() for each in nodes])
        weights = (smallest[group] / self.errors) ** 2
        totals = np.bincount(group, weights)
        return Measurements(
            nodes, np.bincount(group, weights * self.readings) / totals, smallest / np.sqrt(totals)
        )

    def scatter(self) -> tuple[Floats, Integers]:
        """For each node of `combined`, the chi-squared of its repeats, and its degrees of freedom."""
        combined, group = self.combined(), np.unique(self.node, return_inverse=True)[1]
        chi_squared = np.bincount(group, ((self.readings - combined.readings[group]) / self.errors) ** 2)
        return np.asarray(chi_squared), np.bincount(group) - 1

    def scattered(self) -> Integers:
        """The nodes whose repeats differ far more than their errors allow."""
        chi_squared, repeats = self.scatter()
        unlikely = special.chdtrc(repeats.clip(1), chi_squared) < 1e-4
        return np.asarray(np.unique(self.node)[(repeats > 0) & unlikely])


def checked_measurements(
    measurements: Mapping[str, ArrayLike], errors: Mapping[str, ArrayLike] | None, nodes: Sequence[str]
) -> Measurements:
    """Pair each reading with its error."""
    if not isinstance(measurements, Mapping) or not measurements:
        raise DataError('measurements must map at least one node to its reading, as in {"strain": 0.0021}.')
    errors = {} if errors is None else errors
    if not isinstance(errors, Mapping):
        raise DataError('errors must map each measured node to a standard deviation, as in {"strain": 1e-4}.')
    for name in (*measurements, *errors):
        if name not in nodes:
            raise unknown_name("node", name, nodes)
    parts = []
    for name, given in measurements.items():
        readings = np.atleast_1d(arrays.finite(given, f"The measurement of {name!r}"))
        arrays.require_rows(**{f"The measurement of {name!r}": readings})
        way_out = "Every measurement has some: give its standard deviation, in the node's unit, in errors."
        if errors.get(name) is None:
            raise DataError(f"The measurement of {name!r} has no error. {way_out}")
        arrays.require_same_order({f"The readings of {name!r}": given, "their errors": errors[name]})
        sd = arrays.finite(errors[name], f"The error of {name!r}")
        if sd.shape not in ((), readings.shape):
            raise DataError(
                f"{name!r} has {readings.size} readings and {sd.size} errors. Give one, or one each."
            )
        arrays.refuse_where(sd <= 0, sd, f"The error of {name!r} must be positive", way_out)
        sd = np.broadcast_to(sd, readings.shape)
        too_fine = sd < _FINEST_ERROR * np.abs(readings)
        arrays.refuse_where(
            too_fine, sd, f"The error of {name!r} is lost in the rounding of its reading", way_out
        )
        parts.append((np.full(len(readings), nodes.index(name)), readings, sd))
    return Measurements(*map(np.concatenate, zip(*parts, strict=True)))
