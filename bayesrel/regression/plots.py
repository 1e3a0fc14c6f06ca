"""The plots of linear models."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrel.core import plotting
from bayesrel.core.arrays import Floats
from bayesrel.parametric.formula import Design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_INTERVALS = 100


def plot_linear(
    formula: str, terms: Design, coefficients: Floats, predict: Callable[..., pd.DataFrame], ax: Any
) -> Figure:
    figure, axes = plotting.new_figure(ax=ax)
    response = plotting.label(terms.response_name)
    x = terms.columns[terms.predictors[0]] if len(terms.predictors) == 1 else None
    if isinstance(x, np.ndarray) and "C(" not in formula:
        grid = np.linspace(x.min(), x.max(), 60)
        for kind, opacity in (("predictive", 0.15), ("credible", 0.3)):
            band = predict({terms.predictors[0]: grid}, kind=kind).to_numpy().T
            plotting.band(axes.fill_between, grid, band, opacity, f"95% {kind} band")
        axes.plot(grid, band[1], color=plotting.BLUE, label="Median")
        axes.set_xlabel(plotting.label(terms.predictors[0]))
    else:
        x = terms.matrix @ coefficients
        shown = np.argsort(x)[np.unique(np.linspace(0, len(x) - 1, _MOST_INTERVALS).astype(int))]
        limits = predict(pd.DataFrame(terms.columns).iloc[shown])
        style = {"color": plotting.BLUE, "alpha": 0.3, "linewidth": 3}
        axes.vlines(x[shown], limits["lower"], limits["upper"], label="95% predictive interval", **style)
        axes.plot(x[shown], x[shown], color=plotting.BLUE, label="Observed equals fitted")
        axes.set_xlabel(f"Fitted {response}")
    axes.plot(x, terms.response, marker="o", label="Data", rasterized=len(x) > 5000, **plotting.DATA_POINTS)
    axes.set(ylabel=response, title=plotting.label(formula))
    axes.legend(frameon=False)
    return figure
