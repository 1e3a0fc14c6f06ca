"""Pascual and Meeker's random fatigue limit, on Shimokawa and Hamaguchi's laminate panels.

Give the path of a table with the columns stress_mpa, kilocycles and failed. Without one, the tests are
SIMULATED from the published estimates, in the published design.
"""

import sys

import numpy as np
import pandas as pd
import pymc as pm

import bayesrel as br

STRESSES = [270, 280, 300, 340, 380]
PUBLISHED_5_PERCENT_LIVES = [6136, 2963, 884, 144, 38]


def simulated_tests() -> pd.DataFrame:
    rng, stress = np.random.default_rng(0), np.repeat(STRESSES, 25)
    limit = rng.lognormal(5.366, 0.031, len(stress))
    life = rng.lognormal(30.272 - 5.1 * np.log(stress - limit), 0.289)
    return pd.DataFrame(
        {"stress_mpa": stress, "kilocycles": np.minimum(life, 20_000), "failed": life < 20_000}
    )


def curve(path: str | None = None) -> br.FatigueCurve:
    return br.FatigueCurve.from_table(simulated_tests() if path is None else path, curve="random_limit")


def build_model(path: str | None = None) -> pm.Model:
    return curve(path).to_pymc()


if __name__ == "__main__":
    path = sys.argv[1] if len(sys.argv) > 1 else None
    fit = curve(path).fit()
    print(
        "Simulated tests." if path is None else f"Tests from {path}.", fit, fit.maximum_likelihood, sep="\n\n"
    )
    lives = fit.life_interval(STRESSES, 0.05).assign(
        maximum_likelihood=fit.maximum_likelihood.life(STRESSES, 0.05), published=PUBLISHED_5_PERCENT_LIVES
    )
    print(f"\nThe life by which 5% fail, in kilocycles:\n{lives.round().to_string()}")
