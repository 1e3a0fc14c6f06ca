"""The tests of a power-law process."""

from dataclasses import replace

import numpy as np

from bayesrel.checks.goodness import model_goodness
from bayesrel.core.arrays import Floats, Integers
from bayesrel.core.findings import Findings, ModelTest
from bayesrel.events.homogeneity import pearson_test
from bayesrel.events.repair.history import History
from bayesrel.families.sample import Sample

_TESTS = {
    "shape": ("power law", "The failures do not follow one power law of age."),
    "lower tail": ("earliest ages", "The earliest failures do not follow the power law of the rest."),
    "upper tail": (
        "latest ages",
        "The latest failures depart from the power law, so the present MTBF is in doubt.",
    ),
}
_ADVICE = "Look at the plot for a change, and fit the period after it by itself."


def goodness(history: History, shape: float, rng: np.random.Generator) -> Findings:
    """Given their number, the fleet's failure times are independent, with the expected count as their cdf."""

    def log_survival(point: Floats, ages: Floats, _: Integers) -> Floats:
        expected = history.expected_by(float(np.exp(point[0])), np.append(ages, history.latest))
        return np.asarray(np.log1p(-np.minimum(expected[:-1] / expected[-1], 1)))

    found = Findings(int(history.failures.sum()))
    if history.times is None:
        sample = Sample.from_intervals(history.start, history.end, history.failures)
        # Counts in unlike windows are no sample from one distribution.
        edges = np.unique([history.start, history.end])
        is_testable = bool(
            (np.searchsorted(edges, history.end) - np.searchsorted(edges, history.start) == 1).all()
        )
    else:
        # A failure that ended the watching is no draw.
        free = history.times[history.times < history.end[history.owner]]
        sample, is_testable = Sample(free if free.size else history.times), bool(free.size)
    if is_testable:
        found = replace(model_goodness(log_survival, np.log([shape]), sample, rng), size=found.size)
    tests = [
        replace(test, name=_TESTS[test.name][0], doubt=f"{_TESTS[test.name][1]} {_ADVICE}")
        for test in found.tests
        if test.name in _TESTS
    ]
    untested = (
        [] if tests else ["These failures are too few, or too unevenly grouped, to test the power law."]
    )
    if len(history.labels) > 1:
        shares = np.exp(history.log_shares(np.array(shape)))
        failures, expected = (
            np.bincount(history.system, each).astype(np.float64) for each in (history.failures, shares)
        )
        statistic, p = pearson_test(failures, expected, rng)
        doubt = (
            "Some systems fail more often than others, so the intervals are too narrow. Fit like systems "
            "together (--where), or compare their rates with FailureRates(events, exposure, units)."
        )
        tests.append(ModelTest("systems alike", statistic, p, doubt))
    return replace(found, tests=tests, untested=untested)
