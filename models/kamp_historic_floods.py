"""What history and an expert add to a gauge record, after Viglione, Merz, Salinas and Blöschl (2013).

Their case is the Kamp at Zwettl: three historic floods, no other above 300 m3/s from 1600 to 1950, and a
500-year flood of 480 m3/s with sd 80 from a rainfall-runoff model. Give its peaks as a table with the
columns year, lower, upper and record:

    python models/kamp_historic_floods.py kamp.csv

With no argument it uses a simulated record of the same kind.
"""

import argparse

import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

import bayesrel as br

HISTORY = [(1600, 1950, 300)]
EXPERT = br.priors.QuantileEstimate(1 - 1 / 500, mean=480, sd=80)


def simulated() -> pd.DataFrame:
    years = np.arange(1600, 2006)
    peaks = stats.genextreme(-0.3, 42, 20).rvs(len(years), random_state=np.random.default_rng(0))
    historic = years <= 1950
    ends = {"lower": peaks * (1 - 0.25 * historic), "upper": peaks * (1 + 0.25 * historic)}
    table = pd.DataFrame({"year": years, **ends, "record": np.where(historic, "historic", "systematic")})
    return table[~historic | (peaks > 300)]


def models(peaks: pd.DataFrame) -> dict[str, br.FloodFrequency]:
    """With the paper's prior, which is flat in the GEV's location, scale and shape."""
    gauged = br.PeakRecord(peaks[peaks["record"] == "systematic"], low_outliers=None)
    whole = br.PeakRecord(peaks, HISTORY, low_outliers=None)
    cases = {"gauged": (gauged, None), "with history": (whole, None), "and the expert": (whole, EXPERT)}
    return {
        name: br.FloodFrequency(
            record, "gev", shape=br.priors.Uniform(-1, 1), expert=expert, reference="flat"
        )
        for name, (record, expert) in cases.items()
    }


def build_model() -> pm.Model:
    """The GEV, with the historic period and the expert's estimate."""
    return models(simulated())["and the expert"].to_pymc()


def main() -> None:
    parser = argparse.ArgumentParser(description="A 100-year flood with history and an expert.")
    parser.add_argument("file", nargs="?", help="annual peaks (default: a simulated record)")
    path = parser.parse_args().file
    fits = {name: model.fit() for name, model in models(br.read_table(path) if path else simulated()).items()}
    table = pd.DataFrame({name: fit.return_table([100], prob=0.9).iloc[0] for name, fit in fits.items()}).T
    print(f"The 100-year flood of {path or 'a simulated record'}, with its 90% credible interval:")
    print(table[["predictive", "lower", "median", "upper"]].round().to_string())


if __name__ == "__main__":
    main()
