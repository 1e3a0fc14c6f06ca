"""Array types, and the checks that turn users' input into them."""

import itertools
import math
import numbers
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayesrel.core.errors import DataError

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]


def refuse_where(bad: Flags, values: NDArray[Any], problem: str, way_out: str) -> None:
    """Raise a `DataError` that names the first few entries for which ``bad`` holds."""
    if not bad.any():
        return
    if bad.ndim == 0:
        raise DataError(f"{problem}: got {values}. {way_out}")
    positions = np.flatnonzero(bad)
    shown = ", ".join(f"{values.flat[i]} at position {i}" for i in positions[:3])
    more = f" and {positions.size - 3} more" if positions.size > 3 else ""
    raise DataError(f"{problem}: {shown}{more} (counting from 0). {way_out}")


def as_floats(values: ArrayLike, name: str) -> Floats:
    """Copy numbers of any shape into a float array. Missing entries become NaN; words are refused."""
    try:
        raw = np.asarray(values)
    except ValueError:
        raise DataError(f"{name} has rows of unequal length. Give a rectangular array of numbers.") from None
    if raw.dtype.kind in "cmM":
        raise DataError(f"{name} holds {raw.dtype} values. Convert them to real numbers in your own unit.")
    if raw.dtype.kind in "OUS":
        import pandas as pd

        raw = np.where(pd.isna(raw), np.nan, raw.astype(object))
    try:
        floats = np.array(raw, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise DataError(f"{name} must hold numbers ({error}). Correct or remove that entry.") from None
    if isinstance(values, np.ma.MaskedArray):
        floats[np.ma.getmaskarray(values)] = np.nan
    return floats


def finite(values: ArrayLike, name: str) -> Floats:
    """Return finite numbers of any shape."""
    floats = as_floats(values, name)
    refuse_where(np.isnan(floats), floats, f"{name} has a missing value", "Fill it in or remove its row.")
    refuse_where(np.isinf(floats), floats, f"{name} has an infinite value", "Correct it or remove its row.")
    return floats


def positive(values: ArrayLike, name: str) -> Floats:
    """Return finite numbers above zero, of any shape."""
    floats = finite(values, name)
    refuse_where(floats <= 0, floats, f"{name} must be positive", "Correct the zero or negative value.")
    return floats


def probabilities(values: ArrayLike, name: str, *, closed: bool = False) -> Floats:
    """Return probabilities of any shape; 0 and 1 pass only when ``closed``."""
    floats = finite(values, name)
    outside = (floats < 0) | (floats > 1) if closed else (floats <= 0) | (floats >= 1)
    problem = f"{name} must lie {'' if closed else 'strictly '}between 0 and 1"
    refuse_where(outside, floats, problem, "Give a fraction, such as 0.95 for 95%.")
    return floats


def counts(values: ArrayLike, name: str) -> Integers:
    """Return whole numbers from zero to 2**53, of any shape."""
    floats = finite(values, name)
    bad = (floats < 0) | (floats != np.round(floats)) | (floats > 2**53)
    refuse_where(bad, floats, f"{name} must hold whole numbers, zero or more", "Give counts, not fractions.")
    return floats.astype(np.int64)


def flags(values: ArrayLike, name: str) -> Flags:
    """Return booleans from True/False or 1/0."""
    floats = finite(values, name)
    bad = (floats != 0) & (floats != 1)
    refuse_where(bad, floats, f"{name} must hold True/False or 1/0", "Give one flag per row.")
    return floats.astype(np.bool_)


def require_rows(**columns: NDArray[Any]) -> int:
    """Check that the arrays are one-dimensional, not empty and equally long; return that length."""
    for name, column in columns.items():
        if column.ndim != 1:
            raise DataError(f"{name} has shape {column.shape}. Give a flat list with one entry per row.")
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise DataError(f"Unequal lengths: {listed}. Give one entry per row in each.")
    name, length = next(iter(lengths.items()))
    if length == 0:
        raise DataError(f"{name} is empty. Give at least one row.")
    return length


def require_same_order(columns: Mapping[str, object]) -> None:
    """Rows are matched by position, so refuse pandas objects whose labels show them to be shuffled."""
    import pandas as pd

    orders = {
        name: column.index for name, column in columns.items() if isinstance(column, pd.Series | pd.DataFrame)
    }
    if all(one.equals(other) for one, other in itertools.pairwise(orders.values())):
        return
    first_with_labels: dict[tuple[int, frozenset[object]], str] = {}
    for name, order in orders.items():
        earlier = first_with_labels.setdefault((len(order), frozenset(order)), name)
        if not order.equals(orders[earlier]):
            raise DataError(
                f"{earlier} and {name} have the same row labels in different orders, and rows are "
                "matched by position. Put them in one order, for instance with .loc."
            )


def number(value: object, name: str, *, above: float = -math.inf) -> float:
    """Return one finite number greater than ``above``."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise DataError(f"{name} must be one finite number; got {value!r}.")
    if float(value) <= above:
        raise DataError(f"{name} must be greater than {above:g}; got {float(value):g}.")
    return float(value)


def whole_number(value: object, name: str, *, least: int = 0) -> int:
    """Return one whole number that is at least ``least``."""
    whole = int(value) if isinstance(value, numbers.Integral) else number(value, name)
    if whole != int(whole) or whole < least:
        raise DataError(f"{name} must be a whole number, {least} or more; got {value!r}.")
    return int(whole)


def probability(value: object, name: str, *, closed: bool = False) -> float:
    """Return one probability."""
    return float(probabilities(number(value, name), name, closed=closed))


def interval_levels(prob: object) -> Floats:
    """Return the lower, median and upper levels of the equal-tailed interval that holds ``prob``."""
    tail = (1 - probability(prob, "prob")) / 2
    return np.array([tail, 0.5, 1 - tail])


def float_or_array(values: ArrayLike) -> float | Floats:
    """Give a float for a scalar result and an array otherwise."""
    array = np.asarray(values, dtype=np.float64)
    return float(array) if array.ndim == 0 else array
