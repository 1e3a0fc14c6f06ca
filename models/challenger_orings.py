"""The shuttle's O-rings as one component, with launch temperature in the place of age.

Dalal, Fowlkes and Hoadley, "Risk analysis of the space shuttle: pre-Challenger prediction of failure", give
the temperatures (F) of 23 flights and whether any primary O-ring showed thermal distress.
"""

import pandas as pd
import pymc as pm

import bayesrel as br

WITH_DISTRESS = [53, 57, 58, 63, 70, 70, 75]
WITHOUT = [66, 67, 67, 67, 68, 69, 70, 70, 72, 73, 75, 76, 76, 78, 79, 81]
TESTS = pd.DataFrame(
    [
        ("O-rings", temperature, passed, 1)
        for passed, each in enumerate((WITH_DISTRESS, WITHOUT))
        for temperature in each
    ],
    columns=["unit", "age", "passes", "trials"],
)
MODEL = br.AgeingSystem(
    br.Structure.series("O-rings"), TESTS, br.priors.VagueNormal(), age_name="Temperature (F)"
)


def build_model() -> pm.Model:
    return MODEL.to_pymc()


if __name__ == "__main__":
    fit = MODEL.fit()
    print(fit)
    print("\nThe chance of no distress. Challenger flew at 31 F, far below any earlier flight:")
    print(fit.reliability([31, 53, 70, 81]).rename_axis("temperature").round(4))
