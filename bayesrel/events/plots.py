"""The plots of records of events."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrel.core import plotting
from bayesrel.core.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED, _DECADES = 40, 4


def plot_intervals(table: pd.DataFrame, quantity: str, rows: str, new: pd.Series | None, ax: Any) -> Figure:
    """A line for each row's interval, with its "raw" estimate, over the band of a ``new`` one."""
    count = len(table)
    figure, axes = plotting.new_figure(size=(7.5, min(2.4 + 0.24 * count, 8)), ax=ax)
    places, size = np.arange(1, count + 1), 4.5 if count <= _MOST_NAMED else 2.5
    left = max(table["lower"].min(), table["median"].min() / 10**_DECADES, 1e-300) / 1.5
    if new is not None:
        axes.axvspan(
            max(new["lower"], left), new["upper"], color=plotting.BLUE, alpha=0.1, label="A new unit, 95%"
        )
    axes.hlines(
        places, table["lower"].clip(lower=left), table["upper"], color=plotting.BLUE, label="95% interval"
    )
    axes.plot(table["median"], places, "o", color=plotting.BLUE, markersize=size, label="Median")
    raw, style = table["raw"].to_numpy(), plotting.DATA_POINTS | {"markersize": size}
    left = min(left, raw[raw > 0].min(initial=np.inf) / 1.5)
    axes.plot(raw[raw > 0], places[raw > 0], marker="x", label="Own record", **style)
    if (raw == 0).any():
        axes.plot(
            np.full((raw == 0).sum(), left),
            places[raw == 0],
            marker="<",
            label="None seen",
            clip_on=False,
            **style,
        )
    if count <= _MOST_NAMED:
        axes.set_yticks(places, [plotting.label(each, 24) for each in table.index])
    axes.set(xscale="log", xlabel=quantity, ylabel=rows if count <= _MOST_NAMED else f"{rows}s, in order")
    axes.set(xlim=(left, None), ylim=(0.3, count + 0.7))
    axes.legend(frameon=False, ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1), fontsize="small")
    return figure


def plot_mean_cumulative(
    observed: tuple[Floats, Floats], stepped: bool, fitted: pd.DataFrame, ax: Any
) -> Figure:
    """The observed mean cumulative count, and the fitted one with its band."""
    figure, axes = plotting.new_figure(ax=ax)
    plotting.band(axes.fill_between, fitted.index, fitted.to_numpy().T, 0.2, "95% credible band")
    axes.plot(fitted.index, fitted["median"], color=plotting.BLUE, label="Power law, median")
    if stepped:
        axes.step(*observed, where="post", color=plotting.BLACK, linewidth=1.2, label="Observed")
    else:
        axes.plot(*observed, marker="o", label="Observed", **plotting.DATA_POINTS)
    axes.set(xlabel="Age", ylabel="Mean cumulative failures per system", xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False)
    return figure
