"""The readings of several units against a network's distribution."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrel.core import plotting
from bayesrel.core.arrays import Floats
from bayesrel.validation.decisions.plots import add_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_population(
    grid: Floats, valid: Floats, invalid: Floats, readings: Floats, name: str, title: str, ax: Axes | None
) -> Figure:
    """Distribution functions: the network's, and one for each posterior draw in the rows of ``invalid``."""
    figure, axes = plotting.new_figure(ax=ax)
    plotting.band(
        axes.fill_between, grid, np.quantile(invalid, [0.05, 0.95], axis=0), 0.2, "If invalid, 90% band"
    )
    axes.plot(grid, valid, color=plotting.RED, label="The network")
    positions = (np.arange(len(readings)) + 0.5) / len(readings)
    axes.plot(np.sort(readings), positions, marker="o", label="Units", **plotting.DATA_POINTS)
    axes.set(xlabel=plotting.label(name), ylabel="Cumulative probability", title=title, xlim=grid[[0, -1]])
    add_legend(axes, ax)
    return figure
