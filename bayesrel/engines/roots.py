"""The root of a rising function of one number."""

import math
from collections.abc import Callable

_MOST_STEPS = 400


def solve_rising(function: Callable[[float], float], start: float, step: float) -> float:
    """Solve function(v) = 0 by secant steps, kept inside the bracket once there is one.

    The function is a difference of normal scores, so it may be infinite; ``step`` is a distance over which it
    changes by about one. No bracket is needed, and a root beyond the floats comes back as infinite.
    """
    lower, upper = -math.inf, math.inf
    point, previous, previous_value = float(start), math.nan, math.nan
    step = float(step) or 1e-12 * abs(point) or 1.0
    resolution = 1e-14 * step
    for _ in range(_MOST_STEPS):
        value = float(function(point))
        if value == 0 or math.isnan(value):
            return point if value == 0 else math.nan
        lower, upper = (point, upper) if value < 0 else (lower, point)
        change, guess = value - previous_value, math.nan
        if math.isfinite(change) and change != 0:
            guess = point - value * (point - previous) / change
        if lower <= guess <= upper and abs(value) < 1e-6 and abs(value * previous_value) < 1e-10:
            return guess
        if math.isfinite(upper - lower):
            # A secant step that did not halve the miss is followed by a bisection.
            if not lower < guess < upper or abs(value) > abs(previous_value) / 2:
                guess = lower / 2 + upper / 2
            if not lower < guess < upper or upper - lower < resolution:
                return guess
        else:
            if not (lower < guess < upper and abs(guess - point) < 4 * step):
                stride = min(abs(value), 4.0) if math.isnan(previous) else 4.0
                guess = point - math.copysign(stride * step, value)
            step = max(step, abs(guess - point))
            if math.isinf(guess):
                return guess
        previous, previous_value, point = point, value, guess
    return point if math.isfinite(upper - lower) else math.copysign(math.inf, -previous_value)
