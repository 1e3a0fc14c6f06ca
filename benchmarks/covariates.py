"""An accelerated life test beside surpyval, and its growth with the rows."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import bayesrel as br
from benchmarks.harness import Bench
from benchmarks.measure import ROOT

_DEVICE_A = ROOT.parent / "shared" / "data" / "life" / "device_a.csv"
_SETUP = "import bayesrel as br; from benchmarks.covariates import field_data; sample, table = field_data(n)"
_FIT = (
    "fit = br.DistributionRegression('weibull', sample, 'a + b + c + d + e', table).fit(); "
    "fit.at(dict.fromkeys('abcde', 0)).quantile_interval(0.1)"
)


def field_data(rows: int) -> tuple[br.Sample, pd.DataFrame]:
    """Five terms, with about half of the lives censored."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(rows, 5)), columns=list("abcde"))
    life = np.exp(5 + table.to_numpy() @ [0.5, -0.3, 0.2, 0, 0.1]) * rng.weibull(2, rows)
    age = rng.uniform(0, 300, rows)
    return br.Sample(np.minimum(life, age), life > age), table


def _beside_surpyval(bench: Bench, surpyval: Any, case: str) -> None:
    tests = pd.read_csv(_DEVICE_A)
    censored = (tests["failed"] == 0).to_numpy()
    inverse_kelvin = 11605 / (tests[["celsius"]].to_numpy() + 273.15)
    given = {"x": tests["hours"].to_numpy(), "c": censored.astype(int), "n": tests["count"].to_numpy()}

    def ours() -> tuple[float, pd.DataFrame]:
        sample = br.Sample(tests["hours"], censored, tests["count"])
        use = (
            br.DistributionRegression("lognormal", sample, "arrhenius(celsius)", tests)
            .fit()
            .at({"celsius": 10})
        )
        return float(use.quantile(0.1)), use.quantile_interval(0.1)

    def accuracy(found: tuple[float, pd.DataFrame], _: Any) -> str:
        return f"B10 within {abs(found[0] / 58365.8 - 1):.0e} of a separate grid"

    fitter = surpyval.AFT(surpyval.LogNormal)
    for name, fit, target in (("point fit", fitter.fit, 1), ("Bayesian fit", fitter.fit_bayes, 5)):
        theirs = lambda fit=fit: fit(Z=inverse_kelvin, **given)  # noqa: E731
        bench.compare(
            case, ours, theirs, peer=f"surpyval, {name}", target=target, accuracy=accuracy, rounds=3
        )


def run(bench: Bench) -> None:
    case = "Device A: fit, and B10 with its interval"
    if not _DEVICE_A.exists():
        bench.missing(case, "the Device A data")
    elif surpyval := bench.peer("surpyval", case):
        with warnings.catch_warnings(action="ignore"):
            _beside_surpyval(bench, surpyval, case)
    used = bench.growth("Weibull regression, five terms, censored", _SETUP, _FIT, size=1000)
    bench.limit(
        "100,000 censored rows: peak memory of the process", used[-1].peak_mb, unit="MB", at_most=1000
    )
