"""The likelihood of each experiment if the model is valid and if it is not: all that a decision needs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.display import Block, Displayed
from bayesrel.core.errors import DataError
from bayesrel.validation.decisions.costs import Costs
from bayesrel.validation.decisions.decision import Decision
from bayesrel.validation.decisions.factors import from_logs


def experiment_labels(labels: Sequence[Any] | None, count: int) -> pd.Index:
    """Check the experiments' names, or number them from 1."""
    if labels is None:
        return pd.RangeIndex(1, count + 1, name="experiment")
    index = pd.Index([str(each) for each in ([labels] if isinstance(labels, str) else labels)])
    if len(index) != count:
        raise DataError(f"There are {len(index)} labels for {count} experiments. Give one each.")
    if index.has_duplicates:
        raise DataError(f"The label {index[index.duplicated()][0]!r} is used twice. Give each its own.")
    return index.rename("experiment")


def _log_column(values: ArrayLike, name: str) -> Floats:
    logs = np.atleast_1d(arrays.as_floats(values, name))
    arrays.refuse_where(~(logs < np.inf), logs, f"{name} is missing or infinite", "Correct that entry.")
    return logs


class Likelihoods(Displayed):
    """A table of likelihoods to decide from, as Table 3 of Jiang and Mahadevan is.

    Each Bayes factor is valid / invalid. The pooled factor is their product, which takes the experiments as
    independent under both hypotheses.

    Parameters
    ----------
    valid, invalid : array
        The probability or density of each experiment's outcome if the model is valid, and if it is not.
    labels : sequence of str, optional

    Examples
    --------
    >>> Likelihoods([0.4, 0.01], [0.04, 0.02]).bayes_factors.round(3).tolist()
    [10.0, 0.5]
    """

    # Monte Carlo errors of the log factors; NaN marks a factor that is only an upper bound.
    _errors: Floats | None = None
    _remedy = ""

    def __init__(self, valid: ArrayLike, invalid: ArrayLike, *, labels: Sequence[str] | None = None) -> None:
        arrays.require_same_order({"valid": valid, "invalid": invalid, "labels": labels})
        logs = []
        for name, values in (("valid", valid), ("invalid", invalid)):
            column = np.atleast_1d(arrays.finite(values, name))
            arrays.refuse_where(column < 0, column, f"{name} is negative", "For logarithms use from_logs.")
            with np.errstate(divide="ignore"):
                logs.append(np.log(column))
        self._set(logs[0], logs[1], labels)

    def _set(self, log_valid: Floats, log_invalid: Floats, labels: Sequence[str] | None) -> None:
        self._labels = experiment_labels(labels, arrays.require_rows(valid=log_valid, invalid=log_invalid))
        impossible = np.isneginf(log_valid) & np.isneginf(log_invalid)
        if impossible.any():
            raise DataError(
                f"Both likelihoods of experiment {self._labels[impossible][0]} are zero, so it has no Bayes "
                "factor. If they underflowed, give their logarithms to from_logs."
            )
        self._log_valid, self._log_invalid = log_valid, log_invalid

    @classmethod
    def from_logs(cls, valid: ArrayLike, invalid: ArrayLike, *, labels: Sequence[str] | None = None) -> Self:
        """Start from natural logarithms of the likelihoods.

        Examples
        --------
        >>> Likelihoods.from_logs([-2000], [-2003]).log_bayes_factors.tolist()
        [3.0]
        """
        arrays.require_same_order({"valid": valid, "invalid": invalid, "labels": labels})
        made = cls.__new__(cls)
        made._set(_log_column(valid, "valid"), _log_column(invalid, "invalid"), labels)
        return made

    @staticmethod
    def from_fits(fits: Mapping[str, Any] | Sequence[Any]) -> Likelihoods:
        """Gather independent fits, such as one for each tested unit, to decide on them together.

        For `ResponseValidation`, as in the paper's Table 3, the two columns are the updated and the prior
        density of the response at the predicted value.

        Parameters
        ----------
        fits : sequence of ResponseValidationFit or PopulationValidationFit, or a mapping from labels to them

        Examples
        --------
        >>> import bayesrel as br
        >>> network = {"network": lambda x: {"g": 2 * x}, "inputs": {"x": br.priors.Normal(0, 1)}}
        >>> fits = [br.ResponseValidation(**network, measurements={"x": x}, errors={"x": 0.5}).fit()
        ...         for x in (0.1, 2.0)]
        >>> Likelihoods.from_fits(fits).decide().accepted.tolist()
        [True, False]
        """
        listed = list(fits.values()) if isinstance(fits, Mapping) else fits
        if not (isinstance(listed, Sequence) and all(hasattr(f, "_factor") for f in listed)):
            raise DataError(
                "from_fits takes a list of fits of ResponseValidation or PopulationValidation. Pass/fail "
                "experiments go together into one PassFailValidation, whose fit has decide()."
            )
        valid, logs, errors = np.reshape([fit._factor for fit in listed], (-1, 3)).T
        made = Likelihoods.from_logs(
            valid, valid - logs, labels=list(fits) if isinstance(fits, Mapping) else None
        )
        made._errors, made._remedy = errors, " ".join(dict.fromkeys(fit._remedy for fit in listed))
        return made

    @property
    def log_bayes_factors(self) -> Floats:
        """The natural logarithm of each experiment's Bayes factor."""
        return self._log_valid - self._log_invalid

    @property
    def bayes_factors(self) -> Floats:
        """Each experiment's Bayes factor. Beyond exp(±700) it stops there; its logarithm goes on."""
        return from_logs(self.log_bayes_factors)

    @cached_property
    def log_pooled_bayes_factor(self) -> float:
        """The natural logarithm of the factor of all experiments together."""
        return self._pool()

    @property
    def pooled_bayes_factor(self) -> float:
        """The factor of all experiments together."""
        return float(from_logs(self.log_pooled_bayes_factor))

    def _pool(self) -> float:
        pooled = float(self._log_valid.sum()) - float(self._log_invalid.sum())
        if math.isnan(pooled):
            raise DataError(
                "One experiment is impossible if the model is valid and another if it is not, so they cannot "
                "be pooled. Replace the zeros by their true, small values."
            )
        return pooled

    def decide(
        self, costs: Costs | None = None, *, prior_odds: float = 1.0, rule: str = "bayes-risk"
    ) -> Decision:
        """Accept the model on each experiment whose Bayes factor is above the threshold.

        The risk is a sum over experiments, so this is the least-risk assignment, found in O(N).

        Parameters
        ----------
        costs : Costs, optional
            By default every error costs 1 and a right decision nothing.
        prior_odds : float
            P(valid) / P(invalid) before the experiments.
        rule : {"bayes-risk", "maximum-likelihood", "least-error", "maximum-posterior"}
            The threshold is `Costs.threshold` for the first, 1 for the second and 1 / prior_odds for the
            last two. The risk is always counted at the given costs and odds, so that rules can be compared.

        Examples
        --------
        >>> Likelihoods([0.4, 0.01], [0.04, 0.02]).decide(prior_odds=3).accepted.tolist()
        [True, True]
        """
        return Decision(self, costs, prior_odds, rule)

    def _factor_table(self) -> pd.DataFrame:
        columns = {"bayes_factor": self.bayes_factors, "log_bayes_factor": self.log_bayes_factors}
        table = pd.DataFrame(columns, index=self._labels)
        if self._errors is None:
            return table
        table = table.assign(log_bayes_factor_error=self._errors)
        return table.assign(is_bound=np.isnan(self._errors)) if np.isnan(self._errors).any() else table

    def _blocks(self) -> Sequence[Block]:
        return [f"Likelihoods of {len(self._labels):,} experiments", self._factor_table()]
