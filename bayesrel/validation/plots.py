"""The plots of decisions, pass/fail tests and plans."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayesrel.core import arrays, plotting
from bayesrel.core.arrays import Flags, Floats
from bayesrel.validation.decisions.factors import factor_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesrel.validation.decisions.decision import Decision
    from bayesrel.validation.pass_fail.fit import PassFailValidationFit
    from bayesrel.validation.planning.experiments import ExperimentDesign
    from bayesrel.validation.planning.trials import TrialPlan

# Up to here every assignment is drawn, as in the paper's figures.
_MOST_ENUMERATED = 10
_MOST_POINTS = 2000


def shade_regions(axes: Any, grid: Floats, accept: Flags, reject: Flags, threshold: float) -> None:
    """Shade the predicted values that would be accepted, and those that would be rejected."""
    for where, colour, name in (
        (accept, plotting.GREEN, "Accept: factor >"),
        (reject, plotting.RED, "Reject: factor <"),
    ):
        if where.any():
            options = {"color": colour, "alpha": 0.13, "linewidth": 0, "label": f"{name} {threshold:.4g}"}
            axes.fill_between(grid, 0, 1, where=where, transform=axes.get_xaxis_transform(), **options)


def legend_below(figure: Figure, axes: Any) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)


def plot_risk(decision: Decision) -> Figure:
    figure, axes = plotting.new_figure()
    count, table = len(decision.accepted), decision.risk_range()
    table = table.iloc[np.unique(np.linspace(0, count, _MOST_POINTS).round().astype(int))]
    axes.plot(table["greatest"], color=plotting.RED, label="Greatest risk")
    axes.plot(table["least"], color=plotting.BLUE, label="Least risk")
    if count <= _MOST_ENUMERATED:
        every = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
        risks = [decision.risk_of(each) for each in every]
        axes.plot(every.sum(axis=1), risks, ".", color=plotting.GREY, label="Every assignment")
    chosen = decision.accepted.sum(), decision.risk
    axes.plot(*chosen, "*", color=plotting.BLACK, markersize=14, label=f"This decision: {decision.risk:.4g}")
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="Number of experiments that accept the model", ylabel="Bayes risk")
    axes.set_title(f"Risk of each assignment (threshold {decision.threshold:.4g})")
    legend_below(figure, axes)
    return figure


def _beta_log_density(grid: Floats, alpha: float, beta: float) -> Floats:
    return np.asarray(
        special.xlogy(alpha - 1, grid) + special.xlog1py(beta - 1, -grid) - special.betaln(alpha, beta)
    )


def _plot_one_condition(axes: Any, fit: PassFailValidationFit, threshold: float) -> None:
    predicted, prior = fit.model._conditions.predicted[0], fit.model.prior
    alpha, beta = (each[0] for each in fit._shapes)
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


def _plot_conditions(axes: Any, fit: PassFailValidationFit) -> None:
    predicted = fit.model._conditions.predicted
    lower, median, upper = special.betaincinv(*fit._shapes, arrays.interval_levels(0.95)[:, None])
    axes.errorbar(
        predicted, median, [median - lower, upper - median], fmt="o", label="Tests, 95% credible interval"
    )
    axes.plot(predicted, predicted, color=plotting.BLACK, label="As predicted")
    if predicted[0] > 0 and predicted[-1] > 30 * predicted[0]:
        axes.set(xscale="log", yscale="log")
    axes.set(xlabel="Predicted failure probability", ylabel="Failure probability")


def plot_pass_fail(fit: PassFailValidationFit, threshold: float) -> Figure:
    threshold = arrays.number(threshold, "threshold", above=0)
    figure, axes = plotting.new_figure()
    if len(fit.model._conditions.predicted) == 1:
        _plot_one_condition(axes, fit, threshold)
    else:
        _plot_conditions(axes, fit)
    counts = f"{int(fit.model.failures.sum()):,} of {int(fit.model.trials.sum()):,} trials failed"
    axes.set_title(f"{counts}: Bayes factor {factor_text(fit.log_pooled_bayes_factor)}")
    legend_below(figure, axes)
    return figure


def plot_plan(plan: TrialPlan) -> Figure:
    figure, (errors, costs) = plotting.new_figure(2, 1, size=(7.5, 6.2), sharex=True)
    table = plan.table
    errors.plot(table["type_1_error"], label="Type I: a valid model rejected")
    errors.plot(table["type_2_error"], label="Type II: an invalid model accepted")
    errors.set(ylabel="Probability", ylim=(0, None), title=f"Testing a predicted {plan.predicted:.4g}")
    costs.plot(table["risk"], color=plotting.GREY, label="Expected risk")
    costs.plot(table["total"], color=plotting.GREEN, label="With the cost of testing")
    best = plan.trials, table["total"][plan.trials]
    costs.plot(*best, "*", color=plotting.BLACK, markersize=14, label=f"Least: {plan.trials:,} trials")
    costs.set(xlabel="Number of trials", ylabel="Expected cost")
    costs.locator_params(axis="x", integer=True)
    for axes in (errors, costs):
        axes.legend(loc="upper right")
    return figure


def plot_design(design: ExperimentDesign) -> Figure:
    columns = min(len(design._sections), 3)
    rows = math.ceil(len(design._sections) / columns)
    size = (max(3.3 * columns, 7), 3 * rows + 1)
    figure, grid = plotting.new_figure(rows, columns, size=size, squeeze=False, sharey=True)
    for axes, (name, section) in zip(grid.flat, design._sections.items(), strict=False):
        for test, colour, style in (("favourable", plotting.BLUE, "-"), ("severe", plotting.RED, "--")):
            axes.plot(section[test], style, color=colour, label=f"Through the {test} test")
            axes.plot(getattr(design, test)[name], design.cross_entropy[test], "o", color=colour)
        axes.set_xlabel(plotting.label(name, longest=36))
    for unused in grid.flat[len(design._sections) :]:
        unused.set_visible(False)
    for first in grid[:, 0]:
        first.set_ylabel("Expected cross entropy (nats)")
    legend_below(figure, grid[0, 0])
    return figure
