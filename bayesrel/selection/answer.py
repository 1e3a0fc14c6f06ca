"""A selection in words and tables, for the command and the report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.display import Block
from bayesrel.core.marginals import Marginal
from bayesrel.selection.choice import Selection
from bayesrel.selection.predictors import listed

_EFFECTS = (
    "The prior shrinks that posterior towards zero. Without it, and with 95% confidence intervals that allow "
    "for the selection, the effects are:"
)


def answer_for(selection: Selection, marginals: Mapping[Any, Marginal]) -> list[Block]:
    """What was selected, how firmly, and its effects with and without the prior."""
    rows = selection.coefficients.index
    levels = arrays.interval_levels(0.95)
    posterior = pd.DataFrame(
        [(marginals[row].mean, *marginals[row].quantile(levels)) for row in rows],
        rows,
        ["mean", "lower", "median", "upper"],
    )
    # Under a tight prior a median can be 1e-40, which would only distract.
    posterior = posterior.mask(posterior.abs().lt(1e-6 * posterior.abs().max(axis=1), axis=0), 0.0)
    slopes, sentences = posterior.iloc[len(rows) - len(selection.selected) :], selection._sentences()
    if doubtful := slopes.index[(slopes["lower"] <= 0) & (slopes["upper"] >= 0)].tolist():
        sentences.append(
            f"The 95% credible interval includes zero for {listed(doubtful, 30)}: the evidence is weak, "
            "or other predictors could stand in."
        )
    reversed_sign = slopes["mean"] * selection.coefficients[slopes.index] < 0
    if reversed_sign.any():
        sentences.append(
            f"For {listed(slopes.index[reversed_sign].tolist(), 30)}, the estimate in the selected model "
            "and the posterior mean have opposite signs. Do not read a direction from either."
        )
    return [
        *sentences,
        "Effects on the log odds, per unit of each predictor: the posterior with all predictors in the "
        "model, with 95% credible intervals, and the estimate in the selected model alone.",
        posterior.assign(estimate=selection.coefficients),
        *([_EFFECTS, selection._effects_table(), *selection._caveats()] if len(slopes) else []),
    ]
