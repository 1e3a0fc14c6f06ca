"""The names of units and systems."""

from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.arrays import Integers
from bayesrel.core.errors import DataError


def coded(labels: Any, name: str, rows: int) -> tuple[Integers, tuple[Any, ...]]:
    """Each row's position among the distinct labels, and those: all numbers, or else all text."""
    given = pd.Series(list(labels) if pd.api.types.is_list_like(labels) else [labels], dtype=object)
    if len(given) != rows:
        raise DataError(f"{name} has {len(given):,} entries for {rows:,} rows. Give one label per row.")
    arrays.refuse_where(
        given.isna().to_numpy(), given.to_numpy(), f"{name} has a missing label", "Fill it in."
    )
    inferred = given.infer_objects()
    codes, distinct = pd.factorize(inferred if inferred.dtype.kind in "iuf" else given.map(str))
    return np.asarray(codes, dtype=np.int64), tuple(distinct.tolist())
