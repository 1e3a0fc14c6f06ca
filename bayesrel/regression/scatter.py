"""The error in y = X beta + sigma * error: a standard form that has no shape."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.families.standards import ExtremeValue, Normal, Standard

_NO_SHAPE = np.zeros(())


@dataclass(frozen=True)
class Scatter:
    standard: Standard

    @property
    def is_normal(self) -> bool:
        return isinstance(self.standard, Normal)

    @np.errstate(all="ignore")
    def log_pdf(self, z: Floats) -> Floats:
        return self.standard.log_pdf(z, _NO_SHAPE)

    @np.errstate(all="ignore")
    def log_sf(self, z: Floats) -> Floats:
        return self.standard.log_tail(z, _NO_SHAPE, True)

    @np.errstate(all="ignore")
    def tail(self, z: Floats, upper: bool = False) -> Floats:
        if self.is_normal:  # Twice as quick as through the log.
            return np.asarray(special.ndtr(-z if upper else z))
        return np.exp(self.standard.log_tail(z, _NO_SHAPE, upper))

    @np.errstate(all="ignore")
    def quantile(self, level: Floats | float, upper: bool = False) -> Floats:
        return self.standard.quantile(level, _NO_SHAPE, upper)  # type: ignore[arg-type]  # Arrays work too.


NORMAL, SMALLEST_EXTREME = Scatter(Normal()), Scatter(ExtremeValue(1))
