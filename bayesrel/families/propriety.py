"""When the posterior integrates, and which of its moments exist."""

import math

from bayesrel.core.errors import ImproperPosteriorError
from bayesrel.families.prior import FamilyPrior
from bayesrel.families.rows import Rows
from bayesrel.families.standards import FromSciPy, GeneralisedExtremeValue, LogGamma


def improper(prior: FamilyPrior, cause: str, *roles: str) -> ImproperPosteriorError:
    """The refusal, whose way out is a proper prior on the parameters in ``roles``, or on all of them."""
    names = [each.name for each in prior.form.parameters if each.role in roles or not roles]
    example = ", ".join(f'"{name}": priors.Uniform(lower, upper)' for name in names)
    return ImproperPosteriorError(
        f"The {prior.form.name} posterior is improper: {cause}. State what you know as a proper prior on its "
        f"{' and '.join(names)}, such as prior={{{example}}}."
    )


def _spread_tail(prior: FamilyPrior, rows: Rows) -> float:
    """The posterior probability of a spread above s falls as s to minus this power."""
    return rows.located + ("location" in prior.stated) - prior.spread_power


def require_proper(prior: FamilyPrior, rows: Rows) -> None:
    """Follow the likelihood to each edge of the parameter space where the prior has infinite mass."""
    standard = prior.form.standard
    is_gamma = isinstance(standard, LogGamma)
    scatter = "shape" if is_gamma else "spread"
    free_location, free_scatter = prior.is_flat("location"), prior.is_flat(scatter)
    if prior.imminent_failure is not None:
        return
    if not rows.failures and (free_location or free_scatter):
        error = improper(prior, "there are no failures, so the data set no upper limit on life")
        weibayes = 'Or fit the weibull alone with a known shape (Weibayes): prior={"shape": priors.Fixed(2)}.'
        raise ImproperPosteriorError(f"{error} {weibayes}")
    if free_location and rows.highest_lower == -math.inf:
        raise improper(prior, "every value is left-censored, so the data set no lower limit")
    if free_scatter and rows.highest_lower <= rows.lowest_upper:
        cause = (
            "all values are equal, or there is only one"
            if rows.complete
            else "a single value would explain every row"
        )
        raise improper(prior, f"{cause}, so nothing keeps the scatter from zero", scatter)
    if free_location and free_scatter and _spread_tail(prior, rows) <= 0:
        cause = (
            f"{prior.measure} needs {prior.spread_power + 1} failures that are exact or bracketed"
            if rows.located
            else "every row is left- or right-censored, so the likelihood levels off as the scatter grows"
        )
        raise improper(prior, cause, scatter)
    if free_location and not rows.anchored:
        cause = (
            "every row is left-truncated, so the bulk of the distribution could lie anywhere below the data"
        )
        if not standard.hazard_grows:
            raise improper(prior, cause, "location")
        if free_scatter and not is_gamma:
            raise improper(prior, cause, scatter)
    if free_scatter and isinstance(standard, GeneralisedExtremeValue) and len(rows.exact.units):
        # A heavy tail can put a spike on the smallest value and still reach the others.
        tied = rows.exact.units[0] if rows.exact.values[0] == rows.lowest_upper else 0
        others = rows.located - tied + rows.right.units[rows.right.values > rows.lowest_upper].sum()
        shape = prior.form.roles.get("shape")
        if tied * (prior.form.fixed_shape if shape is None else prior.support(shape)[1]) >= others:
            raise improper(prior, "too few values lie above the smallest", scatter)


def tail_indices(prior: FamilyPrior, rows: Rows) -> dict[str, float]:
    """For each parameter with a power-law posterior tail, the order from which it has no moments."""
    form, indices = prior.form, {}
    location, spread = form.roles["location"], form.roles.get("spread")
    if spread is not None and spread.power > 0 and prior.is_flat("spread"):
        indices[spread.name] = _spread_tail(prior, rows)
    if not (prior.is_flat("location") or prior.b_life):
        return indices
    if location.power:
        # Given a shape k, the scale has moments below failures * k only.
        shape = spread or form.roles.get("shape")
        least = (form.fixed_shape or 1 / form.fixed_spread) if shape is None else prior.support(shape)[0]
        if prior.b_life is None or (not least and prior.b_life < 0.5):
            indices[location.name] = max(rows.failures, 1) * least
    elif prior.is_flat("spread"):
        indices[location.name] = _spread_tail(prior, rows)
    elif not prior.b_life and isinstance(form.standard, GeneralisedExtremeValue | FromSciPy):
        indices[location.name] = rows.located + rows.failures + float(rows.right.units.sum()) - 1
    return indices
