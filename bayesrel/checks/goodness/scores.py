"""A fitted model as the tests see it: the normal score of any value, and how the parameters move it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats, Integers

_REACH, _BISECTIONS = 12.0, 28


@dataclass(frozen=True, eq=False)
class Scores:
    """w = Phi^-1(F(value)) for each row, given that the row passed its truncation."""

    to_axis: Callable[[Floats, Integers], Floats]
    """From the sample's units to an axis on which the values lie near 0 with a spread near 1."""
    log_survival: Callable[[Floats, Floats, Integers], Floats]
    """Of the parameters' offsets from the fit, values on the axis, and their rows."""
    steps: Floats
    """A small offset of each parameter, for central differences."""
    entry: Floats
    """Each row's truncation, on the axis."""
    loadings: Sequence[Floats] | None = None
    """For each parameter that is linear in coefficients, its design matrix."""

    def at(self, values: Floats, rows: Integers, offset: Floats | None = None) -> Floats:
        offset = np.zeros(len(self.steps)) if offset is None else offset
        log_above, inside = np.where(values > 0, -np.inf, 0.0), np.isfinite(values)
        if inside.any():
            found = self.log_survival(offset, values[inside], rows[inside])
            log_above[inside] = np.where(np.isnan(found), log_above[inside], found)
        if (late := inside & (self.entry[rows] > -np.inf)).any():
            log_above[late] -= self.log_survival(offset, self.entry[rows[late]], rows[late])
        return np.asarray(-special.ndtri_exp(np.fmin(log_above, 0.0)))

    def slopes(self, values: Floats, rows: Integers) -> Floats:
        """dw / d(parameter), of shape (parameters, values), and 0 where a support ends."""
        slopes = np.zeros((len(self.steps), len(values)))
        for position, offset in enumerate(np.diag(self.steps)):
            change = self.at(values, rows, offset) - self.at(values, rows, -offset)
            slopes[position] = np.where(np.isfinite(change), change / (2 * offset[position]), 0.0)
        return slopes

    def by_coefficient(self, slopes: Floats, rows: Integers) -> Floats:
        """The chain rule, from the slopes of the parameters to those of their coefficients."""
        if not self.loadings:
            return slopes
        return np.vstack([design[rows].T * each for design, each in zip(self.loadings, slopes, strict=True)])

    def tabulate(self, nodes: Floats, rows: Integers) -> tuple[Floats, Floats]:
        """The slopes at given scores, of shape (coefficients, rows, nodes), and each row's highest score.

        The highest is finite for a model with mass at infinity.
        """
        probes = [self.at(np.full(len(rows), each), rows) for each in (-1.0, 0.1, 1.3, np.sinh(_REACH))]
        keys = np.column_stack([*probes, self.entry[rows]])
        _, first, kind = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        distinct, targets = np.repeat(rows[first], len(nodes)), np.tile(nodes, len(first))
        position, stride = np.zeros(len(targets)), _REACH
        for _ in range(_BISECTIONS):
            stride /= 2
            position += np.where(self.at(np.sinh(position), distinct) < targets, stride, -stride)
        slopes = self.slopes(np.sinh(position), distinct).reshape(-1, len(first), len(nodes))
        # Next to the end of a support, a difference fails. Its inner neighbour stands in.
        middle = len(nodes) // 2
        for node in (*range(middle - 1, -1, -1), *range(middle + 1, len(nodes))):
            inner = slopes[..., node + (1 if node < middle else -1)]
            slopes[..., node] = np.where(slopes[..., node] == 0, inner, slopes[..., node])
        flat = slopes[:, kind.ravel()].reshape(len(slopes), len(rows) * len(nodes))
        table = self.by_coefficient(flat, np.repeat(rows, len(nodes)))
        return table.reshape(len(table), len(rows), len(nodes)), probes[-1]
