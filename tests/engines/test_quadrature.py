import numpy as np
import pytest
from scipy import stats

import bayesrel as br
from bayesrel.engines.quadrature import Accuracy, Span, integrate
from bayesrel.engines.rosenblatt import RosenblattMap


def funnel(points):
    """A bounded axis, then a normal one, then one whose place and width depend on both."""
    share, log_width, x = points.T
    outer = stats.beta.logpdf(share, 2, 0.9) + stats.norm.logpdf(log_width, 3, 0.5)
    return outer + stats.norm.logpdf(x, 50 * share, np.exp(log_width)) + 7


def test_a_funnel_from_poor_guesses():
    axes = [lambda _: Span(0.5, 1.0, 0.0, 1.0), lambda _: Span(0.0, 0.1), lambda _: Span(-300.0, 1.0)]
    rule = integrate(funnel, axes, Accuracy(0.7, 25, 1e-3))
    assert abs(rule.log_integral - 7) < min(rule.error, 1e-5)
    scores = np.array([[-1.5, 0.7, 2.0]])
    share, log_width = stats.beta.ppf(stats.norm.cdf(-1.5), 2, 0.9), 3.35
    expected = [share, log_width, 50 * share + 2 * np.exp(log_width)]
    assert RosenblattMap(rule.levels).points(scores)[0] == pytest.approx(expected, rel=2e-3)


def test_a_density_that_levels_off_is_refused():
    with pytest.raises(br.ImproperPosteriorError):
        integrate(lambda points: -np.logaddexp(0, points[:, 0]), [lambda _: Span(0.0, 1.0)], Accuracy())
