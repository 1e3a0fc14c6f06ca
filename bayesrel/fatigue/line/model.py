"""The straight line under the priors of a linear model, with its closed form and its own quadrature."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Floats
from bayesrel.core.draws import Draws
from bayesrel.core.errors import ImproperPosteriorError
from bayesrel.core.settings import Settings
from bayesrel.engines.importance import corrected_laplace
from bayesrel.engines.mode import find_peak
from bayesrel.fatigue.line.density import FatigueDensity
from bayesrel.fatigue.line.fit import LineFit
from bayesrel.fatigue.line.quadrature import QuadraturePosterior
from bayesrel.fatigue.specimens import Specimens
from bayesrel.parametric import posterior as weighted
from bayesrel.parametric import routes
from bayesrel.parametric.density import Density
from bayesrel.parametric.parameter import Coordinates, Parameter, Values
from bayesrel.priors.regression import Power
from bayesrel.regression import conjugate
from bayesrel.regression.base import RegressionModel
from bayesrel.regression.builder import declare_line
from bayesrel.regression.least_squares import least_squares
from bayesrel.regression.scatter import Scatter

# With more distinct terms than this the posterior is nearly normal, and quadrature takes seconds per load.
_MOST_QUADRATURE_TERMS = 300
_CHANCE_TO_OUTLIVE = 0.002


class _Stated:
    """The line's density, as the shared engines take one."""

    def __init__(self, density: FatigueDensity) -> None:
        self._density = density

    def derived(self, p: Values) -> Values:
        line, sigma = self._density.natural(p["theta"], p["u"][:, 0])
        return {"Intercept": line[:, 0], "slope": line[:, 1], "sigma": sigma}

    def log_prior(self, p: Values) -> float:
        return 0.0

    def _total_log_likelihood(self, p: Values) -> Floats:
        return self._density(np.hstack([p["theta"], p["u"]]))

    def posterior(self) -> weighted.Posterior:
        coordinates = Coordinates([Parameter("u"), Parameter("theta", labels=range(2))])
        start, work = np.roll(self._density.start, 1), self._density.cost + 3
        return routes.solve(Density(self, coordinates, [start], work, 2**14, 0.003), "laplace", 0)[1]


class StraightLine(RegressionModel[LineFit]):
    """It has a row for each specimen."""

    name: ClassVar[str] = "line"
    title = "a straight line"
    formula = "ln({cycles}) = Intercept + slope ln({load}) + sigma * error"
    _names = ("Intercept", "slope")

    def __init__(self, specimens: Specimens, error: Scatter, prior: conjugate.Prior) -> None:
        self.specimens, self.prior, rows = specimens, prior, specimens.singly
        self.error = self.limit_error = self._error = error
        self._design = np.column_stack([np.ones(len(rows.load)), np.log(rows.load)])
        self._response, self._runout = np.log(rows.cycles), rows.runout
        self._df = conjugate.degrees_of_freedom(prior, specimens.failures, 2)
        if isinstance(prior, Power):
            self._require_proper()
        self._conjugate = self._lognormal_failures()
        self.slope_of_failures = float(self._conjugate.mean[1])

    def _lognormal_failures(self) -> conjugate.ConjugatePosterior:
        """Exact for lognormal scatter without run-outs, and a rough start otherwise."""
        failed = ~self._runout
        with contextlib.suppress(ImproperPosteriorError):
            return conjugate.conjugate_posterior(
                self._design[failed], self._response[failed], self._names, self.prior
            )
        # The failures lie on a line, and only a run-out above it shows the scatter.
        return conjugate.conjugate_posterior(self._design, self._response, self._names, self.prior)

    def _require_proper(self) -> None:
        failed = ~self._runout
        conjugate.require_enough(self.prior, int(failed.sum()), 2, "failures")
        if np.ptp(self._design[failed, 1]) < 1e-9:
            raise ImproperPosteriorError(
                "Every failure is at the same load, so the failures say nothing about the slope. Test at a "
                "second load, give a proper NormalInverseGamma prior, or fit a Distribution at that load."
            )
        line = least_squares(self._design[failed], self._response[failed], self._names)
        if not (self._response - self._design @ line.coefficients > 1e-9)[self._runout].any():
            conjugate.require_scatter(line, "failures")

    @property
    def _is_conjugate(self) -> bool:
        return self._error.is_normal and not self._runout.any()

    @cached_property
    def _density(self) -> FatigueDensity:
        return FatigueDensity(
            self._design, self._response, self._runout, self._error, self.prior, self._conjugate
        )

    @cached_property
    def _quadrature(self) -> QuadraturePosterior:
        return QuadraturePosterior(self._density, self._df)

    def _fit_by_quadrature(self, settings: Settings) -> LineFit:
        _ = self._quadrature  # Its own check must pass before a fit is returned.
        return LineFit(self, "quadrature", settings)

    def _fit_by_laplace(self, settings: Settings) -> LineFit:
        density = self._density
        sample = corrected_laplace(
            density, find_peak(density, density.start), np.random.default_rng(settings.seed)
        )
        kept = np.isfinite(sample.log_weights) & (np.abs(sample.points[:, 2]) < 300)
        points = np.column_stack(density.natural(sample.points[kept, :2], sample.points[kept, 2]))
        log_weights = sample.log_weights[kept] + np.log(kept.mean())
        return LineFit(self, "laplace", settings, points=points, log_weights=log_weights)

    def _routes(self) -> Mapping[str, Callable[[Settings], LineFit]]:
        routes: dict[str, Callable[[Settings], LineFit]] = {}
        if self._is_conjugate:
            routes["exact"] = lambda settings: LineFit(self, "exact", settings)
        elif self._density.cost > _MOST_QUADRATURE_TERMS:
            routes["laplace"] = self._fit_by_laplace
        return routes | {
            "quadrature": self._fit_by_quadrature,
            "laplace": self._fit_by_laplace,
        }

    def _from_draws(self, draws: Draws, settings: Settings) -> LineFit:
        return LineFit(self, "nuts", settings, draws.select(self._layout()))

    @cached_property
    def weighted_points(self) -> weighted.Posterior:
        """The posterior as the shared engines hold it, for what is not linear in the coefficients."""
        return _Stated(self._density).posterior()

    def location(self, p: Values, load: float, limit: Floats) -> Floats:
        return np.asarray(p["Intercept"] + p["slope"] * np.log(load))

    def outlived_line(self) -> bool:
        """Whether a run-out lasted far longer than the line through the failures allows."""
        stopped, line = self._runout, self._conjugate
        if not stopped.any():
            return False
        longer = 1 - line.predictive_cdf(self._design[stopped], self._response[stopped])
        return bool(longer.min() * len(stopped) < _CHANCE_TO_OUTLIVE)

    def _declare(self) -> None:
        import pymc as pm
        import pytensor.tensor as pt
        from pymc.distributions.dist_math import normal_lccdf

        line, sigma = declare_line(self._design, self._response, self.prior)
        if self._is_conjugate:
            pm.Normal("log_cycles", line, sigma, observed=self._response)
            return
        failed, is_weibull = ~self._runout, not self._error.is_normal

        # pm.Censored gives -inf far in the tail, so the survival terms are written out.
        def logp(value: Any, line: Any, sigma: Any) -> Any:
            z = (value - line) / sigma
            if is_weibull:
                return failed * (z - pt.log(sigma)) - pt.exp(z)
            return pt.switch(failed, pm.logp(pm.Normal.dist(line, sigma), value), normal_lccdf(0, 1, z))

        def random(line: Floats, sigma: Floats, rng: np.random.Generator, size: Any) -> Any:
            return -rng.gumbel(-line, sigma, size) if is_weibull else rng.normal(line, sigma, size)

        pm.CustomDist("log_cycles", line, sigma, logp=logp, random=random, observed=self._response)

    def _pointwise(self, z: Floats, log_sigma: Floats) -> Floats:
        return np.where(self._runout, self._error.log_sf(z), super()._pointwise(z, log_sigma))

    def _describe(self) -> Sequence[str]:
        return [self.title]

    def _data_table(self) -> pd.DataFrame:
        return self.specimens.table()

    def _observed(self) -> Mapping[str, Floats]:
        return {"log_cycles": self._response}

    def _state(self) -> Mapping[str, Any]:
        return {"specimens": self.specimens, "error": self.error, "prior": self.prior}
