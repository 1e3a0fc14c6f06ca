"""The nodes of a network before and after its measurements."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayesrel.core import plotting
from bayesrel.core.arrays import Floats
from bayesrel.core.marginals import SampledMarginal
from bayesrel.engines.importance import effective_size
from bayesrel.validation.decisions.plots import add_legend, panels, shade_regions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BINS = 2000


class Node(NamedTuple):
    """Draws of one node before and after the measurements."""

    name: str
    prior: Floats
    updated: Floats
    weights: Floats | None
    readings: Floats


class _Smoothed:
    """A density for the eye, from draws."""

    def __init__(self, values: Floats, weights: Floats | None = None) -> None:
        self.values, self.weights = (
            values,
            np.full(len(values), 1 / len(values)) if weights is None else weights,
        )
        levels = np.array([0.002, 0.25, 0.75, 0.998])
        low, lower, upper, high = SampledMarginal(values, self.weights).quantile(levels)
        self.size = effective_size(self.weights)
        spread = (upper - lower) or (high - low) or 1e-6 * abs(high) or 1.0
        self.width = 0.75 * spread * self.size**-0.2
        self.limits = max(low, lower - 4 * spread) - self.width, min(high, upper + 4 * spread) + self.width

    def on(self, grid: Floats) -> Floats:
        from scipy import ndimage

        span = (
            max(grid[0], self.values.min()) - 4 * self.width,
            min(grid[-1], self.values.max()) + 4 * self.width,
        )
        masses, edges = np.histogram(self.values, _BINS, span, weights=self.weights)
        step = edges[1] - edges[0]
        smooth = ndimage.gaussian_filter1d(masses, self.width / step, mode="constant") / step
        return np.asarray(np.interp(grid, edges[1:] - step / 2, smooth, left=0, right=0))

    def noise(self, density: Floats) -> Floats:
        """About the standard error of the smoothed density."""
        return np.asarray(np.sqrt(density / (3.5 * self.width * self.size)))


def _draw_node(axes: Any, node: Node, marks: Sequence[float]) -> tuple[Any, ...]:
    prior, updated = _Smoothed(node.prior), _Smoothed(node.updated, node.weights)
    ends = [*prior.limits, *updated.limits, *marks]
    margin = (max(ends) - min(ends)) / 30
    whole = np.linspace(min(ends) - margin, max(ends) + margin, 801)
    grid = np.unique([*whole, *np.linspace(*updated.limits, 201), *np.linspace(*prior.limits, 201)])
    before, after = prior.on(grid), updated.on(grid)
    axes.plot(grid, after, color=plotting.BLUE, label="Updated")
    axes.plot(grid, before, "--", color=plotting.GREY, label="Prior")
    axes.set(xlabel=plotting.label(node.name, longest=36), xlim=(grid[0], grid[-1]))
    axes.set_ylim(0, 1.08 * max(before.max(), after.max()))
    return grid, before, after, prior.noise(before), updated.noise(after)


def plot_response(
    node: Node, predicted: float, log_shift: float, threshold: float, title: str, ax: Axes | None
) -> Figure:
    """``log_shift`` is the log factor less the log density ratio, which is the same for every prediction."""
    figure, axes = plotting.new_figure(ax=ax)
    grid, before, after, before_noise, after_noise = _draw_node(axes, node, [predicted])
    axes.axvline(predicted, color=plotting.BLACK, label=f"Predicted: {predicted:.4g}")
    boundary = math.exp(np.clip(math.log(threshold) - log_shift, -300, 300))
    lead, doubt = after - boundary * before, 2 * np.hypot(after_noise, boundary * before_noise)
    shade_regions(axes, grid, lead > doubt, lead < -doubt, threshold)
    axes.fill_between([], [], facecolor="white", edgecolor=plotting.GREY, label="Too few draws to tell")
    axes.set(ylabel="Density", title=title)
    add_legend(axes, ax)
    return figure


def plot_nodes(nodes: Sequence[Node], ax: Axes | None) -> Figure:
    figure, grid = panels(len(nodes), min(len(nodes), 3 if len(nodes) < 10 else 4), (2.6, 2.1), ax)
    labelled = grid[0, 0]
    for axes, node in zip(grid.flat, nodes, strict=False):
        _draw_node(axes, node, list(own := node.readings))
        if own.size:
            axes.plot(own, np.zeros(own.size), "^", color=plotting.RED, clip_on=False, label="Reading")
            labelled = axes
        axes.set_yticks([])
        axes.locator_params(axis="x", nbins=4)
    grid[0, 0].set_ylabel("Density")
    add_legend(labelled, ax)
    return figure
