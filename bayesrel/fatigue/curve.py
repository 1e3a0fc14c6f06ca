"""Stress-life and strain-life curves, with run-outs."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.errors import DataError, ImproperPosteriorError, unknown_name
from bayesrel.core.settings import Settings
from bayesrel.engines.importance import corrected_laplace
from bayesrel.engines.mode import find_peak
from bayesrel.engines.nuts import sample_nuts
from bayesrel.fatigue.curve_fit import FatigueCurveFit
from bayesrel.fatigue.line.density import FatigueDensity
from bayesrel.fatigue.line.quadrature import QuadraturePosterior
from bayesrel.priors.regression import Power
from bayesrel.regression import conjugate
from bayesrel.regression.base import JEFFREYS, RegressionModel, checked_prior
from bayesrel.regression.builder import declare_line
from bayesrel.regression.least_squares import least_squares
from bayesrel.regression.scatter import NORMAL, SMALLEST_EXTREME

SCATTERS = {"lognormal": NORMAL, "weibull": SMALLEST_EXTREME}
# With more distinct terms than this the posterior is nearly normal, and quadrature takes seconds per load.
_MOST_QUADRATURE_TERMS = 300
_MOST_COUNTED = 1_000_000


def _name_of(values: object, given: str | None, default: str) -> str:
    name = getattr(values, "name", None) if given is None else given
    return name if isinstance(name, str) else default


@savable("regression.FatigueCurve")
class FatigueCurve(RegressionModel[FatigueCurveFit]):
    """A straight line through fatigue tests on log-log axes.

    ln(cycles) = Intercept + slope ln(load) + sigma * error. The error is standard normal for lognormal
    scatter. For Weibull scatter it has the smallest-extreme-value distribution, and the shape is 1 / sigma.

    Parameters
    ----------
    load : array
        Stress or strain amplitudes, in any unit.
    cycles : array
        The life at failure, or when the test was stopped.
    runout : array of bool, optional
        True where the specimen had NOT failed. Its life counts as longer than ``cycles``.
    scatter : {"lognormal", "weibull"}
    prior : priors.Power or priors.NormalInverseGamma
    load_name, cycles_name : str, optional
        For plots and reports. By default the names of Series, or "load" and "cycles".
    count : array of int, optional
        The number of specimens that each row stands for.

    Examples
    --------
    >>> import bayesrel as br
    >>> tests = br.datasets.astm_e739().drop(index=5)
    >>> round(br.FatigueCurve(tests["strain"], tests["cycles"]).fit().life(load=0.001, pof=1e-5), 2)
    467.44
    """

    _names = ("Intercept", "slope")

    def __init__(
        self,
        load: ArrayLike,
        cycles: ArrayLike,
        runout: ArrayLike | None = None,
        scatter: str = "lognormal",
        prior: conjugate.Prior = JEFFREYS,
        *,
        load_name: str | None = None,
        cycles_name: str | None = None,
        count: ArrayLike | None = None,
    ) -> None:
        if not isinstance(scatter, str) or scatter.lower() not in SCATTERS:
            raise unknown_name("scatter", scatter, SCATTERS)
        self.scatter, self.prior = scatter.lower(), checked_prior(prior)
        arrays.require_same_order({"load": load, "cycles": cycles, "runout": runout, "count": count})
        self.load, self.cycles = arrays.positive(load, "load"), arrays.positive(cycles, "cycles")
        rows = arrays.require_rows(load=self.load, cycles=self.cycles)
        self.runout = np.zeros(rows, dtype=bool) if runout is None else arrays.flags(runout, "runout")
        self.count = np.ones(rows, dtype=np.int64) if count is None else arrays.counts(count, "count")
        arrays.require_rows(cycles=self.cycles, runout=self.runout, count=self.count)
        if not 0 < (total := self.count.sum(dtype=float)) <= max(_MOST_COUNTED, rows):
            raise DataError(
                f"The counts add up to {total:,.0f} specimens, and must come to between 1 and "
                f"{_MOST_COUNTED:,}. Check that count holds numbers of specimens, and not of cycles."
            )
        self.load_name = _name_of(load, load_name, "load")
        self.cycles_name = _name_of(cycles, cycles_name, "cycles")
        self._error = SCATTERS[self.scatter]
        log_load, self._response, self._runout = (
            np.repeat(each, self.count) for each in (np.log(self.load), np.log(self.cycles), self.runout)
        )
        self._design = np.column_stack([np.ones(len(log_load)), log_load])
        self._df = conjugate.degrees_of_freedom(self.prior, int(np.sum(~self._runout)), 2)
        if isinstance(self.prior, Power):
            self._require_proper()
        self._conjugate = self._lognormal_failures()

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
        return self.scatter == "lognormal" and not self._runout.any()

    def _require_conjugate(self, purpose: str) -> None:
        if not self._is_conjugate:
            raise DataError(
                f"{purpose} needs lognormal scatter and no run-outs. Compare each fit's lives instead."
            )

    @cached_property
    def _density(self) -> FatigueDensity:
        return FatigueDensity(
            self._design, self._response, self._runout, self._error, self.prior, self._conjugate
        )

    @cached_property
    def _quadrature(self) -> QuadraturePosterior:
        return QuadraturePosterior(self._density, self._df)

    def _fit_by_quadrature(self, settings: Settings) -> FatigueCurveFit:
        _ = self._quadrature  # Its own check must pass before a fit is returned.
        return FatigueCurveFit(self, "quadrature", settings)

    def _fit_by_laplace(self, settings: Settings) -> FatigueCurveFit:
        density = self._density
        sample = corrected_laplace(
            density, find_peak(density, density.start), np.random.default_rng(settings.seed)
        )
        kept = np.isfinite(sample.log_weights) & (np.abs(sample.points[:, 2]) < 300)
        points = np.column_stack(density.natural(sample.points[kept, :2], sample.points[kept, 2]))
        log_weights = sample.log_weights[kept] + np.log(kept.mean())
        return FatigueCurveFit(self, "laplace", settings, points=points, log_weights=log_weights)

    def _routes(self) -> Mapping[str, Callable[[Settings], FatigueCurveFit]]:
        routes: dict[str, Callable[[Settings], FatigueCurveFit]] = {}
        if self._is_conjugate:
            routes["exact"] = lambda settings: FatigueCurveFit(self, "exact", settings)
        elif self._density.cost > _MOST_QUADRATURE_TERMS:
            routes["laplace"] = self._fit_by_laplace
        return routes | {
            "quadrature": self._fit_by_quadrature,
            "laplace": self._fit_by_laplace,
            "nuts": lambda settings: FatigueCurveFit(self, "nuts", settings, sample_nuts(self, settings)),
        }

    def _declare(self) -> None:
        import pymc as pm
        import pytensor.tensor as pt
        from pymc.distributions.dist_math import normal_lccdf

        line, sigma = declare_line(self._design, self._response, self.prior)
        if self._is_conjugate:
            pm.Normal("log_cycles", line, sigma, observed=self._response)
            return
        failed, is_weibull = ~self._runout, self.scatter == "weibull"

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
        runouts = int(self._runout.sum())
        scatter = "lognormal" if self.scatter == "lognormal" else "Weibull, with shape 1/sigma"
        return [
            f"Fatigue curve from {len(self._runout) - runouts:,} failures and {runouts:,} "
            f"run-out{'s' * (runouts != 1)}",
            f"ln({self.cycles_name}) = Intercept + slope ln({self.load_name}) + sigma * error; lives are "
            f"{scatter}.",
            *(["A run-out counts as a life longer than its test."] if runouts else []),
            self._describe_prior(),
        ]

    def _data_table(self) -> pd.DataFrame:
        columns = dict(enumerate([self.load, self.cycles, np.where(self.runout, "run-out", "failed")]))
        table = pd.DataFrame(columns).set_axis([self.load_name, self.cycles_name, "outcome"], axis=1)
        if (self.count != 1).any():
            table.insert(3, "count", self.count, allow_duplicates=True)
        return table

    def _observed(self) -> Mapping[str, NDArray[Any]]:
        return {"log_cycles": self._response}

    def _state(self) -> Mapping[str, Any]:
        names = ("load", "cycles", "runout", "scatter", "prior", "load_name", "cycles_name", "count")
        return {name: getattr(self, name) for name in names}
