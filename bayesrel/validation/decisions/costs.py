"""What each right and wrong decision costs, and the threshold that follows."""

import math
from dataclasses import dataclass, fields

from bayesrel.core import arrays
from bayesrel.core.errors import DataError, unknown_name

RULES = ("bayes-risk", "maximum-likelihood", "least-error", "maximum-posterior")
# A factor equal to the threshold rejects; rounding in its logarithm must not turn that into acceptance.
TIE = 1e-12


@dataclass(frozen=True, kw_only=True)
class Costs:
    """The cost of each decision about a model, in any one unit. By default every error costs 1.

    Parameters
    ----------
    accept_valid : float
        Accepting a model that is right (c00).
    accept_invalid : float
        Accepting a model that is wrong, the type II error (c01).
    reject_valid : float
        Rejecting a model that is right, the type I error (c10).
    reject_invalid : float
        Rejecting a model that is wrong (c11).

    Examples
    --------
    >>> Costs(accept_invalid=20, reject_valid=2).threshold()
    10.0
    """

    accept_valid: float = 0.0
    accept_invalid: float = 1.0
    reject_valid: float = 1.0
    reject_invalid: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, arrays.number(getattr(self, field.name), field.name))
        for wrong, right in (("accept_invalid", "reject_invalid"), ("reject_valid", "accept_valid")):
            if getattr(self, wrong) <= getattr(self, right):
                raise DataError(
                    f"A wrong decision must cost more than the right one, but {wrong} is "
                    f"{getattr(self, wrong):g} and {right} is {getattr(self, right):g}. Raise {wrong}."
                )

    def threshold(self, *, prior_odds: float = 1.0) -> float:
        """The Bayes factor above which accepting is the cheaper decision.

        threshold = (accept_invalid - reject_invalid) / (reject_valid - accept_valid) / prior_odds.

        Parameters
        ----------
        prior_odds : float
            P(valid) / P(invalid) before the experiments.

        Examples
        --------
        >>> Costs().threshold(prior_odds=4)
        0.25
        """
        regrets = (self.accept_invalid - self.reject_invalid) / (self.reject_valid - self.accept_valid)
        threshold = regrets / arrays.number(prior_odds, "prior_odds", above=0)
        if not 0 < threshold < math.inf:
            raise DataError("These costs and prior odds are too far apart to give a threshold. Check them.")
        return threshold


def costs_or_default(costs: Costs | None) -> Costs:
    """Check a ``costs`` argument."""
    if costs is not None and not isinstance(costs, Costs):
        raise DataError(
            f"costs must be a bayesrel.Costs(accept_invalid=..., reject_valid=...); got {costs!r}."
        )
    return costs or Costs()


def threshold_of(rule: str, costs: Costs, prior_odds: float) -> float:
    """The threshold of a rule: the simpler rules are the Bayes risk rule with less to go on."""
    if rule not in RULES:
        raise unknown_name("rule", rule, RULES)
    if rule == "maximum-likelihood":
        return 1.0
    return (costs if rule == "bayes-risk" else Costs()).threshold(prior_odds=prior_odds)


def prior_probabilities(prior_odds: float) -> tuple[float, float]:
    """P(valid) and P(invalid)."""
    return prior_odds / (1 + prior_odds), 1 / (1 + prior_odds)
