"""The result of a fatigue curve: lives, probabilities of failure and design bounds."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.display import Block, format_number
from bayesrel.core.draws import Draws
from bayesrel.core.errors import DataError
from bayesrel.core.settings import Settings
from bayesrel.engines.importance import WeightedPoints
from bayesrel.fatigue.plots import plot_fatigue
from bayesrel.regression.base import RegressionFit
from bayesrel.regression.posterior import Posterior
from bayesrel.regression.sampled import SampledPosterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesrel.fatigue.curve import FatigueCurve


def _at_loads(question: Callable[..., Floats], load: ArrayLike, *others: Floats) -> Floats:
    """Broadcast the arguments, and put the question to them in order of load, which lets work be shared."""
    loads = arrays.positive(load, "load")
    try:
        broadcast = np.broadcast_arrays(loads, *others)
    except ValueError:
        shapes = " and ".join(str(each.shape) for each in (loads, *others))
        raise DataError(
            f"Unequal lengths: the shapes are {shapes}. Give one value, or one per load."
        ) from None
    answers = np.empty(broadcast[0].size)
    if answers.size:
        order = np.argsort(broadcast[0], axis=None)
        loads, *rest = (each.ravel()[order] for each in broadcast)
        answers[order] = question(np.column_stack([np.ones(len(loads)), np.log(loads)]), *rest)
    return answers.reshape(broadcast[0].shape)


def _cycles(log_cycles: Floats) -> float | Floats:
    with np.errstate(over="ignore"):
        return arrays.float_or_array(np.exp(log_cycles))


@savable("regression.FatigueCurveFit")
class FatigueCurveFit(RegressionFit["FatigueCurve"]):
    """The posterior of a `FatigueCurve`, with summary rows "Intercept", "slope" and "sigma".

    Arguments broadcast: scalars give a float and arrays an array. The line is extended past the tested
    loads on request, with no endurance limit.
    """

    def __init__(
        self,
        model: FatigueCurve,
        method: str,
        settings: Settings,
        draws: Draws | None = None,
        points: Floats | None = None,
        log_weights: Floats | None = None,
    ) -> None:
        super().__init__(model, method, settings, draws)
        self._points, self._log_weights = points, log_weights

    def _state(self) -> Mapping[str, Any]:
        return {**super()._state(), "points": self._points, "log_weights": self._log_weights}

    @property
    def _weighted(self) -> WeightedPoints | None:
        """The Laplace route's importance sample."""
        if self._points is None or self._log_weights is None:
            return None
        return WeightedPoints(self._points, self._log_weights)

    def _fast_posterior(self) -> Posterior:
        if (sample := self._weighted) is not None:
            return SampledPosterior(sample, self.model._error, self.model._df)
        return self.model._conjugate if self.method == "exact" else self.model._quadrature

    def _own_check(self) -> str | None:
        if (sample := self._weighted) is not None:
            return sample.quality_in_words()
        if self.method == "quadrature":
            gap = self.model._quadrature.evidence_error
            return f"Comparing grids puts the error of the log evidence at about {gap:.1g}."
        return None

    def _concerns(self) -> Sequence[str]:
        concerns = list(super()._concerns())
        if self.model._conjugate.mean[1] > 0:
            concerns.append("Life rises with load in these tests. Check that the right columns were given.")
        return concerns

    @property
    def log_evidence(self) -> float:
        """The log marginal likelihood of the log lives, in closed form or by quadrature, on any route.

        Under one prior, a difference between lognormal and Weibull scatter compares the two.
        """
        model = self.model
        return (model._conjugate if model._is_conjugate else model._quadrature).log_evidence

    def life(self, load: ArrayLike, pof: ArrayLike = 0.5) -> float | Floats:
        """The predictive life N at which P(a new specimen fails by N | data) = pof.

        It carries both the scatter and the uncertainty of the curve.

        Examples
        --------
        >>> import bayesrel as br
        >>> tests = br.datasets.astm_e739()
        >>> br.FatigueCurve(tests["strain"], tests["cycles"]).fit().life(0.001, [1e-5, 0.5]).round()
        array([  874., 12870.])
        """
        arrays.require_same_order({"load": load, "pof": pof})
        return _cycles(_at_loads(self._posterior.predictive_quantile, load, arrays.probabilities(pof, "pof")))

    def pof(self, load: ArrayLike, cycles: ArrayLike) -> float | Floats:
        """The predictive probability of failure, P(a new specimen fails by ``cycles`` | data).

        Examples
        --------
        >>> import bayesrel as br
        >>> tests = br.datasets.astm_e739()
        >>> round(br.FatigueCurve(tests["strain"], tests["cycles"]).fit().pof(0.001, 5000), 4)
        0.0047
        """
        arrays.require_same_order({"load": load, "cycles": cycles})
        log_cycles = np.log(arrays.positive(cycles, "cycles"))
        return arrays.float_or_array(_at_loads(self._posterior.predictive_cdf, load, log_cycles))

    def life_bound(
        self, load: ArrayLike, *, reliability: ArrayLike = 0.9, confidence: ArrayLike = 0.9
    ) -> float | Floats:
        """The lower credible bound on a percentile of life; R90C90 by default.

        P(at least ``reliability`` of all specimens outlive the bound | data) = ``confidence``. For lognormal
        failures under ``Power(2)`` this is exactly the classical one-sided tolerance limit.

        Examples
        --------
        >>> import bayesrel as br
        >>> tests = br.datasets.astm_e739()
        >>> round(br.FatigueCurve(tests["strain"], tests["cycles"]).fit().life_bound(0.001))
        7331
        """
        arrays.require_same_order({"load": load, "reliability": reliability, "confidence": confidence})
        offsets = self.model._error.quantile(1 - arrays.probabilities(reliability, "reliability"))
        levels = 1 - arrays.probabilities(confidence, "confidence")
        return _cycles(_at_loads(self._posterior.line_quantile, load, offsets, levels))

    def life_interval(self, load: ArrayLike, pof: float = 0.5, *, prob: float = 0.95) -> pd.DataFrame:
        """The credible interval of the true percentile, exp(Intercept + slope ln(load) + sigma z(pof)).

        Returns
        -------
        DataFrame
            Columns lower, median and upper, indexed by load.

        Examples
        --------
        >>> import bayesrel as br
        >>> tests = br.datasets.astm_e739()
        >>> fit = br.FatigueCurve(tests["strain"], tests["cycles"]).fit()
        >>> fit.life_interval(0.001, pof=0.1, prob=0.8)["lower"].round().tolist()
        [7331.0]
        """
        loads = arrays.positive(load, "load").reshape(-1, 1)
        offset = self.model._error.quantile(np.array(arrays.probability(pof, "pof")))
        lives = _cycles(_at_loads(self._posterior.line_quantile, loads, offset, arrays.interval_levels(prob)))
        index = pd.Index(loads[:, 0], name=self.model.load_name)
        return pd.DataFrame(lives, index=index, columns=["lower", "median", "upper"])

    def _typical_loads(self) -> Floats:
        """The tested loads when they are few, or else five that span them."""
        loads = np.unique(self.model.load)
        if len(loads) <= 6:
            return loads
        return np.unique([float(f"{load:.3g}") for load in np.geomspace(loads[0], loads[-1], 5)])

    def _life_table(
        self, loads: Floats, pofs: Sequence[float], reliability: float, confidence: float
    ) -> pd.DataFrame:
        names = ["median", *(f"pof {pof:g}" for pof in pofs), f"R{100 * reliability:g}C{100 * confidence:g}"]
        rows = [
            np.append(
                self.life(load, [0.5, *pofs]),
                self.life_bound(load, reliability=reliability, confidence=confidence),
            )
            for load in loads
        ]
        return pd.DataFrame(rows, index=pd.Index(loads, name=self.model.load_name), columns=names)

    def _explain(self, load: float, pof: float, reliability: float, confidence: float) -> str:
        """Put one row of a life table into words."""
        median, life, bound = map(
            format_number, self._life_table(np.array([load]), [pof], reliability, confidence).iloc[0]
        )
        unit = self.model.cycles_name
        return (
            f"At {self.model.load_name} {load:g}, a new specimen fails within {life} {unit} with predictive "
            f"probability {pof:g}; its median life is {median} {unit}. With {100 * confidence:g}% "
            f"credibility, at least {100 * reliability:g}% of specimens outlive {bound} {unit}. The table "
            "gives these three lives at each load."
        )

    def _answer(self) -> Sequence[Block]:
        loads = self._typical_loads()
        return [self._explain(loads[0], 0.01, 0.9, 0.9), self._life_table(loads, [0.01], 0.9, 0.9)]

    def plot(self, *, pof: float | None = None, prob: float = 0.95) -> Figure:
        """Draw the tests on log-log axes, with the median curve and its credible and predictive bands.

        Parameters
        ----------
        pof : float, optional
            Also draw the predictive life at this probability of failure.
        prob : float
            The mass of both bands.
        """
        return plot_fatigue(self, pof, prob)
