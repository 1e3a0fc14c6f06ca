"""Fault trees beside SCRAM, and the system models beside nutpie."""

import re
import shutil
import subprocess
from functools import partial
from pathlib import Path

import bayesrel as br
from bayesrel.core.diagnostics import chain_diagnostics
from bayesrel.core.fit import rows_of
from bayesrel.core.settings import Settings
from bayesrel.datasets.systems import six_ageing_components, three_in_series
from bayesrel.engines.nuts import Sampler
from benchmarks.harness import Bench
from benchmarks.measure import timed

TREES = Path(__file__).resolve().parents[2] / "shared" / "data" / "fault_trees"
IMPORTS = "import bayesrel as br, numpy as np, pandas as pd; rng = np.random.default_rng(0)\n"
SERIES = f"{IMPORTS}names = [f'c{{i}}' for i in range(n)]\n"
PRIOR = "br.priors.FixedTime(ages=(200, 300), means=(0.9, 0.5), overlap=0.05)"


def _solve(path: Path) -> float:
    return br.Structure.from_open_psa(path).failure_probability()


def _scram(path: Path) -> float:
    report = subprocess.check_output(["scram", "--bdd", "--probability", "true", "-l", "1", path], text=True)
    return float(re.search(r'<sum-of-products[^>]* probability="([^"]+)"', report)[1])


def _trees(bench: Bench) -> None:
    if not TREES.is_dir():
        bench.missing("Fault trees", "the folder ../shared/data/fault_trees")
        return
    if shutil.which("scram") is None:
        bench.missing("Fault trees", "SCRAM")
    for path in sorted(TREES.glob("*.xml")) if shutil.which("scram") else ():
        bench.compare(
            f"{path.stem}, read and solved",
            partial(_solve, path),
            partial(_scram, path),
            peer="SCRAM, its whole run",
            target=0.2,
            stretch=1,
            accuracy=lambda ours, theirs: f"{ours:.5e} against {theirs:.5e}",
        )
    setup = f"""{IMPORTS}tree = br.Structure.from_open_psa({str(TREES / "baobab1.xml")!r})
draws = {{name: rng.beta(99, 1, n) for name in tree.components}}"""
    used = bench.memory(
        "10,000 draws through baobab1", setup, "tree.reliability(draws)", size=10_000, at_most_mb=1000
    )
    bench.limit("10,000 draws through baobab1", used.seconds, unit="s")


def _rate(fit_of, seed: int) -> float:
    """The smallest bulk effective sample size, per second of fitting."""
    seconds, fit = timed(partial(fit_of, seed=seed))
    return chain_diagnostics(rows_of(fit.model, fit._draws))["ess"].min() / seconds


def _beside_nuts(bench: Bench, case: str, make, read, target: float | None) -> None:
    """Ours makes its model anew each time. NUTS is compiled beforehand, and has every core."""
    compiled = make()
    compiling, nuts = timed(partial(compiled.fit, "nuts"))
    accuracy = f"{read(make().fit())}; NUTS {read(nuts)}"
    rates = [
        (_rate(lambda seed: make().fit(seed=seed), seed), _rate(partial(compiled.fit, "nuts"), seed))
        for seed in range(7)
    ]
    ours, theirs = zip(*rates, strict=True)
    bench.ratio(case, ours, theirs, unit="ESS/s", peer="nutpie, compiled", target=target, accuracy=accuracy)
    bench.limit(f"{case}: the first NUTS fit, with compilation", compiling, unit="s")


def _beside_a_plain_model(bench: Bench, make) -> None:
    """The shortest PyMC model of Table 1.1, so that the ratio owes nothing to our general builder."""
    import pymc as pm

    tests = three_in_series()
    with pm.Model() as model:
        parts = pm.Beta("parts", 1, 1, shape=3)
        system = pm.Deterministic("system", parts[0] * parts[1] * parts[2])
        pm.Binomial("part_passes", tests.trials.values[:3], parts, observed=tests.passes.values[:3])
        pm.Binomial("system_passes", tests.trials[3], system, observed=tests.passes[3])
    sampler = Sampler(model)
    mean = sampler.sample(Settings()).pooled("system").mean()
    ours, theirs = [], []
    for seed in range(7):
        ours.append(_rate(lambda seed: make().fit(seed=seed), seed))
        seconds, draws = timed(partial(sampler.sample, Settings(seed)))
        rows = dict(enumerate(chains for _, _, chains in draws.scalars()))
        theirs.append(chain_diagnostics(rows)["ess"].min() / seconds)
    peer, accuracy = "nutpie on a plain PyMC model, compiled", f"NUTS system mean {mean:.6f}"
    bench.ratio(
        "Three in series (Table 1.1)", ours, theirs, unit="ESS/s", peer=peer, target=100, accuracy=accuracy
    )


def run(bench: Bench) -> None:
    _trees(bench)
    three, tests = br.Structure.series("1", "2", "3"), three_in_series()
    _beside_nuts(
        bench,
        "Three in series (Table 1.1)",
        partial(br.SystemReliability, three, tests),
        lambda fit: f"system mean {fit.summary().loc['system', 'mean']:.6f}",
        target=100,
    )
    _beside_a_plain_model(bench, partial(br.SystemReliability, three, tests))
    prior = br.priors.FixedTime(ages=(200, 300), means=(0.9, 0.5), overlap=0.05)
    _beside_nuts(
        bench,
        "Six ageing components (Table 4.1)",
        partial(br.AgeingSystem, br.Structure.series(*"123456"), six_ageing_components(), prior),
        lambda fit: f"mean at age 100 {fit.reliability(100)['mean'].item():.4f}",
        target=None,
    )

    start = "import bayesrel as br; from bayesrel.datasets.systems import *; series = br.Structure.series\n"
    bench.first_call(
        "SystemReliability", f"{start}br.SystemReliability(series(*'123'), three_in_series()).fit().summary()"
    )
    bench.first_call(
        "AgeingSystem",
        f"{start}br.AgeingSystem(series(*'123456'), six_ageing_components(), {PRIOR}).fit().summary()",
    )

    bench.growth(
        "Structure, a series",
        SERIES,
        "br.Structure.series(*names).reliability(0.9999)",
        size=50,
        unit="components",
    )
    bench.growth(
        "SystemReliability, a series with system tests",
        f"""{SERIES}rows = [(name, rng.poisson(1), 20 * n) for name in names]
tests = pd.DataFrame([*rows, ('system', 2, 20)], columns=['unit', 'failures', 'trials'])""",
        "br.SystemReliability(br.Structure.series(*names), tests).fit().summary()",
        size=50,
        unit="components",
    )
    bench.growth(
        "AgeingSystem, each test at its own age",
        f"""{IMPORTS}ages = rng.uniform(0, 300, n)
passes = rng.logistic(size=n) < 6 - ages / 50
tests = pd.DataFrame({{'unit': 'a', 'age': ages, 'passes': passes, 'trials': 1}})""",
        f"br.AgeingSystem(br.Structure.series('a'), tests, {PRIOR}).fit().summary()",
        size=100,
    )
    bench.growth(
        "AgeingSystem, a series with system tests",
        f"""{SERIES}rows = [(name, age, rng.poisson(3), 50 * n) for name in names for age in (0, 150)]
tests = pd.DataFrame([*rows, ('system', 50, 1, 12)], columns=['unit', 'age', 'failures', 'trials'])""",
        "br.AgeingSystem(br.Structure.series(*names), tests).fit().summary()",
        size=3,
        unit="components",
    )
