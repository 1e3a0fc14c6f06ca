import pytest

import bayesrel as br


def test_named_powers():
    power = br.priors.Power
    assert [power.flat().q, power.jeffreys().q, power.locally_invariant().q] == [0, 2, 4]


@pytest.mark.parametrize(
    "arguments",
    [
        (0, -1, 1, 1),
        (0, 1, 0, 1),
        ([0, 0], [1, 1, 1], 1, 1),
        (0, [[1, 2], [2, 1]], 1, 1),
        (0, [[1, 0.5], [0, 1]], 1, 1),
    ],
)
def test_an_impossible_normal_inverse_gamma_is_refused(arguments):
    with pytest.raises(br.DataError):
        br.priors.NormalInverseGamma(*arguments)
