"""The pictures of a path, a criterion and the leading coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesrel.core import plotting
from bayesrel.core.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesrel.selection.choice import Selection
    from bayesrel.selection.path import CrediblePath

_STYLES = ("-", "--", ":", "-.")


def display_name(name: Any) -> str:
    """A predictor's name as text; a (component, name) pair is joined."""
    return "" if name is None else ": ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def readable(steps: pd.DataFrame) -> pd.DataFrame:
    """A table of steps with its names as text, and without a ``leaves`` column in which nothing leaves."""
    shown = steps.assign(**{key: [display_name(name) for name in steps[key]] for key in ("enters", "leaves")})
    return shown if (shown["leaves"] != "").any() else shown.drop(columns="leaves")


def _whole_steps(axes: Any) -> None:
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.set_xlabel("Step along the path")


def _draw_coefficients(axes: Any, path: CrediblePath, last: int) -> list[Any]:
    """Draw each coefficient up to step ``last``, and return the predictors that were drawn."""
    table = path.coefficients.iloc[: last + 1]
    table = table.loc[:, (table != 0).any().to_numpy()]
    for number, (name, values) in enumerate(table.items()):
        style, colour = divmod(number, len(plotting.PALETTE))
        label = plotting.label(display_name(name), longest=28)
        axes.plot(values, _STYLES[style % len(_STYLES)], color=plotting.PALETTE[colour], label=label)
    axes.axhline(0, color=plotting.BLACK, linewidth=0.6)
    return list(table.columns)


def plot_path(path: CrediblePath, steps: int) -> Figure:
    """The coefficients above, and the credible level below."""
    figure, (top, bottom) = plotting.new_figure(2, 1, size=(8, 6), sharex=True, height_ratios=[3, 1])
    if 0 < len(_draw_coefficients(top, path, steps)) <= 30:
        figure.legend(loc="outside right upper", frameon=False, fontsize="small", title="In order of entry")
    top.set(ylabel="Coefficient", title="Sparsest solutions as the credible region shrinks")
    bottom.plot(path.steps["level"].iloc[: steps + 1], "o-", color=plotting.BLACK, markersize=3)
    bottom.set(ylabel="Credible level", ylim=(-0.05, 1.05))
    _whole_steps(bottom)
    return figure


def plot_criterion(selection: Selection) -> Figure:
    """The criterion of each step."""
    figure, axes = plotting.new_figure()
    scores, name = selection.table[selection.criterion], selection.criterion.upper()
    axes.plot(scores, "o-", markersize=4, label=name if selection.refit else f"Approximate {name}")
    separated = scores[selection.table["separated"]]
    if len(separated):
        axes.plot(separated, "x", color=plotting.BLACK, label="Separated: scored under a weak prior")
    chosen = f"Selected: {len(selection.selected)} predictors"
    axes.axvline(selection.step, color=plotting.RED, linestyle="--", label=chosen)
    axes.set(ylabel=f"{name} (lower is better)", title="Choosing a model on the credible-region path")
    _whole_steps(axes)
    axes.legend(frameon=False)
    return figure


def plot_overview(
    path: CrediblePath, selection: Selection, names: Sequence[Any], draws: Floats, title: str
) -> Figure:
    """The path beside the posterior of the predictors ``names``, whose standardised ``draws`` are given."""
    height = max(4.5, 0.26 * len(names) + 1.6)
    figure, (left, right) = plotting.new_figure(1, 2, size=(10.5, height))
    drawn = _draw_coefficients(left, path, max(len(names), min(selection.step + 1, 60)))
    chosen = f"Selected by {selection.criterion.upper()}"
    band = left.axvspan(
        selection.step - 0.2, selection.step + 0.2, color=plotting.GREY, alpha=0.3, label=chosen
    )
    left.legend(handles=[band], frameon=False)
    left.set(ylabel="Log odds per standard deviation", title="Credible-region path")
    _whole_steps(left)

    lower, low, high, upper = np.quantile(draws, [0.025, 0.25, 0.75, 0.975], axis=0)
    for row, name in enumerate(names):
        colour = (
            plotting.PALETTE[drawn.index(name) % len(plotting.PALETTE)] if name in drawn else plotting.GREY
        )
        right.plot([lower[row], upper[row]], [row, row], color=colour, linewidth=1)
        right.plot([low[row], high[row]], [row, row], color=colour, linewidth=3.5)
        face = colour if name in selection.selected else "white"
        right.plot(draws[:, row].mean(), row, "o", color=colour, markerfacecolor=face, markersize=7)
    right.axvline(0, color=plotting.BLACK, linewidth=0.6)
    right.set_yticks(range(len(names)), [plotting.label(display_name(name), longest=28) for name in names])
    right.set(
        xlabel="Log odds per standard deviation\n(filled: selected)",
        title="Posterior mean, 50% and 95% credible intervals",
        ylim=(len(names) - 0.5, -0.5),
    )
    figure.suptitle(title)
    return figure
