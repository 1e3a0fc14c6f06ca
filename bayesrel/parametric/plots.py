"""The picture of any posterior: one panel for each parameter."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayesrel.core import plotting
from bayesrel.core.marginals import Marginal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 16
# Normal scores, with those of the 95% interval among them. Wide steps keep the curves smooth.
_SCORES = 1.959964 * np.arange(-13, 14) / 8


def plot_marginals(marginals: Mapping[Any, Marginal], ax: Any = None) -> Figure:
    """Each density, from its quantiles, with the 95% interval shaded."""
    shown = list(marginals.items())[:_MOST_PANELS]
    columns = min(len(shown), 2 if len(shown) == 4 else 3 if len(shown) < 10 else 4)
    rows = math.ceil(len(shown) / columns)
    size = (max(7.5, 2.5 * columns), 0.9 + 2.3 * rows)
    figure, panels = plotting.new_figure(rows, columns, size=size, ax=ax, squeeze=False)
    for axes, (name, marginal) in zip(panels.flat, shown, strict=False):
        edges = marginal.quantile(special.ndtr(_SCORES))
        is_skewed = edges[0] > 0 and edges[-1] > 50 * edges[0]
        with np.errstate(all="ignore"):
            along = np.log10(edges) if is_skewed else edges
            heights = np.exp(-(_SCORES[1:-1] ** 2) / 2) / (along[2:] - along[:-2])
        middles = edges[1:-1]
        axes.plot(middles, heights, color=plotting.BLUE)
        axes.fill_between(middles[4:-4], heights[4:-4], color=plotting.BLUE, alpha=0.2, linewidth=0)
        axes.set(
            xlabel=plotting.label(name), xscale="log" if is_skewed else "linear", yticks=[], ylim=(0, None)
        )
    for unused in panels.flat[len(shown) :]:
        unused.set_visible(False)
    panels.flat[0].set_ylabel("Posterior density")
    return figure
