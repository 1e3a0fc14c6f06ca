"""When a regression's flat priors leave the posterior without an integral."""

from dataclasses import dataclass

import numpy as np

from bayesrel.core.arrays import Flags, Floats
from bayesrel.core.errors import ImproperPosteriorError

_RANK_TOLERANCE, _FIT_TOLERANCE = 1e-11, 1e-10


def _null_space(matrix: Floats) -> Floats:
    """Columns that span what the matrix sends to zero. Its own columns must be of one size."""
    square = np.linalg.qr(np.vstack([matrix, np.zeros((matrix.shape[1],) * 2)])).R
    _, sizes, directions = np.linalg.svd(square)
    return np.asarray(directions[sizes <= _RANK_TOLERANCE * max(sizes.max(initial=0.0), 1.0)].T)


def _solve_within(matrix: Floats, lower: Floats, upper: Floats, gain: Floats) -> Floats | None:
    """The c with lower <= matrix @ c <= upper that has the largest gain @ c, or None if there is none."""
    from scipy import optimize

    limits = optimize.LinearConstraint(matrix, lower, upper)
    found = optimize.milp(-gain, constraints=limits, bounds=optimize.Bounds(-np.inf, np.inf))
    return np.asarray(found.x) if found.success else None


@dataclass(frozen=True, eq=False)
class Rows:
    """Ends on the family's axis, and a design whose columns have unit size."""

    design: Floats
    lower: Floats
    upper: Floats
    count: Floats

    @property
    def located(self) -> Flags:
        return np.asarray(np.isfinite(self.lower) & np.isfinite(self.upper))

    def take(self, rows: Flags) -> "Rows":
        return Rows(self.design[rows], self.lower[rows], self.upper[rows], self.count[rows])

    def unfixed(self, flat: Flags) -> Floats:
        """The directions, among the ``flat`` coefficients, that move no failure."""
        return _null_space(self.design[self.located][:, flat])

    def endless_direction(self, flat: Flags) -> Floats | None:
        """One of those in which no censored row grows less likely either."""
        free = self.unfixed(flat)
        if not free.size:
            return None
        sense = np.isfinite(self.lower).astype(float) - np.isfinite(self.upper)
        moves = np.unique(sense[:, None] * (self.design[:, flat] @ free), axis=0)
        if (still := _null_space(moves)).size:
            return np.asarray(free @ still[:, 0])
        best = _solve_within(moves, np.zeros(len(moves)), np.ones(len(moves)), moves.sum(axis=0))
        return None if best is None or (moves @ best).max() < 0.5 else free @ best

    def can_be_fitted_exactly(self) -> bool:
        """Whether some coefficients, with no scatter at all, explain every row."""
        exact, ends = self.lower == self.upper, np.concatenate([self.lower, self.upper])
        size = float(np.abs(ends[np.isfinite(ends)]).max(initial=0.0)) or 1.0
        if exact.any():
            coefficients = np.linalg.lstsq(self.design[exact], self.lower[exact])[0]
            if np.abs(self.design[exact] @ coefficients - self.lower[exact]).max() > _FIT_TOLERANCE * size:
                return False
        settings, which = np.unique(self.design, axis=0, return_inverse=True)
        lowest, highest = np.full(len(settings), -np.inf), np.full(len(settings), np.inf)
        np.maximum.at(lowest, which.ravel(), self.lower / size)
        np.minimum.at(highest, which.ravel(), self.upper / size)
        if np.any(lowest > highest):
            return False
        return _solve_within(settings, lowest, highest, np.zeros(settings.shape[1])) is not None


def refusal(cause: str, names: list[str], example: str, other_way: str = "") -> ImproperPosteriorError:
    priors = ", ".join(f'"{name}": priors.{example}' for name in names)
    return ImproperPosteriorError(
        f"The posterior is improper: {cause}. State what you know as a proper prior, such as "
        f"prior={{{priors}}}{other_way}."
    )


def endless_terms(rows: Rows, names: list[str], flat: Flags) -> list[str]:
    """Those of the ``flat`` terms that the likelihood does not hold in."""
    direction = rows.endless_direction(flat) if flat.any() else None
    if direction is None:
        return []
    moved = np.array(names)[flat][np.abs(direction) > 1e-6 * np.abs(direction).max()].tolist()
    # The intercept follows once the other terms are fixed.
    return [name for name in moved if name != "Intercept"] or moved


def require_fixed_location(rows: Rows, names: list[str], flat: Flags) -> None:
    if not (culprits := endless_terms(rows, names, flat)):
        return
    listed = " and ".join(culprits)
    if not np.isfinite(rows.upper).any():
        everything = np.array(names)[flat].tolist()
        raise refusal(
            "there are no failures, so the data set no upper limit on life", everything, "Normal(mean, sd)"
        )
    if _null_space(rows.design[:, flat]).size:
        cause = f"{listed} cannot be told from the other terms, since it is constant or a sum of them"
        raise refusal(cause, culprits, "Normal(mean, sd)", ", or take it out of the formula")
    cause = (
        f"the failures do not fix the coefficient of {listed}, as when all are at one stress, so the "
        "likelihood never falls as it grows"
    )
    raise refusal(cause, culprits, "Normal(mean, sd)", ", or test until units fail at another setting")


def require_fixed_spread(
    rows: Rows, groups: list[Flags], flat: Flags, names: list[str], example: str
) -> None:
    """Each group of rows has a spread of its own, under a flat prior on its log."""
    where = " in one group of the scale's formula" * (len(groups) > 1)
    for group in groups:
        own, others = rows.take(group), rows.take(~group)
        if own.count[own.located].sum() <= others.unfixed(flat).shape[1]:
            cause = f"too few failures{where} are exact or bracketed to fix both the terms and the scatter"
            raise refusal(cause, names, example, ", or use fewer terms")
        if own.can_be_fitted_exactly():
            cause = f"the formula can fit every row{where} exactly, so nothing keeps the scatter from zero"
            raise refusal(cause, names, example, ", or use fewer terms")
