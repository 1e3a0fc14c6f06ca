"""A network with its measurements, as a function of independent standard normal variables."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesrel.core.arrays import Floats, Integers

# In standard deviations of the inputs.
SLOPE_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Target:
    """The prior of the standard variables times the likelihood, whose largest possible value is one."""

    evaluate: Callable[[Floats], Sequence[Floats]]
    """Maps points of shape (count, dimension) to one array per node."""
    reach: Floats
    """How far out each variable can be turned into its input."""
    response: int
    measured: Integers
    readings: Floats
    errors: Floats

    @property
    def dimension(self) -> int:
        return len(self.reach)

    def keeping(self, kept: Sequence[bool] | np.ndarray) -> Self:
        """The same network with only some of its measurements."""
        return dataclasses.replace(
            self, measured=self.measured[kept], readings=self.readings[kept], errors=self.errors[kept]
        )

    def unmeasured(self) -> Self:
        return self.keeping(np.zeros(len(self.measured), dtype=bool))

    def indirect(self) -> Self:
        """Without the measurement of the response, whose likelihood is known once the response is."""
        return self.keeping(self.measured != self.response)

    def direct_log_likelihood(self, responses: Floats) -> Floats:
        direct = self.measured == self.response
        misfits = (responses[..., None] - self.readings[direct]) / self.errors[direct]
        return np.asarray(-np.sum(misfits**2, axis=-1) / 2)

    def responses(self, points: Floats) -> Floats:
        return self.evaluate(points)[self.response]

    def outputs(self, points: Floats) -> Floats:
        """Each measurement's misfit in units of its error, and then the response: shape (count, m + 1)."""
        nodes = self.evaluate(points)
        columns = np.stack([nodes[each] for each in (*self.measured, self.response)], axis=1)
        return np.asarray((columns - np.append(self.readings, 0.0)) / np.append(self.errors, 1.0))

    def log_density(self, points: Floats) -> Floats:
        squares = np.einsum("ij,ij->i", points, points) + self.dimension * np.log(2 * np.pi)
        if len(self.measured):
            squares = squares + np.sum(self.outputs(points)[:, :-1] ** 2, axis=1)
        return np.where(np.isnan(squares), -np.inf, -squares / 2)

    def slopes(self, points: Floats, step: float = SLOPE_STEP) -> Floats:
        """The gradient of the response at each point."""
        moved = np.array(points, order="F")
        here, slopes = self.responses(moved).copy(), np.empty(points.shape)
        for axis in range(self.dimension):
            moved[:, axis] += step
            slopes[:, axis] = (self.responses(moved) - here) / step
            moved[:, axis] = points[:, axis]
        return slopes
