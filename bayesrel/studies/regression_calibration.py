"""How often fatigue intervals hold the truth, beside maximum likelihood, at 5, 10 and 30 specimens.

Each replication tests specimens at loads spread evenly in the log over one decade, and asks for the interval
of the life that 10% of specimens fail by, at the lowest load. With run-outs, every test stops at the true
median life of that load.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core.errors import ImproperPosteriorError
from bayesrel.engines.mode import find_peak
from bayesrel.fatigue.line.model import StraightLine
from bayesrel.fatigue.specimens import SCATTERS, Specimens
from bayesrel.priors.regression import Power
from bayesrel.studies.harness.command import run_study
from bayesrel.studies.harness.coverage import PROBS, SIZES, coverage_by_level
from bayesrel.studies.harness.runner import replicate

_SLOPE, _SIGMA, _POF = -1.0, 0.5, 0.1
_CASES = (("lognormal", False), ("lognormal", True), ("weibull", True))


def _wald(model: StraightLine, offset: float) -> tuple[float, float]:
    """The maximum-likelihood log percentile at load 1, and its standard error by the delta method."""

    def log_likelihood(points: Any) -> Any:
        log_sigma = points[:, 2:]
        z = (model._response - points[:, :2] @ model._design.T) / np.exp(log_sigma)
        return model._pointwise(z, log_sigma).sum(axis=1)

    peak = find_peak(log_likelihood, np.append(model._conjugate.mean, np.log(model._conjugate.scatter)))
    shift = offset * np.exp(peak.mode[2])
    return peak.mode[0] + shift, float(np.linalg.norm(np.array([1, 0, shift]) @ peak.root))


def _simulate(rng: np.random.Generator, n: int, scatter: str, stopped: bool) -> StraightLine:
    """A test series that can be analysed: one with fewer than three failures is run again."""
    error, load = SCATTERS[scatter], np.geomspace(1, 10, n)
    limit = np.exp(_SIGMA * error.quantile(np.array(0.5))) if stopped else np.inf
    while True:
        cycles = load**_SLOPE * np.exp(_SIGMA * error.quantile(rng.random(n)))
        try:
            tests = Specimens.checked(load, np.minimum(cycles, limit), cycles > limit, None, None, None)
            return StraightLine(tests, error, Power(2))
        except ImproperPosteriorError:
            continue


def _task(rng: np.random.Generator) -> list[dict[str, Any]]:
    rows = []
    for scatter, stopped in _CASES:
        offset = float(SCATTERS[scatter].quantile(np.array(_POF)))
        truth = offset * _SIGMA
        for n in SIZES:
            model = _simulate(rng, n, scatter, stopped)
            posterior = model._conjugate if model._is_conjugate else model._quadrature
            estimate, standard_error = _wald(model, offset)
            for prob in PROBS:
                levels = np.array([1 - prob, 1 + prob]) / 2
                lower, upper = posterior.line_quantile(np.array([[1.0, 0.0]] * 2), np.full(2, offset), levels)
                hits = {
                    "credible": lower < truth < upper,
                    "maximum likelihood": abs(estimate - truth) < special.ndtri(levels[1]) * standard_error,
                }
                case = {"lives": scatter + ", run-outs" * stopped, "n": n, "prob": prob}
                rows += [case | {"method": name, "hit": bool(hit)} for name, hit in hits.items()]
    return rows


def study(count: int, **options: Any) -> pd.DataFrame:
    """Coverage by kind of data and sample size, with the largest standard error in each row."""
    return coverage_by_level(replicate(_task, count, **options), ["lives", "method"])


if __name__ == "__main__":
    run_study(study, description="Coverage of intervals on a fatigue percentile.", default_count=400)
