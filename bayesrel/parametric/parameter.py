"""A model's parameters, and the unbounded coordinates in which every route works."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError
from bayesrel.engines.quadrature import unbounded_to_support
from bayesrel.families import proper_priors
from bayesrel.families.proper_priors import ProperPrior
from bayesrel.priors.beta import Beta
from bayesrel.priors.normal import Normal
from bayesrel.priors.parameter import Gamma, LogNormal, LogUniform, Uniform

Values: TypeAlias = dict[str, Floats]
"""Each parameter at many points: of shape (points, 1), which broadcasts over rows, or (points, labels)."""


@dataclass(frozen=True, eq=False)
class Parameter:
    """One parameter of a `ParametricModel`.

    Parameters
    ----------
    name : str
    prior : Normal, LogNormal, Gamma, Beta, Uniform or LogUniform, optional
        A Normal is cut to the limits, and a Beta is stretched over them. By default the prior is flat: in
        the parameter itself if it has no limit or two, and in the log of its distance from a single one.
    lower, upper : float, optional
        Its limits, where the prior does not set them.
    start : float or array, optional
        Where the search starts; the likelihood must be above zero there. By default the prior's middle.
    labels : sequence, optional
        Makes it a vector, with this prior on each entry.
    reported : bool
        False keeps a working parameter out of the summary, for a model whose `derived` values say it better.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.Parameter("shape", br.priors.LogNormal(median=0.5, sigma=1)).limits
    (0.0, inf)
    """

    name: str
    prior: ProperPrior | None = None
    _: KW_ONLY
    lower: float = -math.inf
    upper: float = math.inf
    start: ArrayLike | None = None
    labels: Sequence[Any] | None = None
    reported: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.prior, ProperPrior | None):
            raise DataError(
                f"The prior on {self.name} must be a Normal, LogNormal, Gamma, Beta, Uniform or LogUniform "
                f"from bayesrel.priors, or None for a flat one; got {self.prior!r}."
            )
        lower, upper = self.limits
        if not lower < upper:
            raise DataError(f"{self.name} has no room between its limits and its prior's. Widen one of them.")
        if isinstance(self.prior, Gamma | LogNormal) and (lower, upper) != (0, math.inf):
            raise DataError(f"The prior on {self.name} covers all positive values. Leave out its limits.")
        if isinstance(self.prior, Beta) and math.isinf(upper - lower):
            raise DataError(f"A Beta prior on {self.name} needs both limits, or neither for 0 to 1.")

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The open range of its values."""
        lower, upper = float(self.lower), float(self.upper)
        match self.prior:
            case Uniform() | LogUniform():
                return max(lower, self.prior.lower), min(upper, self.prior.upper)
            case Gamma() | LogNormal():
                return max(lower, 0.0), upper
            case Beta() if (lower, upper) == (-math.inf, math.inf):
                return 0.0, 1.0
        return lower, upper

    @property
    def _size(self) -> int:
        return 1 if self.labels is None else len(self.labels)

    @cached_property
    def _density(self) -> ProperPrior | None:
        """The proper prior in force, if any."""
        lower, upper = self.limits
        return self.prior or (Uniform(lower, upper) if math.isfinite(upper - lower) else None)

    def _natural(self, free: Floats) -> tuple[Floats, Floats]:
        """The values, and the log slope of the map to them."""
        lower, upper = self.limits
        if (lower, upper) == (0, math.inf):
            return np.exp(free), free
        return unbounded_to_support(free, np.array(lower), np.array(upper))

    def _log_prior(self, free: Floats) -> Floats:
        """Over the free coordinate."""
        if self._density is None:
            return np.zeros(len(free))
        (x, log_slope), (lower, upper) = self._natural(free), self.limits
        if lower == 0:
            log_x = free if math.isinf(upper) else math.log(upper) + special.log_expit(free)
        else:
            log_x = np.log(np.abs(x))
        return np.asarray(
            (proper_priors.log_density(self._density, x, log_x, lower, upper) + log_slope).sum(1)
        )

    def _free(self, value: ArrayLike | None) -> Floats:
        """The free coordinates of a starting value."""
        lower, upper = self.limits
        if value is None:
            match self.prior:
                case Normal(mean) if lower < mean < upper:
                    value = mean
                case LogNormal(median):
                    value = median
                case Gamma(shape, rate):
                    value = shape / rate
                case LogUniform():
                    value = math.sqrt(lower * upper)
                case _:
                    return np.zeros(self._size)
        x = np.broadcast_to(arrays.finite(value, f"The start of {self.name}"), self._size)
        problem = f"The start of {self.name} lies outside ({lower:g}, {upper:g})"
        arrays.refuse_where((x <= lower) | (x >= upper), x, problem, "Start it inside its limits.")
        if math.isinf(lower) and math.isinf(upper):
            return np.array(x)
        rise = np.log(x - lower) if math.isfinite(lower) else 0.0
        return np.asarray(rise - (np.log(upper - x) if math.isfinite(upper) else 0.0))

    def _in_words(self) -> str:
        lower, upper = self.limits
        if self._density is None:
            end = lower if math.isfinite(lower) else upper
            distance = self.name if end == 0 else f"|{self.name} - {end:g}|"
            return f"flat in {self.name if math.isinf(end) else f'log {distance}'} (improper)"
        is_cut = isinstance(self.prior, Normal | Beta) and (lower, upper) != (-math.inf, math.inf)
        return f"{self.name} ~ {self._density}{f' on ({lower:g}, {upper:g})' * is_cut}"


class Coordinates:
    """The parameters as one unbounded vector.

    Those with limits come first. They are mostly scales and shapes, which set the width of the others, so
    nested quadrature wants them outermost.
    """

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = tuple(parameters)
        if not self.parameters or not all(isinstance(each, Parameter) for each in self.parameters):
            raise DataError("parameters() must return a list of at least one Parameter.")
        names = [each.name for each in self.parameters]
        if len(set(names)) < len(names):
            raise DataError(f"Two parameters share a name, among {names}. Rename one.")
        self._ordered = sorted(self.parameters, key=lambda each: each.limits == (-math.inf, math.inf))
        self.dimension = sum(each._size for each in self.parameters)
        self.limited = sum(each._size for each in self.parameters if each.limits != (-math.inf, math.inf))

    def slices(self) -> Iterator[tuple[Parameter, slice]]:
        start = 0
        for each in self._ordered:
            yield each, slice(start, start + each._size)
            start += each._size

    def values(self, points: Floats) -> Values:
        return {each.name: each._natural(points[:, part])[0] for each, part in self.slices()}

    def log_prior(self, points: Floats) -> Floats:
        return np.asarray(sum(each._log_prior(points[:, part]) for each, part in self.slices()))

    def start(self, given: dict[str, ArrayLike]) -> Floats:
        return np.concatenate([each._free(given.get(each.name, each.start)) for each in self._ordered])
