"""Priors that shrink most regression coefficients towards zero."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy import special

from bayesrel.core import arrays, plotting
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.errors import DataError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


INTERCEPT_VARIANCE = 5.0
# Log odds with about this variance make the success probability about uniform.
_TOTAL_VARIANCE = 3.0
_SHAPES = (1e-9, 1e4)
_PLOTTED_DRAWS = 20_000


def _share_of_largest(shape: float, predictors: int, important: int) -> float:
    """The expected share of the ``important`` largest among ``predictors`` Gamma(shape) variables.

    Shares are independent of the total, so this is the chance that a size-biased draw, which is
    Gamma(shape + 1), is passed by fewer than ``important`` of the others.
    """
    levels = special.expit(np.linspace(-25, 25, 2001))
    above = special.gammaincc(shape, special.gammaincinv(shape + 1, levels))
    among_largest = special.betaincc(important, predictors - important, above)
    return float(np.average(among_largest, weights=levels * (1 - levels)))


def plot_induced_prior(slopes_part: Floats, title: str, rng: np.random.Generator) -> Figure:
    """Draw the prior of the success probability, from prior draws of the log odds without the intercept."""
    figure, axes = plotting.new_figure()
    whole = slopes_part + math.sqrt(INTERCEPT_VARIANCE) * rng.standard_normal(len(slopes_part))
    edges = np.linspace(0, 1, 26)
    axes.hist(special.expit(slopes_part), edges, density=True, alpha=0.55, label="From the predictors alone")
    with_intercept = f"With the intercept (variance {INTERCEPT_VARIANCE:g})"
    axes.hist(special.expit(whole), edges, density=True, histtype="step", linewidth=2, label=with_intercept)
    axes.axhline(1, color=plotting.BLACK, linestyle=":", label="Uniform")
    axes.set(xlabel="Success probability", ylabel="Prior density", xlim=(0, 1), title=title)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


@savable("priors.NormalGamma")
@dataclass(frozen=True)
class NormalGamma:
    """Each coefficient is Normal(0, variance tau), with its own tau ~ Gamma(shape, rate).

    A small shape puts most coefficients next to zero and leaves a few free.

    Examples
    --------
    >>> NormalGamma(shape=0.02, rate=1.25).variance
    0.016
    """

    shape: float
    rate: float

    def __post_init__(self) -> None:
        for name in ("shape", "rate"):
            object.__setattr__(self, name, arrays.number(getattr(self, name), f"The prior's {name}", above=0))
        if not _SHAPES[0] <= self.shape <= _SHAPES[1] or not 1e-9 <= self.rate <= 1e12:
            raise DataError(
                f"The prior needs a shape from {_SHAPES[0]:g} to {_SHAPES[1]:g} and a rate from 1e-09 to "
                f"1e+12; got {self.shape:g} and {self.rate:g}. NormalGamma.calibrated() chooses both."
            )

    def __str__(self) -> str:
        return f"Normal-Gamma (shape {self.shape:.3g}, rate {self.rate:.3g})"

    @classmethod
    def calibrated(cls, predictors: int, important: int, *, share: float = 0.95) -> Self:
        """The prior under which about ``important`` of the standardised predictors matter.

        The mean of tau, shape / rate, is 3 / predictors, which makes the success probability about uniform.
        The shape solves E[sum of the ``important`` largest tau / sum of all tau] = ``share``.

        Examples
        --------
        >>> print(NormalGamma.calibrated(predictors=200, important=9))
        Normal-Gamma (shape 0.0166, rate 1.11)
        """
        from scipy import optimize

        predictors = arrays.whole_number(predictors, "predictors", least=1)
        important = arrays.whole_number(important, "important", least=1)
        share = arrays.probability(share, "share")

        def excess(log_shape: float) -> float:
            return _share_of_largest(math.exp(log_shape), predictors, important) - share

        low, high = map(math.log, _SHAPES)
        if important >= predictors or excess(high) >= 0:
            raise DataError(
                f"{important} of {predictors} predictors hold {share:.0%} of the prior variance without any "
                "sparsity. Expect fewer important ones, or use priors.Laplace.calibrated()."
            )
        if excess(low) <= 0:
            raise DataError(
                f"No shape lets {important} of {predictors} predictors hold a share of {share}. Lower it."
            )
        shape = math.exp(optimize.brentq(excess, low, high, xtol=1e-9))
        # Rounded, so that the last digits of a special function cannot change a seeded chain.
        shape = float(f"{shape:.6g}")
        return cls(shape, shape * predictors / _TOTAL_VARIANCE)

    @property
    def variance(self) -> float:
        """The prior variance of one coefficient, shape / rate."""
        return self.shape / self.rate

    def plot(self, predictors: int) -> Figure:
        """Draw the prior that this many independent standard normal predictors induce on the probability.

        Examples
        --------
        >>> figure = NormalGamma.calibrated(predictors=50, important=5).plot(predictors=50)
        """
        return _plot(self, predictors)


@savable("priors.Laplace")
@dataclass(frozen=True)
class Laplace:
    """Each coefficient has density exp(-abs(beta) / scale) / (2 scale).

    This is `NormalGamma` with shape 1 and rate 1 / (2 scale^2). It shrinks all coefficients about equally,
    which suits important predictors that come in correlated groups.

    Examples
    --------
    >>> Laplace(scale=0.5).variance
    0.5
    """

    scale: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "scale", arrays.number(self.scale, "The prior's scale", above=0))
        if not 1e-6 <= self.scale <= 1e4:
            raise DataError(
                f"The prior's scale must lie between 1e-06 and 10000; got {self.scale:g}. "
                "Laplace.calibrated() chooses one."
            )

    def __str__(self) -> str:
        return f"Laplace (scale {self.scale:.3g})"

    @classmethod
    def calibrated(cls, predictors: int) -> Self:
        """The prior with variance 3 / predictors, which makes the success probability about uniform.

        Examples
        --------
        >>> Laplace.calibrated(predictors=6)
        Laplace(scale=0.5)
        """
        return cls(math.sqrt(_TOTAL_VARIANCE / 2 / arrays.whole_number(predictors, "predictors", least=1)))

    @property
    def variance(self) -> float:
        """The prior variance of one coefficient, 2 scale^2."""
        return 2 * self.scale**2

    def plot(self, predictors: int) -> Figure:
        """Draw the prior that this many independent standard normal predictors induce on the probability.

        Examples
        --------
        >>> figure = Laplace.calibrated(predictors=50).plot(predictors=50)
        """
        return _plot(self, predictors)


def as_normal_gamma(prior: NormalGamma | Laplace) -> NormalGamma:
    """The same prior as a gamma mixture of normals."""
    return NormalGamma(1.0, 1 / prior.variance) if isinstance(prior, Laplace) else prior


def draw_log_odds(prior: NormalGamma | Laplace, rows: Floats, rng: np.random.Generator) -> Floats:
    """Prior draws of x'beta, with x taken at random from ``rows``."""
    mixture, predictors = as_normal_gamma(prior), rows.shape[1]
    parts = []
    for _ in range(_PLOTTED_DRAWS // 500):
        tau = rng.gamma(mixture.shape, 1 / mixture.rate, (min(500, 1 + 10**6 // predictors), predictors))
        chosen = rows[rng.integers(len(rows), size=len(tau))]
        sd = np.sqrt(np.sum(tau * chosen**2, axis=1))
        parts.append((sd * rng.standard_normal((10, len(sd)))).ravel())
    return np.concatenate(parts)


def _plot(prior: NormalGamma | Laplace, predictors: int) -> Figure:
    predictors, rng = arrays.whole_number(predictors, "predictors", least=1), np.random.default_rng(0)
    rows = rng.standard_normal((min(2000, 1 + 10**6 // predictors), predictors))
    return plot_induced_prior(draw_log_odds(prior, rows, rng), f"{prior}, {predictors:,} predictors", rng)
