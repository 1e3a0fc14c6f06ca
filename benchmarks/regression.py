"""Regression beside statsmodels, and how each model grows."""

from types import ModuleType

import numpy as np
import pandas as pd

import bayesrel as br
from benchmarks.harness import Bench

_WIDE = """
import bayesrel as br, numpy as np, pandas as pd
rng = np.random.default_rng(0)
data = pd.DataFrame(rng.normal(size=(n, 11)), columns=[*"abcdefghij", "y"])
"""
_FIT_WIDE = "br.LinearRegression('y ~ a+b+c+d+e+f+g+h+i+j', data).fit().predict(data)"
_FATIGUE = """
import bayesrel as br, numpy as np
rng = np.random.default_rng(0)
load = rng.uniform(200, 400, n)
cycles = np.exp(60 - 8 * np.log(load)) * rng.weibull(2, n)
tests = load, np.minimum(cycles, 5e6), cycles > 5e6
"""
_ASTM = "import bayesrel as br; t = br.datasets.astm_e739(); model = br.FatigueCurve(t.strain, t.cycles); "


def _beside_statsmodels(bench: Bench, smf: ModuleType, formula: str, rows: int) -> None:
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.uniform(1, 2, (rows, 4)), columns=["x", "u", "v", "y"]).assign(
        lab=np.resize(list("abc"), rows)
    )

    def theirs() -> pd.DataFrame:
        frame = smf.ols(formula, data).fit().get_prediction(data).summary_frame()
        return frame[["obs_ci_lower", "mean", "obs_ci_upper"]]

    bench.compare(
        f"Fit and predict `{formula}`, {rows:,} rows",
        lambda: br.LinearRegression(formula, data).fit().predict(data),
        theirs,
        peer="statsmodels",
        target=1,
        stretch=3,
        accuracy=lambda ours, peer: f"intervals within {np.abs(ours.to_numpy() - peer.to_numpy()).max():.0e}",
    )


def run(bench: Bench) -> None:
    if smf := bench.peer("statsmodels.formula.api", "Fit and predict"):
        cases = [
            ("y ~ x", 10),
            ("np.log(y) ~ np.log(x)", 10),
            ("y ~ x + lab", 100),
            ("y ~ x + u + v", 100_000),
        ]
        for formula, rows in cases:
            _beside_statsmodels(bench, smf, formula, rows)
    bench.memory("A million rows by ten columns", _WIDE, _FIT_WIDE, size=10**6, at_most_mb=1000)
    bench.growth(
        "NormalMean", _FATIGUE, "br.NormalMean(load, sigma=50).fit().summary()", size=25, unit="rows"
    )
    bench.growth("LinearRegression, ten columns", _WIDE, _FIT_WIDE, size=10_000, unit="rows")
    for scatter in ("lognormal", "weibull"):
        code = f"br.FatigueCurve(*tests, {scatter!r}).fit().life(300, 1e-3)"
        bench.growth(f"FatigueCurve, {scatter} with run-outs", _FATIGUE, code, size=25, unit="tests")
    bench.note(
        "At a million rows, up to three quarters of the time goes to the operating system as it hands out "
        "fresh memory, which lifts that exponent above 1."
    )
    bench.first_call("FatigueCurve, one life", _ASTM + "model.fit().life(0.001, 1e-5)")
    bench.first_call("FatigueCurve, verify", _ASTM + "br.verify(model)")
