"""The shared numerical pieces, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import special, stats

from bayesrel.engines.importance import systematic
from bayesrel.engines.proposals import Student, StudentMixture
from bayesrel.engines.roots import solve_each_rising, solve_tail
from bayesrel.engines.smc import tempered_particles


def test_the_student_density_is_scipys():
    root, centre = np.array([[2.0, 0.3], [1.0, 0.5]]), np.array([1.0, -2.0])
    points = Student(centre, root, 5).draw(20, np.random.default_rng(0))
    expected = stats.multivariate_t(centre, root @ root.T, df=5).logpdf(points)
    assert Student(centre, root, 5).log_density(points) == pytest.approx(expected)


def test_systematic_resampling_is_within_one_of_each_share():
    weights = np.random.default_rng(1).exponential(size=50)
    counts = np.bincount(systematic(weights, 1000, 0.37), minlength=50)
    assert np.abs(counts - 1000 * weights / weights.sum()).max() < 1


@pytest.mark.parametrize("tail", [1e-12, 0.3, 0.9])
@pytest.mark.parametrize("upper", [False, True])
def test_a_heavy_tail_is_inverted(tail, upper):
    law = stats.t(1.5)
    found = solve_tail(lambda y, above: law.sf(y) if above else law.cdf(y), tail, upper, 40.0, 1e-3)
    assert found == pytest.approx(law.isf(tail) if upper else law.ppf(tail), rel=1e-7)


def test_mass_at_infinity_gives_an_infinite_quantile():
    def tail_at(y, upper):
        return 0.4 + 0.6 * special.ndtr(-y) if upper else 0.6 * special.ndtr(y)

    assert solve_tail(tail_at, 0.7, False, 0.0, 1.0) == np.inf
    assert solve_tail(tail_at, 0.3, False, 0.0, 1.0) == pytest.approx(0, abs=1e-8)


def test_many_roots_without_brackets():
    targets = np.array([-0.999, 0.0, 0.5, 2.0, -3.0])
    roots = solve_each_rising(lambda y, which: np.tanh(y / 1e4) - targets[which], 5, 3.0, 1.0)
    assert roots == pytest.approx([*1e4 * np.arctanh(targets[:3]), np.inf, -np.inf], abs=1e-3)


def test_tempering_keeps_the_shares_of_separate_regions():
    def log_density(points):
        near, far = (stats.norm(mean, 0.2).logpdf(points).sum(axis=1) for mean in (-3, 3))
        return np.logaddexp(np.log(0.25) + near, np.log(0.75) + far)

    reference = StudentMixture.of(Student(np.zeros(3), 4 * np.eye(3), 5))
    points = tempered_particles(log_density, reference, 4000, np.random.default_rng(0))
    assert np.mean(points[:, 0] > 0) == pytest.approx(0.75, abs=0.04)
    assert points[points[:, 0] > 0].std(axis=0) == pytest.approx(0.2, rel=0.08)
