"""The fast path's likelihood, when each row has its own location and spread."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesrel.core.arrays import Flags, Floats, Integers
from bayesrel.families.forms import Form
from bayesrel.families.likelihood import Terms
from bayesrel.families.rows import to_axis
from bayesrel.families.sample import Sample
from bayesrel.parametric.parameter import Values


class Designs(NamedTuple):
    """The design matrices of the location and of the log spread; None where the spread is one number."""

    location: Floats
    spread: Floats | None

    def take(self, rows: Integers | Flags | slice) -> "Designs":
        return Designs(self.location[rows], None if self.spread is None else self.spread[rows])


@dataclass(frozen=True, eq=False)
class Law:
    """The family at each point of the parameters (rows) and each row of a design (columns)."""

    form: Form
    fixed: dict[str, float]

    @property
    def origin(self) -> float | None:
        return 0.0 if self.form.logarithmic else None

    def _natural(self, p: Values, role: str, otherwise: float) -> Floats:
        name = self.form.roles[role].name if role in self.form.roles else None
        return p[name] if name in p else np.full((len(p["beta"]), 1), self.fixed.get(name or "", otherwise))

    def terms(self, p: Values, designs: Designs) -> Terms:
        if designs.spread is not None:
            spread = np.exp(p["log_scale"] @ designs.spread.T)
        else:
            power = self.form.roles["spread"].power if "spread" in self.form.roles else 1
            spread = self._natural(p, "spread", self.form.fixed_spread) ** power
        return Terms(
            self.form.standard, p["beta"] @ designs.location.T, spread, self._natural(p, "shape", 0.0)
        )

    def log_tail(self, p: Values, x: Floats | float, upper: bool, designs: Designs) -> Floats:
        terms, y = self.terms(p, designs), to_axis(np.asarray(x), self.origin)
        return terms.above(y) if upper else terms.below(y)

    def quantile(self, p: Values, tail: float, upper: bool, designs: Designs) -> Floats:
        terms = self.terms(p, designs)
        y = terms.location + terms.spread * self.form.standard.quantile(tail, terms.shape, upper)
        return np.exp(y) if self.form.logarithmic else y


class _Kind(NamedTuple):
    term: Callable[[Terms, Floats], Floats]
    rows: Integers
    values: Floats
    units: Floats
    designs: Designs


class Likelihood:
    """The rows sorted by kind, so that each kind's term is evaluated on its own rows alone."""

    def __init__(self, law: Law, sample: Sample, designs: Designs) -> None:
        lower, upper, entry = (
            to_axis(ends, law.origin) for ends in (sample.lower, sample.upper, sample.truncation)
        )
        exact, bounded, capped = lower == upper, lower > -np.inf, upper < np.inf
        self.lower, self.upper, self._law = lower, upper, law
        units = sample.count.astype(np.float64)
        self._jacobian = np.where(exact & law.form.logarithmic, -lower, 0.0) * units
        self._total_jacobian = float(self._jacobian.sum())
        self._kinds = [
            _Kind(term, np.flatnonzero(rows), values[rows], sign * units[rows], designs.take(rows))
            for term, rows, values, sign in (
                (Terms.density, exact, lower, 1),
                (Terms.above, bounded & ~capped, lower, 1),
                (Terms.below, capped & ~bounded, upper, 1),
                (Terms.between, bounded & capped & ~exact, np.column_stack([lower, upper]), 1),
                (Terms.above, entry > -np.inf, entry, -1),
            )
            if rows.any()
        ]

    def total(self, p: Values) -> Floats:
        parts = (
            kind.term(self._law.terms(p, kind.designs), kind.values) @ kind.units for kind in self._kinds
        )
        return np.asarray(sum(parts, self._total_jacobian))

    def pointwise(self, p: Values) -> Floats:
        result = np.tile(self._jacobian, (len(p["beta"]), 1))
        for kind in self._kinds:
            result[:, kind.rows] += kind.term(self._law.terms(p, kind.designs), kind.values) * kind.units
        return result
