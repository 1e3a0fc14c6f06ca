"""What the model of one family and the model of an average have in common."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import pandas as pd

from bayesrel.core.model import FitT, Model
from bayesrel.distributions.trust.other_priors import Stated
from bayesrel.families.prior import FamilyPrior
from bayesrel.families.sample import Sample
from bayesrel.priors.parameter import QuantileEstimate


class SampleModel(Model[FitT]):
    sample: Sample
    location: float
    prior: Any
    reference: Any
    expert: tuple[QuantileEstimate, ...]

    _is_reference = True
    """Whether the evidences keep their Jeffreys constants."""
    _questions: Mapping[str, Sequence[float]] = MappingProxyType({})
    """What a command was asked, by the method that answers it, so that notices can speak of that."""
    _doubts: tuple[str, ...] = ()
    """The notices that make the answer unsafe."""

    @property
    @abstractmethod
    def _priors(self) -> Mapping[str, FamilyPrior]:
        """Of each family that can hold the data."""

    @property
    @abstractmethod
    def _stated(self) -> Stated:
        """The proper priors that the user gave."""

    @abstractmethod
    def _spelt(self, stated: Stated) -> str:
        """These priors as the user would write them."""

    @abstractmethod
    def _roughly(self, like: Any, prior: Stated, **arguments: Any) -> FitT:
        """A fit under another prior, good to three digits. ``like`` is this model's, to spare work."""

    def _refitted(self, like: Any, changes: Mapping[str, Any]) -> FitT:
        reference = self.prior if isinstance(self.prior, str) else self.reference
        return self._roughly(
            like, **{"prior": self._stated, "reference": reference, "expert": self.expert, **changes}
        )

    def _data_table(self) -> pd.DataFrame:
        return self.sample._table()


def spelt(priors: Mapping[str, Any]) -> str:
    """A mapping of priors as source text."""
    values = [spelt(each) if isinstance(each, Mapping) else f"priors.{each}" for each in priors.values()]
    return "{" + ", ".join(f'"{key}": {value}' for key, value in zip(priors, values, strict=True)) + "}"
