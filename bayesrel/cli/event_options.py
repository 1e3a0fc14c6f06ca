"""What `bayesrel rates` and `bayesrel repairs` share."""

import re
from typing import Any

from bayesrel import priors
from bayesrel.core.errors import DataError

TIME_HEADERS = (
    *("hours", "kilohours", "hrs", "days", "weeks", "months", "years", "minutes"),
    *("cycles", "kilocycles", "miles", "km", "kilometres", "kilometers", "mileage", "time"),
)
UNIT_HEADERS = (
    *(
        "unit",
        "system",
        "plant",
        "site",
        "pump",
        "valve",
        "engine",
        "machine",
        "vehicle",
        "aircraft",
        "turbine",
    ),
    *("component", "equipment", "asset", "source", "serial", "id", "name"),
)
_PRIORS = {
    each.__name__.casefold(): each
    for each in (
        priors.Beta,
        priors.Gamma,
        priors.LogNormal,
        priors.LogUniform,
        priors.Normal,
        priors.Uniform,
    )
}


def parse_prior(text: str) -> Any:
    """From text such as "gamma(1.5, 10)"."""
    match = re.fullmatch(r"\s*(\w+)\s*\(([^,]+),([^,]+)\)\s*", text)
    try:
        if match and match[1].casefold() in _PRIORS:
            numbers = float(match[2]), float(match[3])
        else:
            raise ValueError(text)
    except ValueError:
        raise DataError(
            f"--prior {text!r} cannot be read. Write it like 'gamma(1.5, 10)', with one of "
            f"{', '.join(_PRIORS)}."
        ) from None
    return _PRIORS[match[1].casefold()](*numbers)
