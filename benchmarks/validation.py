"""Deciding beside SciPy's binomial density, and the blade's Bayes factor beside NUTS."""

from functools import partial

import numpy as np
from scipy import stats

import bayesrel as br
from bayesrel.core.settings import Settings
from bayesrel.engines.nuts import sample_nuts
from bayesrel.studies.validation_cases import blade
from bayesrel.validation.sampling import kernel_density
from benchmarks.harness import Bench
from benchmarks.measure import timed

IMPORTS = "import bayesrel as br, numpy as np\n"
COUNTS = (
    IMPORTS
    + "rng = np.random.default_rng(0); trials = rng.integers(10, 200, n); k = rng.binomial(trials, 0.04)"
)
BLADE = (
    "br.ResponseValidation(br.datasets.rotor_blade_network, br.datasets.rotor_blade_inputs(), "
    "measurements={'natural_frequency': 2220}, errors={'natural_frequency': 50})"
)
SUM = f"""{IMPORTS}
inputs = dict.fromkeys(map(str, range(n)), br.priors.Normal(0, 1))
readings = dict(measurements={{"0": 1}}, errors={{"0": 1}})
model = br.ResponseValidation(lambda **x: sum(x.values()), inputs, **readings)
"""


def deciding(bench: Bench) -> None:
    rng = np.random.default_rng(0)
    trials = rng.integers(10, 200, 10**6)
    failures = rng.binomial(trials, 0.04)

    def ours():
        fit = br.PassFailValidation(0.04, failures, trials).fit()
        return fit, fit.decide().risk

    def accuracy(result, log_density):
        gap = np.abs(result[0].log_bayes_factors - log_density - np.log1p(trials)).max()
        return f"log factors within {gap:.0e}"

    bench.compare(
        "A million experiments: check, decide and total the risk",
        ours,
        lambda: stats.binom.logpmf(failures, trials, 0.04),
        peer="scipy.stats.binom.logpmf",
        target=1 / 3,
        accuracy=accuracy,
    )


def blade_factor(bench: Bench) -> None:
    model, truth = blade()
    log_prior = model.fit(draws=20_000)._ratio.log_prior_density
    sample_nuts(model, Settings(draws=10, tune=100, target_accept=0.8))

    def by_nuts(seed):
        draws = sample_nuts(model, Settings(seed, draws=25_000, target_accept=0.8))
        found = kernel_density.log_density_at(draws.values["node_value"][..., -1], model.predicted)
        return found.log - log_prior, found.error

    def by_weighting(seed):
        fit = model.fit("importance", seed=seed)
        return fit.log_bayes_factor, fit.log_bayes_factor_error

    runs = [[timed(partial(route, seed)) for route in (by_weighting, by_nuts)] for seed in range(5)]
    ours, theirs = np.transpose([[(seconds, *found) for seconds, found in pair] for pair in runs], (1, 2, 0))
    (our_seconds, our_logs, our_errors), (their_seconds, their_logs, their_errors) = ours, theirs
    misses = [np.sqrt(np.mean((logs - truth) ** 2)) for logs in (our_logs, their_logs)]
    bench.ratio(
        "The blade's factor, at equal Monte Carlo error",
        our_seconds,
        their_seconds * (their_errors / our_errors) ** 2,
        unit="s",
        peer="nutpie",
        target=20,
        accuracy=f"stated error {our_errors.mean():.2%}; off quadrature by {misses[0]:.2%}, root mean square",
    )
    bench.note(
        f"For the blade, NUTS took {np.median(their_seconds):.1f} s over 100,000 draws, with a stated error "
        f"of {their_errors.mean():.2%} and a real one of {misses[1]:.2%}. Its time is scaled to our error by "
        "the square law. It is not charged for compiling or for the prior's density, and uses every core; "
        "ours uses one."
    )


def run(bench: Bench) -> None:
    deciding(bench)
    blade_factor(bench)
    decide = "br.PassFailValidation(0.04, k, trials).fit().decide().risk_range()"
    bench.growth("PassFailValidation, with the range of risk", COUNTS, decide, size=10**4, unit="experiments")
    bench.growth(
        "ResponseValidation, the blade", IMPORTS, f"{BLADE}.fit(draws=n // 4)", size=4000, unit="draws"
    )
    bench.growth("ResponseValidation, a sum", SUM, "model.fit()", size=1, unit="inputs")
    bench.note(
        "A network's time grows as the square of its inputs, up to the limit of 100. The weight of each draw "
        "needs the response's gradient, which for a plain function takes one evaluation per input."
    )
    plan = "br.plan_trials(0.04, cost_per_trial=0, max_trials=n)"
    bench.growth("plan_trials", IMPORTS, plan, size=1000, unit="trials")
    bench.first_call("PassFailValidation", IMPORTS + "br.PassFailValidation(0.04, 1, 25).fit().decide().risk")
    bench.first_call("ResponseValidation", f"{IMPORTS}{BLADE}.fit()")
