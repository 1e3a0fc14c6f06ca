"""Each mode and the whole on Weibull paper, beside the modes' shares."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrel.core import plotting
from bayesrel.core.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FRACTIONS = (1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99)
_COLOURS = (plotting.RED, plotting.GREEN, plotting.PURPLE, plotting.ORANGE, plotting.SKY, plotting.GREY)
_MARKERS, _MOST_MARKERS = "o^sDv", 300


def _height(fraction: Any) -> Any:
    return np.log(-np.log1p(-np.clip(fraction, 1e-300, 1 - 1e-15)))


def modes_on_paper(
    ages: Floats,
    whole: pd.DataFrame,
    curves: Mapping[str, Floats],
    observed: Mapping[str, tuple[Floats, Floats]],
    shares: pd.DataFrame,
    name: str,
    prob: float,
    ax: Any,
) -> Figure:
    """``whole`` has the fraction failed at ``ages`` with its limits, and ``curves`` each mode's."""
    from matplotlib import ticker

    figure, (axes, side) = plotting.new_figure(1, 2, size=(10.5, 4.8), ax=ax, width_ratios=(3, 1.1))
    plotting.band(
        axes.fill_between,
        ages,
        _height(whole[["lower", "upper"]].to_numpy().T),
        0.15,
        f"{100 * prob:g}% credible band",
    )
    axes.plot(ages, _height(whole["predictive"]), color=plotting.BLUE, linewidth=2.2, label="All modes")
    for number, (mode, curve) in enumerate(curves.items()):
        colour, marker = _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)]
        values, fractions = (each[:: len(each) // _MOST_MARKERS + 1] for each in observed[mode])
        axes.plot(ages, _height(curve), color=colour, linewidth=1.2)
        axes.plot(
            values,
            _height(fractions),
            marker,
            color=colour,
            markersize=4.5,
            label=f"{plotting.label(mode, 30)} alone",
        )
        lower, median, upper = shares.loc[mode]
        side.errorbar(median, number, xerr=[[median - lower], [upper - median]], fmt=marker, color=colour)
    least = min(0.01, *(fractions.min(initial=1.0) / 3 for _, fractions in observed.values()))
    most = float(np.clip(whole["upper"].iloc[-1], 10 * least, 0.995))
    ticks = [each for each in _FRACTIONS if least <= each <= most]
    axes.set_yticks(_height(ticks), [f"{100 * each:g}%" for each in ticks])
    axes.set(
        xscale="log", xlim=(ages[0], ages[-1]), ylim=_height([least, most]), title="Weibull probability paper"
    )
    axes.set(xlabel=plotting.label(name), ylabel="Fraction failed")
    if ages[-1] < 300 * ages[0]:
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,g}")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.legend(frameon=False, loc="upper left", fontsize="small")
    side.set_yticks(range(len(curves)), [plotting.label(mode, 20) for mode in curves])
    side.set(
        xlim=(0, 1),
        ylim=(len(curves) - 0.4, -0.6),
        xlabel="Share of all failures",
        title="Which strikes first",
    )
    side.xaxis.set_major_formatter(ticker.PercentFormatter(1.0))
    return figure
