"""The closed-form posterior of a linear model with normal errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import ApproximationError, ImproperPosteriorError
from bayesrel.core.marginals import ExactMarginal, Marginal
from bayesrel.priors.regression import NormalInverseGamma, Power
from bayesrel.regression.least_squares import LeastSquares, least_squares, solve_upper

Prior = Power | NormalInverseGamma


def degrees_of_freedom(prior: Prior, points: int, coefficients: int) -> float:
    """The order from which posterior moments do not exist. Run-outs do not count among the ``points``."""
    return points - coefficients - 2 + prior.q if isinstance(prior, Power) else points + 2 * prior.shape


def require_enough(prior: Prior, points: int, coefficients: int, noun: str = "points") -> None:
    """Refuse too few points for an improper prior."""
    if isinstance(prior, Power):
        needed = max(math.floor(coefficients + 2 - prior.q) + 1, coefficients + 1)
        if points < needed:
            raise ImproperPosteriorError(
                f"Too few {noun}: with {coefficients} coefficients and q = {prior.q:g}, the posterior is "
                f"improper for fewer than {needed}, and there are {points}. "
                "Add tests, or give a proper NormalInverseGamma prior."
            )


def require_scatter(solution: LeastSquares, noun: str = "points") -> None:
    """Refuse a perfect fit under an improper prior."""
    if solution.is_perfect:
        raise ImproperPosteriorError(
            f"The {noun} are a perfect fit, so they say nothing about the scatter and the posterior is "
            "improper. Check that the response was measured and not computed, or give a proper "
            "NormalInverseGamma prior."
        )


def _student_quantile(df: float, centre: Floats, scale: Floats, levels: Floats) -> Floats:
    # Through the incomplete beta function, since stdtrit saturates where few degrees of freedom meet a far
    # tail.
    tail = 2 * np.minimum(levels, 1 - levels)
    with np.errstate(divide="ignore", over="ignore"):
        squared = df * special.betainccinv(0.5, df / 2, tail) / special.betaincinv(df / 2, 0.5, tail)
    return np.asarray(centre + scale * np.sign(levels - 0.5) * np.sqrt(squared))


@dataclass(frozen=True, eq=False)
class ConjugatePosterior:
    """sigma^2 = df scatter^2 / chi-squared(df), and beta | sigma ~ Normal(mean, sigma^2 (root' root)^-1)."""

    solution: LeastSquares
    df: float
    scatter: float
    log_evidence: float

    @property
    def mean(self) -> Floats:
        return self.solution.coefficients

    def whitened(self, design: Floats) -> Floats:
        """W with W W' = X (root' root)^-1 X'."""
        return solve_upper(self.solution.root, design.T, transposed=True).T

    def line_scale(self, design: Floats) -> Floats:
        """The Student scale of X beta."""
        return np.asarray(np.linalg.norm(self.scatter * self.whitened(design), axis=1))

    def predictive_scale(self, design: Floats) -> Floats:
        return np.hypot(self.scatter, self.line_scale(design))

    def two_sided_factor(self, outside: float) -> float:
        """How many Student scales to either side leave probability ``outside``."""
        return -float(_student_quantile(self.df, np.zeros(()), np.ones(()), np.array(outside / 2)))

    def sigma_quantile(self, levels: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(self.scatter * np.sqrt(self.df / 2 / special.gammainccinv(self.df / 2, levels)))

    def _sigma_marginal(self) -> Marginal:
        df, mean, sd = self.df, math.inf, math.inf
        if df > 1:
            mean = self.scatter * math.sqrt(df / 2) / special.poch((df - 1) / 2, 0.5)
        if df > 2:
            sd = self.scatter * math.sqrt(df / (df - 2) - (mean / self.scatter) ** 2)
        return ExactMarginal(mean, sd, self.sigma_quantile)

    def marginals(self) -> Sequence[Marginal]:
        df = self.df
        widening = math.sqrt(df / (df - 2)) if df > 2 else math.inf if df > 1 else math.nan
        coefficients = [
            ExactMarginal(
                centre if df > 1 else math.nan,
                scale * widening,
                partial(_student_quantile, df, centre, scale),
            )
            for centre, scale in zip(self.mean, self.line_scale(np.eye(len(self.mean))), strict=True)
        ]
        return [*coefficients, self._sigma_marginal()]

    def simulate(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        sigma = self.sigma_quantile(rng.random(size))
        standard = solve_upper(self.solution.root, rng.standard_normal((len(self.mean), size))).T
        return self.mean + sigma[:, None] * standard, sigma

    def predictive_cdf(self, design: Floats, response: Floats) -> Floats:
        return np.asarray(
            special.stdtr(self.df, (response - design @ self.mean) / self.predictive_scale(design))
        )

    def predictive_quantile(self, design: Floats, levels: Floats) -> Floats:
        return _student_quantile(self.df, design @ self.mean, self.predictive_scale(design), levels)

    def line_quantile(self, design: Floats, offsets: Floats, levels: Floats) -> Floats:
        centre, scale = design @ self.mean, self.line_scale(design)
        if not offsets.any():
            return _student_quantile(self.df, centre, scale, levels)
        standard = special.nctdtrit(self.df, offsets * self.scatter / scale, levels)
        if np.isnan(standard).any():
            raise ApproximationError(
                'This bound is past the noncentral t\'s range. Fit with method="quadrature".'
            )
        return np.asarray(centre + scale * standard)


def conjugate_posterior(
    design: Floats, response: Floats, names: Sequence[str], prior: Prior
) -> ConjugatePosterior:
    """Update a prior, which enters the least-squares problem as extra rows when it is proper."""
    points, count = design.shape
    require_enough(prior, points, count)
    if isinstance(prior, Power):
        solution = least_squares(design, response, names)
        require_scatter(solution)
        residual_norm = solution.residual_norm
        log_prior_constant = count / 2 * math.log(2 * math.pi)
    else:
        mean, covariance = prior._expanded(count)
        upper = np.linalg.cholesky(covariance).T.astype(np.float64)
        rows = solve_upper(upper, np.column_stack([np.eye(count), mean]), transposed=True)
        solution = least_squares(np.vstack([design, rows[:, :-1]]), np.append(response, rows[:, -1]), names)
        residual_norm = math.hypot(solution.residual_norm, math.sqrt(2 * prior.scale))
        log_prior_constant = (
            prior.shape * math.log(prior.scale) - math.lgamma(prior.shape) - np.log(np.diag(upper)).sum()
        )
    df = degrees_of_freedom(prior, points, count)
    log_evidence = (
        log_prior_constant
        - points / 2 * math.log(2 * math.pi)
        - np.log(np.abs(np.diag(solution.root))).sum()
        + math.lgamma(df / 2)
        - df * math.log(residual_norm / math.sqrt(2))
    )
    return ConjugatePosterior(solution, df, residual_norm / math.sqrt(df), float(log_evidence))
