"""Life against stress, return levels over time, and probability paper by stress level."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core import arrays, plotting
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.distributions.covariates.conditions import in_words
from bayesrel.distributions.covariates.posterior import ConditionalPosterior
from bayesrel.families.positions import plotting_positions
from bayesrel.families.rows import to_axis
from bayesrel.families.sample import Sample
from bayesrel.parametric.formula import as_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CURVE_POINTS, _MOST_MARKERS, _MOST_LEVELS = 17, 2000, 8
_FRACTIONS = (0.0001, 0.001, 0.01, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999)


def _reference(fit: ConditionalPosterior, at: Any) -> pd.DataFrame:
    given = pd.DataFrame() if at is None else as_table(at).iloc[:1].reset_index(drop=True)
    return fit.covariates.typical.assign(
        **{name: given[name] for name in given if name in fit.covariates.table}
    )


def _carried(fit: ConditionalPosterior, table: pd.DataFrame) -> list[Floats]:
    """The sample's ends and truncation, as they would have been under the conditions in ``table``."""
    own, other = fit.central(fit.covariates.designs), fit.central(fit.covariates.designs_at(table))
    ends = np.array(
        [
            to_axis(each, fit.law.origin)
            for each in (fit.sample.lower, fit.sample.upper, fit.sample.truncation)
        ]
    )
    moved = other.location + other.spread * (ends - own.location) / own.spread
    return list(np.exp(moved) if fit.law.form.logarithmic else moved)


def _value_label(fit: ConditionalPosterior) -> str:
    return plotting.label(fit.sample.name or ("Life" if fit.is_life_data else "Level"))


def _draw_rows(axes: Any, along: Floats, lower: Floats, upper: Floats, floor: float) -> None:
    shown = np.arange(len(along)) % (len(along) // _MOST_MARKERS + 1) == 0
    exact, right, left = lower == upper, upper == np.inf, lower <= floor
    open_face = {"markerfacecolor": "none"}
    for rows, values, marker, name, style in (
        (exact, lower, "o", "Observed", {}),
        (right & ~left, lower, "^", "Above this value", open_face),
        (left & ~right, upper, "v", "Below this value", open_face),
    ):
        if (rows & shown).any():
            axes.plot(
                along[rows & shown],
                values[rows & shown],
                marker=marker,
                label=name,
                **plotting.DATA_POINTS,
                **style,
            )
    if (bracketed := ~(exact | right | left) & shown).any():
        axes.vlines(
            along[bracketed],
            lower[bracketed],
            upper[bracketed],
            color=plotting.BLACK,
            label="Within this range",
        )


def against(
    fit: ConditionalPosterior,
    curves: Mapping[str, tuple[float, bool]],
    along: str | None,
    at: Any,
    prob: float,
    ax: Any,
) -> Figure:
    if not fit.numeric_columns:
        raise DataError("The formulas read no column of numbers to draw along. Use plot_probability().")
    along = fit.numeric_columns[0] if along is None else along
    if along not in fit.numeric_columns:
        raise unknown_name("column of numbers", along, fit.numeric_columns)
    covariates, levels, reference = fit.covariates, arrays.interval_levels(prob), _reference(fit, at)
    tested = covariates.table[along].to_numpy()
    reach = np.append(tested, reference[along])
    is_logged = reach.min() > 0 and any(f"log({along})" in name for name in covariates.location.names)
    grid = (np.geomspace if is_logged else np.linspace)(reach.min(), reach.max(), _CURVE_POINTS)

    def held(values: Floats) -> pd.DataFrame:
        return reference.loc[[0] * len(values)].reset_index(drop=True).assign(**{along: values})

    designs = covariates.designs_at(held(grid))
    predictives = [fit.predictive(designs.take(slice(i, i + 1))) for i in range(len(grid))]
    figure, axes = plotting.new_figure(ax=ax)
    for number, (name, (tail, upper)) in enumerate(curves.items()):
        values = [each.rough_quantile(tail, upper) for each in predictives]
        axes.plot(grid, values, label=f"{name}, predictive", linewidth=1.3 if number else 2.2)
        if not number:
            limits = np.array([each.quantile_limits(tail, upper, levels) for each in predictives]).T
            plotting.band(axes.fill_between, grid, limits, 0.15, f"Its {100 * prob:g}% credible band")
    lower, upper_ends, _ = _carried(fit, held(tested))
    _draw_rows(axes, tested, lower, upper_ends, 0.0 if fit.law.form.logarithmic else -np.inf)
    axes.set(xlabel=plotting.label(along), ylabel=_value_label(fit), xscale="log" if is_logged else "linear")
    axes.set(yscale="log" if fit.law.form.logarithmic else "linear")
    if is_logged:
        plotting.plain_log_ticks(axes.xaxis)
    if len(others := reference.drop(columns=along).columns):
        axes.set_title(plotting.label(f"Lines and data carried to {in_words(reference[others])}", 90))
    figure_legend = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)} if ax is None else {}
    axes.legend(frameon=False, fontsize="small", **figure_legend)
    return figure


def _levels(fit: ConditionalPosterior) -> list[tuple[pd.DataFrame, str, Sample]]:
    """Each setting's conditions, label and values."""
    table, sample = fit.covariates.table, fit.sample
    ends = [sample.lower, sample.upper, sample.truncation]
    groups = list(table.groupby(list(table.columns), observed=True).indices.values()) if table.size else []
    settings = [
        (table.iloc[rows[:1]], in_words(table.iloc[rows[:1]]), rows) for rows in groups[: _MOST_LEVELS + 1]
    ]
    if not 0 < len(groups) <= _MOST_LEVELS:
        typical = fit.covariates.typical
        name = f"All, carried to {in_words(typical)}" if table.size else "Observed"
        settings, ends = [(typical, name, np.arange(len(table)))], _carried(fit, typical)
    return [
        (
            conditions,
            name,
            Sample.from_intervals(ends[0][rows], ends[1][rows], sample.count[rows], truncation=ends[2][rows]),
        )
        for conditions, name, rows in settings
    ]


def probability_paper(fit: ConditionalPosterior, at: Any, prob: float, ax: Any) -> Figure:
    form, shape = fit.law.form, fit.central(fit.covariates.designs.take(slice(1))).shape.ravel()

    def height(fractions: Any) -> Floats:
        return np.array(
            [float(np.ravel(form.standard.quantile(each, shape, False))[0]) for each in fractions]
        )

    found = []
    for conditions, name, sample in _levels(fit):
        predictive = fit.predictive(fit.covariates.designs_at(conditions))
        values, fractions = (
            plotting_positions(sample) if (sample.upper < np.inf).any() else (np.empty(0),) * 2
        )
        # What ended before anything was watched cannot be seen, so that part comes from the fit.
        unseen, every = (
            predictive.tail(float(sample.truncation.min()), False)[0],
            len(values) // _MOST_MARKERS + 1,
        )
        found.append((predictive, name, values[::every], unseen + (1 - unseen) * fractions[::every]))
    seen = np.concatenate([[0.02, 0.8], *(fractions for *_, fractions in found)])
    grid = special.expit(
        np.linspace(special.logit(seen.min() / 2), special.logit(1 - (1 - seen.max()) / 2), 9)
    )
    figure, axes = plotting.new_figure(ax=ax)
    for (predictive, name, values, fractions), colour in zip(found, plotting.PALETTE, strict=False):
        line = [predictive.quantile_limits(each, False, np.array([0.5]))[0] for each in grid]
        axes.plot(line, height(grid), color=colour, linewidth=1.3)
        label = plotting.label(name + " (no failures)" * (not len(values)))
        axes.plot(values, height(fractions), "o", color=colour, markersize=4, label=label)
    if at is not None:
        reference, levels = _reference(fit, at), arrays.interval_levels(prob)
        predictive = fit.predictive(fit.covariates.designs_at(reference))
        limits = np.array([predictive.quantile_limits(each, False, levels) for each in grid]).T
        axes.plot(limits[1], height(grid), "k--", label=plotting.label(f"At {in_words(reference)}"))
        plotting.band(axes.fill_betweenx, height(grid), limits, 0.12, f"Its {100 * prob:g}% credible band")
    ticks = [each for each in _FRACTIONS if grid[0] <= each <= grid[-1]]
    axes.set_yticks(height(ticks), [f"{100 * each:g}%" for each in ticks])
    axes.set(
        xlabel=_value_label(fit), xscale="log" if form.logarithmic else "linear", ylim=height(grid[[0, -1]])
    )
    axes.set(ylabel="Fraction failed" if fit.is_life_data else "Fraction at or below")
    axes.set_title(f"{'GEV' if form.name == 'gev' else form.name.capitalize()} paper, with posterior medians")
    axes.legend(
        frameon=False,
        fontsize="small",
        **({"loc": "upper left", "bbox_to_anchor": (1.01, 1)} if ax is None else {}),
    )
    return figure
