"""Fault trees beside SCRAM, and the system models beside nutpie."""

import random
import re
import shutil
import statistics
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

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


def _scram(path: Path, *options: str) -> str:
    """The least that SCRAM can be asked for: it lists only the cut sets of one event."""
    command = ["scram", "--bdd", "--probability", "true", "-l", "1", *options, path]
    return subprocess.check_output(command, text=True, timeout=900)


def _tree(bench: Bench, name: str, path: Path, rounds: int) -> float:
    def accuracy(ours: float, report: str) -> str:
        theirs = float(re.search(r'<sum-of-products[^>]* probability="([^"]+)"', report)[1])
        return f"{ours:.5e} against {theirs:.5e}"

    calls, peer = (partial(_solve, path), partial(_scram, path)), "SCRAM, its whole run"
    return bench.compare(
        f"{name}, read and solved", *calls, peer=peer, target=0.5, accuracy=accuracy, rounds=rounds
    )


def _rewired(path: Path, folder: Path) -> Path:
    """A tree that the method was not tuned on: every gate shuffled, and one event in thirty replaced."""
    document, rng = ElementTree.parse(path), random.Random(path.stem)
    names = [each.get("name") for each in document.iter("define-basic-event")]
    for gate in [each for tag in ("and", "or") for each in document.iter(tag)]:
        gate[:] = rng.sample(list(gate), len(gate))
        for event in gate.findall("basic-event"):
            name = rng.choice(names)
            if rng.random() < 1 / 30 and all(each.get("name") != name for each in gate):
                event.set("name", name)
    document.write(folder / path.name)
    return folder / path.name


def _uncertainty(bench: Bench, folder: Path) -> None:
    document, path = ElementTree.parse(TREES / "edfpa14o.xml"), folder / "uncertain.xml"
    for event in document.iter("define-basic-event"):
        event[:] = [deviate := ElementTree.Element("lognormal-deviate")]
        deviate.extend(ElementTree.Element("float", value=each) for each in ("0.01", "3", "0.95"))
    document.write(path)
    ours, table = timed(
        lambda: br.propagate(br.Structure.from_open_psa(path), draws=10_000).failure_probability()
    )
    theirs, report = timed(partial(_scram, path, "--uncertainty", "true", "--num-trials", "10000"))
    mean = float(re.search(r'<mean value="([^"]+)"', report)[1])
    accuracy = f"mean {table.loc['system', 'mean']:.4f} against {mean:.4f}"
    case = "10,000 draws through edfpa14o (311 events)"
    bench.ratio(case, ours, theirs, unit="s", peer="SCRAM --uncertainty", target=1, accuracy=accuracy)


def _trees(bench: Bench) -> None:
    if not TREES.is_dir() or shutil.which("scram") is None:
        bench.missing("Fault trees", "SCRAM" if TREES.is_dir() else "the Aralia trees")
        return
    ratios = [_tree(bench, path.stem, path, 3) for path in sorted(TREES.glob("*.xml"))]
    mean = statistics.geometric_mean(ratios)
    bench.ratio("Those trees, geometric mean", 1, mean, unit="", peer="SCRAM, its whole run", target=3)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No gate uses")
        for name in ("baobab1", "das9601", "edf9202", "edfpa14o"):
            _tree(bench, f"{name}, rewired", _rewired(TREES / f"{name}.xml", Path(folder)), 1)
        _uncertainty(bench, Path(folder))
    setup = f"{IMPORTS}tree = br.Structure.from_open_psa({str(TREES / 'cea9601.xml')!r})"
    question = "tree.importance(); tree.ranked_cut_sets(count=100)"
    used = bench.memory("cea9601, importances and 100 cut sets", setup, question, at_most_mb=2000)
    bench.limit("cea9601, solved, with importances and the 100 likeliest cut sets", used.seconds, unit="s")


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
