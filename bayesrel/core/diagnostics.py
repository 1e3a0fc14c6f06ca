"""Whether Markov chains can be trusted.

These are ArviZ's diagnostics, from Vehtari et al., "Rank-normalization, folding, and localization", and the
tests hold them to its values. They are computed here, many variables at once, because a fast sampler would
otherwise spend longer in ArviZ's import and its loop over variables than in sampling.
"""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.core.arrays import Floats
from bayesrel.core.settings import usable_cores

LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400
_BATCH_VALUES = 100_000


def _normal_scores(chains: Floats, scores: Floats) -> Floats:
    """Replace each variable's draws by the normal scores of their ranks, averaged over ties."""
    flat = chains.reshape(len(chains), -1)
    size = flat.shape[1]
    order = np.argsort(flat, axis=1)
    ordered = np.take_along_axis(flat, order, axis=1)
    edge = np.ones((len(flat), size + 1), dtype=bool)
    edge[:, 1:-1] = ordered[:, 1:] != ordered[:, :-1]
    first = np.maximum.accumulate(np.arange(size) * edge[:, :-1], axis=1)
    last_from_end = np.maximum.accumulate(np.arange(size) * edge[:, :0:-1], axis=1)[:, ::-1]
    result = np.empty(flat.shape)
    np.put_along_axis(result, order, scores[first + size - 1 - last_from_end], axis=1)
    return result.reshape(chains.shape)


def _ess(chains: Floats) -> Floats:
    """Geyer's initial monotone sequence estimate, for arrays of shape (variable, chain, draw)."""
    from scipy import fft

    _, count, length = chains.shape
    means = chains.mean(axis=2, keepdims=True)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft((chains - means).astype(np.float32), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1, dtype=np.float64)
    covariance = fft.irfft(power, padded)[:, :length] / length
    total = covariance[:, :1] + means.var(axis=1, ddof=1)
    correlation = 1 - (covariance[:, :1] * length / (length - 1) - covariance) / total
    correlation[:, 0] = 1
    pair_count = max((length - 1) // 2, 1)
    pairs = correlation[:, : 2 * pair_count].reshape(len(chains), -1, 2).sum(axis=2)
    pairs[:, -1] = 0
    stop = np.argmax(pairs <= 0, axis=1)
    monotone = np.minimum.accumulate(pairs, axis=1).clip(min=0)
    time = 2 * monotone.sum(axis=1) - 1 + correlation[np.arange(len(chains)), 2 * stop].clip(min=0)
    ess = count * length / np.maximum(time, 1 / np.log10(count * length))
    return np.asarray(np.where(total[:, 0] == 0, count * length, ess))


def _r_hat(chains: Floats) -> Floats:
    length = chains.shape[2]
    ratio = chains.mean(axis=2).var(axis=1, ddof=1) / chains.var(axis=2, ddof=1).mean(axis=1)
    return np.asarray(np.sqrt(ratio + (length - 1) / length))


def _diagnose(chains: Floats, scores: Floats) -> Floats:
    half = chains.shape[2] // 2
    split = np.concatenate([chains[:, :, :half], chains[:, :, -half:]], axis=1)
    low, high = np.quantile(chains, [0.05, 0.95], axis=(1, 2), keepdims=True)
    median = np.median(split, axis=(1, 2), keepdims=True)
    bulk = _normal_scores(split, scores)
    tail = np.minimum(_ess((split <= low).astype(np.float64)), _ess((split <= high).astype(np.float64)))
    r_hat = np.fmax(_r_hat(bulk), _r_hat(_normal_scores(np.abs(split - median), scores)))
    table = np.column_stack([_ess(bulk), tail, r_hat if chains.shape[1] > 1 else r_hat * np.nan])
    return np.where(np.isnan(chains).any(axis=(1, 2)).reshape(-1, 1), np.nan, table)


def chain_diagnostics(rows: Mapping[Any, Floats]) -> pd.DataFrame:
    """Bulk ESS, tail ESS and R-hat of equally shaped arrays of shape (chain, draw)."""
    variables = list(rows.values())
    count, length = variables[0].shape
    size = 2 * count * (length // 2)
    scores = special.ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))
    batch = max(_BATCH_VALUES // size, 1)

    def diagnose_from(start: int) -> Floats:
        with np.errstate(all="ignore"):
            return _diagnose(np.array(variables[start : start + batch], dtype=np.float64), scores)

    # Sorting and Fourier transforms release the interpreter's lock.
    with ThreadPoolExecutor(min(count, usable_cores())) as pool:
        parts = list(pool.map(diagnose_from, range(0, len(variables), batch)))
    return pd.DataFrame(np.concatenate(parts), index=list(rows), columns=["ess", "ess_tail", "r_hat"])


def chain_problems(diagnostics: pd.DataFrame) -> list[str]:
    """Say in words what is wrong with the chains, if anything."""
    problems = []
    r_hat = diagnostics["r_hat"]
    ess = diagnostics[["ess", "ess_tail"]].min(axis=1, skipna=False).fillna(0.0)
    if r_hat.isna().all():
        problems.append("R-hat cannot be computed (it needs two or more chains that move)")
    elif r_hat.max() > LARGEST_R_HAT:
        problems.append(f"R-hat is {r_hat.max():.3f} for {r_hat.idxmax()}, above {LARGEST_R_HAT}")
    if ess.min() < SMALLEST_ESS:
        problems.append(
            f"the effective sample size is {np.floor(ess.min()):.0f} for {ess.idxmin()}, below {SMALLEST_ESS}"
        )
    return problems
