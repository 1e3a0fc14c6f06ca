"""A regression's priors, by the rows of its summary."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.distributions.covariates.conditions import Covariates
from bayesrel.families.forms import Form
from bayesrel.families.proper_priors import ProperPrior
from bayesrel.parametric.parameter import Parameter
from bayesrel.priors.normal import Normal
from bayesrel.priors.parameter import Fixed

TermPrior: TypeAlias = ProperPrior | Fixed


class RegressionPriors:
    def __init__(self, form: Form, covariates: Covariates, prior: Mapping[str, TermPrior] | None) -> None:
        self._covariates, self.terms = covariates, list(covariates.location.names)
        self.scale_terms = [
            f"log_scale[{name}]" for name in covariates.scale.names if covariates.scale_varies
        ]
        roles = ("shape",) if covariates.scale_varies else ("spread", "shape")
        self._others = {each.name: each for each in form.parameters if each.role in roles}
        if clashes := set(self.terms) & set(self._others):
            raise DataError(
                f"The column {clashes.pop()!r} has the name of a {form.name} parameter. Rename it."
            )
        if not isinstance(prior, Mapping | None):
            example = f'{{"{self.terms[-1]}": priors.Normal(mean, sd)}}'
            raise DataError(
                f"prior must map rows of the summary to priors, such as {example}; got {prior!r}."
            )
        # A formula's terms are written without the user's spacing.
        rows = {name.replace(" ", ""): name for name in [*self.terms, *self.scale_terms, *self._others]}
        self.stated: dict[str, Any] = {
            name: each.default_prior for name, each in self._others.items() if each.default_prior is not None
        }
        for name, each in (prior or {}).items():
            if (row := rows.get(str(name).replace(" ", ""))) is None:
                raise unknown_name("term or parameter", name, rows.values())
            if not isinstance(each, TermPrior):
                raise DataError(
                    f"The prior on {row} must be a Normal, LogNormal, Gamma, Beta, Uniform, LogUniform or "
                    f"Fixed from bayesrel.priors; got {each!r}."
                )
            self.stated[row] = each
        self.fixed = {name: each.value for name, each in self.stated.items() if isinstance(each, Fixed)}
        for name, value in self.fixed.items():
            if name not in self._others:
                raise DataError(f"A coefficient cannot be Fixed. Give {name} a narrow Normal({value:g}, sd).")
            lower, upper = self._limits(name)
            if not lower < value < upper:
                raise DataError(f"{name} is fixed at {value:g}, outside ({lower:g}, {upper:g}). Correct it.")
        self.vectors = {
            vector: [f"{vector}_{i}" for i in range(len(names))]
            for vector, names in (("beta", self.terms), ("log_scale", self.scale_terms))
            if names
        }

    def _limits(self, name: str) -> tuple[float, float]:
        parameter = self._others[name]
        return (0.0, math.inf) if parameter.power else (-parameter.limit, parameter.limit)

    @property
    def flat_scatter(self) -> list[str]:
        """The rows that set the scatter and have no proper prior."""
        return [name for name in [*self.scale_terms, *self._others] if name not in self.stated]

    @property
    def flat(self) -> list[str]:
        return [name for name in self.terms if name not in self.stated] + self.flat_scatter

    def comparable_name(self, row: str) -> str:
        """A flat prior on the log of a constant spread is the one on the intercept of the scale's formula."""
        is_spread = row in self._others and self._others[row].role == "spread"
        return "log_scale[Intercept]" if is_spread else row

    def _parameter(self, name: str, row: str, start: float, **options: Any) -> Parameter:
        lower, upper = Parameter(row, self.stated.get(row), **options).limits
        return Parameter(
            name, self.stated.get(row), start=start if lower < start < upper else None, **options
        )

    def parameters(self, coefficients: Floats, spread: float) -> list[Parameter]:
        """With these values to start from, where the priors allow them."""
        design = self._covariates.designs.location
        stated = np.array([isinstance(self.stated.get(name), Normal) for name in self.terms])
        if stated.any() and not stated.all():
            # The data may not fix a term that has a prior, so it starts there and the others follow.
            means = np.array([self.stated[name].mean for name in np.array(self.terms)[stated]])
            rest = design @ coefficients - design[:, stated] @ means
            coefficients = coefficients.copy()
            coefficients[stated], coefficients[~stated] = means, np.linalg.lstsq(design[:, ~stated], rest)[0]
            spread = max(spread, float(np.abs(rest - design[:, ~stated] @ coefficients[~stated]).max()) / 4)
        scale = self._covariates.scale.matrix
        log_scale = (
            np.linalg.lstsq(scale, np.full(len(scale), math.log(spread)))[0] if self.scale_terms else []
        )
        found = [
            self._parameter(name, row, float(start), reported=False)
            for vector, rows, starts in (
                ("log_scale", self.scale_terms, log_scale),
                ("beta", self.terms, coefficients),
            )
            for name, row, start in zip(self.vectors.get(vector, ()), rows, starts, strict=True)
        ]
        for name, each in self._others.items():
            if name not in self.fixed:
                start = spread**each.power if each.role == "spread" else float(each.power) / spread**2
                lower, upper = self._limits(name)
                found.append(self._parameter(name, name, start, lower=lower, upper=upper))
        return found

    def in_words(self) -> str:
        parts = []
        for name, each in self.stated.items():
            is_cut = name in self._others and not self._others[name].power and name not in self.fixed
            parts.append(
                f"{name} ~ {each}" + (" on ({:g}, {:g})".format(*self._limits(name)) if is_cut else "")
            )
        if flat := [f"log {name}" if name in self._others else name for name in self.flat]:
            parts.append(f"flat in {', '.join(flat)} (improper)")
        return "; ".join(parts)
