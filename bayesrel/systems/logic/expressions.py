"""Expressions as a flat table of terms, evaluated over arrays. A term can only name an operator below."""

import functools
import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.systems.logic.stochastic import deviates, unavailability

Expression: TypeAlias = float | str
"""A constant, or the key of a term."""


class Term(NamedTuple):
    """An operator with its arguments. A deviate also has the ``name`` of its owner and its ``place``."""

    operator: str
    arguments: tuple[Expression, ...] = ()
    name: str = ""
    place: str = ""

    @property
    def key(self) -> str:
        """Only equal terms share it, so that tables merge, and a deviate keeps its draws in any of them."""
        return hashlib.blake2b(ascii(tuple(self)).encode(), digest_size=12).hexdigest()


class Operator(NamedTuple):
    """A function, with a letter for each argument, and what it ``needs`` of them in words.

    The letters are x for any number, n for one not below zero, + for one above zero, p for a probability,
    r for a rate, t for a time and T for a time above zero. A star stands for one or more numbers.
    """

    function: Callable[..., Any]
    arguments: str
    needs: str = "arguments that give a finite number"
    is_random: bool = False


def _folded(function: Callable[[Any, Any], Any]) -> Operator:
    return Operator(lambda *values: functools.reduce(function, values), "*")


def _switch(*values: Floats) -> Floats:
    result = values[-1]
    for condition, value in zip(values[-3::-2], values[-2::-2], strict=True):
        result = np.where(np.isnan(condition), np.nan, np.where(condition != 0, value, result))
    return result


_UNARY = ("abs", "acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan", "tanh")
COMPARISONS = {
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
}
_TESTS = "rates and times that are not negative, and an interval above zero"
OPERATORS: dict[str, Operator] = {
    **{name: Operator(getattr(np, name), "x") for name in (*_UNARY, "sqrt", "ceil", "floor")},
    **{name: Operator(function, "xx") for name, function in COMPARISONS.items()},
    "neg": Operator(np.negative, "x"),
    "add": _folded(np.add),
    "sub": _folded(np.subtract),
    "mul": _folded(np.multiply),
    "div": _folded(np.divide)._replace(needs="a divisor other than zero"),
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "mean": Operator(lambda *values: sum(values) / len(values), "*"),
    "mod": Operator(np.fmod, "xx"),
    "pow": Operator(np.power, "xx"),
    "not": Operator(np.logical_not, "x"),
    "and": Operator(lambda *values: functools.reduce(np.logical_and, values, np.True_), "*"),
    "or": Operator(lambda *values: functools.reduce(np.logical_or, values, np.False_), "*"),
    "switch": Operator(_switch, "*"),
    "test-event": Operator(lambda: np.nan, "", "an event tree, since it asks what has happened so far"),
    "exponential": Operator(unavailability.exponential, "rt", "a rate and a time that are not negative"),
    "GLM": Operator(unavailability.repairable, "prrt", "a probability, then rates and a time not below zero"),
    "Weibull": Operator(
        unavailability.weibull, "T+tt", "a scale and a shape above zero, and no negative time"
    ),
    "periodic-test/4": Operator(unavailability.tested, "rTtt", _TESTS),
    "periodic-test/5": Operator(unavailability.tested_and_repaired, "rrTtt", _TESTS),
    "periodic-test/11": Operator(
        unavailability.fully_tested,
        "rrrTtptxppt",
        f"{_TESTS} and no shorter than the test, with probabilities between 0 and 1",
    ),
    "uniform-deviate": Operator(deviates.uniform, "xx", "its lower bound first", True),
    "normal-deviate": Operator(deviates.normal, "xn", "a standard deviation that is not negative", True),
    "lognormal-deviate/2": Operator(deviates.lognormal, "xn", "a sigma that is not negative", True),
    "lognormal-deviate/3": Operator(
        deviates.lognormal_by_error_factor,
        "+xx",
        "a mean above zero, an error factor of at least 1, and a level between 0.5 and 1",
        True,
    ),
    "gamma-deviate": Operator(deviates.gamma, "++", "a shape and a scale above zero", True),
    "beta-deviate": Operator(deviates.beta, "++", "two shapes above zero", True),
    "histogram": Operator(deviates.histogram, "*", "rising bounds", True),
    "histogram/weights": Operator(deviates.weighted_bins, "*", "rising bounds, and no negative weight", True),
}
TIME = Term("system-mission-time")


def is_random(term: Term) -> bool:
    """Whether a term is a random deviate."""
    return term != TIME and OPERATORS[term.operator].is_random


def terms_under(terms: Mapping[str, Term], expressions: Iterable[Expression]) -> dict[str, Term]:
    """The terms that the expressions use, each after its arguments."""
    found: dict[str, Term] = {}
    pending = list(expressions)[::-1]
    while pending:
        key = pending[-1]
        if isinstance(key, str) and key not in found:
            if waiting := [
                each for each in terms[key].arguments if isinstance(each, str) and each not in found
            ]:
                pending += waiting[::-1]
                continue
            found[key] = terms[key]
        pending.pop()
    return found


class Evaluation:
    """The values of terms at given times, with the deviates at their means or drawn ``size`` times.

    What cannot be worked out is NaN, so that a branch which is not taken does no harm.
    """

    def __init__(self, terms: Mapping[str, Term], time: Floats, size: int | None = None, seed: int = 0):
        self._terms, self._size, self._seed = terms, size, seed
        self._values: dict[str, Floats] = {TIME.key: time}
        self._drawn: set[str] = set()
        self.clipped: dict[str, float] = {}
        """By the key of a term, the share of its draws that lay outside their range."""

    def __getitem__(self, expression: Expression) -> Floats:
        if not isinstance(expression, str):
            return np.asarray(expression)
        if expression not in self._values:
            with np.errstate(all="ignore"):
                self._work_out(expression)
        return self._values[expression]

    def _work_out(self, root: str) -> None:
        pending = [root]
        while pending:
            key = pending.pop()
            if key not in self._values:
                term = self._terms[key]
                waiting = [
                    each for each in term.arguments if isinstance(each, str) and each not in self._values
                ]
                if waiting:
                    pending += [key, *waiting]
                else:
                    self._values[key] = self._apply(key, term)

    def within(self, expression: Expression, letter: str) -> Floats:
        """The value, or NaN outside its range. Only a draw that strays is moved to the nearer end."""
        value = self[expression]
        if letter in "x*":
            return value
        if letter in "+T":
            return np.where(value > 0, value, np.nan)
        highest = 1.0 if letter == "p" else np.inf
        # Rounding may carry a sum of probabilities just past 1.
        is_outside = (value < 0) | (value > highest + 1e-12)
        if is_outside.any():
            if not isinstance(expression, str) or expression not in self._drawn:
                return np.where(is_outside, np.nan, value)
            self.clipped[expression] = float(is_outside.mean())
        return np.minimum(np.maximum(value, 0), highest)

    def _apply(self, key: str, term: Term) -> Floats:
        operator = OPERATORS[term.operator]
        letters = operator.arguments.ljust(len(term.arguments), "*")
        values: Sequence[Any] = [self.within(*pair) for pair in zip(term.arguments, letters, strict=True)]
        lost = [] if term.operator == "switch" else [np.isnan(value) for value in values]
        if not self._drawn.isdisjoint(term.arguments):
            self._drawn.add(key)
        if operator.is_random:
            noise = None
            if self._size is not None:
                noise = deviates.Noise(np.random.default_rng([self._seed, int(key, 16)]), self._size)
                self._drawn.add(key)
            values = [noise, *values]
        result = np.asarray(operator.function(*values), dtype=np.float64)
        is_lost = functools.reduce(np.logical_or, lost, np.isinf(result) & (term.operator != "exp"))
        return np.where(is_lost, np.nan, result) if is_lost.any() else result

    def fault(self, expression: Expression) -> str:
        """Why an expression is NaN, in words."""
        while isinstance(expression, str):
            term = self._terms[expression]
            lost = [each for each in term.arguments if np.isnan(self[each]).any()]
            if not lost:
                break
            expression = lost[0]
        given = ", ".join(f"{self[each]:g}" for each in term.arguments if not self[each].ndim)
        shown = f", and has {given}" if given.count(",") + 1 == len(term.arguments) and given else ""
        return f"<{term.operator.partition('/')[0]}> needs {OPERATORS[term.operator].needs}{shown}"
