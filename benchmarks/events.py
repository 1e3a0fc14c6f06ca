"""Pooled failure rates beside surpyval, and how they grow."""

import bayesrel as br
from bayesrel.datasets import pump_failures
from benchmarks.harness import Bench

_UNITS = """
import bayesrel as br, numpy as np
rng = np.random.default_rng(0)
exposure = rng.uniform(1, 10, n)
events = rng.poisson(rng.gamma(2, 0.5, n) * exposure)
"""


def run(bench: Bench) -> None:
    table = pump_failures()
    events, exposure = table["failures"].to_numpy(), table["kilohours"].to_numpy()

    def ours(with_population: bool):
        fit = br.FailureRates(events, exposure, table["pump"]).fit()
        return fit.summary(), fit.new_unit().summary(), fit.population() if with_population else None

    if surpyval := bench.peer("surpyval", "The pumps"):
        for case, with_population, target in (
            ("The pumps, pooled: the interval of each and of a new one", False, 20),
            ("The same, with the intervals of the population's parameters", True, None),
        ):
            bench.compare(
                case,
                lambda with_population=with_population: ours(with_population),
                lambda: surpyval.pooled_rate(events, exposure),
                peer="surpyval",
                target=target,
                accuracy="both integrate a posterior; the default priors differ",
            )
    bench.growth(
        "Pooled rates",
        _UNITS,
        "br.FailureRates(events, exposure, range(n)).fit().summary()",
        size=30,
        unit="units",
    )
