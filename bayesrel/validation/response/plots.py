"""The nodes of a network before and after its measurements."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrel.core import plotting
from bayesrel.core.arrays import Floats
from bayesrel.core.marginals import SampledMarginal
from bayesrel.validation.decisions.factors import factor_text
from bayesrel.validation.plots import legend_below, shade_regions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesrel.validation.response.fit import ResponseValidationFit

_BINS = 2000
_MOST_PANELS = 16


class _Smoothed:
    """A density for the eye, from draws."""

    def __init__(self, values: Floats, weights: Floats | None = None) -> None:
        self.values, self.weights = (
            values,
            np.full(len(values), 1 / len(values)) if weights is None else weights,
        )
        levels = np.array([0.002, 0.25, 0.75, 0.998])
        low, lower, upper, high = SampledMarginal(values, self.weights).quantile(levels)
        self.size = 1 / np.sum(self.weights**2)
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
        return np.sqrt(density / (3.5 * self.width * self.size))


def _draw_node(axes: Any, fit: ResponseValidationFit, name: str, marks: Sequence[float]) -> tuple[Any, ...]:
    column = fit.model.nodes.index(name)
    values = fit._draws.pooled("node_value") if fit._values is None else fit._values
    prior, updated = _Smoothed(fit._prior[:, column]), _Smoothed(values[:, column], fit._weights)
    ends = [*prior.limits, *updated.limits, *marks]
    margin = (max(ends) - min(ends)) / 30
    whole = np.linspace(min(ends) - margin, max(ends) + margin, 801)
    grid = np.unique([*whole, *np.linspace(*updated.limits, 201), *np.linspace(*prior.limits, 201)])
    before, after = prior.on(grid), updated.on(grid)
    axes.plot(grid, after, color=plotting.BLUE, label="Updated")
    axes.plot(grid, before, "--", color=plotting.GREY, label="Prior")
    axes.set(xlabel=plotting.label(name, longest=36), xlim=(grid[0], grid[-1]))
    axes.set_ylim(0, 1.08 * max(before.max(), after.max()))
    return grid, before, after, prior.noise(before), updated.noise(after)


def plot_response(fit: ResponseValidationFit, threshold: float) -> Figure:
    model, ratio = fit.model, fit._ratio
    figure, axes = plotting.new_figure()
    grid, before, after, before_noise, after_noise = _draw_node(axes, fit, model.response, [model.predicted])
    axes.axvline(model.predicted, color=plotting.BLACK, label=f"Predicted: {model.predicted:.4g}")
    # Another alternative multiplies the density ratio by one constant, wherever the prediction lies.
    log_boundary = (
        math.log(threshold) + ratio.log_posterior_density - ratio.log_prior_density - ratio.log_factor
    )
    boundary = math.exp(np.clip(log_boundary, -300, 300))
    lead, doubt = after - boundary * before, 2 * np.hypot(after_noise, boundary * before_noise)
    shade_regions(axes, grid, lead > doubt, lead < -doubt, threshold)
    axes.fill_between([], [], facecolor="white", edgecolor=plotting.GREY, label="Too few draws to tell")
    size = "at most " if fit.is_bound else ""
    error = "" if fit.is_bound else f" \N{PLUS-MINUS SIGN} {fit.log_bayes_factor_error:.1%}"
    axes.set(ylabel="Density", title=f"Bayes factor {size}{factor_text(fit.log_bayes_factor)}{error}")
    legend_below(figure, axes)
    return figure


def plot_nodes(fit: ResponseValidationFit, names: Sequence[str] | None) -> Figure:
    model, (measured, readings, _) = fit.model, fit.model._measurements
    if not names:
        first = [model.response, *(model.nodes[each] for each in measured), *model.nodes]
        names = list(dict.fromkeys(first))[:_MOST_PANELS]
    columns = min(len(names), 3 if len(names) < 10 else 4)
    rows = math.ceil(len(names) / columns)
    figure, grid = plotting.new_figure(
        rows, columns, size=(max(2.6 * columns, 5.5), 2.1 * rows + 0.8), squeeze=False
    )
    labelled = grid[0, 0]
    for axes, name in zip(grid.flat, names, strict=False):
        own = readings[measured == model.nodes.index(name)]
        _draw_node(axes, fit, name, list(own))
        if own.size:
            axes.plot(own, np.zeros(own.size), "^", color=plotting.RED, clip_on=False, label="Reading")
            labelled = axes
        axes.set_yticks([])
        axes.locator_params(axis="x", nbins=4)
    for unused in grid.flat[len(names) :]:
        unused.set_visible(False)
    figure.supylabel("Density", fontsize="medium")
    legend_below(figure, labelled)
    return figure
