"""The chance that a component is down at a given time: the four laws of the Open-PSA format."""

import numpy as np

from bayesrel.core.arrays import Floats


def exponential(rate: Floats, time: Floats) -> Floats:
    """1 - exp(-rate time)."""
    return -np.expm1(-rate * time)


def weibull(scale: Floats, shape: Floats, shift: Floats, time: Floats) -> Floats:
    """1 - exp(-((time - shift) / scale)^shape), and 0 before the shift."""
    return -np.expm1(-((np.maximum(time - shift, 0) / scale) ** shape))


def _mean_decay(exponent: Floats) -> Floats:
    """(1 - exp(-x)) / x."""
    return np.where(exponent > 0, -np.expm1(-exponent) / exponent, 1.0)


def repairable(on_demand: Floats, rate: Floats, repair: Floats, time: Floats) -> Floats:
    """The format's GLM: down at the start with the chance ``on_demand``, then failing and being repaired."""
    exponent = (rate + repair) * time
    return on_demand * np.exp(-exponent) + rate * time * _mean_decay(exponent)


def tested(rate: Floats, interval: Floats, first: Floats, time: Floats) -> Floats:
    """Tests and repairs take no time. At the moment of a test, this is the value just before it."""
    since = np.mod(time - first, interval)
    return exponential(rate, np.where(time <= first, time, np.where(since > 0, since, interval)))


def _matrix(*rows: tuple[Floats | float, ...]) -> Floats:
    cells = np.stack(np.broadcast_arrays(*(cell for row in rows for cell in row)), axis=-1)
    return cells.reshape(*cells.shape[:-1], len(rows), -1)


def _after_repair(rate: Floats, repair: Floats, bad_restart: Floats, span: Floats) -> tuple[Floats, ...]:
    """The chances that a component under repair is available, failed and still under repair after a span."""
    running = (
        repair * span * np.exp(-np.minimum(rate, repair) * span) * _mean_decay(abs(rate - repair) * span)
    )
    available = (1 - bad_restart) * running
    return available, np.maximum(exponential(repair, span) - available, 0), np.exp(-repair * span)


def fully_tested(
    rate: Floats,
    rate_in_test: Floats,
    repair: Floats,
    interval: Floats,
    first: Floats,
    broken_by_test: Floats,
    duration: Floats,
    is_available_in_test: Floats,
    coverage: Floats,
    bad_restart: Floats,
    time: Floats,
) -> Floats:
    """A Markov chain over available, failed unseen and under repair, through tests and the time between."""

    def between_tests(span: Floats) -> Floats:
        fails = exponential(rate, span)
        return _matrix((1 - fails, fails, 0), (0, 1, 0), _after_repair(rate, repair, bad_restart, span))

    def in_test(span: Floats) -> Floats:
        fails = broken_by_test + (1 - broken_by_test) * exponential(rate_in_test, span)
        return _matrix(
            (1 - fails, fails * (1 - coverage), fails * coverage),
            (0, 1 - coverage, coverage),
            _after_repair(rate, repair, bad_restart, span),
        )

    periods, since = np.divmod(np.maximum(time - first, 0), interval)
    state = between_tests(first)[..., :1, :]
    period = in_test(duration) @ between_tests(interval - duration)
    while (periods > 0).any():
        periods, is_odd = np.divmod(periods, 2)
        state, period = np.where(is_odd[..., None, None] > 0, state @ period, state), period @ period
    test = in_test(np.minimum(since, duration))
    down = (state @ test @ between_tests(np.maximum(since - duration, 0)))[..., 0, 1:].sum(axis=-1)
    is_off_line = (since <= duration) & (duration > 0) & (is_available_in_test == 0)
    down = np.minimum(down + is_off_line * state[..., 0, 0] * test[..., 0, 0], 1)
    return np.where(duration > interval, np.nan, np.where(time <= first, exponential(rate, time), down))


def tested_and_repaired(
    rate: Floats, repair: Floats, interval: Floats, first: Floats, time: Floats
) -> Floats:
    """Tests take no time and find every failure, and a repair ends at the rate ``repair``."""
    no, yes = np.zeros(()), np.ones(())
    return fully_tested(rate, no, repair, interval, first, no, no, yes, yes, no, time)
