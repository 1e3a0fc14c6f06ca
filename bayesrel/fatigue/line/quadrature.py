"""A fatigue curve's posterior by quadrature, accurate far into the tails.

The density is cut into slices of constant sigma. For a question about one load, each slice is integrated
across the direction in which the line at that load does not change. That leaves a smooth table in two
dimensions, the line and sigma, which splines refine until sharp integrands are resolved.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import ApproximationError, DataError, warn
from bayesrel.core.marginals import ExactMarginal, Marginal
from bayesrel.engines.mode import Peak, find_peak
from bayesrel.fatigue.line.density import FatigueDensity
from bayesrel.fatigue.line.table import DEPTH, LineTable, interpolate, stretch, stretch_rate, unstretch

SMALLEST_TAIL = 1e-12
_LARGEST_EVIDENCE_ERROR = 1e-4
_SLICE_STEP = 0.4
_WIDEST_LOG_SIGMA = 150
# Half-width and number of nodes. Many run-outs beside a few failures put a wall in the density, which only
# the finer grids resolve.
_GRIDS = ((10.4, 61), (12.0, 141), (12.0, 301))
_MOST_LOCATING_STEPS = 15
_METROPOLIS_STEPS = 25
_INTERCEPT, _SLOPE = np.eye(2)


def _require_within_reach(levels: Floats) -> None:
    if (np.minimum(levels, 1 - levels) < SMALLEST_TAIL * 0.999).any():
        raise DataError(f"Quadrature reaches tail probabilities of {SMALLEST_TAIL:g}. Ask for a larger one.")


class _Slice(NamedTuple):
    centre: Floats
    root: Floats
    log_mass: float


class QuadraturePosterior:
    """Raises `ApproximationError` if differently turned grids disagree on the evidence."""

    def __init__(self, density: FatigueDensity, df: float) -> None:
        self._density, self._df = density, df
        peak = find_peak(density, density.start)
        self._middle, self._width = peak.mode[2], math.sqrt(peak.covariance[2, 2])
        slices = dict(sorted((self._march(peak, -1) | self._march(peak, 1)).items()))
        self._positions = np.array(list(slices)) * _SLICE_STEP
        self._centres = np.array([each.centre for each in slices.values()])
        self._roots = np.array([each.root for each in slices.values()])
        for reach, count in _GRIDS:
            self._nodes = np.linspace(-reach, reach, count)
            self._tables: dict[tuple[float, ...], LineTable] = {}
            totals = [self._table(row).log_total for row in (_INTERCEPT, _SLOPE, density.middle_row)]
            self.log_evidence, self.evidence_error = totals[1], float(np.ptp(totals))
            if self.evidence_error < _LARGEST_EVIDENCE_ERROR:
                return
        raise ApproximationError(f"Two grids differ by {self.evidence_error:.1g} in the log evidence.")

    def _u(self, positions: Floats) -> Floats:
        return np.asarray(self._middle + self._width * stretch(positions))

    def _locate(self, u: float, centre: Floats, root: Floats) -> _Slice:
        """A slice's mean and covariance. Its mode would not do: a Weibull slice can be a plateau."""
        nodes = np.linspace(-9, 9, 31)
        standard = np.stack(np.meshgrid(stretch(nodes), stretch(nodes)), axis=-1).reshape(-1, 2)
        log_cells = np.log(np.outer(stretch_rate(nodes), stretch_rate(nodes))).ravel()
        for _ in range(_MOST_LOCATING_STEPS):
            logs = self._density.at(centre + standard @ root.T, u) + log_cells + np.log(np.diag(root)).sum()
            if not np.isfinite(logs.max()):
                raise ApproximationError("The density is zero across a whole slice.")
            weights = np.exp(logs - logs.max())
            total = weights.sum()
            shift = weights @ standard / total
            variances, axes = np.linalg.eigh(((standard - shift).T * weights) @ (standard - shift) / total)
            centre = centre + root @ shift
            root = root @ np.linalg.cholesky(axes * np.maximum(variances, 0.05) @ axes.T)
            if np.abs(shift).max() < 0.02 and np.abs(variances - 1).max() < 0.02:
                break
        return _Slice(centre, root, logs.max() + math.log(total))

    def _march(self, joint: Peak, direction: int) -> dict[int, _Slice]:
        """Each slice, outwards from the middle until the slices hold nothing."""
        slices: dict[int, _Slice] = {}
        last = _Slice(
            joint.mode[:2], np.linalg.cholesky(joint.covariance[:2, :2]).astype(np.float64), -math.inf
        )
        index, last_u, highest = 0, self._middle, -math.inf
        while abs(index) <= 4 or last.log_mass >= highest - DEPTH:
            u = float(self._u(np.array(index * _SLICE_STEP)))
            if abs(u) > _WIDEST_LOG_SIGMA:
                raise ApproximationError("The posterior of sigma is too wide to integrate.")
            # In units of sigma, the line keeps its place when sigma grows and moves away when it shrinks.
            starts = np.array([last.centre, last.centre * math.exp(last_u - u)])
            last = slices[index] = self._locate(u, starts[np.argmax(self._density.at(starts, u))], last.root)
            index, last_u, highest = index + direction, u, max(highest, last.log_mass)
        return slices

    def _tabulate(self, row: Floats) -> LineTable:
        direction = row @ self._density.basis
        along, across = (
            each.ravel() for each in np.meshgrid(stretch(self._nodes), stretch(self._nodes), indexing="ij")
        )
        log_steps = np.log(stretch_rate(self._nodes) * (self._nodes[1] - self._nodes[0]))
        turned = direction @ self._roots
        spreads = np.linalg.norm(turned, axis=1)
        log_density = []
        slices = zip(
            self._u(self._positions), self._centres, self._roots, turned / spreads[:, None], strict=True
        )
        for u, centre, root, (cosine, sine) in slices:
            standard = np.column_stack([cosine * along - sine * across, sine * along + cosine * across])
            values = self._density.at(centre + standard @ root.T, u).reshape(len(self._nodes), -1)
            log_density.append(np.logaddexp.reduce(values + log_steps, axis=1) + np.log(np.diag(root)).sum())

        # Fine enough for a percentile many sigmas from the line, which moves quickly from slice to slice.
        ends = self._u(self._positions[[0, -1]])
        u = np.arange(ends[0], ends[1], min(self._width / 12, 0.1))
        positions = unstretch((u - self._middle) / self._width)
        return LineTable.refined(
            np.array(log_density),
            (self._positions, self._nodes),
            positions,
            sigma=self._density.rough_scatter * np.exp(u),
            origin=float(row @ self._density.rough_line),
            centres=interpolate(self._positions, self._centres @ direction, positions),
            spreads=np.exp(interpolate(self._positions, np.log(spreads), positions)),
        )

    def _table(self, row: Floats) -> LineTable:
        key = tuple(row)
        if key not in self._tables:
            if len(self._tables) >= 16:
                del self._tables[list(self._tables)[-1]]
            self._tables[key] = self._tabulate(row)
        return self._tables[key]

    def marginals(self) -> Sequence[Marginal]:
        tables = [self._table(row) for row in (_INTERCEPT, _SLOPE)]
        lines = [ExactMarginal(*table.line_moments(self._df), table.line_quantiles) for table in tables]
        return [*lines, ExactMarginal(*tables[1].sigma_moments(self._df), tables[1].sigma_quantiles)]

    def simulate(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Sigma by inversion; then each draw's line by its own short independence chain within the slice."""
        u = np.log(self._table(_SLOPE).sigma_quantiles(rng.random(size)) / self._density.rough_scatter)
        positions = unstretch((u - self._middle) / self._width)
        centres, roots = (
            interpolate(self._positions, each, positions) for each in (self._centres, self._roots)
        )
        theta, log_weights = centres.copy(), np.full(size, -np.inf)
        for _ in range(_METROPOLIS_STEPS):
            standard = rng.standard_normal((size, 2)) * np.sqrt(4 / rng.chisquare(4, (size, 1)))
            proposed = centres + np.einsum("dij,dj->di", roots, standard)
            weights = self._density.at(proposed, u) + 3 * np.log1p(np.sum(standard**2, axis=1) / 4)
            taken = weights + rng.exponential(size=size) > log_weights
            theta[taken], log_weights[taken] = proposed[taken], weights[taken]
        return self._density.natural(theta, u)

    def predictive_cdf(self, design: Floats, response: Floats) -> Floats:
        pairs = zip(design, response, strict=True)
        result = np.array(
            [self._table(row).tail(self._density.error, value, upper=False) for row, value in pairs]
        )
        if (result < SMALLEST_TAIL * 0.999).any():
            warn(
                f"Quadrature reaches probabilities of {SMALLEST_TAIL:g}. Read a smaller one as 'below that'."
            )
        return np.asarray(np.minimum(result, 1.0))

    def predictive_quantile(self, design: Floats, levels: Floats) -> Floats:
        _require_within_reach(levels)
        pairs = zip(design, levels, strict=True)
        return np.array(
            [self._table(row).predictive_quantile(self._density.error, level) for row, level in pairs]
        )

    def line_quantile(self, design: Floats, offsets: Floats, levels: Floats) -> Floats:
        _require_within_reach(levels)
        queries = zip(design, offsets, levels, strict=True)
        return np.array([self._table(row).line_quantile(offset, level) for row, offset, level in queries])
