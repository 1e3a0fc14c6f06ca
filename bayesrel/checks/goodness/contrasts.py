"""The departures from a model that are looked for along its predictors, and along columns that it omits."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesrel.core.arrays import Floats, Integers
from bayesrel.core.errors import DataError
from bayesrel.core.prose import stated

_MOST_LEVELS, _MOST_PAIRED = 20, 4
_DAYS_IN_YEAR = 365.2425


@dataclass(frozen=True, eq=False)
class Column:
    """A predictor or another column, as numbers."""

    name: str
    values: Floats
    """Dates as years, and groups as their codes."""
    codes: Integers
    levels: Any
    is_numeric: bool

    @classmethod
    def of(cls, name: object, values: Any, rows: int) -> Self:
        series = pd.Series(values)
        if len(series) != rows:
            raise DataError(f"Column {name!r} has {len(series):,} rows, but the sample has {rows:,}.")
        codes, levels = pd.factorize(series, sort=series.dtype.kind != "O", use_na_sentinel=False)
        if series.dtype.kind == "M":
            series = 1970 + (series - pd.Timestamp(0, tz=series.dt.tz)).dt.days / _DAYS_IN_YEAR
        if series.dtype.kind not in "iuf":
            return cls(str(name), codes.astype(np.float64), codes, levels, False)
        numbers = series.to_numpy(np.float64, na_value=np.nan)
        known = np.isfinite(numbers)
        return cls(
            str(name),
            np.where(known, numbers, numbers[known].mean() if known.any() else 0),
            codes,
            levels,
            True,
        )

    def label(self, code: int) -> str:
        level = self.levels[code]
        return stated(level) if isinstance(level, float) else str(level)


@dataclass(frozen=True, eq=False)
class Contrast:
    """One test: the largest of some score statistics, for a shift or for a stretch of the residuals."""

    name: str
    kind: str
    columns: Floats
    """Of shape (rows, statistics)."""
    findings: Sequence[tuple[str, ...]]
    """What each statistic means when it is negative, and when it is positive."""


def _standard(values: Floats) -> Floats:
    centred = values - values.mean()
    return np.asarray(centred / (np.abs(centred).max() or 1.0))


class _Span:
    """What the model can fit already, which is no departure from it."""

    def __init__(self, design: Floats, weights: Floats) -> None:
        self.root = np.sqrt(weights + 1e-4 * weights.mean())[:, None]
        weighted = design * self.root
        scaled = weighted / np.maximum(np.linalg.norm(weighted, axis=0), 1e-300)
        vectors, values, _ = np.linalg.svd(scaled, full_matrices=False)
        self.basis = vectors[:, values > 1e-11]

    def rest(self, columns: Floats) -> tuple[Floats, Floats]:
        """The columns less their projection, and the share of each that is left."""
        weighted = columns.reshape(len(columns), -1) * self.root
        rest = weighted - self.basis @ (self.basis.T @ weighted)
        return rest / self.root, (rest**2).sum(axis=0) / np.maximum((weighted**2).sum(axis=0), 1e-300)

    def test(
        self, name: str, kind: str, columns: Floats, findings: Sequence[tuple[str, str]]
    ) -> list[Contrast]:
        rest, share = self.rest(columns)
        kept = np.flatnonzero(share > 1e-9)
        return [Contrast(name, kind, rest[:, kept], [findings[each] for each in kept.tolist()])] * bool(
            len(kept)
        )


def _either(sentence: str, negative: str, positive: str) -> tuple[str, str]:
    before, _, after = sentence.rpartition("{}")
    return before + negative + after, before + positive + after


def _by_level(column: Column, span: _Span, name: str, kind: str, units: Floats) -> list[Contrast]:
    count = len(column.levels)
    if not 2 <= count <= min(_MOST_LEVELS, units.sum() / 2):
        return []
    sentence, words = "lie {} what the model gives them.", ("below", "above")
    if kind == "scatter":
        sentence, words = "scatter {} than the rest.", ("less", "more")
    places = [f"The values at {column.name} = {column.label(code)} " for code in range(count)]
    findings = [_either(place + sentence, *words) for place in places]
    return span.test(name, kind, (column.codes[:, None] == np.arange(count)) * 1.0, findings)


def _working(column: Column, span: _Span | None) -> Floats:
    """The predictor or its log: whichever the model is more nearly linear in."""
    plain = _standard(column.values)
    if column.values.min() <= 0:
        return plain
    logged = _standard(np.log(column.values))
    if span is None:
        return logged if column.values.max() > 3 * column.values.min() else plain
    return logged if span.rest(logged)[1][0] < span.rest(plain)[1][0] else plain


def contrasts(
    predictors: Sequence[Column],
    omitted: Sequence[Column],
    designs: tuple[Floats, Floats] | None,
    units: Floats,
    weights: Floats,
) -> Iterator[Contrast]:
    """Every test that these columns allow. Without ``designs``, the model counts as linear in each."""
    span = None if designs is None else _Span(designs[0], weights)
    numeric = {each.name: _working(each, span) for each in predictors if each.is_numeric}
    constant = np.ones((len(units), 1))
    span = span or _Span(np.column_stack([constant, *numeric.values()]), weights)
    spread = _Span(constant if designs is None else np.column_stack([constant, designs[1]]), weights)
    for column in predictors:
        name = column.name
        if not column.is_numeric:
            yield from _by_level(column, spread, f"scatter against {name}", "scatter", units)
            continue
        x, bends = numeric[name], [(f"The residuals bend against {name}.",) * 2]
        powers = (span.test(f"curvature in {name}", "curvature", x**power, bends) for power in (2, 3, 4))
        yield from next(filter(None, powers), []) if len(column.levels) > 2 else []
        changes = [_either(f"The scatter {{}} as {name} rises.", "shrinks", "grows")]
        yield from spread.test(f"scatter against {name}", "scatter", x, changes)
        if len(column.levels) > 3:
            yield from _by_level(column, span, f"levels of {name}", "level", units)
    for one, other in itertools.combinations(numeric if len(numeric) <= _MOST_PAIRED else (), 2):
        depends = [(f"The effect of {one} depends on {other}.",) * 2]
        product = numeric[one] * numeric[other]
        yield from span.test(f"interaction of {one} and {other}", "curvature", product, depends)
    for column in omitted:
        name = f"trend with {column.name}"
        if column.is_numeric:
            drifts = [
                _either(f"The values {{}} with {column.name}, which the model leaves out.", "fall", "rise")
            ]
            yield from span.test(name, "trend", _standard(column.values), drifts)
        else:
            yield from _by_level(column, span, name, "trend", units)
