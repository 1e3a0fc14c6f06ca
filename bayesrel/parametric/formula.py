"""From a formula and a table to a response and a design matrix."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.core import arrays
from bayesrel.core.arrays import Floats
from bayesrel.core.errors import DataError, unknown_name
from bayesrel.parametric.formula_syntax import NUMPY_FUNCTIONS, Expression

Columns = dict[str, Any]
"""Float arrays, and Categoricals for text."""


@dataclass(frozen=True)
class _Side:
    """One side of a formula: formulaic's terms, the columns that they read, and their checked expressions."""

    terms: Any
    columns: tuple[str, ...]
    expressions: Mapping[str, Expression]


def _side(terms: Any) -> _Side:
    columns, expressions = [], {}
    for factor in (factor for term in terms for factor in term.factors):
        if factor.eval_method.value == "python":
            expressions[factor.expr] = Expression(factor.expr)
            columns += expressions[factor.expr].columns
        elif factor.eval_method.value == "lookup":
            columns.append(factor.expr)
    return _Side(terms, tuple(dict.fromkeys(columns)), expressions)


@functools.lru_cache(maxsize=128)
def _parse(formula: str, available: tuple[str, ...]) -> tuple[_Side, _Side]:
    import formulaic

    try:
        parsed = formulaic.Formula(formula, _context={"__formulaic_variables_available__": available})
    except (formulaic.errors.FormulaicError, SyntaxError, ValueError, TypeError) as error:
        reason = str(error).strip().splitlines()[0]
        raise DataError(
            f"The formula {formula!r} cannot be read: {reason} Write it like 'y ~ x1 + x2'."
        ) from None
    sides = getattr(parsed, "lhs", None), getattr(parsed, "rhs", None)
    if not all(isinstance(side, formulaic.SimpleFormula) and len(side) for side in sides):
        raise DataError(
            f"The formula {formula!r} needs one response and one set of terms, like 'y ~ x1 + x2'."
        )
    return _side(sides[0]), _side(sides[1])


def as_table(data: Any) -> pd.DataFrame:
    """Take a DataFrame, or a mapping of columns."""
    if isinstance(data, Mapping):
        columns = {name: values if np.ndim(values) else [values] for name, values in data.items()}
        arrays.require_rows(**{str(name): np.asarray(values) for name, values in columns.items()})
        arrays.require_same_order(columns)
        return pd.DataFrame({name: pd.Series(values).array for name, values in columns.items()})
    if not isinstance(data, pd.DataFrame):
        raise DataError(f"The data must be a DataFrame or a dict of columns; got a {type(data).__name__}.")
    if not len(data):
        raise DataError("The data has no rows. Give at least one.")
    return data


def _column(table: pd.DataFrame, name: str) -> Any:
    if name not in table.columns:
        raise unknown_name("column", name, table.columns)
    column, described = table[name], f"Column {name!r}"
    if column.ndim > 1:
        raise DataError(f"{described} occurs twice. Rename one of them.")
    is_category = isinstance(column.dtype, pd.CategoricalDtype)
    if column.dtype.kind != "O":
        return arrays.finite(column.to_numpy(), described)
    values = column.to_numpy(dtype=object)
    missing = pd.isna(values)
    arrays.refuse_where(missing, values, f"{described} has a missing value", "Fill it in or remove its row.")
    if is_category:
        return column.array.copy()
    if not any(isinstance(value, str) for value in values):
        return arrays.finite(values, described)
    return pd.Categorical(values.astype(str))


def _refuse_numbers_as_text(table: pd.DataFrame, name: str) -> None:
    """One typing slip makes a numeric column text, and each of its values would become a group."""
    column = table[name]
    if not isinstance(column.dtype, pd.CategoricalDtype):
        words = column.to_numpy()[np.isnan(pd.to_numeric(column.to_numpy(dtype=object), errors="coerce"))]
        if len(words) <= len(column) / 2:
            found = f", and {words[0]!r}" if len(words) else ""
            raise DataError(
                f"Column {name!r} holds numbers as text{found}. Make it numeric, or write C({name}) for "
                "groups."
            )


def _simple_terms(side: _Side, columns: Columns) -> list[tuple[str, Any]] | None:
    """The named columns of the commonest formulas, in a tenth of formulaic's time; None for any other."""
    built: list[tuple[str, Any]] = []
    for term in side.terms:
        name = term.factors[0].expr
        expression = side.expressions.get(name)
        if len(term.factors) > 1:
            return None
        if term.degree == 0:
            built.append(("Intercept", 1.0))
        elif expression is not None:
            numeric = all(isinstance(columns[each], np.ndarray) for each in expression.columns)
            if not (numeric and expression.is_elementwise):
                return None
            built.append((name, expression.evaluate(columns)))
        elif isinstance(values := columns[name], np.ndarray):
            built.append((name, values))
        elif side.terms[0].degree == 0:
            levels = list(enumerate(values.categories))[1:]
            built += [(f"{name}[T.{level}]", values.codes == code) for code, level in levels]
        else:
            return None
    return built


def _materialise(side: _Side, columns: Columns, rows: int, spec: Any) -> tuple[Floats, Sequence[str], Any]:
    if spec is None and (built := _simple_terms(side, columns)) is not None:
        matrix = np.empty((rows, len(built)), order="F")
        for position, (_, values) in enumerate(built):
            matrix[:, position] = values
        return matrix, tuple(name for name, _ in built), None
    import formulaic

    table = pd.DataFrame({name: columns[name] for name in side.columns}, index=range(rows))
    spec = spec or formulaic.ModelSpec(formula=side.terms, output="numpy", na_action="ignore")
    with warnings.catch_warnings(action="error", category=formulaic.errors.DataMismatchWarning):
        result = spec.get_model_matrix(table, context=NUMPY_FUNCTIONS)
    return np.array(result, dtype=np.float64), result.model_spec.column_names, result.model_spec


def _evaluate(
    side: _Side, columns: Columns, rows: int, spec: Any = None
) -> tuple[Floats, Sequence[str], Any]:
    """The matrix of one side, its column names, and what formulaic learnt from the data."""
    try:
        with np.errstate(all="ignore"):
            matrix, names, spec = _materialise(side, columns, rows, spec)
    except Exception as error:
        reason = str(error).strip().partition("\n")[0]
        raise DataError(f"The formula cannot be applied to this data. {reason}") from error
    for name, values in zip(names, matrix.T, strict=True):
        way_out = "Check for the log or root of a zero or negative value, or a division by zero."
        arrays.refuse_where(~np.isfinite(values), values, f"The term {name!r} is not finite", way_out)
    return matrix, names, spec


def _whole_where_grouped(columns: Columns, side: _Side) -> Columns:
    """Give C(batch) its levels as 1, 2 and not 1.0, 2.0."""
    text = str(side.terms) if side.expressions else ""
    grouped = [name for name in side.columns if f"C({name}" in text and isinstance(columns[name], np.ndarray)]
    whole = [name for name in grouped if (columns[name] == np.round(columns[name])).all()]
    alone = [name for name in whole if text.count(name) == text.count(f"C({name}")]
    return columns | {name: columns[name].astype(np.int64) for name in alone}


class Design:
    """A formula applied to its data, which remembers levels, centres and knots for new data."""

    def __init__(self, formula: str, data: Any) -> None:
        if not isinstance(formula, str):
            raise DataError(f"The formula must be text, like 'y ~ x'; got a {type(formula).__name__}.")
        table = as_table(data)
        available = tuple(map(str, table.columns)) if "." in formula else ()
        left, self._right = _parse(formula, available)
        self.predictors, self.rows = self._right.columns, len(table)
        names = dict.fromkeys([*left.columns, *self.predictors])
        self.columns: Columns = {name: _column(table, name) for name in names}
        for name in names:
            if not isinstance(self.columns[name], np.ndarray) and f"C({name}" not in formula.replace("`", ""):
                _refuse_numbers_as_text(table, name)
        response, response_names, _ = _evaluate(left, self.columns, self.rows)
        if response.shape[1] != 1 or not all(
            isinstance(self.columns[name], np.ndarray) for name in left.columns
        ):
            raise DataError(f"The left side of {formula!r} must be one numeric column. Check its values.")
        self.response, self.response_name = response[:, 0], response_names[0]
        grouped = _whole_where_grouped(self.columns, self._right)
        self.matrix, self.names, self._spec = _evaluate(self._right, grouped, self.rows)
        if len(set(self.names)) < len(self.names):
            raise DataError("Two coefficients would share a name. Rename the column called 'Intercept'.")

    def for_new(self, table: pd.DataFrame) -> Floats:
        """The design matrix of new rows."""
        columns = {name: _column(table, name) for name in self.predictors}
        for name, values in columns.items():
            known = self.columns[name]
            if isinstance(known, np.ndarray):
                columns[name] = arrays.finite(values, f"Column {name!r}")
                continue
            seen = known.remove_unused_categories().categories
            for level in set(values) - set(seen):
                raise unknown_name(f"level of {name!r}:", level, seen)
            columns[name] = pd.Categorical(list(values), dtype=known.dtype)
        return _evaluate(self._right, _whole_where_grouped(columns, self._right), len(table), self._spec)[0]

    def with_rows(self, table: pd.DataFrame) -> Columns:
        """The data with more rows below it."""
        both: Columns = {}
        for name, known in self.columns.items():
            added = _column(table, name)
            if isinstance(known, np.ndarray):
                both[name] = np.append(known, arrays.finite(added, f"Column {name!r}"))
            else:
                levels = dict.fromkeys([*known.categories, *added])
                both[name] = pd.Categorical([*known, *added], categories=list(levels))
        return both
