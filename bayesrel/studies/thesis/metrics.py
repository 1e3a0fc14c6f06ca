"""How well a selection, or an ordering of all predictors, recovers the important ones."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd


def recovery(selected: Collection[Any], important: Collection[Any]) -> dict[str, float]:
    """CS (exactly right, %), COV (holds all important ones, %), MS (model size), IP (important ones found).

    >>> recovery([1, 2, 5], [1, 2])
    {'CS': 0.0, 'COV': 100.0, 'MS': 3, 'IP': 2}
    """
    found = len(set(selected) & set(important))
    covers = found == len(important)
    exact = covers and found == len(selected)
    return {"CS": 100.0 * exact, "COV": 100.0 * covers, "MS": len(selected), "IP": found}


def curves(order: Sequence[Any], important: Collection[Any]) -> pd.DataFrame:
    """The points of the ROC and precision-recall curves, one per model size."""
    found, size = np.cumsum([name in important for name in order]), np.arange(1, len(order) + 1)
    columns = {
        "size": size,
        "sensitivity": found / len(important),
        "false_positive_rate": (size - found) / (len(order) - len(important)),
        "precision": found / size,
    }
    return pd.DataFrame(columns)


def roc_area(order: Sequence[Any], important: Collection[Any]) -> float:
    """The chance that an important predictor comes before an unimportant one.

    >>> roc_area(["a", "x", "b", "y"], {"a", "b"})
    0.75
    """
    points = curves(order, important)
    return float(np.diff(points["false_positive_rate"], prepend=0.0) @ points["sensitivity"])


def averages(rows: pd.DataFrame, by: Sequence[str], metrics: Sequence[str]) -> pd.DataFrame:
    """The mean of each metric over data sets, beside its standard error."""
    groups = rows.groupby(list(by), sort=False)
    columns = {"data sets": groups.size()}
    for metric in metrics:
        columns |= {metric: groups[metric].mean(), f"{metric} se": groups[metric].sem()}
    return pd.DataFrame(columns)
