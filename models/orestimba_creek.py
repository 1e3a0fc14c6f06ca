"""Design floods from a record with dry years and low outliers, beside Bulletin 17C's estimate.

The Bulletin's example is Orestimba Creek, USGS gauge 11274500, water years 1932 to 2013. Give its peak file,
or any other that `PeakRecord` reads:

    python models/orestimba_creek.py peaks.rdb

With no argument it uses a simulated record of the same kind.
"""

import argparse

import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

import bayesrel as br


def simulated() -> pd.Series:
    peaks = 10 ** stats.pearson3(-0.9, 3.0, 0.7).rvs(82, random_state=np.random.default_rng(0))
    return pd.Series(np.where(peaks < 150, 0, peaks.round()), range(1932, 2014), name="simulated flow")


def frequency(path: str | None = None) -> br.FloodFrequency:
    return br.FloodFrequency(br.PeakRecord(path or simulated()), "logpearson3")


def build_model() -> pm.Model:
    """The log-Pearson III, with the low outliers as years below their threshold."""
    return frequency().to_pymc()


def main() -> None:
    parser = argparse.ArgumentParser(description="Design floods from a record with low outliers.")
    parser.add_argument("file", nargs="?", help="annual peaks (default: a simulated record)")
    fit = frequency(parser.parse_args().file).fit()
    print(fit.model.record, fit.expected_moments, sep="\n")
    print(fit.return_table([10, 100, 500]).round(3).to_string())


if __name__ == "__main__":
    main()
