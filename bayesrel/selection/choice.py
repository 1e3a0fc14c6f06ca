"""The model that a criterion chose."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayesrel.core.display import Block, Displayed
from bayesrel.selection import plots
from bayesrel.selection.predictors import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Kass and Raftery call a smaller difference "not worth more than a bare mention".
_CLOSE = 2.0


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Displayed):
    """One model of the credible-region path. ``fit.select()`` returns it.

    Attributes
    ----------
    selected : list
        Column names in their original order: positions for an array, (component, name) for a system.
    criterion : {"bic", "aic"}
    step : int
        The chosen row of ``table``, and step of ``fit.path()``.
    table : DataFrame
        The steps that were scored: what ``enters`` or ``leaves``, ``size``, credible ``level``,
        ``log_likelihood``, the criterion, and whether the model ``separated`` the outcomes.
    coefficients : Series
        The chosen model's point estimates in the user's units. Chosen for being large, they overstate the
        effects; ``fit.summary()`` has the posterior, which does not depend on the choice.
    refit : bool
        Whether each model was refitted, or approximated from the posterior.
    """

    selected: list[Any]
    criterion: str
    step: int
    table: pd.DataFrame
    coefficients: pd.Series
    refit: bool

    def plot(self) -> Figure:
        """Draw the criterion along the path, with its minimum marked.

        Examples
        --------
        >>> import bayesrel as br
        >>> figure = br.SparseLogistic([1, 2, 3, 7, 8, 9], [0, 0, 0, 1, 1, 1]).fit().select().plot()
        """
        return plots.plot_criterion(self)

    def _sentences(self) -> list[str]:
        name = self.criterion.upper() if self.refit else f"Approximate {self.criterion.upper()}"
        count, shown = len(self.selected), [plots.display_name(each) for each in self.selected]
        sentences = [
            f"{name} selects {count} predictor{'s' * (count > 1)}: {listed(shown, 30)}."
            if count
            else f"{name} selects no predictor: none improves on a constant probability by enough."
        ]
        scores = self.table[self.criterion]
        rivals = self.table["size"][(scores < scores.min() + _CLOSE) & (scores.index != self.step)]
        if len(rivals):
            sizes = listed(sorted(set(rivals)))
            sentences.append(
                f"The choice is close: other models on the path score within 2 (sizes: {sizes})."
            )
        if self.table["separated"][self.step]:
            sentences.append(
                "This model separates passes from failures, so it has no maximum-likelihood estimate; it was "
                "scored at its mode under a weak prior."
            )
        return sentences

    def _blocks(self) -> Sequence[Block]:
        return [*self._sentences(), plots.readable(self.table)]
