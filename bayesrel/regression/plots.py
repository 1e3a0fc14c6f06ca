"""The plots of linear models and fatigue curves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrel.core import arrays, plotting
from bayesrel.core.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesrel.regression.fatigue_fit import FatigueCurveFit
    from bayesrel.regression.linear_fit import LinearRegressionFit

_MOST_INTERVALS = 100
_POINTS = {"color": plotting.BLACK, "linestyle": "none", "markersize": 4.5, "zorder": 3}


def _band(fill: Any, along: Floats, limits: Any, opacity: float, name: str) -> None:
    fill(along, limits[0], limits[-1], color=plotting.BLUE, alpha=opacity, linewidth=0, label=name)


def plot_linear(fit: LinearRegressionFit) -> Figure:
    terms = fit.model._terms
    figure, axes = plotting.new_figure()
    response = plotting.label(terms.response_name)
    x = terms.columns[terms.predictors[0]] if len(terms.predictors) == 1 else None
    if isinstance(x, np.ndarray) and "C(" not in fit.model.formula:
        grid = np.linspace(x.min(), x.max(), 60)
        for kind, opacity in (("predictive", 0.15), ("credible", 0.3)):
            band = fit.predict({terms.predictors[0]: grid}, kind=kind).to_numpy().T
            _band(axes.fill_between, grid, band, opacity, f"95% {kind} band")
        axes.plot(grid, band[1], color=plotting.BLUE, label="Median")
        axes.set_xlabel(plotting.label(terms.predictors[0]))
    else:
        x = terms.matrix @ fit.model._conjugate.mean
        shown = np.argsort(x)[np.unique(np.linspace(0, len(x) - 1, _MOST_INTERVALS).astype(int))]
        limits = fit.predict(fit.model.data.iloc[shown])
        style = {"color": plotting.BLUE, "alpha": 0.3, "linewidth": 3}
        axes.vlines(x[shown], limits["lower"], limits["upper"], label="95% predictive interval", **style)
        axes.plot(x[shown], x[shown], color=plotting.BLUE, label="Observed equals fitted")
        axes.set_xlabel(f"Fitted {response}")
    axes.plot(x, terms.response, marker="o", label="Data", rasterized=len(x) > 5000, **_POINTS)
    axes.set(ylabel=response, title=plotting.label(fit.model.formula))
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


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
    _band(axes.fill_betweenx, loads, predictive[:3], 0.15, f"{100 * prob:g}% predictive band")
    _band(axes.fill_betweenx, loads, credible, 0.3, f"{100 * prob:g}% credible band of the median")
    axes.plot(credible[1], loads, color=plotting.BLUE, label="Median life")
    if pof is not None:
        axes.plot(predictive[3], loads, "--", color=plotting.RED, label=f"Predictive life at pof {pof:g}")
    failed = ~model.runout
    axes.plot(
        model.cycles[failed], model.load[failed], marker="o", label=f"Failures ({failed.sum()})", **_POINTS
    )
    if model.runout.any():
        style = _POINTS | {"markersize": 8, "markerfacecolor": "white", "marker": ">"}
        axes.plot(
            model.cycles[~failed], model.load[~failed], label=f"Run-outs ({model.runout.sum()})", **style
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
