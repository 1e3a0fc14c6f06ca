"""The frequency curve, the record over time, and the choice of a threshold. They take plain data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core import plotting
from bayesrel.core.arrays import Floats
from bayesrel.core.prose import stated
from bayesrel.extremes.records.censoring import BELOW, HISTORIC, LOW, SYSTEMATIC

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKS: dict[str, dict[str, Any]] = {
    SYSTEMATIC: {"label": "Systematic peak", "marker": "o", "color": plotting.BLACK},
    "peak": {"label": "Peak", "marker": "o", "color": plotting.BLACK},
    HISTORIC: {"label": "Historic peak", "marker": "^", "color": plotting.GREEN},
    LOW: {"label": "Low outlier", "marker": "o", "color": plotting.PURPLE, "markerfacecolor": "white"},
}
_LINES: tuple[dict[str, Any], ...] = (
    {"color": plotting.BLUE, "linewidth": 2.2},
    {"color": plotting.RED, "linewidth": 1.4, "linestyle": "--"},
)
_PERIODS = (1.001, 1.01, 1.1, 1.5, 2, 5, 10, 25, 100, 500, 2000, 1e4, 1e5, 1e6)
# Peaks that span less than this ratio, as sea levels do, get a linear axis.
_LOG_FROM = 4


def _plain(value: float, _: object = None) -> str:
    return f"{value:,.10g}"


def _draw_peaks(axes: Any, rows: pd.DataFrame, along: Any, top: float, bottom: float) -> None:
    for kind, style in _MARKS.items():
        if (chosen := ((rows["kind"] == kind) & rows["peak"].notna()).to_numpy()).any():
            axes.plot(along[chosen], rows["peak"][chosen], linestyle="none", markersize=4, zorder=4, **style)
    ranged = ((rows["lower"] < rows["upper"]) & rows["kind"].isin([SYSTEMATIC, HISTORIC])).to_numpy()
    if ranged.any():
        lower, upper = np.clip(rows[["lower", "upper"]][ranged].to_numpy().T, bottom, top)
        axes.vlines(along[ranged], lower, upper, color=plotting.BLACK, linewidth=1, label="Flow interval")


def _draw_low_threshold(axes: Any, rows: pd.DataFrame, threshold: float) -> None:
    if (rows["kind"] == LOW).any():
        label = f"Low-outlier threshold, {stated(threshold)}"
        axes.axhline(threshold, color=plotting.PURPLE, linestyle=":", linewidth=1.2, label=label)


def record_over_time(
    table: pd.DataFrame, periods: pd.DataFrame, low_threshold: float, name: str | None, ax: Any = None
) -> Figure:
    """A record's years, with the periods in which floods stayed below a threshold shaded."""
    figure, axes = plotting.new_figure(ax=ax)
    is_dated = table["year"].notna().all()
    years = table["year"].to_numpy() if is_dated else np.arange(1, len(table) + 1)
    ends = table[["peak", "lower", "upper"]].to_numpy()
    low, high = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    bottom, top = 0.0 if 0 <= low < high / 2 else low - 0.08 * (high - low), high + 0.3 * (high - low)
    if len(periods):
        shade = {
            "color": plotting.SKY,
            "alpha": 0.35,
            "linewidth": 0,
            "label": "Below a perception threshold",
        }
        widths = periods["end"] - periods["start"] + 1
        axes.bar(periods["start"] - 0.5, periods["threshold"] - bottom, widths, bottom, align="edge", **shade)
    _draw_peaks(axes, table, years, top, bottom)
    if (unseen := ((table["kind"] != BELOW) & table["peak"].isna()).to_numpy()).any():
        style = {"color": plotting.GREY, "markersize": 4, "label": "Below the gauge"}
        axes.plot(years[unseen], table["threshold"][unseen], "v", **style)
    _draw_low_threshold(axes, table, low_threshold)
    axes.set(ylim=(bottom - 0.015 * (top - bottom), top), title="The record")
    axes.set(xlabel="Water year" if is_dated else "Row", ylabel=plotting.label(name or "Annual peak"))
    axes.yaxis.set_major_formatter(_plain)
    axes.locator_params(axis="x", integer=True)
    axes.legend(frameon=False, loc="upper left", fontsize="small", ncols=2)
    return figure


def curve_periods(shortest: float, longest: float, points: int = 7) -> Floats:
    """Return periods that are evenly spaced on normal probability paper."""
    first, last = special.ndtri([1 / shortest, 1 / longest])
    return np.asarray(1 / special.ndtr(np.linspace(first, last, points)))


def _smoothed(nodes: Floats, levels: Any, along: Floats) -> Floats:
    """A curve through a few levels, since each one is costly."""
    from scipy.interpolate import CubicSpline

    values = np.clip(np.asarray(levels, dtype=np.float64), -1e150, 1e150)
    if values.min() > 0:
        return np.asarray(np.exp(CubicSpline(nodes, np.log(values))(along)))
    return np.asarray(CubicSpline(nodes, values)(along))


def frequency_curve(
    periods: Floats,
    limits: pd.DataFrame,
    lines: Mapping[str, Any],
    positions: pd.DataFrame,
    *,
    prob: float,
    low_threshold: float = 0.0,
    name: str | None = None,
    ax: Any = None,
) -> Figure:
    """Levels on normal probability paper, with a band, and the peaks at their plotting positions."""
    from matplotlib import ticker

    figure, axes = plotting.new_figure(ax=ax)
    nodes, peaks = -special.ndtri(1 / periods), positions["peak"]
    along = np.linspace(nodes[0], nodes[-1], 100)
    is_log = peaks.min() >= 0 and peaks.max() > _LOG_FROM * peaks[peaks > 0].min()
    zeros, shown = int((peaks == 0).sum()) * is_log, positions[peaks > 0] if is_log else positions
    low, high = shown["peak"].min(), max(shown["peak"].max(), *(np.max(each) for each in lines.values()))
    reach = float(limits["upper"].max())
    if is_log:
        bottom, top = low / 1.3, 1.2 * np.clip(reach, high, 3 * high)
    else:
        bottom, top = low - 0.05 * (high - low), np.clip(reach, high, 2 * high - low) + 0.05 * (high - low)
    band = np.clip([_smoothed(nodes, limits[end], along) for end in ("lower", "upper")], bottom, top)
    plotting.band(axes.fill_between, along, band, 0.15, f"{100 * prob:g}% credible band")
    for (label, levels), style in zip(lines.items(), _LINES, strict=False):
        axes.plot(
            along, np.maximum(_smoothed(nodes, levels, along), bottom - abs(bottom) / 2), label=label, **style
        )
    placed = -special.ndtri(shown["exceedance"].to_numpy())
    _draw_peaks(axes, shown, placed, top, bottom)
    _draw_low_threshold(axes, positions, low_threshold)
    if zeros:
        axes.plot([], [], " ", label=f"Zero flows, not drawn: {zeros:,}")
    if is_log:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if top < 1000 * bottom else (1,)))
        axes.yaxis.set_minor_formatter(ticker.NullFormatter())
    axes.yaxis.set_major_formatter(_plain)
    left, right = min(placed.min(), along[0]) - 0.1, max(placed.max() + 0.1, along[-1])
    ticks = [each for each in _PERIODS if left <= -special.ndtri(1 / each) <= right + 1e-9]
    axes.set_xticks(-special.ndtri(1 / np.array(ticks)), list(map(_plain, ticks)), fontsize="small")
    axes.set(xlim=(left, right), ylim=(bottom, top), title="Frequency curve")
    axes.set(xlabel="Return period (years)", ylabel=plotting.label(name or "Annual peak"))
    axes.legend(frameon=False, loc="lower right" if is_log else "upper left", fontsize="small")
    return figure


def threshold_choice(table: pd.DataFrame, chosen: float | None, name: str | None, ax: Any = None) -> Figure:
    """Above a sound threshold the mean excess is straight, and the shape and the return level are flat."""
    figure, panels = plotting.new_figure(3, 1, size=(7.5, 7.5), sharex=True, ax=ax)
    titles = {"mean_excess": "Mean excess", "shape": "Shape", "level": "100-year level"}
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        limits = table[[f"{column}_lower", f"{column}_upper"]].to_numpy().T
        plotting.band(axes.fill_between, table.index, limits, 0.15, "95% interval")
        axes.plot(table.index, table[column], "o-", markersize=3)
        if chosen is not None:
            axes.axvline(chosen, color=plotting.RED, linestyle="--", label=f"Threshold, {stated(chosen)}")
        axes.set(ylabel=title)
    counts = panels[0].secondary_xaxis("top")
    counts.set_xticks(table.index[::2], [f"{each:,}" for each in table["peaks"][::2]], fontsize="small")
    counts.set_xlabel("Peaks above the threshold")
    panels[0].legend(frameon=False, fontsize="small", loc="upper left")
    panels[-1].set(xlabel=f"Threshold on {plotting.label(name)}" if name else "Threshold")
    return figure


def series_with_peaks(maxima: pd.Series, peaks: pd.Series, threshold: float, ax: Any = None) -> Figure:
    """The peaks over time, above the outline of the series."""
    figure, axes = plotting.new_figure(ax=ax)
    axes.plot(maxima.index, maxima, color=plotting.GREY, linewidth=0.5, label="Series")
    axes.plot(peaks.index, peaks, marker="o", label="Peak", **{**plotting.DATA_POINTS, "markersize": 3})
    axes.axhline(threshold, color=plotting.RED, linestyle="--", label=f"Threshold, {stated(threshold)}")
    axes.set(ylabel=plotting.label(peaks.name or "Value"), title="The record")
    axes.margins(y=0.15)
    axes.legend(frameon=False, loc="upper left", fontsize="small", ncols=3)
    return figure
