"""Runs several chains of the collapsed sampler, on threads."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bayesrel.core.arrays import Floats
from bayesrel.core.errors import ApproximationError, DataError
from bayesrel.core.progress import progress_bar
from bayesrel.core.settings import Settings, usable_cores
from bayesrel.selection.problem import Problem

_TUNE = 250
_STAGES = (0.12, 0.28, 0.6)
_THINNING = (1, 4, 16)
# A longer run is not started unasked once a draw would pass over this many entries of the design.
_MOST_ENTRIES_PER_DRAW = 10**7
_MOST_VALUES = 500_000_000


def chain_generators(seed: int, chains: int) -> list[np.random.Generator]:
    """One random stream per chain, so that no result depends on how chains are dealt to threads."""
    return [np.random.default_rng(each) for each in np.random.SeedSequence(seed).spawn(chains)]


def run_chains(
    work: Callable[[int], Iterator[int]], chains: int, total: int, description: str, progress: bool | None
) -> None:
    """Exhaust ``work(chain)`` for each chain. It yields the steps that it has made, and can stop there."""
    from threadpoolctl import threadpool_limits

    stop = threading.Event()

    def exhaust(chain: int) -> None:
        steps = work(chain)
        while not stop.is_set() and (made := next(steps, None)) is not None:
            advance(made)

    # BLAS threads would compete with the chains, and their number would change the rounding.
    with (
        progress_bar(description, total, progress) as advance,
        threadpool_limits(1, user_api="blas"),
        ThreadPoolExecutor(min(chains, usable_cores())) as pool,
    ):
        try:
            list(pool.map(exhaust, range(chains)))
        finally:
            stop.set()


def empty_draws(problem: Problem, chains: int, draws: int) -> Floats:
    """Room for draws of shape (chain, draw, coefficient)."""
    values = chains * draws * len(problem.design)
    if values > _MOST_VALUES:
        raise DataError(
            f"{chains} chains of {draws:,} draws of {len(problem.design):,} coefficients would take "
            f"{values * 8 / 1e9:.0f} GB; the limit is {_MOST_VALUES * 8 / 1e9:.0f} GB. Ask for fewer draws, "
            "or screen the predictors first."
        )
    return np.empty((chains, draws, len(problem.design)))


def sample_collapsed(problem: Problem, settings: Settings) -> Iterator[Floats]:
    """Yield draws of shape (chain, draw, coefficient), then those of ever longer, thinned runs.

    The longer runs are offered only when the number of draws was left open.
    """
    count, draws = settings.shape()
    out = empty_draws(problem, count, draws)

    from bayesrel.selection.chain import Chain

    chains = [Chain(problem, rng) for rng in chain_generators(settings.seed, count)]
    stages = [max(round(share * (settings.tune or _TUNE)), 1) for share in _STAGES]
    # The visit to every predictor and the rounds on the active ones then take similar times.
    rounds = int(np.clip(np.diff(problem.starts).max() // 60, 2, 12))
    thin = 1

    def fill(chain: Chain, block: Floats) -> Iterator[int]:
        step = int(np.clip(2 * 10**7 // (problem.design.size * thin), 1, 100))
        for start in range(0, len(block), step):
            chain.advance(block[start : start + step], rounds, thin)
            yield len(block[start : start + step])

    def work(number: int) -> Iterator[int]:
        chain = chains[number]
        for length in stages:
            warm_up = np.empty((length, len(problem.design)))
            yield from fill(chain, warm_up)
            chain.adapt(warm_up)
        yield from fill(chain, out[number])

    for thin in _THINNING:
        description = "Sampling" if thin == 1 else f"Sampling again, {thin} times as long"
        run_chains(work, count, count * (sum(stages) + draws), description, settings.progress)
        if not np.isfinite(out.sum()):
            raise ApproximationError(
                "The Gibbs sampler lost its precision. Standardise the predictors, or use a narrower prior."
            )
        yield out
        if settings.draws is not None or 4 * thin * problem.design.size > _MOST_ENTRIES_PER_DRAW:
            return
        stages, out = stages[-1:], np.empty_like(out)
