"""Tian's Table 1.1: three components in series, each tested alone, and twelve tests of the whole."""

import pymc as pm

import bayesrel as br
from bayesrel.datasets.systems import three_in_series

SERIES = br.Structure.series("1", "2", "3")
MODEL = br.SystemReliability(SERIES, three_in_series())


def build_model() -> pm.Model:
    return MODEL.to_pymc()


if __name__ == "__main__":
    print(MODEL.fit())
    print("\nWith the uniform prior on the system, and not on each component:")
    shared = br.SystemReliability(
        SERIES, three_in_series(), {"system": br.priors.NegativeLogGamma(1, 1)}
    ).fit()
    print(shared)
    print(f"Failure-free system tests that would demonstrate 0.7: {shared.tests_to_demonstrate(0.7)}")
