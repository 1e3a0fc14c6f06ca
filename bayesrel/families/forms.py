"""The families. In each, y = location + spread * z, where y is x or log x and z is a standard variable."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError, SavedFitError, unknown_name
from bayesrel.families import standards
from bayesrel.priors.beta import Beta


@dataclass(frozen=True)
class Parameter:
    """A parameter as users know it, and the working value that it is computed with."""

    name: str
    role: Literal["shape", "spread", "location"]
    power: int = 0
    """The parameter is exp(power * working value), or with 0 the working value itself."""
    limit: float = math.inf
    """An extra shape lies within this distance of zero, where the likelihood is bounded."""
    default_prior: Beta | None = None

    def natural(self, working: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(self.power * working) if self.power else working

    def working(self, natural: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(natural) / self.power if self.power else natural


@dataclass(frozen=True, eq=False)
class Form:
    """The declaration of a family."""

    name: str
    standard: standards.Standard
    pymc_standard: str | Callable[[], Any]
    """The PyMC builder's own version of the standard: its name in `pymc.standards`, or a user's function."""
    logarithmic: bool
    parameters: tuple[Parameter, ...]
    jeffreys: float
    """The constant c of the measure c d(location) d(spread) / spread^2, or of c d(location) alone."""
    fixed_spread: float = 1.0
    fixed_shape: float = 0.0
    fixed: Mapping[Parameter, float] = field(default_factory=dict)
    """The parameters that a prior fixed, which ``parameters`` then lacks."""

    def fixing(self, parameter: Parameter, value: float) -> Self:
        """The smaller family in which a shape or a spread is known."""
        free = tuple(each for each in self.parameters if each != parameter)
        smaller = replace(self, parameters=free, fixed={**self.fixed, parameter: value})
        if parameter.role == "shape":
            return replace(smaller, fixed_shape=value)
        return replace(smaller, fixed_spread=value**parameter.power, jeffreys=1.0)

    @cached_property
    def axes(self) -> tuple[Parameter, ...]:
        """The parameters in the order of a working point: shape, spread, location."""
        return tuple(
            sorted(self.parameters, key=lambda each: ("shape", "spread", "location").index(each.role))
        )

    @cached_property
    def roles(self) -> dict[str, Parameter]:
        return {each.role: each for each in self.axes}

    def shape_and_spread(self, points: Floats) -> tuple[Floats, Floats]:
        """Both, from working points of shape (count, axes) that may lack the location."""
        count, roles = len(points), self.roles
        shape = roles["shape"].natural(points[:, 0]) if "shape" in roles else np.full(count, self.fixed_shape)
        if "spread" not in roles:
            return shape, np.full(count, self.fixed_spread)
        return shape, np.exp(points[:, len(self.axes) - 2])

    def quantile_offsets(self, points: Floats, tail: float, upper: bool) -> Floats:
        """How far the y with ``tail`` above it, or below it, lies above the location at each point."""
        shape, spread = self.shape_and_spread(points)
        return spread * self.standard.quantile(tail, shape, upper)

    def log_tails(self, points: Floats, y: Floats | float, upper: bool) -> Floats:
        """The log probability above y, or below it, at each point; for several y, a column for each."""
        shape, spread, location = (
            each.reshape(-1, *[1] * np.ndim(y)) for each in (*self.shape_and_spread(points), points[:, -1])
        )
        return self.standard.log_tail((y - location) / spread, shape, upper)


_SMALLEST, _LARGEST = standards.ExtremeValue(1), standards.ExtremeValue(-1)
_NORMAL = standards.Normal()
_SCALE = Parameter("scale", "location", power=1)
_SHAPE_SCALE = (Parameter("shape", "spread", power=-1), _SCALE)
_MEAN_SD = (Parameter("mean", "location"), Parameter("sd", "spread", power=1))
_MU_SIGMA = (Parameter("mu", "location"), Parameter("sigma", "spread", power=1))
_LOCATION_SCALE = (Parameter("location", "location"), Parameter("scale", "spread", power=1))
_GAMMA_SHAPE = Parameter("shape", "shape", power=1)
# Symmetric about the Gumbel and the lognormal, with standard deviations 0.24 and 0.55.
_GEV_SHAPE = Parameter("shape", "shape", limit=1.0, default_prior=Beta(8, 8))
_SKEW = Parameter("skew", "shape", limit=2.0, default_prior=Beta(6, 6))
_EXTREME, _LOGISTIC = math.pi / math.sqrt(6), math.sqrt((math.pi**2 + 3) / 27)

_FORMS = (
    Form("exponential", _SMALLEST, "smallest_extreme", True, (_SCALE,), 1.0),
    Form("rayleigh", _SMALLEST, "smallest_extreme", True, (_SCALE,), 2.0, fixed_spread=0.5),
    Form("normal", _NORMAL, "normal", False, _MEAN_SD, math.sqrt(2)),
    Form("lognormal", _NORMAL, "normal", True, _MU_SIGMA, math.sqrt(2)),
    Form("gamma", standards.LogGamma(), "log_gamma", True, (_GAMMA_SHAPE, _SCALE), 1.0),
    Form("weibull", _SMALLEST, "smallest_extreme", True, _SHAPE_SCALE, _EXTREME),
    Form("gumbel", _LARGEST, "largest_extreme", False, _LOCATION_SCALE, _EXTREME),
    Form("loglogistic", standards.Logistic(), "logistic", True, _SHAPE_SCALE, _LOGISTIC),
    Form("gev", standards.GeneralisedExtremeValue(), "gev", False, (*_LOCATION_SCALE, _GEV_SHAPE), _EXTREME),
    Form("logpearson3", standards.PearsonIII(), "pearson3", True, (*_MU_SIGMA, _SKEW), math.sqrt(2)),
)
BUILT_IN = {form.name: form for form in _FORMS}
PAPER_FAMILIES = tuple(BUILT_IN)[:7]
FAMILY_SETS = {
    "lives": ("exponential", "lognormal", "gamma", "weibull", "loglogistic"),
    "maxima": ("lognormal", "gamma", "weibull", "gumbel", "gev", "logpearson3"),
    "all": tuple(BUILT_IN),
}
_ALIASES = {"lp3": "logpearson3", "logpearsoniii": "logpearson3"}


class Family:
    """A location-scale family of your own, for `Distribution` and `DistributionAverage`.

    The value, or its log, is location + scale * z. The Jeffreys measure is c d(location) d(scale) / scale^2,
    and c, the root of the determinant of Fisher's information, is computed for you. A fit that uses such a
    family cannot be saved, because the family is code.

    Parameters
    ----------
    name : str
        Lower-case letters and digits.
    standard : SciPy distribution
        That of z, over the whole real line, such as ``scipy.stats.gumbel_r`` or ``scipy.stats.t(4)``.
    pymc_standard : callable
        Returns the same distribution in PyMC, such as ``lambda: pm.Gumbel.dist(0, 1)``. It is called only
        when a PyMC model is built, and `verify` holds it against ``standard``.
    logarithmic : bool
        Whether the log of the value is meant. The parameters are then "mu" and "sigma", and otherwise
        "location" and "scale".

    Examples
    --------
    >>> import bayesrel as br
    >>> from scipy import stats
    >>> def gumbel():
    ...     import pymc as pm
    ...     return pm.Gumbel.dist(0, 1)
    >>> frechet = br.Family("frechet", stats.gumbel_r, gumbel, logarithmic=True)
    >>> model = br.DistributionAverage([31, 44, 38, 52, 95], ["weibull", frechet], prior="haar")
    >>> list(model.fit().weights.index)
    ['weibull', 'frechet']
    """

    def __init__(
        self, name: str, standard: Any, pymc_standard: Callable[[], Any], *, logarithmic: bool = False
    ) -> None:
        if (
            not isinstance(name, str)
            or not re.fullmatch("[a-z][a-z0-9]*", name)
            or name in BUILT_IN | _ALIASES
        ):
            raise DataError(f"A family needs a new name of lower-case letters and digits; got {name!r}.")
        if not callable(pymc_standard):
            raise DataError("pymc_standard must be a function, such as lambda: pm.Gumbel.dist(0, 1).")
        adapted = standards.FromSciPy(standard)
        try:
            with np.errstate(all="ignore"):
                support, constant = tuple(standard.support()), adapted.jeffreys_constant()
        except (AttributeError, TypeError) as error:
            raise DataError(
                f"standard must be a SciPy distribution with its shapes given, such as stats.t(4): {error}."
            ) from error
        if support != (-math.inf, math.inf) or not 0 < constant < math.inf:
            raise DataError(
                "standard must have a smooth density over the whole real line. For a positive variable, "
                "give the distribution of its log, with logarithmic=True."
            )
        self.name = name
        parameters = _MU_SIGMA if logarithmic else _LOCATION_SCALE
        self._form = Form(name, adapted, pymc_standard, bool(logarithmic), parameters, constant)

    def __repr__(self) -> str:
        return f"Family({self.name!r})"


def form_of(family: str | Family) -> Form:
    """Look a family up, whatever the case and punctuation of its name."""
    if isinstance(family, Family):
        return family._form
    if isinstance(family, str) and family in BUILT_IN:
        return BUILT_IN[family]
    key = re.sub("[-_ ]", "", str(family).casefold())
    if _ALIASES.get(key, key) not in BUILT_IN:
        raise unknown_name("family", family, BUILT_IN)
    return BUILT_IN[_ALIASES.get(key, key)]


def families_of(families: str | Family | Iterable[str | Family] | None) -> list[str | Family]:
    """List the families, with the name of a set replaced by its members."""
    if families is None:
        return list(PAPER_FAMILIES)
    listed: list[str | Family] = []
    for each in [families] if isinstance(families, str | Family) else families:
        listed += FAMILY_SETS.get(each.casefold(), [each]) if isinstance(each, str) else [each]
    return listed


def name_for_saving(form: Form) -> str:
    if form.name not in BUILT_IN:
        raise SavedFitError(
            f"This fit cannot be saved: the family {form.name!r} is your own code, and a saved fit holds "
            "none. Keep the script that declares it, and write the draws with fit.idata.to_netcdf(path)."
        )
    return form.name
