"""Priors on regression coefficients and their scatter."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.errors import DataError


@savable("priors.Power")
@dataclass(frozen=True)
class Power:
    """The improper density 1 / sigma^q on (coefficients, sigma squared), for any real q.

    As a density in sigma it is 1 / sigma^(q - 1). With n points and k coefficients, the posterior has
    n - k - 2 + q degrees of freedom.

    Examples
    --------
    >>> Power.jeffreys() == Power(2)
    True
    """

    q: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", arrays.number(self.q, "q"))

    @classmethod
    def flat(cls) -> Self:
        """q = 0: uniform in the coefficients and in sigma squared."""
        return cls(0)

    @classmethod
    def jeffreys(cls) -> Self:
        """q = 2: Jeffreys' prior for sigma alone, d sigma / sigma, under which intervals have exact coverage.

        `Distribution` calls this prior "haar". Its "jeffreys" is the joint one, d sigma / sigma^2, or q = 3.
        """
        return cls(2)

    @classmethod
    def locally_invariant(cls) -> Self:
        """q = 4: Hartigan's asymptotically locally invariant prior for sigma squared."""
        return cls(4)

    def _in_words(self) -> str:
        density = "1/sigma" if self.q == 2 else (f"sigma^{1 - self.q:g}")
        name = ", which is Jeffreys' prior for sigma alone" * (self.q == 2)
        return (
            f"The prior, Power({self.q:g}), is improper: flat in the coefficients, with density {density} in "
            f"sigma{name}."
        )


def _as_tuples(values: Any) -> Any:
    return tuple(map(_as_tuples, values)) if isinstance(values, list) else values


@savable("priors.NormalInverseGamma")
@dataclass(frozen=True)
class NormalInverseGamma:
    """The proper conjugate prior of a linear model.

    sigma^2 ~ InverseGamma(shape, scale), and coefficients | sigma ~ Normal(mean, sigma^2 covariance).

    Parameters
    ----------
    mean : float or array
        One value for all coefficients, or one each, in the order of the summary's rows.
    covariance : float, array or matrix
        In units of sigma squared: one variance for all, one each, or the whole matrix.
    shape, scale : float
    basis : optional
        What the coefficients stand for, as `LinearRegressionFit.as_prior` records it.

    Examples
    --------
    >>> NormalInverseGamma(mean=[0, 3], covariance=[100, 10], shape=2, scale=0.1).mean
    (0.0, 3.0)
    """

    mean: Any
    covariance: Any
    shape: float
    scale: float
    basis: Any = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        mean = arrays.finite(self.mean, "The prior's mean")
        covariance = arrays.finite(self.covariance, "The prior's covariance")
        if mean.ndim > 1 or covariance.ndim > 2 or len({*mean.shape, *covariance.shape}) > 1:
            raise DataError(
                f"The prior's mean has shape {mean.shape} and its covariance {covariance.shape}. "
                "For k coefficients give 1 or k means, and 1, k or k by k variances."
            )
        object.__setattr__(self, "mean", _as_tuples(mean.tolist()))
        object.__setattr__(self, "covariance", _as_tuples(covariance.tolist()))
        for name in ("shape", "scale"):
            object.__setattr__(self, name, arrays.number(getattr(self, name), f"The prior's {name}", above=0))
        _, matrix = self._expanded(max((*mean.shape, *covariance.shape, 1)))
        sd = np.sqrt(arrays.positive(np.diag(matrix), "Each variance of the prior"))
        correlation = matrix / np.outer(sd, sd)
        if not np.allclose(correlation, correlation.T) or np.linalg.eigvalsh(correlation)[0] < 1e-12:
            raise DataError(
                "The prior's covariance must be symmetric and positive definite, and not nearly singular. "
                "Check its entries, or centre the predictors."
            )

    def _expanded(self, count: int) -> tuple[Floats, Floats]:
        """The mean vector and covariance matrix for ``count`` coefficients."""
        mean, covariance = np.array(self.mean), np.array(self.covariance)
        if given := {*mean.shape, *covariance.shape} - {count}:
            raise DataError(
                f"The prior is for {given.pop()} coefficients, but the model has {count}. "
                "Give a mean and a variance for each, the intercept included."
            )
        return mean * np.ones(count), covariance if covariance.ndim == 2 else covariance * np.eye(count)
