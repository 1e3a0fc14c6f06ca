"""The plot of a verification."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrel.core import plotting
from bayesrel.core.arrays import Floats
from bayesrel.core.marginals import Marginal

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_overlay(
    panels: Mapping[Any, tuple[Marginal, Floats]], method: str, title: str, ax: Any = None
) -> Figure:
    """Draw both routes' distribution functions, which need no smoothing and survive heavy tails."""
    columns = min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    size = (max(3.2 * columns, 5.5), 2.5 * rows + 1)
    figure, axes = plotting.new_figure(rows, columns, size=size, squeeze=False, sharey=True, ax=ax)
    levels = np.linspace(0.01, 0.99, 50)
    for each, (name, (fast, chains)) in zip(axes.flat, panels.items(), strict=False):
        each.plot(np.quantile(chains, levels), levels, color=plotting.SKY, linewidth=5, label="NUTS")
        each.plot(
            fast.quantile(levels), levels, color=plotting.BLACK, linewidth=1.2, label=f"Fast ({method})"
        )
        each.set_xlabel(plotting.label(name, longest=36))
        each.locator_params(axis="x", nbins=4)
    for unused in axes.flat[len(panels) :]:
        unused.set_visible(False)
    for first in axes[:, 0]:
        first.set_ylabel("Cumulative probability")
    axes[0, 0].legend(loc="upper left", frameon=False)
    if ax is None:
        figure.suptitle(title)
    return figure
