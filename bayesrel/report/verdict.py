"""Which verification a report may show."""

from typing import Any

import numpy as np

from bayesrel.checks import verification
from bayesrel.checks.verification import Verification
from bayesrel.core.codec import Encoder
from bayesrel.core.errors import DataError, SavedFitError
from bayesrel.core.fit import Fit
from bayesrel.core.model import Model


def _same_model(one: Model[Any], other: Model[Any]) -> bool:
    """Whether two models hold the same data and prior, as one that was saved and loaded does."""
    if one is other:
        return True
    first, second = Encoder(), Encoder()
    try:
        if first.encode(one) != second.encode(other):
            return False
    except SavedFitError:
        return False
    return all(np.array_equal(a, b, equal_nan=True) for a, b in zip(first.arrays, second.arrays, strict=True))


def _same_fit(one: Fit[Any], other: Fit[Any]) -> bool:
    return one is other or (
        one.method == other.method
        and _same_model(one.model, other.model)
        and one.summary().equals(other.summary())
    )


def verification_for(fit: Fit[Any], verify: object) -> Verification | None:
    """Run the verification, or accept one that checked these very numbers."""
    if isinstance(verify, bool | np.bool_ | None):
        return verification.verify(fit, seed=fit.seed) if verify else None
    if not isinstance(verify, Verification):
        raise DataError(f"verify must be True, False or a result of verify(); got a {type(verify).__name__}.")
    if not _same_fit(fit, verify.fit):
        raise DataError(
            "That verification checked another fit: its model, data, method or draws differ. "
            "Pass verify=True, or the result of verify(fit)."
        )
    return verify
