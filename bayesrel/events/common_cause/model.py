"""The counts of a common-cause group, and their prior."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.codec import savable
from bayesrel.core.draws import Layout
from bayesrel.core.errors import DataError, ImproperPosteriorError
from bayesrel.core.model import Model
from bayesrel.core.prose import counted
from bayesrel.core.settings import Settings
from bayesrel.engines.nuts import sample_nuts
from bayesrel.events.common_cause.fit import CommonCauseFactorsFit

_LARGEST_GROUP = 32


@savable("events.CommonCauseFactors")
class CommonCauseFactors(Model[CommonCauseFactorsFit]):
    """The alpha and beta factors of a group of m like components, from counts of events.

    alpha[k] is the share of events in which exactly k fail. Under a Dirichlet(prior) prior, alpha is
    Dirichlet(prior + events). beta is the share of one component's failures that others join in.

    Parameters
    ----------
    events : array of int
        How many events failed exactly 1, 2, ..., m components. Give all m, with the zeros.
    prior : float or array, optional
        The Dirichlet's weights, which count as events. By default Jeffreys', 0.5 each.
    staggered : bool
        Whether the components are tested in turn. beta is then 1 - alpha[1], and otherwise
        1 - alpha[1] / sum(k alpha[k]).

    References
    ----------
    Mosleh, Rasmuson and Marshall, "Guidelines on Modeling Common-Cause Failures in Probabilistic Risk
    Assessment", NUREG/CR-5485, 1998.

    Examples
    --------
    >>> import bayesrel as br
    >>> br.CommonCauseFactors([35, 1, 0, 0], prior=1).fit().alpha.tolist()
    [0.9, 0.05, 0.025, 0.025]
    """

    def __init__(self, events: ArrayLike, *, prior: ArrayLike | None = None, staggered: bool = False) -> None:
        self.events = arrays.counts(events, "events").astype(np.float64)
        self.size, self.staggered = arrays.require_rows(events=self.events), bool(staggered)
        if not 2 <= self.size <= _LARGEST_GROUP:
            raise DataError(
                f"A group has 2 to {_LARGEST_GROUP} components, and events has {self.size} entries. Give the "
                "count for each number that may fail together, with the zeros."
            )
        weights = arrays.finite(0.5 if prior is None else prior, "prior")
        if weights.shape not in ((), (self.size,)):
            raise DataError(f"The prior needs one weight, or {self.size}; got shape {weights.shape}.")
        if (weights <= 0).any():
            raise ImproperPosteriorError(
                "Each weight of the prior must be above zero. Give a small one, like 0.01."
            )
        self.prior = np.full(self.size, weights)

    def _routes(self) -> Mapping[str, Callable[[Settings], CommonCauseFactorsFit]]:
        return {
            "exact": partial(CommonCauseFactorsFit, self, "exact"),
            "nuts": lambda settings: CommonCauseFactorsFit(
                self, "nuts", settings, sample_nuts(self, settings)
            ),
        }

    def _layout(self) -> Layout:
        return {"alpha": {"together": range(1, self.size + 1)}, "beta": {}}

    def _declare(self) -> None:
        from bayesrel.events.builder import declare_common_cause

        declare_common_cause(self.events, self.prior, self.staggered)

    def _describe(self) -> Sequence[str]:
        return [
            f"Common-cause factors of a group of {self.size}, from "
            f"{counted(int(self.events.sum()), 'event')}",
            f"The counts are multinomial, and the testing is {'' if self.staggered else 'not '}staggered.",
            f"The prior is Dirichlet({', '.join(f'{each:g}' for each in self.prior)}).",
        ]

    def _data_table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"failed together": range(1, self.size + 1), "events": self.events.astype(np.int64)}
        )

    def _observed(self) -> Mapping[str, Floats]:
        return {"events": self.events}

    def _state(self) -> Mapping[str, Any]:
        return {"events": self.events, "prior": self.prior, "staggered": self.staggered}
