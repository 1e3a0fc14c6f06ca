"""The collapsed sampler beside the textbook Gibbs sampler and nutpie, and its growth.

The figure is the smallest bulk ESS over all coefficients, per second, with four chains on the same cores.
Our time is the whole of ``fit()`` at its defaults, diagnostics included; the peers' is their sampling alone.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import bayesrel as br
from bayesrel.core.diagnostics import chain_diagnostics
from bayesrel.core.fit import rows_of
from bayesrel.core.settings import Settings
from bayesrel.engines.nuts import sample_nuts
from bayesrel.selection.textbook import sample_textbook
from bayesrel.studies.selection_designs import simulate
from benchmarks import measure
from benchmarks.harness import Bench

_LOGISTIC = """
import numpy as np, bayesrel as br
from bayesrel.studies.selection_designs import simulate
data = simulate("spread", np.random.default_rng(0), rows={rows}, predictors={predictors}, important=3)
"""
_SYSTEM = """
import numpy as np, bayesrel as br
from bayesrel.studies.selection_designs import simulate_system
data = simulate_system(np.random.default_rng(0), rows=n)
tree = br.datasets.five_component_tree()
"""
_SEEDS = 3
_SHORT = "fit(chains=2, draws=200, tune=100).select()"


def _speed(model: br.SparseLogistic, sample: Callable[[int], Any], seed: int) -> tuple[float, str]:
    seconds, draws = measure.timed(lambda: sample(seed))
    table = chain_diagnostics(rows_of(model, draws))
    reached = f"ESS {table['ess'].min():,.0f}, R-hat {table['r_hat'].max():.3f}"
    return table["ess"].min() / seconds, reached + (
        f", {draws.divergences} divergences" if draws.stats else ""
    )


def _beside_peers(bench: Bench, predictors: int, textbook_draws: int) -> None:
    data = simulate("spread", np.random.default_rng(0), predictors=predictors)
    model = br.SparseLogistic(data.X, data.y, prior=br.priors.NormalGamma.calibrated(predictors, 9))

    def textbook(seed: int, draws: int = textbook_draws) -> Any:
        settings = Settings(seed=seed, draws=draws, tune=draws // 2, progress=False)
        return model._gibbs_fit(sample_textbook(model._problem(True), settings), settings)._draws

    def nutpie(seed: int, draws: int = 1000) -> Any:
        settings = Settings(seed=seed, draws=draws, tune=draws, target_accept=0.9, progress=False)
        return sample_nuts(model, settings)

    def collapsed(seed: int) -> Any:
        return model.fit(seed=seed, progress=False)._draws

    model.fit(draws=4, tune=3), textbook(0, 4), nutpie(0, 20)  # Compile all three.
    # The samplers take turns, so that a slow spell of the machine falls on all of them.
    rounds = [[_speed(model, each, seed) for each in (collapsed, textbook, nutpie)] for seed in range(_SEEDS)]
    ours, *theirs = zip(*rounds, strict=True)
    peers = [("Gibbs of Eq. 2.11", 100, None), ("nutpie on our builder", 50, 300)]
    for (peer, target, stretch), runs in zip(peers, theirs, strict=True):
        bench.ratio(
            f"Selection, n = 200, p = {predictors:,}",
            [speed for speed, _ in ours],
            [speed for speed, _ in runs],
            unit="ESS/s",
            peer=peer,
            target=target,
            stretch=stretch,
            accuracy=f"ours: {ours[0][1]}; theirs: {runs[0][1]}",
        )


def run(bench: Bench) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.BayesrelWarning)
        _beside_peers(bench, 200, 10_000)
        _beside_peers(bench, 1000, 3000)
    bench.note(
        "The textbook sampler has not converged in these runs, and the ESS of a chain that is stuck stays "
        "near the number of chains however long it runs. Its figure is therefore an upper bound, the more "
        "generous the shorter the run: 15,000 iterations as in the thesis at p = 200, and 4,500 at p = 1,000."
    )
    bench.note(
        "At p = 200 about 40% of our draws are already effective, so better mixing cannot give another four "
        "times, and most of the time is in the compiled sweeps. ESS and R-hat are the first seed's."
    )
    by_predictors, by_rows = (
        _LOGISTIC.format(rows=200, predictors="n"),
        _LOGISTIC.format(rows="n", predictors=50),
    )
    model = "br.SparseLogistic(data.X, data.y)"
    used = bench.memory(
        "SparseLogistic, p = 10,000", by_predictors, f"{model}.fit().select()", size=10_000, at_most_mb=4000
    )
    bench.limit("SparseLogistic, p = 10,000: fit and select", used.seconds, unit="s")
    bench.growth(
        "SparseLogistic, short chains", by_predictors, f"{model}.{_SHORT}", size=100, unit="predictors"
    )
    bench.growth("SparseLogistic, short chains", by_rows, f"{model}.{_SHORT}", size=100)
    bench.growth(
        "SparseSystem, short chains",
        _SYSTEM,
        f"br.SparseSystem(tree, data.X, data.outcomes).{_SHORT}",
        size=50,
    )
    bench.first_call(
        "SparseLogistic, fit and select",
        _LOGISTIC.format(rows=100, predictors=30) + f"{model}.fit().select()",
    )
