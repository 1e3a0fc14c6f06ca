"""The posterior density of a fatigue curve with run-outs, for the quadrature and Laplace routes.

The coordinates are u = log(sigma / rough scatter), and theta = (line - rough line) / sigma as a level at the
mean load and a slope per standard deviation of load. Given u, the density is log-concave in theta and of
nearly constant width, which is what makes it easy to integrate.
"""

import math

import numpy as np

from bayesrel.core.arrays import Flags, Floats
from bayesrel.priors.regression import NormalInverseGamma
from bayesrel.regression.conjugate import ConjugatePosterior, Prior
from bayesrel.regression.scatter import NORMAL, Scatter

_CHUNK_VALUES = 250_000


class FatigueDensity:
    """Prior times likelihood in (theta, u), so that its integral is the evidence of the log lives."""

    def __init__(
        self,
        design: Floats,
        response: Floats,
        runout: Flags,
        error: Scatter,
        prior: Prior,
        rough: ConjugatePosterior,
    ) -> None:
        self.error, self._prior = error, prior
        self.rough_line, self.rough_scatter = rough.mean, rough.scatter
        middle, spread = design[:, 1].mean(), np.ptp(design[:, 1]) / 3 or 1.0
        self.basis = np.array([[1, -middle / spread], [0, 1 / spread]])
        self.middle_row = np.array([1.0, middle])
        load = (design[:, 1] - middle) / spread
        residual = (response - design @ rough.mean) / rough.scatter
        # Wide enough that no run-out lies far in the tail, where a search would have no foothold.
        self.start = np.array([0.0, 0.0, math.log(max(residual.max() / 3, 1.0))])
        self._failure_count = int(np.sum(~runout))
        failures = np.column_stack([np.ones(len(load)), load, residual])[~runout]
        if error is NORMAL:
            # Three rows of a QR factor stand for all the failures, and equal run-outs count once.
            self._failure_root = np.linalg.qr(np.vstack([failures, np.zeros((3, 3))])).R
            distinct, self._counts = np.unique(
                np.column_stack([load, residual])[runout], axis=0, return_counts=True
            )
            self._loads, self._residuals = distinct.T
        else:
            # The cumulative hazards of the rows at one load share a factor.
            self._failure_sums = failures.sum(axis=0)
            order = np.argsort(load, kind="stable")
            self._loads, self._starts = np.unique(load[order], return_index=True)
            self._residuals = residual[order]
        self._log_constant = math.log(2 / spread)
        if isinstance(prior, NormalInverseGamma):
            mean, covariance = prior._expanded(2)
            whitener = np.linalg.inv(np.linalg.cholesky(covariance))
            self._prior_root = whitener @ np.column_stack([self.basis, (mean - rough.mean) / rough.scatter])
            self._log_constant += np.log(np.diag(whitener)).sum() - math.log(2 * math.pi)
            self._log_constant += prior.shape * math.log(prior.scale) - math.lgamma(prior.shape)

    @property
    def cost(self) -> int:
        """The number of terms in one evaluation."""
        return len(self._loads)

    def natural(self, theta: Floats, u: Floats) -> tuple[Floats, Floats]:
        """The coefficients and sigma."""
        sigma = self.rough_scatter * np.exp(u)
        return self.rough_line + sigma[:, None] * (theta @ self.basis.T), sigma

    def _log_likelihood(self, theta: Floats, precision: Floats, stacked: Floats) -> Floats:
        lines = theta[:, :1] + theta[:, 1:] * self._loads
        scaled = precision[:, None] * self._residuals
        if self.error is NORMAL:
            squares = np.sum((stacked @ self._failure_root.T) ** 2, axis=1)
            survivals = NORMAL.log_sf(scaled - lines) @ self._counts
            return np.asarray(survivals - (squares + self._failure_count * math.log(2 * math.pi)) / 2)
        hazards = np.logaddexp.reduceat(scaled, self._starts, axis=1)
        return np.asarray(stacked @ self._failure_sums + self.error.log_sf(hazards - lines).sum(axis=1))

    def _chunk(self, theta: Floats, u: Floats) -> Floats:
        precision, log_sigma = np.exp(-u), u + math.log(self.rough_scatter)
        stacked = np.column_stack([-theta, np.broadcast_to(precision, len(theta))])
        # d beta d sigma^2 = 2 sigma^4 |basis| d theta du, and each failure's density has a 1 / sigma.
        total = self._log_likelihood(theta, precision, stacked) + (4 - self._failure_count) * log_sigma
        if isinstance(self._prior, NormalInverseGamma):
            total -= np.sum((stacked @ self._prior_root.T) ** 2, axis=1) / 2
            total -= (2 * self._prior.shape + 4) * log_sigma + self._prior.scale * np.exp(-2 * log_sigma)
        else:
            total -= self._prior.q * log_sigma
        return np.asarray(total + self._log_constant)

    def at(self, theta: Floats, u: Floats | float) -> Floats:
        """The log density at rows of theta, with one u for all or one each."""
        u = np.atleast_1d(u)
        size = max(_CHUNK_VALUES // max(self.cost if len(u) == 1 else len(self._residuals), 1), 1)
        parts = [slice(start, start + size) for start in range(0, len(theta), size)]
        with np.errstate(over="ignore", invalid="ignore"):
            return np.concatenate([self._chunk(theta[part], u if len(u) == 1 else u[part]) for part in parts])

    def __call__(self, points: Floats) -> Floats:
        """The log density at rows of (theta, u)."""
        return self.at(points[:, :2], points[:, 2])
