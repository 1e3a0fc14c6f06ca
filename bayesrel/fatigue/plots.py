"""The plots of fatigue curves."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayesrel.core import arrays, plotting
from bayesrel.core.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesrel.fatigue.curve_fit import FatigueCurveFit


def _smooth(nodes: Floats, lives: Floats, loads: Floats) -> Floats:
    """Carry curves from a few loads, where quadrature is costly, to many."""
    from scipy.interpolate import CubicSpline

    return np.asarray(
        np.exp(CubicSpline(np.log(nodes), np.log(np.clip(lives, 1e-100, 1e100)))(np.log(loads)))
    ).T


def plot_fatigue(fit: FatigueCurveFit, pof: float | None, prob: float) -> Figure:
    from matplotlib import ticker

    model = fit.model
    margin = max(model.load.max() / model.load.min(), 2) ** 0.05
    nodes = np.geomspace(model.load.min() / margin, model.load.max() * margin, 9)
    loads = np.geomspace(nodes[0], nodes[-1], 100)
    levels = [*arrays.interval_levels(prob), *([] if pof is None else [arrays.probability(pof, "pof")])]
    predictive = _smooth(nodes, np.asarray(fit.life(nodes[:, None], levels)), loads)
    credible = _smooth(nodes, fit.life_interval(nodes, prob=prob).to_numpy(), loads)

    figure, axes = plotting.new_figure(size=(7.5, 5.2))
    plotting.band(axes.fill_betweenx, loads, predictive[:3], 0.15, f"{100 * prob:g}% predictive band")
    plotting.band(axes.fill_betweenx, loads, credible, 0.3, f"{100 * prob:g}% credible band of the median")
    axes.plot(credible[1], loads, color=plotting.BLUE, label="Median life")
    if pof is not None:
        axes.plot(predictive[3], loads, "--", color=plotting.RED, label=f"Predictive life at pof {pof:g}")
    failed = ~model.runout
    axes.plot(
        model.cycles[failed],
        model.load[failed],
        marker="o",
        label=f"Failures ({model.count[failed].sum()})",
        **plotting.DATA_POINTS,
    )
    if model.runout.any():
        style = plotting.DATA_POINTS | {"markersize": 8, "markerfacecolor": "white", "marker": ">"}
        axes.plot(
            model.cycles[~failed],
            model.load[~failed],
            label=f"Run-outs ({model.count[~failed].sum()})",
            **style,
        )
    axes.set(
        xscale="log",
        yscale="log",
        ylim=(loads[0], loads[-1]),
        title=f"{model.scatter.capitalize()} fatigue curve",
    )
    axes.set(xlabel=f"Life ({plotting.label(model.cycles_name)})", ylabel=plotting.label(model.load_name))
    # With very few tests the bands span dozens of decades, and would squeeze the data to a line.
    left, right = axes.get_xlim()
    axes.set_xlim(max(left, model.cycles.min() / 1e4), min(right, model.cycles.max() * 1e3))
    if loads[-1] < 8 * loads[0]:
        axes.yaxis.set_major_locator(ticker.MaxNLocator(7))
        axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_locator(ticker.NullLocator())
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
