"""The two ways in: a family with design matrices, or any model that gives its survival function."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.checks.goodness.calibration import run_tests
from bayesrel.checks.goodness.contrasts import Column
from bayesrel.checks.goodness.scores import Scores
from bayesrel.core.arrays import Floats, Integers
from bayesrel.core.findings import Findings
from bayesrel.families.forms import Form
from bayesrel.families.rows import to_axis
from bayesrel.families.sample import Sample

_STEP = 1e-4


def _columns(given: Mapping[Any, Any] | None, sample: Sample) -> list[Column]:
    named = () if given is None else given.items()
    columns = [Column.of(name, values, len(sample.count)) for name, values in named]
    return [each for each in columns if len(each.levels) > 1]


def _orthogonal(design: Floats) -> Floats:
    """Columns of the same span that lose no digits to a predictor far from zero."""
    vectors, values, _ = np.linalg.svd(
        design / (np.linalg.norm(design, axis=0) + 1e-300), full_matrices=False
    )
    return np.asarray(vectors[:, values > 1e-13])


def form_goodness(
    form: Form,
    sample: Sample,
    rng: np.random.Generator,
    *,
    location: ArrayLike,
    spread: ArrayLike | None = None,
    shape: float = 0.0,
    design: Floats | None = None,
    spread_design: Floats | None = None,
    fixed: Collection[str] = (),
    predictors: Mapping[Any, Any] | None = None,
    omitted: Mapping[Any, Any] | None = None,
    advice: Mapping[str, str] | None = None,
    origin: float = 0.0,
) -> Findings:
    """Test y = location + spread * z, where y is x, or log(x - origin) for a family of positive values.

    Parameters
    ----------
    location, spread, shape
        The fitted values, such as the posterior's mode. The first two may have an entry for each row.
    design, spread_design : matrix, optional
        Of the location and of the log spread, with their intercepts.
    fixed : collection of str
        Which of "location", "spread" and "shape" were not estimated.
    predictors, omitted : mapping of columns, optional
        Those that the model uses, and others to look for a trend with.
    advice : mapping, optional
        What to try when a test fails, by its kind: see `calibration.KINDS`.
    """
    rows, standard = len(sample.count), form.standard
    centre = np.broadcast_to(np.asarray(location, dtype=np.float64), rows)
    unit = np.broadcast_to(
        np.asarray(form.fixed_spread if spread is None else spread, dtype=np.float64), rows
    )
    constant = np.ones((rows, 1))
    designs = [constant if each is None else _orthogonal(each) for each in (design, spread_design)]
    loadings = {
        "location": designs[0] * (unit.min() / unit)[:, None],
        "spread": designs[1],
        "shape": constant,
    }
    free = [role for role in loadings if role in form.roles and role not in fixed]

    def standardise(values: Floats, rows: Integers) -> Floats:
        return (to_axis(values, origin if form.logarithmic else None) - centre[rows]) / unit[rows]

    def log_survival(offset: Floats, z: Floats, _: Integers) -> Floats:
        moves = dict(zip(free, offset, strict=True))
        z, change = (z - moves.get("location", 0)) * np.exp(-moves.get("spread", 0)), moves.get("shape", 0)
        return standard.log_tail(z, np.array([shape + change * (1 if standard.bend else shape)]), True)

    with np.errstate(all="ignore"):
        every = np.arange(rows)
        ends = np.concatenate([standardise(sample.lower, every), standardise(sample.upper, every)])
        # Medians of the parameters need not make a distribution that reaches every value.
        reach = np.where(standard.bend * shape > 0, ends[rows:].min(), ends[:rows].max())
        if standard.bend * shape * reach <= -1:
            shape = float(-0.95 / (standard.bend * reach))
        entry = standardise(sample.truncation, every)
        scores = Scores(
            standardise, log_survival, np.full(len(free), _STEP), entry, [loadings[each] for each in free]
        )
        columns = _columns(predictors, sample), _columns(omitted, sample)
        return run_tests(sample, scores, (designs[0], designs[1]), columns, advice or {}, rng)


def model_goodness(
    log_survival: Callable[[Floats, Floats, Integers], Floats],
    point: ArrayLike,
    sample: Sample,
    rng: np.random.Generator,
    *,
    predictors: Mapping[Any, Any] | None = None,
    omitted: Mapping[Any, Any] | None = None,
    advice: Mapping[str, str] | None = None,
) -> Findings:
    """Test any model of independent rows. It may have mass at infinity.

    Parameters
    ----------
    log_survival : callable
        Of one parameter vector, values, and the sample's row for each value: log P(X > value), without the
        truncation. It must be smooth in the parameters.
    point : array
        The fitted parameters, unconstrained.
    predictors, omitted, advice
        As in `form_goodness`.
    """
    fitted, every = np.asarray(point, dtype=np.float64), np.arange(len(sample.count))
    origin = 0.0 if sample._recorded.min() > 0 else None
    seen = to_axis(sample._recorded, origin)
    centre, unit = float(seen.mean()), float(seen.std()) or 1.0

    def standardise(values: Floats, _: Integers) -> Floats:
        return (to_axis(values, origin) - centre) / unit

    def moved(offset: Floats, values: Floats, rows: Integers) -> Floats:
        values = centre + unit * values
        values = values if origin is None else np.exp(np.clip(values, centre - 200, centre + 200))
        return np.asarray(log_survival(fitted + offset, values, rows), dtype=np.float64)

    with np.errstate(all="ignore"):
        steps = _STEP * np.maximum(np.abs(fitted), 1)
        scores = Scores(standardise, moved, steps, standardise(sample.truncation, every))
        some = every[:: max(len(every) // 20, 1)]
        # The parameters' units are unknown, so a step that moves the scores far is shortened.
        for _ in range(6):
            change = np.abs(scores.slopes((seen[some] - centre) / unit, some)).max(axis=1) * steps
            if not (
                long := (change > 0.02) | ((change == 0) & (steps > 0.01 * np.abs(fitted)) & (fitted != 0))
            ).any():
                break
            steps[long] /= 100
        columns = _columns(predictors, sample), _columns(omitted, sample)
        return run_tests(sample, scores, None, columns, advice or {}, rng)
