"""Pass/fail tests against their predictions."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayesrel.core import arrays, plotting
from bayesrel.core.arrays import Floats
from bayesrel.priors.beta import Beta
from bayesrel.validation.decisions.plots import add_legend, shade_regions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _beta_log_density(grid: Floats, alpha: float, beta: float) -> Floats:
    return np.asarray(
        special.xlogy(alpha - 1, grid) + special.xlog1py(beta - 1, -grid) - special.betaln(alpha, beta)
    )


def _plot_one_condition(axes: Any, predicted: float, prior: Beta, shapes: Floats, threshold: float) -> None:
    alpha, beta = shapes
    low, high = special.betaincinv(alpha, beta, [0.0005, 0.9995])
    left, right = min(low, predicted), max(high, predicted)
    left, right = left - (right - left) / 20, right + (right - left) / 20
    grid = np.union1d(np.linspace(left, right, 801), np.linspace(low, high, 401))
    grid = grid[(grid > 0) & (grid < 1)]
    updated, before = _beta_log_density(grid, alpha, beta), _beta_log_density(grid, prior.alpha, prior.beta)
    axes.plot(grid, np.exp(updated), color=plotting.BLUE, label="Posterior, if invalid")
    axes.plot(grid, np.exp(before), "--", color=plotting.GREY, label="Prior, if invalid")
    axes.axvline(predicted, color=plotting.BLACK, label=f"Predicted: {predicted:.4g}")
    accept = updated - before > math.log(threshold)
    shade_regions(axes, grid, accept, ~accept, threshold)
    # A density with a pole at zero would flatten everything else.
    shown = grid >= special.betaincinv(alpha, beta, 0.05) if alpha >= 1 else grid > high / 100
    top = 1.1 * np.exp(updated[shown].max()) if shown.any() else None
    axes.set(xlabel="Failure probability", ylabel="Density", xlim=(left, right), ylim=(0, top))


def _plot_conditions(axes: Any, predicted: Floats, shapes: Floats) -> None:
    lower, median, upper = special.betaincinv(*shapes, arrays.interval_levels(0.95)[:, None])
    axes.errorbar(
        predicted, median, [median - lower, upper - median], fmt="o", label="Tests, 95% credible interval"
    )
    axes.plot(predicted, predicted, color=plotting.BLACK, label="As predicted")
    if predicted[0] > 0 and predicted[-1] > 30 * predicted[0]:
        axes.set(xscale="log", yscale="log")
    axes.set(xlabel="Predicted failure probability", ylabel="Failure probability")


def plot_pass_fail(
    predicted: Floats, prior: Beta, shapes: Floats, threshold: float, title: str, ax: Axes | None
) -> Figure:
    """``shapes`` holds the two parameters of each condition's Beta posterior."""
    figure, axes = plotting.new_figure(ax=ax)
    if len(predicted) == 1:
        _plot_one_condition(axes, predicted[0], prior, shapes[:, 0], threshold)
    else:
        _plot_conditions(axes, predicted, shapes)
    axes.set_title(title)
    add_legend(axes, ax)
    return figure
