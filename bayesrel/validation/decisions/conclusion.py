"""What the most favourable and the most severe experiment say together (Jiang and Mahadevan, Section 4.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.display import Block, Displayed
from bayesrel.core.errors import DataError
from bayesrel.validation.decisions.costs import TIE, Costs, costs_or_default
from bayesrel.validation.decisions.factors import factor_text


@dataclass(frozen=True, repr=False)
class Conclusion(Displayed):
    """The outcome of `conclude_validation`.

    Attributes
    ----------
    verdict : {"accept", "reject", "test again", "improve the model"}
    reason : str
        Why, in words.
    threshold : float
    """

    verdict: str
    reason: str
    threshold: float

    def _blocks(self) -> Sequence[Block]:
        return [f"Verdict: {self.verdict}. {self.reason}"]


def _logs(factors: ArrayLike | None, name: str) -> Floats:
    if factors is None:
        return np.zeros(0)
    values = np.atleast_1d(arrays.finite(factors, name))
    arrays.require_rows(**{name: values})
    arrays.refuse_where(
        values < 0, values, f"{name} is negative", "Give Bayes factors, not their logarithms."
    )
    with np.errstate(divide="ignore"):
        return np.log(values)


def conclude_validation(
    costs: Costs | None = None,
    *,
    favourable: ArrayLike | None = None,
    severe: ArrayLike | None = None,
    prior_odds: float = 1.0,
    margin: float = 1.5,
) -> Conclusion:
    """Conclude from the Bayes factors of the two experiments that `design_experiments` chose.

    A model that fails its favourable test is rejected, and one that passes its severe test is accepted. If
    neither happens, or both do, test again. If the factors of both tests stay at the threshold, singly and
    multiplied, more of them are unlikely to help: improve the model.

    Parameters
    ----------
    costs, prior_odds
        As in `Likelihoods.decide`.
    favourable, severe : float or array, optional
        The factor found at each setting, or those of independent repeats, which multiply. Leave out a test
        that has not been run.
    margin : float
        A factor between threshold / margin and threshold x margin counts as at the threshold.

    Examples
    --------
    >>> conclude_validation(favourable=12, severe=4).verdict
    'accept'
    >>> conclude_validation(favourable=12, severe=0.3).verdict
    'test again'
    """
    threshold = costs_or_default(costs).threshold(prior_odds=prior_odds)
    log_threshold, log_margin = math.log(threshold), math.log(arrays.number(margin, "margin", above=1))
    easy, hard = _logs(favourable, "favourable"), _logs(severe, "severe")
    if not easy.size + hard.size:
        raise DataError("Give the Bayes factor of the favourable test, of the severe test, or of both.")
    rejects = easy.size > 0 and easy.sum() < log_threshold - TIE
    accepts = hard.size > 0 and hard.sum() > log_threshold + TIE
    every = np.array([*easy, *hard, easy.sum(), hard.sum()])
    if easy.size and hard.size and (np.abs(every - log_threshold) <= log_margin).all():
        verdict, why = (
            "improve the model",
            "Every factor is at the threshold, so more such tests are unlikely to decide.",
        )
    elif rejects and accepts:
        verdict, why = (
            "test again",
            "The model passes its severe test yet fails its favourable one; check the design.",
        )
    elif rejects:
        verdict, why = "reject", "The model fails even where it should do best."
    elif accepts:
        verdict, why = "accept", "The model passes even where it should do worst."
    else:
        verdict, why = "test again", "The model has neither failed a favourable test nor passed a severe one."
    found = [
        f"{name} {factor_text(logs.sum())}"
        for name, logs in (("favourable", easy), ("severe", hard))
        if logs.size
    ]
    return Conclusion(verdict, f"{why} Factors: {', '.join(found)}; threshold {threshold:.4g}.", threshold)
