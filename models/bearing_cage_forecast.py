"""How many bearing cages of a fleet will fail in the next 300 hours, under four priors.

`python models/bearing_cage_forecast.py FILE` takes the field data of Abernethy, Breneman, Medlin and Reinman,
"Weibull Analysis Handbook" (1983): 1,703 engines and six failures, with columns hours, failed and count. They
are `bearingcage` in the R package SMRD. Without a file, a simulated fleet of that size stands in.
"""

import sys

import numpy as np
import pandas as pd
import pymc as pm

import bayesrel as br

HORIZON = 300
# 1 / shape lies between 0.2 and 0.5 with probability 99%.
INFORMED = {"B1": br.priors.LogUniform(100, 5000), "shape": br.priors.LogNormal(10**0.5, 0.17786)}


def simulated_fleet() -> br.Sample:
    rng = np.random.default_rng(0)
    ages, lives = 50 + 100 * rng.integers(14, size=1703), 11_800 * rng.weibull(2, 1703)
    return br.Sample(np.minimum(ages, lives), lives > ages, name="hours (simulated)")


def build_model(sample: br.Sample | None = None) -> pm.Model:
    """A Weibull whose prior is on its B1 life, with a log-survival term for every running engine."""
    return br.Distribution("weibull", sample or simulated_fleet(), prior=INFORMED).to_pymc()


def main() -> None:
    sample = br.Sample.from_table(sys.argv[1]) if sys.argv[1:] else simulated_fleet()
    print(f"{sample.name}: {sample}", end="\n\n")
    haar = br.Distribution("weibull", sample, prior="haar").fit()
    fits = {
        "maximum likelihood": haar.maximum_likelihood,
        "flat in mu and log sigma": haar,
        "flat in mu and sigma": br.Distribution("weibull", sample, prior="flat").fit(),
        "informed": br.Distribution("weibull", sample, prior=INFORMED).fit(),
        "five families": br.DistributionAverage(sample, "lives", prior="haar").fit(),
    }
    rows = {}
    for name, fit in fits.items():
        failures = fit.forecast(HORIZON)
        rows[name] = [failures.mean(), *failures.interval(0.95), failures.pmf(0), failures.sf(9)]
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["mean", "2.5%", "97.5%", "P(none)", "P(10 or more)"]
    )
    print(f"Failures in the next {HORIZON} hours:\n{table.round(3)}")


if __name__ == "__main__":
    main()
